"""The OpenID provider's other routes: discovery, keys, login, userinfo and logout."""

import secrets
from urllib.parse import urlencode

from joserfc import jwt
from joserfc.errors import JoseError
from starlette.requests import Request
from starlette.responses import JSONResponse, PlainTextResponse, RedirectResponse, Response
from starlette.routing import Route

from reconciler.simulator.dispatch import end_sessions
from reconciler.simulator.faults import Kind, is_active
from reconciler.simulator.routing import is_local
from reconciler.simulator.tenant import DEFAULT_USER, Json, Login, Session, signing_key
from reconciler.simulator.web import OAuthRefusal, bearer_token, parameters, tenant_of

_COOKIE = "auth0"


async def discovery(request: Request) -> Response:
    issuer = tenant_of(request).issuer
    has_feature = not is_active(request, Kind.NO_FEATURE)
    return JSONResponse(
        {
            "issuer": issuer,
            "authorization_endpoint": f"{issuer}authorize",
            "token_endpoint": f"{issuer}oauth/token",
            "userinfo_endpoint": f"{issuer}userinfo",
            "end_session_endpoint": f"{issuer}oidc/logout",
            "jwks_uri": f"{issuer}.well-known/jwks.json",
            "scopes_supported": ["openid", "profile", "email"],
            "response_types_supported": ["code"],
            "response_modes_supported": ["query"],
            "grant_types_supported": ["authorization_code", "client_credentials"],
            "subject_types_supported": ["public"],
            "code_challenge_methods_supported": ["S256"],
            "id_token_signing_alg_values_supported": ["RS256"],
            "token_endpoint_auth_methods_supported": ["client_secret_basic", "client_secret_post", "none"],
            "backchannel_logout_supported": has_feature,
            "backchannel_logout_session_supported": has_feature,
        }
    )


async def keys(_: Request) -> Response:
    return JSONResponse({"keys": [signing_key().as_dict(private=False)]})


async def authorize(request: Request) -> Response:
    """There is no login page: whoever `login_hint` names is logged in at once."""
    tenant, query = tenant_of(request), await parameters(request)
    client = tenant.clients.get(query.get("client_id", ""))
    if client is None:
        raise OAuthRefusal(400, "invalid_request", "Unknown client")
    target = query.get("redirect_uri", "")
    _check_target(target, client, "callbacks")
    state = {"state": query["state"]} if "state" in query else {}
    session, hint = browser_session(request), query.get("login_hint")
    if session and hint and tenant.find_user(hint) is not session.user:
        session = None
    if problem := _login_problem(query, session):
        return _redirect(target, {"error": problem[0], "error_description": problem[1]} | state)
    session = session or tenant.start_session(hint or DEFAULT_USER)
    session.join(client["client_id"])
    code = secrets.token_urlsafe()
    tenant.codes[code] = Login(session, query)
    response = _redirect(target, {"code": code} | state)
    response.set_cookie(_COOKIE, session.cookie, httponly=True)
    return response


async def userinfo(request: Request) -> Response:
    tenant = tenant_of(request)
    login = tenant.user_tokens.get(bearer_token(request))
    if login is None or login.session.user.user_id not in tenant.users:
        raise OAuthRefusal(401, "invalid_token", "Unauthorized")
    return JSONResponse({"sub": login.session.user.user_id, "email": login.session.user.email})


async def logout(request: Request) -> Response:
    """Serves /oidc/logout and /v2/logout, which name the same things differently."""
    tenant, query = tenant_of(request), await parameters(request)
    hint = _id_token_claims(query["id_token_hint"]) if "id_token_hint" in query else {}
    target = query.get("post_logout_redirect_uri") or query.get("returnTo")
    if target:
        client = tenant.clients.get(query.get("client_id") or str(hint.get("aud")), {})
        _check_target(target, client, "allowed_logout_urls")
    sid = hint.get("sid") or query.get("logout_hint")
    if session := tenant.sessions.get(sid) if sid else browser_session(request):
        await end_sessions(tenant, [session], "rp-logout")
    state = {"state": query["state"]} if "state" in query else {}
    return _redirect(target, state) if target else PlainTextResponse("OK")


def browser_session(request: Request) -> Session | None:
    cookie = request.cookies.get(_COOKIE)
    return next((each for each in tenant_of(request).sessions.values() if each.cookie == cookie), None)


def _login_problem(query: dict[str, str], session: Session | None) -> tuple[str, str] | None:
    if query.get("response_type") != "code" or query.get("response_mode", "query") != "query":
        return "unsupported_response_type", "The simulated tenant has only response_type=code, in the query"
    if "openid" not in query.get("scope", "").split():
        return "invalid_scope", "The scope must hold openid"
    if "code_challenge" in query and query.get("code_challenge_method") != "S256":
        return "invalid_request", "code_challenge_method must be S256"
    if query.get("prompt") == "none" and session is None:
        return "login_required", "Login required"
    return None


def _check_target(url: str, client: Json, key: str) -> None:
    """A client that lists no URLs may use any on loopback, so a seed needs no ports."""
    if not (url in client[key] if client.get(key) else is_local(url)):
        raise OAuthRefusal(400, "invalid_request", f"The redirect URL is not among the client's {key}")


def _id_token_claims(token: str) -> Json:
    try:
        return jwt.decode(token, signing_key(), ["RS256"]).claims
    except (JoseError, ValueError):
        raise OAuthRefusal(400, "invalid_request", "id_token_hint is not this tenant's") from None


def _redirect(url: str, query: dict[str, str]) -> Response:
    return RedirectResponse(f"{url}{'&' if '?' in url else '?'}{urlencode(query)}" if query else url, 302)


ROUTES = [
    Route("/.well-known/openid-configuration", discovery),
    Route("/.well-known/jwks.json", keys),
    Route("/authorize", authorize, methods=["GET", "POST"]),
    Route("/userinfo", userinfo, methods=["GET", "POST"]),
    Route("/oidc/logout", logout, methods=["GET", "POST"]),
    Route("/v2/logout", logout),
]
