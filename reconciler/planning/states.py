"""A client's state: who has changed it since it was last in sync with its file.

Every command classifies by these rules. They differ only in where "last in sync" comes from: the record for
`status` and `sync`, and the revision of --base for `plan`.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property

from reconciler.model.clients import DesiredClient, LiveClient, LiveTenant, owner_of
from reconciler.model.diagnostics import Diagnostic, has_errors
from reconciler.model.logout import Block, Logout
from reconciler.model.project import Policy, Project
from reconciler.planning.change import Change
from reconciler.planning.matching import Match
from reconciler.planning.policy import breaches_of


class State(StrEnum):
    IN_SYNC = "in-sync"  # The tenant has what the files say.
    PENDING = "pending"  # Only the files changed.
    WAITING = "waiting"  # Pending, but an earlier environment must get its part of the change first.
    DRIFTED = "drifted"  # Only the tenant changed.
    CONFLICT = "conflict"  # Both changed, or nothing says which did.
    ABSENT = "absent"  # The tenant has no such client, and the file says to wait for it.
    ERROR = "error"  # The file matches no client or several, or breaks the policy.

    @property
    def is_unapplied(self) -> bool:
        """The files hold a change that the tenant has yet to get, and nothing else differs."""
        return self in (State.PENDING, State.WAITING)

    @property
    def may_be_edited_by_hand(self) -> bool:
        """The tenant has changed, or nothing says that it has not."""
        return self in (State.DRIFTED, State.CONFLICT)

    @property
    def differs(self) -> bool:
        """The tenant's client has other settings than its file, and could be given the file's."""
        return self in (State.PENDING, State.WAITING, State.DRIFTED, State.CONFLICT)


class Doubt(StrEnum):
    """Why nobody can tell who changed a client, as the end of a sentence."""

    NO_RECORD = "there was no record to say whether its file or the tenant has changed"
    EDITED_WITHOUT_A_FILE = "it had other settings already when its file was added or came back"
    OTHER_CLIENT = "its file stood for another client before, or another file stood for it"
    TWO_FILES = "another file is for it too"
    UNRECORDED_WRITE = "an edit in the tenant hides whether an earlier change was written"


def state_of(files: Logout, tenant: Logout | None, last_in_sync: Logout | None) -> State:
    """The three-way comparison. None stands for a client that the tenant lacks, or a past that is unknown."""
    if tenant is None:
        return State.ABSENT
    if tenant == files:
        return State.IN_SYNC
    if tenant == last_in_sync:
        return State.PENDING
    if files == last_in_sync:
        return State.DRIFTED
    return State.CONFLICT


@dataclass(frozen=True, eq=False)
class ClientStatus:
    """One file's client in one environment."""

    match: Match
    compared: State  # By its settings alone, whatever its problems and the other environments.
    problems: Sequence[Diagnostic]
    project: Project
    policy: Policy
    last_in_sync: Block | None = None
    waits_for: tuple[str, ...] = ()  # The earlier environments that lack their part of its change.
    awaited_by: tuple[str, ...] = ()  # For drift: the later environments that have yet to get its change.
    doubt: Doubt | None = None  # For a conflict, unless plainly both sides have changed.
    rival: str | None = None  # Where that other file is.

    @property
    def state(self) -> State:
        if has_errors(self.problems):
            return State.ERROR
        return State.WAITING if self.waits_for and self.compared is State.PENDING else self.compared

    @property
    def desired(self) -> DesiredClient:
        return self.match.desired

    @property
    def live(self) -> LiveClient | None:
        return self.match.live

    @property
    def name(self) -> str:
        return self.live.name if self.live else self.desired.label

    @property
    def client_id(self) -> str | None:
        return self.live.client_id if self.live else self.desired.client_id

    @property
    def owner(self) -> str | None:
        return owner_of(self.desired, self.live)

    @property
    def breaches(self) -> list[str]:
        """How the tenant's client breaks this environment's policy."""
        return breaches_of(self.policy, self.live, self.desired) if self.live else []

    @cached_property
    def change(self) -> Change:
        """What would bring it in sync. Only a client that the tenant has can be asked for this."""
        assert self.live
        return Change.of_client(self.desired, self.live, self.project.initiators, self.last_in_sync)


@dataclass(frozen=True)
class Comparison:
    """One tenant beside the files of its environment, with a status for each client that has a file."""

    project: Project
    environment: str | None
    live: LiveTenant
    clients: Sequence[ClientStatus]

    @property
    def policy(self) -> Policy:
        return self.project.policy_in(self.environment)

    def having(self, *states: State) -> list[ClientStatus]:
        return [client for client in self.clients if client.state in states]
