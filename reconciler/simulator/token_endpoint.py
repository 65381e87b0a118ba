"""/oauth/token: client credentials for the Management API, and authorization codes for logins."""

import base64
import hashlib
import secrets
import time
from urllib.parse import unquote_plus

from joserfc import jwt
from joserfc.errors import JoseError
from joserfc.jwk import ECKey, RSAKey
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route

from reconciler.simulator.seed import Credential
from reconciler.simulator.tenant import Json, Login, Tenant
from reconciler.simulator.web import OAuthRefusal, parameters, tenant_of

_LIFETIME = 86_400
_ASSERTION_TYPE = "urn:ietf:params:oauth:client-assertion-type:jwt-bearer"


async def token(request: Request) -> Response:
    form = await parameters(request) | _basic_credentials(request)
    grants = {"client_credentials": _management_token, "authorization_code": _login_tokens}
    if form.get("grant_type") not in grants:
        raise OAuthRefusal(400, "unsupported_grant_type", f"The grant types are {' and '.join(grants)}")
    tokens = grants[form["grant_type"]](tenant_of(request), form)
    return JSONResponse(
        tokens | {"token_type": "Bearer", "expires_in": _LIFETIME}, headers={"Cache-Control": "no-store"}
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


def _own_urls(tenant: Tenant, path: str) -> set[str]:
    """Auth0's identifiers are https, also where this tenant is served without TLS."""
    return {tenant.origin + path, tenant.origin.replace("http://", "https://") + path}


def _management_token(tenant: Tenant, form: dict[str, str]) -> Json:
    credential = _by_assertion(tenant, form) if "client_assertion" in form else _by_secret(tenant, form)
    audience = form.get("audience", "")
    if audience not in _own_urls(tenant, "/api/v2/"):
        raise OAuthRefusal(403, "access_denied", f"Service not enabled within domain: {audience}")
    now, scope = int(time.time()), " ".join(credential.scopes)
    claims = {"iss": tenant.issuer, "sub": f"{credential.client_id}@clients", "aud": audience, "scope": scope}
    access_token = tenant.sign(claims | {"iat": now, "exp": now + _LIFETIME, "jti": secrets.token_hex(8)})
    tenant.api_tokens[access_token] = credential.scopes
    return {"access_token": access_token, "scope": scope}


def _by_secret(tenant: Tenant, form: dict[str, str]) -> Credential:
    credential = tenant.credentials.get(form.get("client_id", ""))
    if (
        not credential
        or not credential.client_secret
        or form.get("client_secret") != credential.client_secret
    ):
        raise _unauthorized()
    return credential


def _by_assertion(tenant: Tenant, form: dict[str, str]) -> Credential:
    for credential in tenant.credentials.values():
        claims = _signed_by(credential, form["client_assertion"])
        jti, expiry = claims.get("jti"), claims.get("exp")
        if (
            form.get("client_assertion_type") == _ASSERTION_TYPE
            and claims.get("iss") == claims.get("sub") == credential.client_id
            and str(claims.get("aud")) in _own_urls(tenant, "/")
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
    algorithms = ["RS256", "RS384", "RS512", "PS256", "PS384", "PS512", "ES256", "ES384"]
    for key_type in (RSAKey, ECKey) if credential.public_key else ():
        try:
            return jwt.decode(assertion, key_type.import_key(str(credential.public_key)), algorithms).claims
        except (JoseError, ValueError):
            continue
    return {}


def _login_tokens(tenant: Tenant, form: dict[str, str]) -> Json:
    client = tenant.clients.get(form.get("client_id", ""))
    if client is None:
        raise _unauthorized()
    is_public = (
        client.get("app_type") in ("spa", "native") or client.get("token_endpoint_auth_method") == "none"
    )
    if not is_public and form.get("client_secret") != client["client_secret"]:
        raise _unauthorized()
    login = tenant.codes.pop(form.get("code", ""), None)
    if login is None or not _code_fits(login, form) or login.session.sid not in tenant.sessions:
        raise OAuthRefusal(403, "invalid_grant", "Invalid authorization code")
    now, user = int(time.time()), login.session.user
    claims = {"iss": tenant.issuer, "sub": user.user_id, "aud": client["client_id"], "sid": login.session.sid}
    claims |= {"iat": now, "exp": now + 36_000, "auth_time": int(login.created), "email": user.email}
    if "nonce" in login.request:
        claims["nonce"] = login.request["nonce"]
    access_token = secrets.token_urlsafe()
    tenant.user_tokens[access_token] = login
    return {"access_token": access_token, "id_token": tenant.sign(claims), "scope": login.request["scope"]}


def _code_fits(login: Login, form: dict[str, str]) -> bool:
    digest = hashlib.sha256(form.get("code_verifier", "").encode()).digest()
    challenge = base64.urlsafe_b64encode(digest).decode().rstrip("=") if "code_verifier" in form else None
    return (
        time.time() - login.created < 600
        and all(form.get(key) == login.request[key] for key in ("client_id", "redirect_uri"))
        and challenge == login.request.get("code_challenge")
    )


ROUTES = [Route("/oauth/token", token, methods=["POST"])]
