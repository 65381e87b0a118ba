"""What somebody probably meant by a command line that click refuses."""

import click

from reconciler.model.suggestions import Command

_USE_ONLY = "To choose clients, give --only before each name or path."
_EXTRA_ARGUMENT = {
    "validate": "validate checks every file, so it takes no file name.",
    "explain": "Put a name that has spaces in quotes.",
}


class WrongCommand(click.UsageError):
    """A usage error whose message leads up to the command that does what was asked for."""

    def __init__(self, message: str, instead: Command) -> None:
        super().__init__(message)
        self.instead = instead


def advice_for(problem: click.ClickException) -> str:
    if isinstance(problem, WrongCommand):
        return problem.instead.indented()
    if not (isinstance(problem, click.UsageError) and problem.ctx):
        return ""
    command = problem.ctx.command
    if command.name == "apply" and isinstance(getattr(problem, "param", None), click.Argument):
        return f"A saved plan comes from the --out of plan. {_USE_ONLY}"
    if "extra argument" not in problem.message:
        return ""
    if command.name == "audit" and ".json" in problem.message:
        return "To report on saved audits, give --from before each file."
    takes_only = any(option.name == "only" for option in command.params)
    return _EXTRA_ARGUMENT.get(command.name or "", _USE_ONLY if takes_only else "")
