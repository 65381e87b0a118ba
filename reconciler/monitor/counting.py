"""Adds a run's deliveries and changes to their days, so that every entry of the log is counted once. Pure.

Only time that the memory has as uncounted is counted, and the same commit takes it off there. So it does not
matter whether runs are lost, repeated or at once.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from datetime import UTC, date, datetime, time, timedelta

from reconciler.auth0.log_entries import Delivery
from reconciler.auth0.log_spans import ALL_TIME
from reconciler.model.spans import Span, covers, merged, within, without
from reconciler.monitor.evidence import NO_CLIENT, UNKNOWN_INITIATOR, Change, Count, Day, Memory
from reconciler.monitor.look import LATENESS, Look


def span_of(day: date) -> Span:
    start = datetime.combine(day, time(), UTC)
    return Span(start, start + timedelta(days=1))


def still_uncounted(memory: Memory, look: Look) -> tuple[Span, ...]:
    """What no run can ever read is given up: the time before the oldest entry, and an overfull second."""
    done = look.wanted if look.has_read_all_it_can else without(look.wanted, look.unread)
    return without(memory.uncounted, within(done, _old_enough(look)))


def with_the_look(
    stored: Callable[[date], Day],
    memory: Memory,
    look: Look,
    known: Collection[str],
    changes: Sequence[Change],
) -> dict[date, Day]:
    """The days that this look adds to. Deliveries are filed under the ids of `known` clients only."""
    counted = without(within(look.log.read, _old_enough(look)), without([ALL_TIME], memory.uncounted))
    days = {day: stored(day) for day in {look.time.date(), *_days_of(counted)}}
    # A client's last tokens can be too young to count in the run that finds it deleted.
    changed = {change.client for day in days.values() for change in day.changes}
    tallies = _tallies(look, counted, {*known, *(changed - look.survey.live.names.keys())})
    for day, before in days.items():
        is_today = day == look.time.date()
        days[day] = Day(
            looks=tuple(sorted({*before.looks, look.time})) if is_today else before.looks,
            log_read=merged([*before.log_read, *within(counted, span_of(day))]),
            deliveries=_added(before.deliveries, tallies[day]),
            changes=(*before.changes, *changes) if is_today else before.changes,
        )
    return days


def _old_enough(look: Look) -> Span:
    return Span(ALL_TIME.start, look.time - LATENESS)


def _days_of(spans: Sequence[Span]) -> Iterator[date]:
    for span in spans:
        day = span.start.date()
        while span_of(day).start < span.end:
            yield day
            day += timedelta(days=1)


def _tallies(
    look: Look, counted: Sequence[Span], known: Collection[str]
) -> dict[date, Counter[tuple[str, str, bool]]]:
    """For each day, how many there were of each client, initiator and success."""
    live = look.survey.live
    initiators = {
        *look.survey.project.initiators,
        *(name for client in live.clients for name in client.logout.selected),
    }
    tallies: dict[date, Counter[tuple[str, str, bool]]] = defaultdict(Counter)
    for delivery in look.log.deliveries:
        is_ignored = delivery.client_id in live.names and delivery.client_id not in known
        if delivery.time and covers(counted, delivery.time) and not is_ignored:
            tallies[delivery.time.date()][_filed_under(delivery, known, initiators)] += 1
    return tallies


def _filed_under(
    delivery: Delivery, known: Collection[str], initiators: Collection[str]
) -> tuple[str, str, bool]:
    """Only names that the tenant's clients have too, as the log's own text is never kept."""
    client_id = delivery.client_id if delivery.client_id in known else None
    initiator = delivery.initiator if delivery.initiator in initiators else None
    return client_id or NO_CLIENT, initiator or UNKNOWN_INITIATOR, delivery.cause is None


def _added(
    counts: dict[str, dict[str, Count]], tally: Counter[tuple[str, str, bool]]
) -> dict[str, dict[str, Count]]:
    total = {client_id: dict(by_initiator) for client_id, by_initiator in counts.items()}
    for (client_id, initiator, was_accepted), number in sorted(tally.items()):
        accepted, failed = total.setdefault(client_id, {}).get(initiator, Count())
        total[client_id][initiator] = (
            Count(accepted + number, failed) if was_accepted else Count(accepted, failed + number)
        )
    return total
