import click

from reconciler.cli import options
from reconciler.cli.tenant_options import target_options
from reconciler.cli.terminal import Terminal, ask, print_as
from reconciler.doctor.operation import doctor
from reconciler.doctor.render import doctor_json, doctor_text
from reconciler.operations.tenant_api import Target


@click.command("doctor")
@target_options(reads_the_record=False)
@click.option(
    "--write",
    "scratch",
    metavar="CLIENT",
    help="Also try writes on this scratch client, which must have logout off, and restore it.",
)
@options.yes
@options.formats("text", "json")
def command(target: Target, scratch: str | None, yes: bool, form: str) -> int:
    """It only reads, unless you pass --write. Its output holds no secret and no client's name.
    Without --env, it checks every environment. --write needs one.
    """

    def confirm() -> None:
        if not yes:
            ask("Turn logout on for that client for a few seconds, and then restore it?")

    verdicts = doctor(target, scratch, confirm, Terminal())
    print_as(form, verdicts, text=doctor_text, json=doctor_json)
    return 1 if any(verdict.result == "fail" for verdict in verdicts) else 0
