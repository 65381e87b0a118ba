"""The tenant's state, and Auth0's rules on who is told when a session ends."""

import hashlib
import secrets
import time
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import cache
from typing import Any

from joserfc import jwt
from joserfc.jwk import RSAKey

from reconciler.simulator.seed import BUILT_IN_CREDENTIALS, SECRET, Seed

Json = dict[str, Any]

DEFAULT_USER = "user@example.com"
SESSION_EVENTS = ("rp-logout", "idp-logout", "session-expired", "session-revoked")
USER_EVENTS = (
    "password-changed",
    "account-deleted",
    "email-identifier-changed",
    "mfa-phone-unenrolled",
    "account-deactivated",
)


@cache
def signing_key() -> RSAKey:
    return RSAKey.generate_key(2048, {"use": "sig", "alg": "RS256"}, auto_kid=True)


@dataclass
class User:
    user_id: str
    email: str


@dataclass
class Session:
    user: User
    sid: str = field(default_factory=lambda: "s" + secrets.token_hex(12))
    cookie: str = field(default_factory=secrets.token_urlsafe)
    client_ids: list[str] = field(default_factory=list)

    def join(self, client_id: str) -> None:
        if client_id not in self.client_ids:
            self.client_ids.append(client_id)


@dataclass(frozen=True)
class Login:
    """What an authorization code, and then an access token, stands for."""

    session: Session
    request: dict[str, str]
    created: float = field(default_factory=time.time)


class Tenant:
    def __init__(self, seed: Seed, routes: dict[str, str] | None = None) -> None:
        self.origin = ""  # Known once it listens.
        self.routes = routes or {}
        self.initiators = {*SESSION_EVENTS, *USER_EVENTS, *seed.extra_initiators}
        self.session_metadata = seed.session_metadata
        self.credentials = {each.client_id: each for each in (*BUILT_IN_CREDENTIALS, *seed.credentials)}
        self.clients: dict[str, Json] = {}
        self.users: dict[str, User] = {}
        self.sessions: dict[str, Session] = {}
        self.logs: list[Json] = []
        self.api_tokens: dict[str, list[str]] = {}
        self.codes: dict[str, Login] = {}
        self.user_tokens: dict[str, Login] = {}
        self.used_assertions: set[str] = set()
        for client in seed.clients:
            self.add_client(client.model_dump(exclude_unset=True))

    @property
    def issuer(self) -> str:
        return f"{self.origin}/"

    def add_client(self, fields: Json) -> Json:
        client_id = fields.get("client_id") or secrets.token_hex(16)
        client = {"is_first_party": True, "client_secret": SECRET, **fields, "client_id": client_id}
        deprecated = client.pop("oidc_backchannel_logout", None)
        if deprecated and "oidc_logout" not in client:
            client["oidc_logout"] = deprecated
        self.clients[client_id] = client
        return client

    def find_user(self, hint: str) -> User | None:
        return self.users.get(hint) or next(
            (user for user in self.users.values() if user.email == hint), None
        )

    def start_session(self, hint: str) -> Session:
        """Any hint is a test user, made on first use."""
        user = self.find_user(hint)
        if user is None:
            user_id = "auth0|" + hashlib.sha256(hint.encode()).hexdigest()[:24]
            user = User(user_id if user_id not in self.users else f"auth0|{secrets.token_hex(12)}", hint)
            self.users[user.user_id] = user
        session = Session(user)
        self.sessions[session.sid] = session
        return session

    def sessions_of(self, user: User) -> list[Session]:
        return [session for session in self.sessions.values() if session.user is user]

    def recipients(self, session: Session, initiator: str) -> list[tuple[Json, str]]:
        """The clients that took part in the session and subscribe to the initiator, with their URLs."""
        found = []
        for client in filter(None, map(self.clients.get, session.client_ids)):
            block = _mapping(client.get("oidc_logout"))
            subscription = _mapping(block.get("backchannel_logout_initiators"))
            selected = subscription.get("selected_initiators") or () if subscription else ["rp-logout"]
            if subscription.get("mode") == "all" or initiator in selected:
                found += [(client, url) for url in block.get("backchannel_logout_urls") or () if url]
        return found

    def logout_claims(self, session: Session, client: Json) -> Json:
        now = int(time.time())
        claims: Json = {
            "iss": self.issuer,
            "sub": session.user.user_id,
            "aud": client["client_id"],
            "iat": now,
            "exp": now + 120,
            "jti": secrets.token_hex(16),
            "trace_id": secrets.token_hex(8),
            "sid": session.sid,
            "events": {"http://schemas.openid.net/event/backchannel-logout": {}},
        }
        if _mapping(client["oidc_logout"].get("backchannel_logout_session_metadata")).get("include"):
            claims["session_metadata"] = self.session_metadata
        return claims

    def sign(self, claims: Json, typ: str = "JWT") -> str:
        key = signing_key()
        return jwt.encode({"alg": "RS256", "typ": typ, "kid": key.kid}, claims, key)

    def log(self, kind: str, description: str, **fields: Any) -> None:
        date = datetime.now(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")
        entry = {"log_id": f"{len(self.logs):024}", "date": date, "type": kind, "description": description}
        self.logs.append(entry | fields)


def _mapping(value: object) -> Json:
    return value if isinstance(value, dict) else {}
