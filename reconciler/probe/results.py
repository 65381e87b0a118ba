"""What `probe` found in an application."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

Result = Literal["pass", "fail", "inconclusive", "advice", "unchecked"]


@dataclass(frozen=True)
class Check:
    """One check's result. An `allowed` failure is shown, and does not fail the run.

    `variants` is `detail` in parts: one for each way in which the check's tokens failed.
    "unchecked" is for a check that can't be made on this application. It is shown, and decides nothing.
    """

    name: str
    result: Result
    detail: str = ""
    allowed: bool = False
    tried: bool = True
    variants: Sequence[str] = ()
    accepted_forgery: bool = False
    only_server_errors: bool = False  # Each of its tokens that failed got a 5xx, and ended no session.

    @classmethod
    def not_tried(cls, name: str) -> "Check":
        return cls(name, "inconclusive", "not tried", tried=False)


@dataclass(frozen=True)
class Firing:
    """One initiator, fired after a real login. `ended` is None where the session could not be seen."""

    initiator: str
    should_end: bool
    delivery: str = "not fired"
    ended: bool | None = None
    accepted: bool = False  # The application answered a token with 200 or 204.
    refresh_refused: bool = False  # The application asked the tenant, and so learnt that the user is gone.

    @property
    def name(self) -> str:
        return f"on {self.initiator}"

    @property
    def remark(self) -> str:
        return self.delivery + ("; the tenant refused its refresh" if self.refresh_refused else "")

    @property
    def check(self) -> Check:
        if self.ended is None:
            return Check.not_tried(self.name)
        ended_by_the_token = self.ended and self.accepted
        is_right = ended_by_the_token if self.should_end else (not self.ended or self.refresh_refused)
        detail = f"the session {'ended' if self.ended else 'stayed'} ({self.remark})"
        return Check(self.name, "pass" if is_right else "fail", detail)


@dataclass(frozen=True)
class ProbeResult:
    """All checks of a run, those of the firings too. `source` is the client file of --client."""

    checks: list[Check]
    logged_in: bool
    stopped_because: str = ""
    firings: Sequence[Firing] = ()
    source: str | None = None

    @property
    def unchecked(self) -> list[Check]:
        return [check for check in self.checks if check.result == "unchecked"]

    @property
    def verdict(self) -> Result:
        results = {check.result for check in self.checks if not (check.allowed and check.result == "fail")}
        is_unclear = "inconclusive" in results or self.stopped_because
        return "fail" if "fail" in results else "inconclusive" if is_unclear else "pass"
