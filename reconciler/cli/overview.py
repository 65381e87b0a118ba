"""Prints the result of `status` and of `sync`."""

from functools import partial

from reconciler.cli import printing
from reconciler.cli.terminal import print_report
from reconciler.sync.render import overview_json, overview_markdown, overview_text
from reconciler.sync.results import Overview


def print_overview(overview: Overview, form: str) -> None:
    text = partial(overview_text, width=printing.width() or 80)
    print_report(form, overview, text=text, markdown=overview_markdown, json=overview_json)
