"""The tenant's users, their sessions, and what their logins were granted."""

import hashlib
import secrets
from dataclasses import dataclass, field
from datetime import UTC, datetime


def now() -> datetime:
    return datetime.now(UTC)


def timestamp(moment: datetime) -> str:
    """A moment as Auth0 writes it, such as 2026-01-31T12:00:00.000Z."""
    return moment.astimezone(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")


def user_id_for(address: str) -> str:
    """The id of a test user, which is the same in every simulated tenant."""
    return "auth0|" + hashlib.sha256(address.encode()).hexdigest()[:24]


@dataclass
class SimUser:
    user_id: str
    email: str
    blocked: bool = False
    # What the user's tokens hold besides the usual, as an Action would add a role.
    claims: dict[str, object] = field(default_factory=dict)


@dataclass
class SimSession:
    """One browser's login at the tenant, which several clients can share. It never ends by the clock."""

    user: SimUser
    sid: str = field(default_factory=lambda: "s" + secrets.token_hex(12))
    cookie: str = field(default_factory=secrets.token_urlsafe)
    # For each client in the session, the URL by which it knows the tenant.
    issuers: dict[str, str] = field(default_factory=dict)
    created_at: datetime = field(default_factory=now)
    updated_at: datetime = field(default_factory=now)
    authenticated_at: datetime = field(default_factory=now)
    last_interacted_at: datetime = field(default_factory=now)

    @property
    def client_ids(self) -> list[str]:
        return list(self.issuers)


@dataclass(frozen=True)
class Grant:
    """One login to one client: what an authorization code, and then an access token, stands for."""

    session: SimSession
    request: dict[str, str]
    issuer: str
    created_at: datetime = field(default_factory=now)

    @property
    def client_id(self) -> str:
        return self.request["client_id"]


@dataclass
class SimRefreshToken:
    """A client's means to get new tokens for a login. It outlives the login's session."""

    login: Grant
    id: str = field(default_factory=lambda: "r" + secrets.token_hex(12))
    created_at: datetime = field(default_factory=now)
    expires_at: datetime | None = None
    idle_expires_at: datetime | None = None
    last_exchanged_at: datetime | None = None

    @property
    def has_expired(self) -> bool:
        return any(limit and limit < now() for limit in (self.expires_at, self.idle_expires_at))
