"""Prints an operation's progress and its rendered result, and asks before a write."""

import signal
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

import click
from rich.console import Console
from rich.text import Text

from reconciler.cli import printing
from reconciler.github import runner
from reconciler.model.diagnostics import Diagnostic, error
from reconciler.operations.apply import Cancelled
from reconciler.operations.progress import Progress
from reconciler.planning import saved
from reconciler.planning.outcomes import ApplyResult
from reconciler.planning.plan import Plan
from reconciler.render.escaping import as_json
from reconciler.render.lines import line, page, wrapped
from reconciler.render.markdown import IN_THE_LOG, outcomes_markdown, plan_markdown
from reconciler.render.outcomes_json import outcomes_json
from reconciler.render.size_limits import SUMMARY_LIMIT
from reconciler.render.text import outcomes_text, plan_text
from reconciler.render.wording import older_sessions_notice

_LONG_RUN = 20
_SIGNALS = (signal.SIGINT, signal.SIGTERM)


@dataclass(frozen=True)
class Terminal(Progress):
    """Progress as a person or a job's log sees it. A signal brings the writes to an orderly end."""

    verbose: bool = False
    to_stderr: bool = False

    def problems(self, diagnostics: Iterable[Diagnostic]) -> None:
        printing.print_diagnostics(diagnostics)

    def note(self, sentence: str) -> None:
        printing.print_prose(sentence, err=True)

    def show(self, text: Text) -> None:
        print_rendering(text)

    def planned(self, plan: Plan, form: str = "text") -> None:
        if form == "text":
            width = printing.width(err=self.to_stderr) or 80
            print_rendering(plan_text(plan, verbose=self.verbose, width=width), err=self.to_stderr)
        elif form == "json":
            print_rendering(as_json(saved.to_json(plan), is_plan=True))
        else:
            print_rendering(plan_markdown(plan))
        if runner.is_active():
            runner.add_summary(plan_markdown(plan, limit=SUMMARY_LIMIT, full_text=IN_THE_LOG))
            runner.set_outputs(changed=str(bool(plan.changes)).lower(), digest=plan.digest)

    @contextmanager
    def writing(self, total: int, stop: Callable[[], object]) -> Iterator[Callable[[], None]]:
        hidden = total < _LONG_RUN or not printing.is_terminal(sys.stderr)
        bar = click.progressbar(
            length=total, label=f"Applying {total:,} changes", file=sys.stderr, hidden=hidden
        )
        with bar, ExitStack() as handlers:

            def interrupt(*_: object) -> None:
                # The run is ending anyway, and a second signal must not cost the report.
                handlers.pop_all()
                for number in _SIGNALS:
                    signal.signal(number, signal.SIG_IGN)
                stop()

            for number in _SIGNALS:
                handlers.callback(signal.signal, number, signal.signal(number, interrupt))
            yield partial(bar.update, 1)

    def applied(self, result: ApplyResult, form: str = "text") -> None:
        if form != "text":
            print_as(form, result, markdown=outcomes_markdown, json=outcomes_json)
            if form == "json" and (notice := older_sessions_notice(result.outcomes)):
                self.note(notice)
        elif result.outcomes:
            print_rendering(page([line(), outcomes_text(result)]), err=self.to_stderr)
        if runner.is_active() and result.outcomes:
            runner.add_summary(outcomes_markdown(result))


def ask(question: str) -> None:
    if not (printing.is_terminal(sys.stdin) and printing.is_terminal(sys.stderr)):
        message = "there is no terminal to ask on, so nothing was written"
        raise Cancelled(error(message, "Pass --yes to write."))
    try:
        is_wanted = click.confirm(question, err=True)
    except click.Abort:
        printing.print_lines("", err=True)  # Ctrl-C leaves the cursor after the question.
        is_wanted = False
    if not is_wanted:
        raise Cancelled(error("cancelled, and nothing was written"))


Rendering = str | dict[str, Any] | Text
Value = TypeVar("Value")


def print_rendering(result: Rendering, *, err: bool = False) -> None:
    """Prints JSON, Markdown, or styled text. The last two are escaped already."""
    if isinstance(result, dict):
        click.echo(as_json(result), err=err)
    elif isinstance(result, str):
        click.echo(result.encode(), err=err)  # Markdown is UTF-8, whatever the console's code page.
    else:
        columns = printing.width(err=err)
        text = wrapped(result, columns) if columns else result
        if printing.has_colour(err=err):
            Console(stderr=err).print(text, soft_wrap=True)
        else:
            click.echo(text.plain, err=err)


def print_as(form: str, value: Value, **renderers: Callable[[Value], Rendering]) -> None:
    print_rendering(renderers[form](value))


def print_report(form: str, value: Value, **renderers: Callable[[Value], Rendering]) -> None:
    """Like `print_as`. On GitHub, the Markdown also goes into the job's summary."""
    print_as(form, value, **renderers)
    if runner.is_active():
        runner.add_summary(str(renderers["markdown"](value)))
