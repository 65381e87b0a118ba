"""Prints plain lines and diagnostics. It does without rich, so that `validate` starts quickly."""

import os
import sys
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import TextIO

import click

from reconciler.github import runner
from reconciler.model.diagnostics import Diagnostic
from reconciler.model.suggestions import Command, run_flags
from reconciler.render.diagnostics import diagnostic_lines, folded
from reconciler.render.escaping import printable
from reconciler.render.wrapping import wrapped_plain


def print_lines(*lines: str, err: bool = False) -> None:
    for line in lines:
        click.echo(printable(line), err=err)


def print_prose(*sentences: str, err: bool = False) -> None:
    """Like `print_lines`, but a sentence is wrapped at the width of a terminal. A `Command` is not."""
    columns = width(err=err)
    for sentence in sentences:
        text = printable(sentence)
        if columns and len(text) > columns and not isinstance(sentence, Command):
            text = wrapped_plain(text, columns)
        click.echo(text, err=err)


def print_diagnostics(diagnostics: Iterable[Diagnostic], *, with_every_place: bool = False) -> None:
    """Prints a cause that many places share once. On GitHub, each place of an error gets an annotation."""
    diagnostics = list(map(_with_path_from_here, diagnostics))
    for diagnostic in folded(diagnostics, with_every_place=with_every_place):
        lines = diagnostic_lines(diagnostic)
        if columns := width(err=True):
            lines = [line if isinstance(line, Command) else wrapped_plain(line, columns) for line in lines]
        first, *rest = lines
        if has_colour(err=True):
            first = click.style(first, fg="red" if diagnostic.severity == "error" else "yellow")
        click.echo("\n".join((first, *rest)), err=True)
    if runner.is_active():
        each = [one for one in diagnostics if with_every_place or one.severity == "error"]
        others = [one for one in diagnostics if not with_every_place and one.severity == "warning"]
        for diagnostic in (*each, *folded(others)):
            click.echo(runner.annotation(diagnostic), err=True)


def is_terminal(stream: TextIO | None) -> bool:
    return stream is not None and stream.isatty()


def width(*, err: bool = False) -> int | None:
    """The terminal's width. None for a pipe or a file, where lines stay whole and can be searched."""
    stream, columns = sys.stderr if err else sys.stdout, os.environ.get("COLUMNS", "")
    if columns.isdecimal() and int(columns):
        return int(columns)
    return (os.get_terminal_size(stream.fileno()).columns or None) if is_terminal(stream) else None


def _with_path_from_here(diagnostic: Diagnostic) -> Diagnostic:
    if not (place := diagnostic.place):
        return diagnostic
    file = Path(run_flags.get().folder, place.file).as_posix()
    return replace(diagnostic, place=replace(place, file=file))


def has_colour(*, err: bool) -> bool:
    return is_terminal(sys.stderr if err else sys.stdout) and not os.environ.get("NO_COLOR")
