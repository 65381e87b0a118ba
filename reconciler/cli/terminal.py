"""Progress as a person or a job's log sees it, with an orderly end to the writes on a signal."""

import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial

import click

from reconciler.cli import display, output
from reconciler.cli.messages import Messages
from reconciler.github import runner
from reconciler.model.diagnostics import Failure, error
from reconciler.model.verification import Verification
from reconciler.planning import saved
from reconciler.planning.outcomes import Report
from reconciler.planning.plan import Plan
from reconciler.render.budget import SUMMARY_LIMIT
from reconciler.render.data import report_json
from reconciler.render.markdown import IN_THE_LOG, plan_markdown, report_markdown
from reconciler.render.text import plan_text, report_text
from reconciler.render.verify import verify_text

_LONG_RUN = 20
_SIGNALS = (signal.SIGINT, signal.SIGTERM)


@dataclass(frozen=True)
class Terminal(Messages):
    verbose: bool = False
    plan_to_err: bool = False

    def verified(self, verification: Verification) -> None:
        display.show(verify_text([verification]))

    def planned(self, plan: Plan, form: str = "text") -> None:
        if form == "text":
            width = output.width(err=self.plan_to_err) or 80
            display.show(plan_text(plan, verbose=self.verbose, width=width), err=self.plan_to_err)
        else:
            display.show_as(form, plan, markdown=plan_markdown, json=saved.to_json)
        if runner.is_active():
            runner.add_summary(plan_markdown(plan, limit=SUMMARY_LIMIT, full_text=IN_THE_LOG))
            runner.set_outputs(changed=str(bool(plan.changes)).lower(), digest=plan.digest)

    @contextmanager
    def writing(self, total: int, stop: Callable[[], object]) -> Iterator[Callable[[], None]]:
        hidden = total < _LONG_RUN or not output.is_terminal(sys.stderr)
        bar = click.progressbar(
            length=total, label=f"Applying {total:,} changes", file=sys.stderr, hidden=hidden
        )
        with bar, ExitStack() as handlers:

            def interrupt(*_: object) -> None:
                # The run is ending anyway, and a second signal must not cost the report.
                handlers.pop_all()
                for each in _SIGNALS:
                    signal.signal(each, signal.SIG_IGN)
                stop()

            for number in _SIGNALS:
                handlers.callback(signal.signal, number, signal.signal(number, interrupt))
            yield partial(bar.update, 1)

    def applied(self, report: Report, form: str = "text") -> None:
        if form != "text":
            display.show_as(form, report, markdown=report_markdown, json=report_json)
        elif report.outcomes:
            output.say("")
            display.show(report_text(report))
        if runner.is_active() and report.outcomes:
            runner.add_summary(report_markdown(report))


def ask(question: str) -> None:
    if not (output.is_terminal(sys.stdin) and output.is_terminal(sys.stderr)):
        raise Failure(error("there is no terminal to ask on, so nothing was written", "Pass --yes to write."))
    try:
        is_wanted = click.confirm(question, err=True)
    except click.Abort:
        output.say("", err=True)  # Ctrl-C leaves the cursor after the question.
        is_wanted = False
    if not is_wanted:
        raise Failure(error("cancelled, and nothing was written"))
