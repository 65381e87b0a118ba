"""The command line: reads flags, calls one operation, prints its result and picks the exit code."""

import io
import sys

import click

from reconciler import __version__
from reconciler.cli import printing
from reconciler.cli.commands import LazyGroup
from reconciler.cli.usage_hints import advice_for
from reconciler.model.diagnostics import Failure, error
from reconciler.model.suggestions import RunFlags, run_flags


@click.group(cls=LazyGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="logoutctl")
def logoutctl() -> None:
    """Find out where Auth0's back-channel logout leaves users logged in, and keep its settings in git.

    Commands that read a tenant need AUTH0_DOMAIN, AUTH0_CLIENT_ID and AUTH0_CLIENT_SECRET. To see it work
    without one:

    \b
      logoutctl demo
    """


def run(arguments: list[str] | None = None) -> int:
    """Runs one command, and returns its exit code."""
    run_flags.set(RunFlags())
    try:
        return int(logoutctl.main(arguments, "logoutctl", standalone_mode=False) or 0)
    except click.ClickException as problem:
        # Click would show it too, but then exit with 2, which here means "there are changes".
        problem.show(text := io.StringIO())
        printing.print_prose(*text.getvalue().splitlines(), err=True)
        if advice := advice_for(problem):
            printing.print_prose(advice, err=True)
    except Failure as failure:
        printing.print_diagnostics(failure.diagnostics)
    except OSError as problem:  # Click itself ends quietly on a broken pipe.
        message = f"{problem.filename}: {problem.strerror}" if problem.filename else str(problem)
        printing.print_diagnostics([error(message)])
    except click.Abort:
        printing.print_diagnostics([error("interrupted")])
    return 1


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    sys.exit(run())
