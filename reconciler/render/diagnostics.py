"""A diagnostic as a compiler would print it."""

from collections import Counter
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
    return [line for diagnostic in failure.diagnostics for line in diagnostic_lines(diagnostic)]


def folded(diagnostics: Iterable[Diagnostic]) -> Iterator[Diagnostic]:
    """The diagnostics, with a warning that many places share given once. Errors are all kept."""
    pairs = [(diagnostic, replace(diagnostic, place=None)) for diagnostic in diagnostics]
    counts, told = Counter(text for _, text in pairs if text.severity == "warning"), set()
    for diagnostic, text in pairs:
        if counts[text] <= _MOST_REPEATS:
            yield diagnostic
        elif text not in told:
            told.add(text)
            yield diagnostic.with_notes(f"The same goes for {counts[text] - 1:,} more places.")


def validation_lines(clients: Mapping[str | None, Sized]) -> Iterator[str]:
    for name, valid in clients.items():
        yield f"Valid: {counted(len(valid), 'client')}{f' in {name}' if name else ''}."
