"""What became of each change of a plan."""

from dataclasses import dataclass
from enum import StrEnum

from reconciler.planning.change import Change
from reconciler.planning.plan import Plan


class Status(StrEnum):
    APPLIED = "applied"
    ALREADY_APPLIED = "already applied"
    FAILED = "failed"
    UNKNOWN = "unknown"
    NOT_TRIED = "not tried"

    @property
    def ok(self) -> bool:
        return self in (Status.APPLIED, Status.ALREADY_APPLIED)


@dataclass(frozen=True)
class Outcome:
    change: Change
    status: Status
    reason: str = ""


@dataclass(frozen=True)
class Report:
    plan: Plan
    outcomes: tuple[Outcome, ...]

    @property
    def ok(self) -> bool:
        return all(outcome.status.ok for outcome in self.outcomes)
