"""/oauth/token: client credentials for the Management API, and codes and refresh tokens for logins."""

import base64
import hashlib
import secrets
import time
from contextlib import suppress
from urllib.parse import unquote_plus

from joserfc import jwt
from joserfc.errors import JoseError
from joserfc.jwk import ECKey, RSAKey
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route

from reconciler.simulator import login_tokens
from reconciler.simulator.faults import is_active
from reconciler.simulator.seed import Credential
from reconciler.simulator.tenant import Json, Tenant
from reconciler.simulator.users import Grant, now
from reconciler.simulator.web import OAuthRefusal, parameters, tenant_of, without_default_port

_ASSERTION_TYPE = "urn:ietf:params:oauth:client-assertion-type:jwt-bearer"


async def token(request: Request) -> Response:
    form = await parameters(request) | _basic_credentials(request)
    if form.get("grant_type") not in GRANTS:
        raise OAuthRefusal(400, "unsupported_grant_type", f"The grant types are {', '.join(GRANTS)}")
    if is_active(request, "no-grant"):
        message = f"Grant type '{form['grant_type']}' not allowed for the client."
        raise OAuthRefusal(403, "unauthorized_client", message)
    tokens = GRANTS[form["grant_type"]](tenant_of(request), form)
    return JSONResponse(
        tokens | {"token_type": "Bearer", "expires_in": login_tokens.LIFETIME},
        headers={"Cache-Control": "no-store"},
    )


def _basic_credentials(request: Request) -> dict[str, str]:
    scheme, _, encoded = request.headers.get("authorization", "").partition(" ")
    if scheme.lower() != "basic":
        return {}
    try:
        client_id, secret = base64.b64decode(encoded).decode().split(":", 1)
    except ValueError:
        raise _unauthorized() from None
    return {"client_id": unquote_plus(client_id), "client_secret": unquote_plus(secret)}


def _unauthorized() -> OAuthRefusal:
    return OAuthRefusal(401, "access_denied", "Unauthorized")


def _is_own_url(tenant: Tenant, url: str, path: str) -> bool:
    """Whether `url` names this path of the tenant. Auth0's URLs are https, so that counts without TLS too."""
    origins = (tenant.origin, tenant.origin.replace("http://", "https://"))
    named = without_default_port(url.replace("//localhost", "//127.0.0.1", 1))
    return any(named == without_default_port(origin) + path for origin in origins)


def _management_token(tenant: Tenant, form: dict[str, str]) -> Json:
    credential = _by_assertion(tenant, form) if "client_assertion" in form else _by_secret(tenant, form)
    audience = form.get("audience", "")
    if not _is_own_url(tenant, audience, "/api/v2/"):
        raise OAuthRefusal(403, "access_denied", f"Service not enabled within domain: {audience}")
    scope, jti = " ".join(credential.scopes), secrets.token_hex(8)
    claims = {"iss": f"{tenant.origin}/", "sub": f"{credential.client_id}@clients", "aud": audience}
    access_token = tenant.sign(claims | login_tokens.validity() | {"scope": scope, "jti": jti})
    tenant.api_tokens[access_token] = credential
    return {"access_token": access_token, "scope": scope}


def _by_secret(tenant: Tenant, form: dict[str, str]) -> Credential:
    credential = tenant.credentials.get(form.get("client_id", ""))
    if not (credential and credential.client_secret) or form.get("client_secret") != credential.client_secret:
        raise _unauthorized()
    return credential


def _by_assertion(tenant: Tenant, form: dict[str, str]) -> Credential:
    for credential in tenant.credentials.values():
        claims = _signed_by(credential, form["client_assertion"])
        jti, expiry = claims.get("jti"), claims.get("exp")
        if (
            form.get("client_assertion_type") == _ASSERTION_TYPE
            and claims.get("iss") == claims.get("sub") == credential.client_id
            and _is_own_url(tenant, str(claims.get("aud")), "/")
            and isinstance(jti, str)
            and len(jti) <= 64
            and jti not in tenant.used_assertions
            and isinstance(expiry, int)
            and 0 < expiry - time.time() <= 300
        ):
            tenant.used_assertions.add(jti)
            return credential
    raise OAuthRefusal(401, "invalid_client", "Invalid client assertion")


def _signed_by(credential: Credential, assertion: str) -> Json:
    """The assertion's claims if the credential's key signed it, and none if not."""
    algorithms = ["RS256", "RS384", "RS512", "PS256", "PS384", "PS512", "ES256", "ES384"]
    if credential.public_key:
        for key_type in (RSAKey, ECKey):
            with suppress(JoseError, ValueError):
                return jwt.decode(assertion, key_type.import_key(credential.public_key), algorithms).claims
    return {}


def _login_tokens(tenant: Tenant, form: dict[str, str]) -> Json:
    _check_client(tenant, form)
    login = tenant.codes.pop(form.get("code", ""), None)
    if login is None or not _code_fits(login, form) or login.session.sid not in tenant.sessions:
        why = "Invalid authorization code, or another client, redirect_uri or code_verifier than the login's"
        raise OAuthRefusal(403, "invalid_grant", why)
    tokens = login_tokens.access_token(tenant, login) | {"id_token": login_tokens.id_token(tenant, login)}
    if "offline_access" in login.request["scope"].split():
        tokens["refresh_token"] = tenant.issue_refresh_token(login)
    return tokens


def _refreshed_tokens(tenant: Tenant, form: dict[str, str]) -> Json:
    """New tokens for a refresh token, which works after its session has ended too."""
    _check_client(tenant, form)
    held = tenant.refresh_tokens.get(form.get("refresh_token", ""))
    if held is None or held.has_expired or held.login.client_id != form["client_id"]:
        raise OAuthRefusal(403, "invalid_grant", "Unknown or invalid refresh token")
    login = held.login
    if login.session.user.blocked:
        raise OAuthRefusal(403, "invalid_grant", "user is blocked")
    held.last_exchanged_at = now()
    id_token = login_tokens.id_token(tenant, login, with_nonce=False)
    return login_tokens.access_token(tenant, login) | {"id_token": id_token}


def _check_client(tenant: Tenant, form: dict[str, str]) -> None:
    client = tenant.clients.get(form.get("client_id", ""))
    if client is None:
        raise OAuthRefusal(401, "access_denied", "Unauthorized: no client has this client_id")
    method = client.get("token_endpoint_auth_method")
    is_public = client.get("app_type") in ("spa", "native") or method == "none"
    if not is_public and form.get("client_secret") != client["client_secret"]:
        raise OAuthRefusal(401, "access_denied", "Unauthorized: the client secret is wrong or missing")


def _code_fits(login: Grant, form: dict[str, str]) -> bool:
    digest = hashlib.sha256(form.get("code_verifier", "").encode()).digest()
    challenge = base64.urlsafe_b64encode(digest).decode().rstrip("=") if "code_verifier" in form else None
    return (
        (now() - login.created_at).total_seconds() < 600
        and all(form.get(key) == login.request[key] for key in ("client_id", "redirect_uri"))
        and challenge == login.request.get("code_challenge")
    )


GRANTS = {
    "client_credentials": _management_token,
    "authorization_code": _login_tokens,
    "refresh_token": _refreshed_tokens,
}
ROUTES = [Route("/oauth/token", token, methods=["POST"])]
