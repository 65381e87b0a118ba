"""What `status` and `sync` found in each environment, and the form of their advice."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from reconciler.model.diagnostics import Diagnostic
from reconciler.model.suggestions import Command
from reconciler.planning.outcomes import ApplyResult
from reconciler.planning.states import ClientStatus, State
from reconciler.sync.breaches import Shortfall


@dataclass(frozen=True)
class RunOptions:
    """The flags that say what a run is about. A suggested command repeats them."""

    environments: Sequence[str] = ()
    only: Sequence[str] = ()
    base: str | None = None
    branch: str | None = None
    overwrite: bool = False
    owners: Sequence[str] = ()


@dataclass(frozen=True)
class EnvironmentStatus:
    """The chosen clients of one tenant. `errors` say why it was not `checked`, or why it was not written."""

    environment: str | None
    tenant: str | None
    checked: bool = True
    clients: Sequence[ClientStatus] = ()
    errors: Sequence[Diagnostic] = ()
    has_record: bool = True
    shortfalls: Sequence[Shortfall] = ()
    reverts: Mapping[str, str] = field(default_factory=dict)  # As in `TenantRun`, of those that were written.
    held: Sequence[ClientStatus] = ()  # More would be turned off than max_disabled allows.
    is_unfinished: bool = False  # A sync was to write here, and something stopped it.
    result: ApplyResult | None = None
    undo_file: str | None = None

    @property
    def label(self) -> str:
        return self.environment or self.tenant or "the tenant"

    @property
    def breaches(self) -> list[Shortfall]:
        return [shortfall for shortfall in self.shortfalls if shortfall.detail]

    def of_owners(self, owners: Collection[str]) -> "EnvironmentStatus":
        clients = [client for client in self.clients if client.owner in owners]
        return replace(
            self, clients=clients, shortfalls=[one for one in self.shortfalls if one.owner in owners]
        )


@dataclass(frozen=True)
class Overview:
    """Every chosen environment, in the project file's order."""

    options: RunOptions
    environments: Sequence[EnvironmentStatus]

    @property
    def has_errors(self) -> bool:
        return any(tenant.errors or not tenant.checked for tenant in self.environments)

    @property
    def breaches(self) -> list[Shortfall]:
        return [breach for tenant in self.environments for breach in tenant.breaches]

    @property
    def states(self) -> set[State]:
        return {client.state for tenant in self.environments for client in tenant.clients}

    @property
    def is_in_sync(self) -> bool:
        return not self.has_errors and self.states <= {State.IN_SYNC, State.ABSENT}

    @property
    def is_settled(self) -> bool:
        """Whether a sync has done all that it should. Drift is not its business."""
        has_failed = any(tenant.result and not tenant.result.is_written for tenant in self.environments)
        is_left = self.states - {State.IN_SYNC, State.ABSENT, State.DRIFTED}
        return not (self.has_errors or has_failed or is_left)


class Advice(NamedTuple):
    """A sentence, the `items` of a list that it leads up to, and commands, each with its purpose."""

    text: str
    commands: Sequence[tuple[str, Command]] = ()
    items: Sequence[str] = ()
