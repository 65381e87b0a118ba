"""The times for which a client had logout off, as its logged writes show them.

Auth0 filters the bodies that it logs, so an update that does not show `oidc_logout` may still have changed
it. Such an update counts as neither on nor off.
"""

from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

from reconciler.auth0.log_entries import LoggedWrite, when


class OffPeriod(NamedTuple):
    """From a write that turned logout off to the next that turned it on, if the log shows that one.

    `maybe_on` is the first write between them that does not show the block, and so may have ended it.
    """

    off: LoggedWrite
    maybe_on: LoggedWrite | None = None
    on: LoggedWrite | None = None

    @property
    def from_when_to_when(self) -> str:
        start = f"from {_time(self.off)}"
        if self.maybe_on:
            return f"{start} to {_time(self.maybe_on)} or later"
        return f"{start} to {_time(self.on) if self.on else 'a time that the log does not show'}"

    def ended_before(self, time: datetime) -> bool:
        return bool(self.on and self.on.time and self.on.time < time)

    def may_include(self, time: datetime | None) -> bool:
        return bool(time and self.off.time and self.off.time <= time and not self.ended_before(time))

    def surely_includes(self, time: datetime | None) -> bool:
        end = self.maybe_on or self.on
        return bool(self.may_include(time) and time and end and end.time and time <= end.time)


def off_periods(writes: Sequence[LoggedWrite]) -> list[OffPeriod]:
    """The periods in one client's writes. Both are newest first."""
    periods: list[OffPeriod] = []
    for write in reversed(writes):
        last = periods[-1] if periods and not periods[-1].on else None
        if write.logout_on is False and (last is None or last.maybe_on):
            periods.append(OffPeriod(write))
        elif write.logout_on:
            periods = [period._replace(on=period.on or write) for period in periods]
        elif last and not write.shows_block:
            periods[-1] = last._replace(maybe_on=last.maybe_on or write)
    return periods[::-1]


def _time(write: LoggedWrite) -> str:
    return when(write.time).removeprefix("at ")
