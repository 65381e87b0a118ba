"""/sim/: routes for tests, which Auth0 does not have. Any program on this machine may call them.

A handler's parameters are the keys of the request's JSON, and what it returns is the answer's.
"""

from collections.abc import Awaitable, Callable, Sequence
from difflib import get_close_matches
from typing import Annotated, Any, Literal

from pydantic import ConfigDict, Field, ValidationError, validate_call
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from reconciler.simulator.browsers import browser_session
from reconciler.simulator.client_rules import check_client
from reconciler.simulator.clients_api import logged_body
from reconciler.simulator.dispatch import end_sessions, user_event
from reconciler.simulator.faults import Fault
from reconciler.simulator.routing import is_local
from reconciler.simulator.tenant import DEFAULT_USER, SESSION_EVENTS, USER_EVENTS, Json, Tenant
from reconciler.simulator.users import Grant
from reconciler.simulator.users_api import session_json
from reconciler.simulator.web import AsciiResponse, Refusal, json_body, origin_of, tenant_of

Name = Annotated[str, Field(min_length=1)]
Algorithm = Literal["RS256", "RS384", "RS512", "PS256", "HS256", "HS384", "HS512"]

_ADMINISTRATOR = {
    "user_id": "auth0|administrator",
    "name": "Simulated administrator",
    "email": "admin@example.com",
}


def issuer_for(request: Request, client_id: str) -> str:
    """The issuer of a client's tokens: the URL that its application logs in by, or else the caller's."""
    return tenant_of(request).issuers.get(client_id, f"{origin_of(request)}/")


async def login(
    request: Request,
    /,
    user: Name = DEFAULT_USER,
    email: Name | None = None,
    clients: Sequence[str] = (),
    refresh_tokens: Sequence[str] = (),
) -> Json:
    """Logs a user in without a browser: to the named clients, or to all that have users."""
    tenant = tenant_of(request)
    client_ids = [_client_id(tenant, name) for name in clients]
    client_ids = client_ids or [client["client_id"] for client in tenant.clients_with_users()]
    holders = [_client_id(tenant, name) for name in refresh_tokens]
    account = tenant.user_for(user)
    if account.blocked:
        raise Refusal(403, f"{user} is blocked")
    account.email = email or account.email
    session = tenant.start_session(account.user_id)
    for client_id in dict.fromkeys([*client_ids, *holders]):
        scope = "openid offline_access" if client_id in holders else "openid"
        grant = Grant(session, {"client_id": client_id, "scope": scope}, issuer_for(request, client_id))
        tenant.log_in(grant)
        if client_id in holders:
            tenant.issue_refresh_token(grant)
    visited = [{"client_id": each, "name": tenant.clients[each]["name"]} for each in session.client_ids]
    return {"sid": session.sid, "user_id": account.user_id, "clients": visited}


async def fire(
    request: Request, /, initiator: Name, user: str = DEFAULT_USER, sid: str | None = None
) -> Json:
    """Ends the sessions that the initiator is about: one, or all of the user's. Returns what was sent."""
    tenant = tenant_of(request)
    session = tenant.sessions.get(sid or "")
    account = session.user if session else tenant.find_user(user)
    if sid and not session:
        raise Refusal(404, f"There is no session {sid}")
    if account is None or not (sessions := tenant.sessions_of(account)):
        others = list(dict.fromkeys(session.user.email for session in tenant.sessions.values()))[-5:]
        advice = f". These users are: {', '.join(others)}" if others else ""
        raise Refusal(404, f"{user} is not logged in{advice}")
    # A name that Auth0 doesn't have yet is about a session if it is given one.
    if initiator in SESSION_EVENTS or (session and initiator not in USER_EVENTS):
        event = await end_sessions(tenant, [session or sessions[-1]], initiator)
    else:
        event = await user_event(tenant, account, initiator)
    sent = [delivery for delivery, _ in event.sent]
    return {"user": account.email, "ended": event.sids, "not_told": event.not_subscribed, "deliveries": sent}


async def set_user(request: Request, /, user: Name, email: Name, claims: Json) -> Json:
    account = tenant_of(request).user_for(user)
    account.email, account.claims = email, claims
    return {"user_id": account.user_id}


async def edit_in_the_dashboard(request: Request, /, client: str, **fields: Any) -> Json:
    tenant = tenant_of(request)
    stored = tenant.clients[_client_id(tenant, client)]
    check_client(fields, tenant.initiators, stored)
    tenant.update_client(stored, fields)
    sent, answer = logged_body(request, fields), logged_body(request, stored)
    write = {"method": "patch", "path": f"/api/v2/clients/{stored['client_id']}", "body": sent}
    write |= {"channel": "https://manage.auth0.com/", "auth": {"user": _ADMINISTRATOR}}
    tenant.log_write("Update a client", "sim-dashboard", write, {"statusCode": 200, "body": answer})
    return {"client_id": stored["client_id"]}


async def set_route(request: Request, /, url: str, to: str | None) -> Json:
    if to is not None and not is_local(to):
        raise Refusal(400, "A route must lead to loopback", "invalid_body")
    routes = tenant_of(request).routes
    before = routes.pop(url, None)
    routes |= {url: to} if to else {}
    return {"before": before}


async def refusals(request: Request) -> Json:
    return {"refusals": list(tenant_of(request).refusals)}


async def own_session(request: Request) -> Json:
    session = browser_session(request)
    if session is None:
        raise Refusal(404, "This browser is not logged in")
    has_unused_code = any(grant.session is session for grant in tenant_of(request).codes.values())
    return session_json(session) | {"has_unused_code": has_unused_code}


async def sign(
    request: Request, /, claims: Json, typ: str = "JWT", alg: Algorithm = "RS256", with_kid: bool = True
) -> Json:
    return {"token": tenant_of(request).sign(claims, typ, alg, with_kid=with_kid)}


async def set_faults(request: Request, /, faults: list[Fault]) -> None:
    request.app.state.traffic.faults = faults


def _client_id(tenant: Tenant, name_or_id: str) -> str:
    if name_or_id in tenant.clients:
        return name_or_id
    found = [client_id for client_id, client in tenant.clients.items() if client["name"] == name_or_id]
    if len(found) != 1:
        near = get_close_matches(name_or_id, [*tenant.clients, *tenant.names(tenant.clients)], 1)
        advice = f". Did you mean {near[0]}?" if near and not found else ""
        raise Refusal(404, f"{len(found) or 'No'} clients have the name or id {name_or_id}{advice}")
    return found[0]


def _route(method: str, path: str, handler: Callable[..., Awaitable[Json | None]]) -> Route:
    checked = validate_call(config=ConfigDict(arbitrary_types_allowed=True))(handler)

    async def endpoint(request: Request) -> Response:
        # A web page can post a form to loopback unasked, but not JSON.
        is_json = request.headers.get("content-type", "").partition(";")[0].strip() == "application/json"
        if method != "GET" and not is_json:
            raise Refusal(415, "Send application/json")
        try:
            answer = await checked(request, **({} if method == "GET" else await json_body(request)))
        except ValidationError as problem:
            first = problem.errors()[0]
            key = ".".join(map(str, first["loc"]))
            raise Refusal(400, f"{key}: {first['msg']}", "invalid_body") from None
        return Response(status_code=204) if answer is None else AsciiResponse(answer)

    return Route(path, endpoint, methods=[method])


ROUTES = [
    _route("POST", "/sim/login", login),
    _route("PUT", "/sim/user", set_user),
    _route("POST", "/sim/fire", fire),
    _route("GET", "/sim/session", own_session),
    _route("POST", "/sim/sign", sign),
    _route("POST", "/sim/dashboard", edit_in_the_dashboard),
    _route("PUT", "/sim/route", set_route),
    _route("GET", "/sim/refusals", refusals),
    _route("PUT", "/sim/faults", set_faults),
]
