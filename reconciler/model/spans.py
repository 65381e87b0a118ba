"""Spans of time. They are half-open, so that spans which meet share no moment and leave none out."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

SECOND = timedelta(seconds=1)


@dataclass(frozen=True, order=True)
class Span:
    """The time from `start` up to, but without, `end`. Both are rounded down to whole UTC seconds."""

    start: datetime
    end: datetime

    def __post_init__(self) -> None:
        object.__setattr__(self, "start", whole_second(self.start))
        object.__setattr__(self, "end", whole_second(self.end))

    def __contains__(self, time: datetime) -> bool:
        return self.start <= time < self.end


def whole_second(time: datetime) -> datetime:
    return time.astimezone(UTC).replace(microsecond=0)


def merged(spans: Iterable[Span]) -> tuple[Span, ...]:
    """The same time as the fewest spans, oldest first. Empty spans are dropped."""
    result: list[Span] = []
    for span in sorted(span for span in spans if span.start < span.end):
        if result and span.start <= result[-1].end:
            result[-1] = Span(result[-1].start, max(result[-1].end, span.end))
        else:
            result.append(span)
    return tuple(result)


def without(spans: Iterable[Span], removed: Iterable[Span]) -> tuple[Span, ...]:
    """The time that is in `spans` and not in `removed`, merged."""
    cuts, result = merged(removed), []
    for span in merged(spans):
        start = span.start
        index = bisect_right(cuts, start, key=lambda cut: cut.end)
        while index < len(cuts) and cuts[index].start < span.end:
            result.append(Span(start, cuts[index].start))
            start, index = cuts[index].end, index + 1
        result.append(Span(start, span.end))
    return merged(result)


def within(spans: Iterable[Span], limits: Span) -> tuple[Span, ...]:
    """The time that is both in `spans` and in `limits`, merged."""
    return merged(Span(max(span.start, limits.start), min(span.end, limits.end)) for span in spans)


def covers(spans: Sequence[Span], time: datetime) -> bool:
    """Whether one of the spans holds the time. They must be merged."""
    index = bisect_right(spans, time, key=lambda span: span.end)
    return index < len(spans) and time in spans[index]
