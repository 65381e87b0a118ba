"""The rule of each alarm. Pure. A client's `attempts` are its deliveries, oldest first."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from itertools import takewhile

from reconciler.model.spans import Span, within
from reconciler.monitor.evidence import Attempt
from reconciler.planning.states import State

HOUR, DAY = timedelta(hours=1), timedelta(days=1)
STALLED_AFTER = timedelta(days=3)
FEWEST_FAILURES = 3
REJECTED = 400  # Receivers are told to answer this for a sid that they don't know, so it may mean nothing.


def has_stopped_accepting(attempts: Sequence[Attempt], unread: Sequence[Span]) -> bool:
    """The newest delivery failed, and none was accepted in the hour before it. 400s take three and a day.

    A 400 does not hide a failure before it. An accepted one may hide in the log's `unread` time.
    """

    def was_quiet_before(failure: Attempt, time: timedelta) -> bool:
        since = failure.time - time
        was_any_accepted = any(attempt.was_accepted and attempt.time >= since for attempt in attempts)
        return not was_any_accepted and not within(unread, Span(since, failure.time))

    failures = last_failures(attempts)
    plain = [failure for failure in failures if failure.status != REJECTED]
    return (bool(plain) and was_quiet_before(plain[-1], HOUR)) or (
        len(failures) >= FEWEST_FAILURES and was_quiet_before(failures[-1], DAY)
    )


def fails_too_often(recent: Sequence[Attempt]) -> bool:
    """At least three of the recent deliveries, and over a tenth, failed with anything but a 400."""
    failed = sum(not attempt.was_accepted and attempt.status != REJECTED for attempt in recent)
    return is_too_many(failed, len(recent))


def is_too_many(failed: int, of: int) -> bool:
    return failed >= FEWEST_FAILURES and failed * 10 > of


def has_recovered(attempts: Sequence[Attempt]) -> bool:
    """What `failing` needs to clear, once neither of its rules holds."""
    return bool(attempts) and attempts[-1].was_accepted


def is_unsettled(state: State) -> bool:
    return state in (State.PENDING, State.WAITING, State.ERROR)


def has_stalled(unsettled_since: datetime, now: datetime) -> bool:
    return now - unsettled_since >= STALLED_AFTER


def last_failures(attempts: Sequence[Attempt]) -> list[Attempt]:
    """Those after the last accepted delivery."""
    return list(takewhile(lambda attempt: not attempt.was_accepted, reversed(attempts)))[::-1]


def worth_remembering(attempts: Sequence[Attempt]) -> tuple[Attempt, ...]:
    """All that the rules can need of these in a later run."""
    accepted = [attempt for attempt in attempts if attempt.was_accepted]
    return (*accepted[-1:], *last_failures(attempts)[-FEWEST_FAILURES:])
