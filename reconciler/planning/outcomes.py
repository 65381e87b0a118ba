"""What became of each change of a plan."""

from dataclasses import dataclass
from enum import StrEnum

from reconciler.model.logout import Block
from reconciler.planning.change import Change
from reconciler.planning.plan import Plan, fingerprint


class WriteStatus(StrEnum):
    APPLIED = "applied"
    ALREADY_APPLIED = "already applied"
    FAILED = "failed"
    UNKNOWN = "unknown"
    NOT_TRIED = "not tried"

    @property
    def ok(self) -> bool:
        return self in (WriteStatus.APPLIED, WriteStatus.ALREADY_APPLIED)


@dataclass(frozen=True)
class Outcome:
    change: Change
    status: WriteStatus
    reason: str = ""
    stored: Block | None = None  # Where the tenant is known to hold something else than was sent.
    deleted: bool = False

    def inverse(self) -> Change:
        change = self.change
        return change.with_blocks(self.stored, change.before) if self.stored else change.inverse()


@dataclass(frozen=True)
class ApplyResult:
    """A plan, with one outcome for each of its changes."""

    plan: Plan
    outcomes: tuple[Outcome, ...]
    was_interrupted: bool = False

    @property
    def written(self) -> list[Change]:
        """The changes that the tenant now has, also those that it had already."""
        return [outcome.change for outcome in self.outcomes if outcome.status.ok]

    @property
    def is_written(self) -> bool:
        return all(outcome.status.ok for outcome in self.outcomes)

    @property
    def ok(self) -> bool:
        return self.is_written and not self.plan.errors

    def undo(self) -> Plan:
        """The plan that takes back what the writes did, as far as their answers showed that."""
        changes = (outcome.inverse() for outcome in self.outcomes if not outcome.deleted)
        return self.plan.undo(
            change for change in changes if fingerprint(change.before) != fingerprint(change.after)
        )
