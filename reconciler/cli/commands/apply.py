from pathlib import Path

import click

from reconciler.cli import options, printing
from reconciler.cli.tenant_options import target_options
from reconciler.cli.terminal import Terminal
from reconciler.cli.usage_hints import WrongCommand
from reconciler.cli.write_options import guard_options, plan_goes_to_stderr, print_undo_command
from reconciler.model.suggestions import suggest
from reconciler.operations.apply import Guards, apply, apply_saved
from reconciler.operations.tenant_api import Target
from reconciler.planning.outcomes import WriteStatus
from reconciler.sync.after_apply import notes_after_apply


@click.command("apply")
@click.argument("plan_file", required=False, type=options.EXISTING_FILE)
@target_options()
@options.only
@options.base
@options.formats()
@guard_options
@options.verbose
@click.option("--dry-run", is_flag=True, hidden=True)
def command(
    target: Target,
    plan_file: Path | None,
    only: tuple[str, ...],
    base: str | None,
    form: str,
    guards: Guards,
    verbose: bool,
    dry_run: bool,
) -> int:
    """With PLAN_FILE, it writes a saved plan or an undo file, to the environment that the file names.
    Without one, it makes the tenant match the files, and so reverts edits that were made in the Dashboard.
    To write only what is pending, use sync.
    """
    undo = guards.undo_path
    if dry_run:
        plan = suggest("plan", only=only, base=base)
        raise WrongCommand("apply has no --dry-run. To see what the files would change:", plan)
    if plan_file and base is not None:
        raise click.UsageError("A saved plan has its base already. Give --base when you make it.")
    if plan_file and undo and undo.exists() and undo.samefile(plan_file):
        raise click.UsageError("--undo-out would overwrite the plan that is being applied.")
    terminal = Terminal(verbose, to_stderr=plan_goes_to_stderr(form, guards))
    if plan_file:
        result, files = apply_saved(target, plan_file, only, guards, terminal)
    else:
        result, files = apply(target, base, only, guards, terminal)
    Terminal().applied(result, form)
    if undo and any(outcome.status is WriteStatus.APPLIED for outcome in result.outcomes):
        print_undo_command(undo, target.environment)
    printing.print_prose(*notes_after_apply(target, files, result, terminal), err=True)
    return 0 if result.ok else 1
