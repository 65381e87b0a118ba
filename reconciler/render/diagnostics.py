"""A diagnostic as a compiler would print it."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sized
from dataclasses import replace

from reconciler.model.diagnostics import Diagnostic, Failure, counted
from reconciler.model.suggestions import Command
from reconciler.render.escaping import printable

_MOST_REPEATS = 3


def diagnostic_lines(diagnostic: Diagnostic) -> list[str]:
    where = f"{diagnostic.place}: " if diagnostic.place else ""
    first = f"{where}{diagnostic.severity}: {diagnostic.message}"
    lines = [printable(line) for line in (first, *(f"  {detail}" for detail in diagnostic.details))]
    return [*lines, Command(printable(diagnostic.command)).indented()] if diagnostic.command else lines


def failure_lines(failure: Failure) -> list[str]:
    return [line for diagnostic in folded(failure.diagnostics) for line in diagnostic_lines(diagnostic)]


def folded(diagnostics: Iterable[Diagnostic], *, with_every_place: bool = False) -> Iterator[Diagnostic]:
    """The diagnostics, with one that many places share given once.

    An error lists its other places. A warning only counts them, unless `with_every_place`.
    """
    pairs = [(diagnostic, replace(diagnostic, place=None)) for diagnostic in diagnostics]
    places, told = defaultdict(list), set()
    for diagnostic, text in pairs:
        if diagnostic.place or text.severity == "warning":
            places[text].append(diagnostic.place)
    for diagnostic, text in pairs:
        if len(places[text]) <= _MOST_REPEATS:
            yield diagnostic
        elif text not in told:
            told.add(text)
            others = places[text][1:]
            is_listed = with_every_place or text.severity == "error"
            end = f": {', '.join(map(str, others))}" if is_listed else "."
            yield diagnostic.with_notes(f"The same goes for {len(others):,} more places{end}")


def validation_lines(clients: Mapping[str | None, Sized]) -> Iterator[str]:
    for name, valid in clients.items():
        yield f"Valid: {counted(len(valid), 'client')}{f' in {name}' if name else ''}."
