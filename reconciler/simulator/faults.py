"""The ways in which the tenant can be told to misbehave."""

from typing import Literal

from pydantic import BaseModel, NonNegativeInt
from starlette.requests import Request

# docs/simulator.md describes every kind.
_OtherAnswer = Literal["429", "403", "404", "500", "proxy-page", "redirect", "hang"]
_DamagedAnswer = Literal["cut-json", "lost-answer"]
_SomebodyElseActs = Literal["expire-tokens", "drain-bucket", "add-client", "delete-client"]
_OddRead = Literal["small-pages", "offset-limit", "no-fields", "drop-block", "unreadable-field"]
_OddWrite = Literal["ignore-write", "fill-defaults", "filter-logged-bodies"]
_NotGranted = Literal["no-feature", "no-entitlement", "no-subscription", "old-key-refused", "no-grant"]
Kind = Literal[_OtherAnswer, _DamagedAnswer, _SomebodyElseActs, _OddRead, _OddWrite, _NotGranted]


class Fault(BaseModel, extra="forbid"):
    """Misbehaviour on matching requests. It lets `after` of them pass, then strikes `times`, or for good."""

    kind: Kind
    method: str | None = None
    path: str = "/api/v2/"
    after: NonNegativeInt = 0
    times: NonNegativeInt | None = None
    reset_in: int | None = 0  # For a 429: seconds until x-ratelimit-reset. None leaves the header out.
    retry_after: str | int | None = None  # For a 429.
    location: str = "/moved"  # For a redirect.

    def strikes(self, method: str, path: str) -> bool:
        """Counts the request, and says whether the fault applies to it."""
        if self.method not in (None, method) or not path.startswith(self.path) or self.times == 0:
            return False
        if self.after:
            self.after -= 1
            return False
        if self.times:
            self.times -= 1
        return True


def is_active(request: Request, kind: Kind) -> bool:
    return kind in request.scope["faults"]
