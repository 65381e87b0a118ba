"""One module for each command. Its `command` reads the flags, and the docstring of that is its help.

A module is loaded only when its command runs, so `--help` and `validate` load no HTTP, server or crypto code.
"""

import keyword
from importlib import import_module
from inspect import getdoc

import click
from click.shell_completion import CompletionItem

from reconciler.model.diagnostics import did_you_mean, quoted

# By task, in the order of --help. In a command's own help, its docstring follows its summary.
_TASKS = {
    "Every day": {
        "status": "Show what is pending and what has drifted, in every tenant.",
        "sync": "Write the pending changes, one environment after the other.",
        "plan": "Show how a tenant differs from the files. Only reads.",
    },
    "Every hour": {
        "monitor": "Raise an alarm where users are not being logged out.",
    },
    "Work on the files": {
        "validate": "Check every file, for every environment. Needs no tenant.",
        "show": "Print each client's settings, with profiles and overrides applied.",
        "import": "Write client files from the tenant.",
    },
    "Saved plans and undo": {
        "apply": "Write a saved plan, or all files. It reverts edits by hand.",
    },
    "Get started": {
        "demo": "Show it at work on a simulated tenant. Needs no credentials.",
        "doctor": "Check the credentials, the tenant and the files. Run it first.",
        "init": "Start a repository: an example, the schemas and the workflows.",
    },
    "Answer a ticket or an auditor": {
        "explain": "Say why a user is still logged in, and where. Only reads.",
        "audit": "Show who is logged out when, across the tenant. Only reads.",
    },
    "Test and automate": {
        "verify": "Test the files, not an application, on a simulated tenant.",
        "probe": "Test your application's logout endpoint at URL.",
        "sim": "Run and drive a simulated tenant.",
        "comment": "Post a saved plan on a pull request, or update the comment.",
    },
}
_SUMMARIES = {name: summary for commands in _TASKS.values() for name, summary in commands.items()}
_HIDDEN = {"action": "What the GitHub action runs. Its inputs are the interface; see action.yml."}


class LazyGroup(click.Group):
    """Lists the commands without loading them."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_SUMMARIES)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        summary = (_SUMMARIES | _HIDDEN).get(cmd_name)
        if summary is None:
            if ctx.resilient_parsing or cmd_name.startswith("-"):
                return None
            ctx.fail(f"No such command {quoted(cmd_name)}. {did_you_mean(cmd_name, _SUMMARIES)}".strip())
        module = f"{cmd_name}_" if keyword.iskeyword(cmd_name) else cmd_name
        command: click.Command = import_module(f"{__name__}.{module}").command
        command.help = f"{summary}\n\n{getdoc(command.callback) or ''}"
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        longest = max(map(len, _SUMMARIES))
        for task, commands in _TASKS.items():
            with formatter.section(task):
                formatter.write_dl([(name.ljust(longest), summary) for name, summary in commands.items()])

    def shell_complete(self, ctx: click.Context, incomplete: str) -> list[CompletionItem]:
        names = [name for name in _SUMMARIES if name.startswith(incomplete)]
        commands = [CompletionItem(name, help=_SUMMARIES[name]) for name in names]
        return commands + click.Command.shell_complete(self, ctx, incomplete)
