"""/authorize: the code, implicit and hybrid flows. There are no passwords: any name is a test user."""

import secrets
from urllib.parse import urlencode

from starlette.requests import Request
from starlette.responses import RedirectResponse, Response
from starlette.routing import Route

from reconciler.simulator.browsers import COOKIE, browser_session, check_target, redirect
from reconciler.simulator.login_tokens import access_token, id_token
from reconciler.simulator.pages import page
from reconciler.simulator.tenant import DEFAULT_USER, Json, Tenant
from reconciler.simulator.users import Grant, SimSession
from reconciler.simulator.web import OAuthRefusal, origin_of, parameters, tenant_of


async def authorize(request: Request) -> Response:
    """A refusal that can't go back to the application is a page for a browser, and JSON for a program."""
    try:
        return await _log_in(request)
    except OAuthRefusal as refusal:
        if "text/html" not in request.headers.get("accept", ""):
            raise
        tenant_of(request).note_refusal(request.method, "/authorize", str(refusal))
        return page("refused_login.html", refusal.status, reason=str(refusal))


async def _log_in(request: Request) -> Response:
    tenant, query = tenant_of(request), await parameters(request)
    client = tenant.clients.get(query.get("client_id", ""))
    if client is None:
        raise OAuthRefusal(400, "invalid_request", f"Unknown client: {query.get('client_id', '')}")
    check_target(query.get("redirect_uri", ""), client, "callbacks")
    query["scope"] = query.get("scope") or "openid profile email"
    session, hint = browser_session(request), query.get("login_hint", "").strip()
    if session and hint and tenant.find_user(hint) is not session.user:
        session = None
    if problem := _problem(query, session):
        tenant.note_refusal(request.method, "/authorize", problem[1])
        return _answer(query, {"error": problem[0], "error_description": problem[1]})
    if tenant.has_login_page and not hint and (session is None or query.get("prompt") == "login"):
        hidden = {name: value for name, value in query.items() if name != "login_hint"}
        users = dict.fromkeys([DEFAULT_USER, *(user.email for user in tenant.users.values())])
        return page("login.html", client=client["name"], hidden=hidden, users=list(users)[:8])
    if session is None and tenant.user_for(hint or DEFAULT_USER).blocked:
        tenant.note_refusal(request.method, "/authorize", "user is blocked")
        return _answer(query, {"error": "unauthorized", "error_description": "user is blocked"})
    session = session or tenant.start_session(hint or DEFAULT_USER)
    login = Grant(session, query, f"{origin_of(request)}/")
    tenant.issuers[login.client_id] = login.issuer
    tenant.log_in(login)
    response = _answer(query, _grant(tenant, login))
    response.set_cookie(COOKIE, session.cookie, httponly=True)
    return response


def _problem(query: dict[str, str], session: SimSession | None) -> tuple[str, str] | None:
    types, mode = set(query.get("response_type", "").split()), query.get("response_mode")
    if not types or not types <= {"code", "id_token", "token"}:
        return "unsupported_response_type", "response_type takes code, id_token and token"
    if mode not in (None, "query", "fragment", "form_post") or (mode == "query" and types != {"code"}):
        return "unsupported_response_mode", "response_mode must be fragment or form_post, or query for a code"
    if "openid" not in query["scope"].split():
        return "invalid_scope", "The scope must hold openid"
    if "id_token" in types and not query.get("nonce"):
        return "invalid_request", "Missing required parameter: nonce"
    if "code_challenge" in query and query.get("code_challenge_method") != "S256":
        return "invalid_request", "code_challenge_method must be S256"
    if query.get("prompt") == "none" and session is None:
        return "login_required", "Login required"
    return None


def _grant(tenant: Tenant, login: Grant) -> Json:
    types, granted = login.request["response_type"].split(), {}
    if "code" in types:
        granted["code"] = secrets.token_urlsafe()
        tenant.codes[granted["code"]] = login
    if "token" in types:
        granted |= access_token(tenant, login)
    return granted | ({"id_token": id_token(tenant, login, granted)} if "id_token" in types else {})


def _answer(query: dict[str, str], fields: Json) -> Response:
    fields = fields | ({"state": query["state"]} if "state" in query else {})
    target, has_tokens = query["redirect_uri"], "token" in query.get("response_type", "")
    if query.get("response_mode") == "form_post":
        return page("form_post.html", target=target, hidden=fields)
    if query.get("response_mode") == "fragment" or has_tokens:
        return RedirectResponse(f"{target}#{urlencode(fields)}", 302)
    return redirect(target, fields)


ROUTES = [Route("/authorize", authorize, methods=["GET", "POST"])]
