"""/sim/: what a test needs and Auth0 has no route for. Like the tenant, it is open to this machine."""

from typing import Any, TypeVar

from pydantic import BaseModel, Field, ValidationError
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route

from reconciler.simulator.dispatch import end_sessions, user_event
from reconciler.simulator.faults import Fault
from reconciler.simulator.provider import browser_session
from reconciler.simulator.tenant import DEFAULT_USER, SESSION_EVENTS, USER_EVENTS, Tenant
from reconciler.simulator.users_api import shown
from reconciler.simulator.web import AsciiResponse, Refusal, json_body, tenant_of

Body = TypeVar("Body", bound=BaseModel)


class _Login(BaseModel, extra="forbid"):
    user: str = Field(default=DEFAULT_USER, min_length=1)
    clients: list[str] = []


class _Event(BaseModel, extra="forbid"):
    initiator: str = Field(min_length=1)
    user: str = DEFAULT_USER
    sid: str | None = None


class _Signing(BaseModel, extra="forbid"):
    claims: dict[str, Any]
    typ: str = "JWT"


class _Faults(BaseModel, extra="forbid"):
    faults: list[Fault]


async def login(request: Request) -> Response:
    """One new session that has visited the named clients, or all that have users."""
    tenant, body = tenant_of(request), await _read(request, _Login)
    client_ids = [_client_id(tenant, each) for each in body.clients] or [
        client_id
        for client_id, client in tenant.clients.items()
        if client.get("app_type") not in ("non_interactive", "resource_server") and not client.get("global")
    ]
    session = tenant.start_session(body.user)
    session.client_ids = list(dict.fromkeys(client_ids))
    clients = [{"client_id": each, "name": tenant.clients[each]["name"]} for each in session.client_ids]
    return AsciiResponse({"sid": session.sid, "user_id": session.user.user_id, "clients": clients})


async def fire(request: Request) -> Response:
    tenant, event = tenant_of(request), await _read(request, _Event)
    session = tenant.sessions.get(event.sid or "")
    user = session.user if session else tenant.find_user(event.user)
    if event.sid and not session:
        raise Refusal(404, f"There is no session {event.sid}")
    if user is None or not tenant.sessions_of(user):
        raise Refusal(404, f"{event.user} is not logged in")
    # A name that Auth0 doesn't have yet is about a session if it is given one.
    if event.initiator in SESSION_EVENTS or (session and event.initiator not in USER_EVENTS):
        ended = [session or tenant.sessions_of(user)[-1]]
        deliveries = await end_sessions(tenant, ended, event.initiator)
    else:
        ended = tenant.sessions_of(user)
        deliveries = await user_event(tenant, user, event.initiator)
    return AsciiResponse({"ended": [each.sid for each in ended], "deliveries": deliveries})


async def own_session(request: Request) -> Response:
    session = browser_session(request)
    if session is None:
        raise Refusal(404, "This browser is not logged in")
    return JSONResponse(shown(session))


async def sign(request: Request) -> Response:
    body = await _read(request, _Signing)
    return JSONResponse({"token": tenant_of(request).sign(body.claims, body.typ)})


async def set_faults(request: Request) -> Response:
    request.app.state.traffic.faults = (await _read(request, _Faults)).faults
    return Response(status_code=204)


async def _read(request: Request, shape: type[Body]) -> Body:
    # A web page can post a form to loopback unasked, but not JSON.
    if request.headers.get("content-type", "").partition(";")[0].strip() != "application/json":
        raise Refusal(415, "Send application/json")
    try:
        return shape.model_validate(await json_body(request))
    except ValidationError as problem:
        first = problem.errors()[0]
        raise Refusal(400, f"{'.'.join(map(str, first['loc']))}: {first['msg']}", "invalid_body") from None


def _client_id(tenant: Tenant, name_or_id: str) -> str:
    if name_or_id in tenant.clients:
        return name_or_id
    found = [client_id for client_id, client in tenant.clients.items() if client["name"] == name_or_id]
    if len(found) != 1:
        raise Refusal(404, f"{len(found) or 'No'} clients have the name or id {name_or_id}")
    return found[0]


ROUTES = [
    Route("/sim/login", login, methods=["POST"]),
    Route("/sim/fire", fire, methods=["POST"]),
    Route("/sim/session", own_session),
    Route("/sim/sign", sign, methods=["POST"]),
    Route("/sim/faults", set_faults, methods=["PUT"]),
]
