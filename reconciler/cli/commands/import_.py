from typing import Any

import click

from reconciler.cli import options, output
from reconciler.cli.target import target_options
from reconciler.cli.terminal import Terminal
from reconciler.model.diagnostics import has_errors
from reconciler.operations.importer import Manner
from reconciler.operations.importing import import_clients
from reconciler.operations.session import Target
from reconciler.render.importing import diff_lines, edit_lines, import_totals, profile_lines


@click.command("import")
@target_options(must_exist=False)
@options.only
@click.option("--all", "everything", is_flag=True, help="Also write the clients that have logout off.")
@click.option(
    "--update",
    is_flag=True,
    help="Also edit the files that exist, to match this tenant. Changes that you have not applied are lost.",
)
@click.option(
    "--force",
    is_flag=True,
    help="Give the files that exist this tenant's settings, and let them use a profile where one fits.",
)
@click.option("--dry-run", is_flag=True, help="Print the diff, and save nothing.")
def command(target: Target, **flags: Any) -> int:
    manner = Manner(**flags)
    result = import_clients(target, manner, Terminal())
    if manner.dry_run:
        output.say(*diff_lines(result))
    else:
        output.tell(*edit_lines(result))
    output.say(*profile_lines(result))
    output.report(result.problems)
    output.tell(import_totals(result, edits=manner.update or manner.force))
    return 1 if has_errors(result.problems) else 0
