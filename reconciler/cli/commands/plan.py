from pathlib import Path

import click

from reconciler.cli import options


@click.command()
@options.directory()
@options.env
@options.formats()
@click.option("--out", type=options.FILE, help="Save the plan, for `apply FILE`.")
@click.option("--detailed-exitcode", is_flag=True, help="Exit with 2 when there are changes.")
@options.verbose
@options.max_rate
@options.timeout
def plan(
    root: Path,
    env: str | None,
    form: str,
    out: Path | None,
    detailed_exitcode: bool,
    verbose: bool,
    max_rate: float | None,
    timeout: float,
) -> int:
    """Show what apply would do. Only reads."""
    from reconciler.auth0.connection import Settings
    from reconciler.cli import files
    from reconciler.cli.session import connect

    options.check_plan_path(out, root)
    repository = files.load_repository(root)
    with connect(repository.project, env, Settings(timeout, max_rate)) as session:
        live = session.read_managed(repository)
    from reconciler.cli import plan_files, reconcile  # Not sooner: see read_managed.

    result = reconcile.plan_for(repository, live, session.environment)
    if out:
        plan_files.save_plan(result, out)
    reconcile.show_plan(result, form, verbose=verbose)
    return 2 if detailed_exitcode and result.changes else 0
