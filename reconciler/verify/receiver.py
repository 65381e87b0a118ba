"""A receiver of logout tokens that keeps what arrives, valid or not."""

import base64
import json
import time
from dataclasses import dataclass
from typing import Any
from urllib.parse import parse_qs

from joserfc import jwt
from joserfc.errors import JoseError
from joserfc.jwk import KeySet
from starlette.requests import Request
from starlette.responses import Response
from starlette.types import Receive, Scope, Send

from reconciler.model.logout import LOGOUT_EVENT

_CLOCK_SKEW = 5


@dataclass(frozen=True)
class Arrival:
    """A token that arrived: at which URL, its claims, and why it is invalid if it is."""

    path: str
    query: str
    claims: dict[str, Any]
    defect: str | None

    @property
    def audience(self) -> str:
        audience = self.claims.get("aud")
        return str(audience[0] if isinstance(audience, list) and len(audience) == 1 else audience)


class Receiver:
    """The logout endpoint of every client at once. So whoever takes the arrivals checks `aud` and `sid`."""

    def __init__(self) -> None:
        self.is_down = False  # It then answers every token with a 500, for the demo's outage.
        self._issuer = ""
        self._keys = KeySet([])
        self._seen: set[str] = set()
        self._arrivals: list[Arrival] = []

    def trust(self, issuer: str, jwks: Any) -> None:
        self._issuer, self._keys = issuer, KeySet.import_key_set(jwks)

    def take(self) -> list[Arrival]:
        """Returns what has arrived since the last call."""
        arrivals, self._arrivals = self._arrivals, []
        return arrivals

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        request = Request(scope, receive)
        token = parse_qs((await request.body()).decode(errors="replace")).get("logout_token", [""])[0]
        is_form = "x-www-form-urlencoded" in request.headers.get("content-type", "")
        defect = self._defect(token) if is_form and request.method == "POST" else "it is not a form POST"
        self._arrivals.append(Arrival(request.url.path, request.url.query, _unverified_claims(token), defect))
        status = 500 if self.is_down else 400 if defect else 200
        response = Response(status_code=status, headers={"Cache-Control": "no-store"})
        await response(scope, receive, send)

    def _defect(self, token: str) -> str | None:
        """Why the token is invalid by section 2.6 of OpenID Connect Back-Channel Logout 1.0, or None."""
        try:
            claims = jwt.decode(token, self._keys, algorithms=["RS256"]).claims
        except (JoseError, ValueError):
            return "it is not a JWT that the issuer signed with RS256"
        now, events, jti = time.time(), claims.get("events"), claims.get("jti")
        issued, expires = claims.get("iat"), claims.get("exp")
        was_issued = isinstance(issued, int | float) and issued <= now + _CLOCK_SKEW
        has_the_event = isinstance(events, dict) and isinstance(events.get(LOGOUT_EVENT), dict)
        rules = {
            "iss is not the issuer": claims.get("iss") == self._issuer,
            "aud is missing": bool(claims.get("aud")),
            "iat is missing or in the future": was_issued,
            "exp is missing or past": isinstance(expires, int | float) and expires > now,
            "it has neither sub nor sid": bool(claims.get("sub") or claims.get("sid")),
            "the logout event is missing": has_the_event,
            "it has a nonce": "nonce" not in claims,
            "jti is missing or was used before": isinstance(jti, str) and jti not in self._seen,
        }
        self._seen.add(str(jti))
        return next((defect for defect, holds in rules.items() if not holds), None)


def _unverified_claims(token: str) -> dict[str, Any]:
    """The claims as they stand, so that a bad token too is listed under the client that it was for."""
    try:
        return dict(json.loads(base64.urlsafe_b64decode(token.split(".")[1] + "==")))
    except (ValueError, LookupError, TypeError):
        return {}
