"""The tenant's state, and Auth0's rules on who gets a logout token when a session ends."""

import asyncio
import secrets
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterable
from copy import deepcopy
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from functools import cache
from itertools import count
from typing import Any

from joserfc import jwt
from joserfc.jwk import KeyParameters, OctKey, RSAKey

from reconciler.simulator.seed import BUILT_IN_CREDENTIALS, SECRET, Credential, Seed
from reconciler.simulator.users import (
    Grant,
    SimRefreshToken,
    SimSession,
    SimUser,
    now,
    timestamp,
    user_id_for,
)

Json = dict[str, Any]

DEFAULT_USER = "user@example.com"
SESSION_EVENTS = ("rp-logout", "idp-logout", "session-expired", "session-revoked")
USER_EVENTS = (
    "password-changed",
    "account-deleted",
    "email-identifier-changed",
    "mfa-phone-unenrolled",
    "account-deactivated",
    "profile-changed",
)
KEY_PARAMETERS: KeyParameters = {"use": "sig", "alg": "RS256"}


@cache
def signing_key() -> RSAKey:
    """The key of every tenant in this process that is not given one. Making it takes a while."""
    return RSAKey.generate_key(2048, KEY_PARAMETERS, auto_kid=True)


@dataclass(frozen=True)
class Event:
    """Sessions that ended for one reason. `sent` pairs each delivery with its token's header and claims."""

    initiator: str
    user: str
    sids: list[str]
    sent: list[tuple[Json, Json]]
    not_subscribed: list[str]
    time: datetime = field(default_factory=now)


class Tenant:
    """All that a simulated tenant holds. `routes` map configured logout URLs to URLs on loopback."""

    def __init__(self, seed: Seed, routes: dict[str, str] | None = None, key: RSAKey | None = None) -> None:
        self.origin = ""  # Known once it listens.
        self.has_login_page = False
        self.on_activity: Callable[[str], None] = lambda _: None
        self._key = key
        self.routes = routes or {}
        self.initiators = list(dict.fromkeys((*SESSION_EVENTS, *USER_EVENTS, *seed.extra_initiators)))
        self.session_metadata = seed.session_metadata
        credentials = (*BUILT_IN_CREDENTIALS, *seed.credentials)
        self.credentials = {credential.client_id: credential for credential in credentials}
        self.clients: dict[str, Json] = {}
        self.issuers: dict[str, str] = {}  # The URL by which a client's application last reached /authorize.
        self.users: dict[str, SimUser] = {}
        self.sessions: dict[str, SimSession] = {}
        self.logs: list[Json] = []  # In the order of their arrival, which need not be that of their dates.
        self._log_ids = count()
        self.after_log_search: Callable[[], None] = lambda: None
        self.api_tokens: dict[str, Credential] = {}
        self.codes: dict[str, Grant] = {}
        self.user_tokens: dict[str, Grant] = {}
        self.refresh_tokens: dict[str, SimRefreshToken] = {}
        self.events: deque[Event] = deque(maxlen=30)
        self.console_lock = asyncio.Lock()
        self.refusals: deque[Json] = deque(maxlen=100)
        self.used_assertions: set[str] = set()
        for client in seed.clients:
            self.add_client(client.model_dump(exclude_unset=True))

    @property
    def key(self) -> RSAKey:
        return self._key or signing_key()

    def clients_with_users(self) -> list[Json]:
        without = ("non_interactive", "resource_server")
        applications = (client for client in self.clients.values() if not client.get("global"))
        return [client for client in applications if client.get("app_type") not in without]

    def names(self, client_ids: Iterable[str]) -> list[str]:
        return [self.clients[client_id]["name"] for client_id in client_ids if client_id in self.clients]

    def update_client(self, client: Json, fields: Json) -> None:
        client.update(deepcopy(fields))  # Top-level keys only, so oidc_logout is replaced whole.
        if "oidc_logout" in fields and not fields["oidc_logout"]:
            del client["oidc_logout"]

    def add_client(self, fields: Json) -> Json:
        client_id = fields.get("client_id") or secrets.token_hex(16)
        client = {"is_first_party": True, "client_secret": SECRET, **fields, "client_id": client_id}
        deprecated = client.pop("oidc_backchannel_logout", None)
        if deprecated and "oidc_logout" not in client:
            client["oidc_logout"] = deprecated
        self.clients[client_id] = client
        return client

    def find_user(self, hint: str) -> SimUser | None:
        by_address = (user for user in self.users.values() if user.email == hint)
        return self.users.get(hint) or next(by_address, None)

    def user_for(self, hint: str) -> SimUser:
        """The test user with this id or address, made on first use. A hint with a bar is its id."""
        user = self.find_user(hint)
        if user is None:
            user_id = hint if "|" in hint else user_id_for(hint)
            user = SimUser(user_id if user_id not in self.users else f"auth0|{secrets.token_hex(12)}", hint)
            self.users[user.user_id] = user
        return user

    def start_session(self, hint: str) -> SimSession:
        session = SimSession(self.user_for(hint))
        self.sessions[session.sid] = session
        return session

    def log_in(self, login: Grant) -> None:
        """Adds the login's client to its session, and writes the login to the log."""
        session, user = login.session, login.session.user
        session.issuers[login.client_id] = login.issuer
        session.updated_at = session.last_interacted_at = now()
        client = {"client_id": login.client_id, "client_name": self.clients[login.client_id]["name"]}
        is_silent = login.request.get("prompt") == "none"
        kind, description = ("ssa", "Successful silent login") if is_silent else ("s", "Successful login")
        self.log(kind, description, **client, user_id=user.user_id, user_name=user.email)

    def issue_refresh_token(self, login: Grant) -> str:
        """A new refresh token, which expires only if the client's `refresh_token` settings say so."""
        token, value = SimRefreshToken(login), secrets.token_urlsafe()
        settings = _mapping(self.clients[login.client_id].get("refresh_token"))
        lifetime = settings.get("token_lifetime")
        if settings.get("expiration_type") == "expiring" and isinstance(lifetime, int):
            token.expires_at = token.created_at + timedelta(seconds=lifetime)
        self.refresh_tokens[value] = token
        return value

    def refresh_tokens_of(self, user: SimUser) -> list[SimRefreshToken]:
        return [token for token in self.refresh_tokens.values() if token.login.session.user is user]

    def revoke(self, tokens: list[SimRefreshToken]) -> None:
        ids = {token.id for token in tokens}
        self.refresh_tokens = {
            value: token for value, token in self.refresh_tokens.items() if token.id not in ids
        }

    def sessions_of(self, user: SimUser) -> list[SimSession]:
        return [session for session in self.sessions.values() if session.user is user]

    def recipients(self, session: SimSession, initiator: str) -> list[tuple[Json, str]]:
        """The clients that took part in the session and subscribe to the initiator, with their URLs."""
        clients = filter(None, map(self.clients.get, session.client_ids))
        subscribers = (client for client in clients if subscribes(client, initiator))
        return [(client, url) for client in subscribers for url in logout_urls(client)]

    def logout_claims(self, session: SimSession, client: Json) -> Json:
        issued_at = int(time.time())
        claims: Json = {
            "iss": session.issuers.get(client["client_id"], f"{self.origin}/"),
            "sub": session.user.user_id,
            "aud": client["client_id"],
            "iat": issued_at,
            "exp": issued_at + 120,
            "jti": secrets.token_hex(16),
            "trace_id": secrets.token_hex(8),
            "sid": session.sid,
            "events": {"http://schemas.openid.net/event/backchannel-logout": {}},
        }
        if _part(client, "backchannel_logout_session_metadata").get("include"):
            claims["session_metadata"] = self.session_metadata
        return claims

    def sign(self, claims: Json, typ: str = "JWT", alg: str = "RS256", *, with_kid: bool = True) -> str:
        key = self.key if alg == "RS256" else self._other_key(alg, str(claims.get("aud")))
        header = {"alg": alg, "typ": typ} | ({"kid": self.key.kid} if with_kid else {})
        return jwt.encode(header, claims, key, algorithms=[alg])

    def _other_key(self, alg: str, client_id: str) -> RSAKey | OctKey:
        """The key for an algorithm other than RS256, which a probe asks for to see it refused."""
        if not alg.startswith("HS"):
            return RSAKey.import_key(self.key.raw_value)
        secret = str(self.clients.get(client_id, {}).get("client_secret") or SECRET)
        with warnings.catch_warnings(action="ignore"):  # A seed's secret may be short.
            return OctKey.import_key(secret)

    def note_refusal(self, method: str, path: str, reason: str) -> None:
        number = self.refusals[-1]["number"] + 1 if self.refusals else 1
        refusal = {"number": number, "request": f"{method} {path}", "path": path, "reason": reason[:300]}
        self.refusals.append(refusal)
        self.on_activity(f"Refused {method} {path}: {reason[:300]}")

    def log_write(self, description: str, caller: str, request: Json, response: Json, **more: Any) -> None:
        """Logs a write. As at Auth0, the entry names the caller, and holds the answer with its secrets."""
        details = deepcopy({"request": request, "response": response})
        self.log("sapi", description, client_id=caller, details=details, **more)

    def log(self, kind: str, description: str, **fields: Any) -> None:
        log_id, date = f"{next(self._log_ids):024}", timestamp(now())
        entry = {"log_id": log_id, "date": date, "type": kind, "description": description}
        self.logs.append(entry | fields)


def logout_urls(client: Json) -> list[str]:
    urls = _mapping(client.get("oidc_logout")).get("backchannel_logout_urls")
    return [url for url in urls if isinstance(url, str) and url] if isinstance(urls, list) else []


def subscribes(client: Json, initiator: str) -> bool:
    subscription = _part(client, "backchannel_logout_initiators")
    selected = subscription.get("selected_initiators") if subscription else ["rp-logout"]
    return subscription.get("mode") == "all" or (isinstance(selected, list) and initiator in selected)


def _part(client: Json, key: str) -> Json:
    return _mapping(_mapping(client.get("oidc_logout")).get(key))


def _mapping(value: object) -> Json:
    return value if isinstance(value, dict) else {}
