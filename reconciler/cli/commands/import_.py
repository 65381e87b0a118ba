from typing import Any

import click

from reconciler.cli import options, printing
from reconciler.cli.tenant_options import target_options
from reconciler.cli.terminal import Terminal
from reconciler.config.decoding import as_text
from reconciler.importing import render
from reconciler.importing.decisions import ImportOptions
from reconciler.importing.operation import draft_import, save_import
from reconciler.model.diagnostics import has_errors
from reconciler.operations.tenant_api import Target
from reconciler.system.storage import signals_deferred


@click.command("import")
@target_options(must_exist=False)
@options.only
@click.option(
    "--update",
    is_flag=True,
    help="Also take the tenant's changes and renames into the files that exist, and give an application "
    "one file for all tenants.",
)
@click.option(
    "--force",
    is_flag=True,
    help="Give the files that exist the tenant's settings, with profiles and variables where they fit.",
)
@click.option("--all", "everything", is_flag=True, help="Also write the applications that have logout off.")
@click.option("--dry-run", is_flag=True, help="Print the diff, and save nothing.")
def command(target: Target, dry_run: bool, **flags: Any) -> int:
    """\b
    import            adds files, and edits none
    import --update   adds files, and takes what changed in the tenant
    import --force    adds files, and lets the tenant win

    Without --env, --update takes every environment, starting from the last.

    If you have changed a file and not applied that yet, --force drops your change. --update keeps it, but
    only where sync has made a record of this tenant.
    """
    chosen = ImportOptions(**flags)
    result = draft_import(target, chosen, Terminal())
    with signals_deferred() as stop:  # Whatever is saved is reported too.
        if dry_run:
            for file, contents in result.files.items():
                old, new = (as_text(side, file, []) for side in contents)
                printing.print_lines(*render.diff_lines(file, old, new))
        else:
            save_import(target.root, result, stop)
            printing.print_prose(*render.edit_lines(result))
        printing.print_lines(*render.doubt_lines(result), *render.profile_lines(result))
        printing.print_diagnostics(result.problems)
        may_edit = chosen.update or chosen.force
        printing.print_prose(*render.total_lines(result, is_dry_run=dry_run, may_edit=may_edit))
    return 1 if has_errors(result.problems) else 0
