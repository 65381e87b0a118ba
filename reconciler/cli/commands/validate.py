from pathlib import Path

import click

from reconciler.cli import options, printing
from reconciler.model.clients import CLIENTS_FOLDER
from reconciler.operations.validate import validate
from reconciler.render.diagnostics import validation_lines


@click.command("validate")
@options.directory()
@options.envs
@click.option(
    "--fix",
    is_flag=True,
    help="First add the initiators that the policy requires, or will, to the files. "
    "With --env, no other environment changes.",
)
def command(root: Path, envs: tuple[str, ...], fix: bool) -> None:
    if fix:
        _fix(root, envs)
    result = validate(root, envs, is_after_fix=fix, takes_a_policy_alone=True)
    printing.print_diagnostics(result.warnings)
    if (root / CLIENTS_FOLDER).exists():
        printing.print_lines(*validation_lines(result.clients))
    else:
        printing.print_lines("The policy is valid. There are no client files to check.")


def _fix(root: Path, envs: tuple[str, ...]) -> None:
    # Imported here, so that a plain validate starts without the editor.
    from reconciler.fixing.operation import draft_fix, save_fix  # noqa: PLC0415
    from reconciler.fixing.render import edit_lines  # noqa: PLC0415
    from reconciler.system.storage import signals_deferred  # noqa: PLC0415

    drafted = draft_fix(root, envs)
    with signals_deferred() as stop:  # Whatever is saved is reported too.
        saved = save_fix(root, drafted, stop)
        printing.print_prose(*edit_lines(saved.edits))
        printing.print_diagnostics(saved.warnings, with_every_place=True)
