"""Moments and lengths of time in words, no more exact than the runs have made them."""

from datetime import datetime, timedelta

from reconciler.model.diagnostics import counted
from reconciler.model.spans import Span
from reconciler.monitor.period.history import Runs, Stretch

USUAL_DELAY = timedelta(hours=2)  # An hourly run, and a late timer.


def how_long(stretch: Stretch) -> str:
    began, ended = stretch.began, stretch.ended
    if not (began and ended):
        return from_to(stretch.span)
    least, most = ended.before - began.after, ended.after - began.before
    if most - least > 2 * USUAL_DELAY:
        bounds = f"between {_length(least)} and" if least else "at most"
        return f"for {bounds} {_length(most)}, and was found at {minute(began.after)}"
    return f"for about {_length(ended.after - began.after)}, from {minute(began.after)}"


def between_which_runs(stretch: Stretch) -> str:
    began = f"It began {between(stretch.began)}" if stretch.began else "It held at the first run"
    return f"{began}, and " + (
        f"ended {between(stretch.ended)}." if stretch.ended else "still held at the last one."
    )


def _length(time: timedelta) -> str:
    for unit, least in (("day", 2), ("hour", 1), ("minute", 1)):
        if (number := time / timedelta(**{f"{unit}s": 1})) >= least:
            return counted(round(number), unit)
    return counted(round(time.total_seconds()), "second")


def from_to(span: Span) -> str:
    return f"for {_length(span.end - span.start)}, from {minute(span.start)} to {minute(span.end)}"


def between(runs: Runs) -> str:
    return f"between the runs of {minute(runs.before)} and {minute(runs.after)}"


def minute(time: datetime) -> str:
    return f"{time:%Y-%m-%d %H:%M}"
