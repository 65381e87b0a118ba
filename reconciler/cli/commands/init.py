from pathlib import Path

import click

from reconciler.cli import options, printing
from reconciler.github.init.operation import init
from reconciler.github.init.render import init_lines


@click.command("init")
@options.directory(must_exist=False)
@click.option(
    "--source",
    metavar="URL_OR_ACTION",
    help="Where the workflows get logoutctl: git+https://HOST/OWNER/REPO@REF, or the action OWNER/REPO@REF.",
)
@click.option("--watch", is_flag=True, help="Write only what monitor needs: a policy and its workflow.")
@click.option("--upgrade", is_flag=True, help="Refresh the action, the schemas and unedited workflows.")
def command(root: Path, source: str | None, watch: bool, upgrade: bool) -> None:
    """Without --upgrade it overwrites nothing, so it is safe to run again. If logoutctl was installed from
    a remote git URL, that is the default source.
    """
    printing.print_prose(*init_lines(init(root, source, upgrade=upgrade, watch=watch)))
