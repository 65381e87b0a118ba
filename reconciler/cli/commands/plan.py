from pathlib import Path

import click

from reconciler.cli import options
from reconciler.cli.messages import Messages
from reconciler.cli.target import target_options
from reconciler.operations.reading import start_reading
from reconciler.operations.session import Target


@click.command("plan")
@target_options()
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
    options.check_plan_path(out, target.root)
    with start_reading(target, base, Messages()) as reading:
        # These take a fifth of a second to load, and the tenant takes longer than that to answer.
        from reconciler.cli.terminal import Terminal  # noqa: PLC0415
        from reconciler.operations.plan import plan_from  # noqa: PLC0415

        terminal = Terminal(verbose)
        result = plan_from(reading, only, terminal, out=out)
    terminal.planned(result, form)
    return 1 if result.errors else 2 if detailed_exitcode and result.changes else 0
