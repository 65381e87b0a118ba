from pathlib import Path

import click

from reconciler.cli import options
from reconciler.cli.tenant_options import target_options
from reconciler.cli.terminal import Terminal
from reconciler.operations.plan import plan
from reconciler.operations.tenant_api import Target


@click.command("plan")
@target_options(reads_the_record=False)
@options.only
@options.base
@options.formats()
@click.option("--out", type=options.FILE, help="Save the plan, for `apply FILE`.")
@click.option("--detailed-exitcode", is_flag=True, help="Exit with 2 when there are changes.")
@options.verbose
def command(
    target: Target,
    only: tuple[str, ...],
    base: str | None,
    form: str,
    out: Path | None,
    detailed_exitcode: bool,
    verbose: bool,
) -> int:
    """The plan has all that differs, which is what apply would write. sync leaves drift alone, and writes
    only what is pending. To see just your own edits, give --base.
    """
    options.check_plan_path(out, target.root)
    terminal = Terminal(verbose)
    result = plan(target, base, only, terminal, out=out)
    terminal.planned(result, form)
    if result.errors:
        return 1
    return 2 if detailed_exitcode and result.changes else 0
