"""A client as it is desired in one environment, and as it lives in a tenant."""

import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from urllib.parse import quote

from reconciler.model.diagnostics import Place
from reconciler.model.layers import Exemption, Layer, Profile
from reconciler.model.logout import Block, Logout
from reconciler.model.project import Policy

CLIENTS_FOLDER = "clients.d"
WEB_TYPES = ("regular_web", "spa")
TYPES_WITHOUT_USERS = ("non_interactive", "resource_server")


@dataclass(frozen=True)
class DesiredClient:
    """What one document of a client file says for one environment. `start` is the line where it begins."""

    name: str | None
    client_id: str | None
    block: Block
    exemption: Exemption | None
    place: Place
    url_place: Place
    initiators_place: Place
    profile: str | None = None
    settings: Layer = field(default_factory=dict)
    start: int = 1
    may_be_missing: bool = False  # Its file says `if_missing: wait`.
    overridden: frozenset[str] = frozenset()  # The keys that this environment's override gives.
    owner: str | None = None
    # Its environment, if its document is for others too.
    one_of_several: str | None = field(default=None, compare=False)
    all_names: tuple[str, ...] = field(default=(), compare=False)  # If environments call it differently.

    @property
    def exempt(self) -> str | None:
        """The reason for its exemption, while that lasts."""
        return self.exemption.reason if self.exemption and not self.exemption.has_ended else None

    @property
    def label(self) -> str:
        return self.name or self.client_id or ""

    @property
    def document(self) -> tuple[str, int]:
        """The file and the line of its document. That is the same in every environment."""
        return self.place.file, self.start

    @property
    def meaning(self) -> object:
        """A value that is equal for two clients that differ only in how and where they are written."""
        return self.name, self.client_id, self.logout, self.exemption, self.may_be_missing

    def is_called(self, live: "LiveClient") -> bool:
        """Whether the name and the id that it gives, if it gives them, are this live client's."""
        has_its_name = name_key(self.name or live.name) == name_key(live.name)
        return has_its_name and self.client_id in (None, live.client_id)

    @cached_property
    def identity(self) -> tuple[str, str]:
        """The key and the value by which it is found in a tenant."""
        return ("client_id", self.client_id) if self.client_id else ("name", name_key(self.label))

    @cached_property
    def logout(self) -> Logout:
        return Logout.of(self.block)


ByEnvironment = Mapping[str | None, Sequence[DesiredClient]]


@dataclass(frozen=True)
class Baseline:
    """One tenant's desired clients at an earlier commit. Those that need a `broken` file are missing."""

    commit: str
    clients: tuple[DesiredClient, ...] = ()
    broken: tuple[str, ...] = ()
    policy: Policy = field(default_factory=Policy)
    profiles: Mapping[str, Profile] = field(default_factory=dict)
    waits_for: tuple[str, ...] = ()  # The earlier environments, by today's names.
    environments: tuple[str, ...] = ()  # All that there were, likewise.


@dataclass(frozen=True)
class RefreshTokenSettings:
    """How long the refresh tokens of a client last. None stands for what the tenant does not say."""

    expire: bool | None = None
    lifetime_seconds: int | None = None  # Only for tokens that expire.


@dataclass(frozen=True)
class LiveClient:
    """A client as the tenant has it. Nothing else of an answer is kept, because answers can hold secrets.

    Its `block` is tidy. The fields from `callbacks` on are filled only by a read with details.
    """

    client_id: str
    name: str
    block: Block
    app_type: str | None = None
    is_first_party: bool | None = None
    has_login_grant: bool = False
    is_strict_third_party: bool = False
    owner: str | None = None  # From the one key of its client_metadata that the project file names.
    callbacks: tuple[str, ...] = ()
    refresh_tokens: RefreshTokenSettings | None = None  # None if it may not get any.
    is_saml: bool = False  # Then its SAML add-on logs it out, and not its block.
    former_name: str | None = None  # By the record, if it was renamed and its file still has the old name.

    @cached_property
    def logout(self) -> Logout:
        return Logout.of(self.block)

    @property
    def has_sessions(self) -> bool:
        return self.app_type not in TYPES_WITHOUT_USERS

    @property
    def can_have_logout(self) -> bool:
        return self.has_sessions and not self.is_strict_third_party

    @property
    def is_web_application(self) -> bool:
        """Whether users log in to it with a browser. One with no type needs a callback for that.

        A tenant's "Default App" and Auth0's extensions have the grant, but no type and no callback.
        """
        is_web = (
            self.app_type in WEB_TYPES if self.app_type else self.has_login_grant and bool(self.callbacks)
        )
        return is_web and self.can_have_logout


@dataclass(frozen=True)
class LiveTenant:
    """A tenant as it was read. `clients` may be just those that were asked for, but `total` counts all."""

    name: str
    clients: tuple[LiveClient, ...] = field(repr=False)  # asyncio builds the repr of what a run returns.
    total: int

    @cached_property
    def names(self) -> dict[str, str]:
        """The clients' names, by id."""
        return {client.client_id: client.name for client in self.clients}


def owner_of(file: DesiredClient | None, client: LiveClient | None) -> str | None:
    """The file's word wins over the tenant's."""
    return (file.owner if file else None) or (client.owner if client else None)


def with_owner(name: str, owner: str | None) -> str:
    return f"{name} [{owner}]" if owner else name


def client_path(client_id: str) -> str:
    """The path of a client under /api/v2/."""
    return f"clients/{path_segment(client_id)}"


def path_segment(text: str) -> str:
    """The text as one part of a URL's path. Dots are encoded too, or an id of ".." would climb out."""
    return quote(text, safe="", errors="replace").replace(".", "%2E")


def name_key(name: str) -> str:
    """The form in which names are compared. Editors differ in how they store an accented letter."""
    return unicodedata.normalize("NFC", name)


def shared_names(names: Iterable[str]) -> tuple[str, ...]:
    """The names that a reader could not tell from another one."""
    looks = [(name, " ".join(name_key(name).split())) for name in names]
    counts = Counter(look for _, look in looks)
    return tuple(sorted({name for name, look in looks if counts[look] > 1}))


def distinct_name(name: str, client_id: str, shared: Collection[str]) -> str:
    """What to call a client in a list."""
    return f"{name} ({client_id})".lstrip() if name in shared or not name.strip() else name


def distinct_labels(clients: Sequence[DesiredClient]) -> list[str]:
    """What to call each desired client in a list. Namesakes are told apart by their id or their file."""
    shared = shared_names(client.label for client in clients)
    return [distinct_name(client.label, client.client_id or client.place.file, shared) for client in clients]
