"""What one tenant's evidence says of a period: its gaps, and the past of each application. Pure."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from itertools import pairwise, zip_longest
from typing import NamedTuple

from reconciler.model.spans import SECOND, Span, within, without
from reconciler.monitor.counting import span_of
from reconciler.monitor.evidence import NO_CLIENT, Change, Count, Day, Kind, Snapshot

LONGEST_PAUSE = timedelta(days=1)  # Between two runs. From there on, the settings have a gap.


class Period(NamedTuple):
    """The UTC days from `since` to `until`, both included, as far as they have passed by `now`."""

    since: date
    until: date
    now: datetime

    @property
    def span(self) -> Span:
        """Up to the end of this second, so that it holds a run which has just been made."""
        end = span_of(self.until).end if self.until < self.now.date() else self.now + SECOND
        return Span(span_of(self.since).start, end)


class Runs(NamedTuple):
    """The two runs between which something changed."""

    before: datetime
    after: datetime


@dataclass(frozen=True)
class Stretch:
    """A time in which every run saw the same of a client. `span` is the part that lies in the period.

    `began` is None if the very first run saw it, and `ended` is None if the last one did.
    """

    span: Span
    began: Runs | None
    ended: Runs | None
    seen: Snapshot  # As it was when the stretch began.


@dataclass(frozen=True)
class Application:
    """One client's part of the period. `states` has a stretch for each of its snapshots, oldest first."""

    key: str
    name: str
    owner: str | None
    states: Sequence[Stretch]
    deliveries: Mapping[str, Count]
    daily: Mapping[date, Count]  # Of all initiators.
    left: Sequence[Runs]  # Each time that it was deleted or ignored in the period.

    def stretches(self, aspect: Callable[[Snapshot], object]) -> list[Stretch]:
        """The times in which it had this aspect, and that stayed the same."""
        found: list[Stretch] = []
        for state in (state for state in self.states if aspect(state.seen)):
            last = found[-1] if found else None
            if last and last.ended == state.began and aspect(last.seen) == aspect(state.seen):
                found[-1] = replace(last, span=Span(last.span.start, state.span.end), ended=state.ended)
            else:
                found.append(state)
        return found

    @property
    def settings(self) -> list[Stretch]:
        return self.stretches(lambda seen: seen.settings)

    @property
    def logout_off(self) -> list[Stretch]:
        return self.stretches(lambda seen: seen.settings and not seen.settings.logout_on)

    @property
    def exemptions(self) -> list[Stretch]:
        return self.stretches(lambda seen: seen.exemption)

    @property
    def requirements(self) -> list[Stretch]:
        return self.stretches(lambda seen: seen.required)

    def alarms(self, kind: Kind) -> list[Stretch]:
        return self.stretches(lambda seen: kind in seen.alarms)


@dataclass(frozen=True)
class History:
    """One tenant's period. `runs` is the number that looked at it then."""

    environment: str | None
    tenant: str | None
    runs: int
    settings_gaps: Sequence[Span]
    log_gaps: Sequence[Span]
    applications: Sequence[Application]


def history(
    environment: str | None, tenant: str | None, days: Iterable[tuple[date, Day]], period: Period
) -> History:
    """`days` are all that are stored, oldest first, as what held in the period may have begun long before."""
    looks: list[datetime] = []
    log_read: list[Span] = []
    changes: dict[str, list[Change]] = defaultdict(list)
    deliveries: dict[str, dict[str, Count]] = defaultdict(dict)
    daily: dict[str, dict[date, Count]] = defaultdict(dict)
    for its_date, day in days:
        looks += day.looks
        log_read += day.log_read
        for change in day.changes:
            changes[change.client].append(change)
        for key, counts in day.deliveries.items() if period.since <= its_date <= period.until else ():
            deliveries[key] = summed([deliveries[key], counts])
            daily[key][its_date] = _total(counts)
    watched = _watched(looks, period)
    gaps, applications = without([period.span], watched), []
    for key in changes.keys() | deliveries.keys():
        states = _states(changes[key], watched[-1].end, period.span) if watched else []
        # A file that finds no client is no application, and matters only if it has stalled.
        if deliveries[key] or any(state.seen.settings or state.seen.alarms for state in states):
            name, owner = _last_known(key, states, changes[key])
            seen = [
                state for state in states if without([state.span], gaps) or state.span.start == state.span.end
            ]
            ends = (change for change in changes[key] if change.now is None and change.by in period.span)
            left = list(filter(None, map(_runs_of, ends)))
            applications.append(Application(key, name, owner, seen, deliveries[key], daily[key], left))
    return History(
        environment,
        tenant,
        runs=sum(look in period.span for look in looks),
        settings_gaps=gaps,
        log_gaps=without([period.span], log_read),
        applications=sorted(applications, key=lambda one: (one.name.casefold(), one.key)),
    )


def summed(tables: Iterable[Mapping[str, Count]]) -> dict[str, Count]:
    """The counts of each initiator, added up."""
    sums: dict[str, Count] = {}
    for table in tables:
        for initiator, count in table.items():
            accepted, failed = sums.get(initiator, (0, 0))
            sums[initiator] = Count(accepted + count.accepted, failed + count.failed)
    return sums


def _total(counts: Mapping[str, Count]) -> Count:
    return Count(sum(one.accepted for one in counts.values()), sum(one.failed for one in counts.values()))


def share_watched(gaps: Sequence[Span], period: Span) -> float:
    missed = sum((gap.end - gap.start for gap in within(gaps, period)), timedelta())
    return 1 - missed / (period.end - period.start)


def _watched(looks: Sequence[datetime], period: Period) -> list[Span]:
    """From each run to the next, or to now, if that is less than a day later. If not, only its own second."""
    return [
        Span(look, max(following, look + SECOND) if following - look < LONGEST_PAUSE else look + SECOND)
        for look, following in pairwise([*sorted(looks), period.now + SECOND])
    ]


def _states(changes: Sequence[Change], last_watched: datetime, period: Span) -> list[Stretch]:
    states = []
    for change, following in zip_longest(changes, changes[1:]):
        end = following.by if following else last_watched
        if change.now and change.by < period.end and end > period.start:
            span = Span(max(change.by, period.start), min(end, period.end))
            states.append(Stretch(span, _runs_of(change), _runs_of(following), change.now))
    return states


def _runs_of(change: Change | None) -> Runs | None:
    return Runs(change.after, change.by) if change and change.after else None


def _last_known(key: str, states: Sequence[Stretch], changes: Sequence[Change]) -> tuple[str, str | None]:
    """Its name and owner. The first run counts tokens from before it, so a client may have no state yet."""
    seen = states[-1].seen if states else next((change.now for change in changes if change.now), None)
    return (seen.name, seen.owner) if seen else ("Clients that no run saw" if key == NO_CLIENT else key, None)
