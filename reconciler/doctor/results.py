"""The result of one of doctor's checks."""

from dataclasses import dataclass
from typing import Literal

PLEASE_REPORT = "Please put this output in a bug report."


@dataclass(frozen=True)
class Verdict:
    """One check's result. `tenant_said` follows `detail`, and is kept apart as it may name a client."""

    check: str
    result: Literal["pass", "warn", "fail", "not-checked"]
    detail: str
    remedy: str = ""
    command: str = ""  # The one that the remedy ends with.
    tenant_said: str = ""
    environment: str | None = None  # Only where several are checked.

    @property
    def full_detail(self) -> str:
        return f"{self.detail}: {self.tenant_said}" if self.tenant_said else self.detail
