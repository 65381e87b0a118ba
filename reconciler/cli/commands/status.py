import click

from reconciler.cli import options
from reconciler.cli.overview import print_overview
from reconciler.cli.tenant_options import target_options
from reconciler.cli.terminal import Terminal
from reconciler.operations.tenant_api import Target
from reconciler.sync.operation import status
from reconciler.sync.results import RunOptions


@click.command("status")
@target_options(several=True)
@options.only
@options.owners
@options.last_given
@options.formats()
@click.option(
    "--detailed-exitcode", is_flag=True, help="Exit with 2 unless every client is in sync or absent."
)
def command(
    target: Target,
    envs: tuple[str, ...],
    only: tuple[str, ...],
    owners: tuple[str, ...],
    base: str | None,
    form: str,
    detailed_exitcode: bool,
) -> int:
    """A client is pending if only its file has changed, drifted if only the tenant has, and in conflict if
    both have. It also names the clients that break the policy. Without --env, shows every environment.
    It exits 1 if a tenant could not be read. A client in error gives 0, or 2 with --detailed-exitcode.
    """
    overview = status(target, RunOptions(envs, only, base, owners=owners), Terminal())
    print_overview(overview, form)
    if overview.has_errors:
        return 1
    return 2 if detailed_exitcode and not overview.is_in_sync else 0
