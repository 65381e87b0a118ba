import click

from reconciler.cli import options
from reconciler.cli.overview import print_overview
from reconciler.cli.tenant_options import target_options
from reconciler.cli.terminal import Terminal
from reconciler.cli.write_options import guard_options, plan_goes_to_stderr, print_undo_command
from reconciler.github.recordless import warnings_for_sync
from reconciler.operations.apply import Guards
from reconciler.operations.tenant_api import Target
from reconciler.sync.operation import sync
from reconciler.sync.results import RunOptions


@click.command("sync")
@target_options(several=True)
@options.only
@click.option(
    "--overwrite", is_flag=True, help="Let the files win over drift, a conflict or a wait. Needs --only."
)
@click.option(
    "--branch", metavar="NAME", help="The branch that the files must match. Default: origin's default one."
)
@options.last_given
@options.formats()
@guard_options
@options.verbose
def command(
    target: Target,
    envs: tuple[str, ...],
    only: tuple[str, ...],
    overwrite: bool,
    branch: str | None,
    base: str | None,
    form: str,
    guards: Guards,
    verbose: bool,
) -> int:
    """Takes the environments in the order of logoutctl.yaml. For each, it shows the plan, asks, writes, and
    records the result on the git branch logoutctl-applied. Edits made in the Dashboard are left alone.
    """
    if overwrite and not only:
        raise click.UsageError("--overwrite needs --only, to say whose edits may be lost.")
    terminal = Terminal(verbose, to_stderr=plan_goes_to_stderr(form, guards))
    terminal.problems(warnings_for_sync(target.root))
    overview = sync(target, RunOptions(envs, only, base, branch, overwrite), guards, terminal)
    print_overview(overview, form)
    for tenant in overview.environments:
        if tenant.undo_file:
            print_undo_command(tenant.undo_file, tenant.environment)
    return 0 if overview.is_settled else 1
