"""The picture of a period: for each application, what is drawn where. Pure.

Nothing is drawn over a gap, except a mark for the run that saw something begin.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from datetime import date, datetime, timedelta
from typing import NamedTuple

from reconciler.model.spans import SECOND, Span, within, without
from reconciler.monitor.counting import span_of
from reconciler.monitor.evidence import Kind
from reconciler.monitor.period.history import Application, History, Stretch

# Each kind of mark, with its character in text and its meaning. A later one is drawn over an earlier one.
LEGEND = {
    "accepted": ("", "a day with accepted tokens"),
    "failed": ("", "a day with failed tokens"),
    "on": ("=", "logout on"),
    "exempt": ("e", "exempt"),
    "gap": ("?", "gap"),
    "off": ("_", "logout off"),
    "drift": ("d", "drift/stall"),
    "breach": ("B", "breach"),
    "failing": ("F", "outage"),
}
_MOST_TICKS = 6
_ROOM_FOR_A_LABEL = 0.86


class Mark(NamedTuple):
    """`start` and `end` run from 0 to 1 along the period."""

    kind: str
    start: float
    end: float


class Lanes(NamedTuple):
    settings: Sequence[Mark]
    tokens: Sequence[Mark]


def lanes(application: Application, history: History, period: Span) -> Lanes:
    def seen(stretches: Sequence[Stretch], gaps: Sequence[Span]) -> list[Span]:
        spans = [one.span for one in stretches]
        first_seen = [one.span.start for one in stretches if one.began and one.began.after in period]
        return [*without(spans, gaps), *(Span(start, start + SECOND) for start in first_seen)]

    on = application.stretches(lambda state: state.settings and state.settings.logout_on)
    unsettled = [*application.alarms(Kind.DRIFT), *application.alarms(Kind.STALLED)]
    settings = {
        "on": seen(on, history.settings_gaps),
        "exempt": seen(application.exemptions, history.settings_gaps),
        "gap": history.settings_gaps,
        "off": seen(application.logout_off, history.settings_gaps),
        "drift": seen(unsettled, history.settings_gaps),
        "breach": seen(application.alarms(Kind.BREACH), history.settings_gaps),
    }
    accepted = (span_of(day) for day, count in application.daily.items() if count.accepted)
    failed = (span_of(day) for day, count in application.daily.items() if count.failed)
    tokens = {
        "accepted": without(within(accepted, period), history.log_gaps),
        "failed": without(within(failed, period), history.log_gaps),
        "gap": history.log_gaps,
        "failing": seen(application.alarms(Kind.FAILING), [*history.log_gaps, *history.settings_gaps]),
    }
    return Lanes(*(list(_marks(lane, period)) for lane in (settings, tokens)))


def as_characters(drawn: Lanes, width: int) -> str:
    """Both lanes in one row. However short a mark is, it takes a character."""
    cells = [" "] * width
    for mark in sorted([*drawn.settings, *drawn.tokens], key=lambda mark: list(LEGEND).index(mark.kind)):
        for index in range(math.floor(mark.start * width), min(width, math.ceil(mark.end * width))):
            cells[index] = LEGEND[mark.kind][0] or cells[index]
    return "".join(cells)


def ticks(period: Span) -> list[tuple[date, float]]:
    """Days for the axis, with their places: the first of each month, or every few days of a short period."""
    first = period.start.date()
    days = [
        first + timedelta(days=number) for number in range(((period.end - SECOND).date() - first).days + 1)
    ]
    months = [day for day in days if day.day == 1]
    chosen = months if len(months) > 2 else days
    step = math.ceil(len(chosen) / _MOST_TICKS)
    places = ((day, _place(span_of(day).start, period)) for day in chosen[::step])
    return [(day, place) for day, place in places if place < _ROOM_FOR_A_LABEL]


def _marks(lane: Mapping[str, Sequence[Span]], period: Span) -> Iterator[Mark]:
    for kind, spans in lane.items():
        for span in spans:
            yield Mark(kind, _place(span.start, period), _place(span.end, period))


def _place(time: datetime, period: Span) -> float:
    return (time - period.start) / (period.end - period.start)
