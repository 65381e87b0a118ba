"""A valid logout token's claims, and bad tokens with one defect each."""

import base64
import json
import secrets
import time
from collections.abc import Callable

from joserfc import jwt
from joserfc.jwk import RSAKey

from reconciler.checks.receiver import LOGOUT_EVENT
from reconciler.checks.remote import Json, Remote


def valid_claims(issuer: str, client_id: str, sub: str, sid: str) -> Json:
    now = int(time.time())
    claims: Json = {"iss": issuer, "aud": client_id, "sub": sub, "sid": sid, "iat": now, "exp": now + 120}
    return claims | {"jti": secrets.token_hex(16), "events": {LOGOUT_EVENT: {}}}


def forgeries(tenant: Remote) -> dict[str, Callable[[Json], str]]:
    """Each turns valid claims into a token that a receiver must reject."""
    header = {"alg": "RS256", "typ": "JWT", "kid": tenant.keys()["keys"][0]["kid"]}
    other_key = RSAKey.generate_key(2048)

    def signed(*without: str, **changes: object) -> Callable[[Json], str]:
        return lambda claims: tenant.sign({k: v for k, v in claims.items() if k not in without} | changes)

    return {
        "a wrong key": lambda claims: jwt.encode(header, claims, other_key),
        "alg: none": lambda claims: f"{_segment(header | {'alg': 'none'})}.{_segment(claims)}.",
        "a wrong iss": signed(iss="https://another-issuer.invalid/"),
        "a wrong aud": signed(aud="another-client"),
        "an expired token": signed(iat=int(time.time()) - 1020, exp=int(time.time()) - 900),
        "no exp": signed("exp"),
        "no event": signed(events={}),
        "a null event": signed(events={LOGOUT_EVENT: None}),
        "a nonce": signed(nonce="from-an-id-token"),
        "neither sub nor sid": signed("sub", "sid"),
        "an ID token": signed("events", "jti"),
        "not a JWT": lambda _: "not-a-jwt",
    }


def _segment(content: object) -> str:
    return base64.urlsafe_b64encode(json.dumps(content).encode()).decode().rstrip("=")
