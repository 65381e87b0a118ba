"""What one run has seen of one tenant, and which part of the log it asks for. Pure."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property

from reconciler.auth0.log_entries import Delivery
from reconciler.auth0.log_spans import ALL_TIME, DeliveryLog
from reconciler.model.spans import Span, merged, within, without
from reconciler.monitor.alarms import HOUR
from reconciler.monitor.evidence import Memory
from reconciler.sync.survey import Survey

# An entry can appear this late, so younger ones raise alarms but are not counted yet.
LATENESS = timedelta(minutes=5)


def recent_time(memory: Memory, now: datetime) -> Span:
    """The last hour, or the time since a run last checked the log. The tenant's clock may be ahead."""
    return Span(min(now - HOUR, memory.log_checked_at or now), now + LATENESS)


def time_to_read(memory: Memory, now: datetime) -> tuple[Span, ...]:
    recent = recent_time(memory, now)
    return merged([*within(memory.uncounted, Span(ALL_TIME.start, recent.end)), recent])


@dataclass(frozen=True)
class Look:
    """The tenant at one `time`. `log` is what came of asking for the `wanted` spans."""

    time: datetime
    survey: Survey
    knows_states: bool  # False where the record could not be read.
    wanted: Sequence[Span]
    log: DeliveryLog

    @cached_property
    def deliveries(self) -> Mapping[str | None, Sequence[Delivery]]:
        """By client id, oldest first."""
        found = defaultdict(list)
        for delivery in reversed(self.log.deliveries):
            found[delivery.client_id].append(delivery)
        return dict(found)

    @property
    def has_read_all_it_can(self) -> bool:
        return self.log.readable and not (self.log.broke or self.log.out_of_requests)

    @cached_property
    def unread(self) -> tuple[Span, ...]:
        """The wanted time that the log holds, and that was not read in full."""
        rest = without(self.wanted, self.log.read)
        if self.log.oldest is None:  # The log is empty, or the reading ended before it found that out.
            return () if self.has_read_all_it_can else rest
        return within(rest, Span(self.log.oldest, ALL_TIME.end))

    @property
    def has_checked_the_log(self) -> bool:
        """Whether the last hour was read. Older time can be left to later runs."""
        return not within(self.unread, Span(self.time - HOUR, ALL_TIME.end))
