"""The options that guard a write, which `apply` and `sync` share, gathered into one `guards` parameter."""

import sys
from collections.abc import Callable
from functools import partial, wraps
from pathlib import Path
from typing import Any

import click

from reconciler.cli import options, printing
from reconciler.cli.terminal import ask
from reconciler.model.suggestions import suggest
from reconciler.operations.apply import Guards

Body = Callable[..., Any]


def guard_options(body: Body) -> Body:
    @options.yes
    @click.option(
        "--expect",
        metavar="DIGEST",
        callback=options.digest,
        help="Write only if the plan has this checksum, which --verbose prints.",
    )
    @click.option("--undo-out", type=options.FILE, help="Save a plan that undoes this run, for `apply FILE`.")
    @click.option(
        "--allow-mass-disable",
        is_flag=True,
        help="Allow turning logout off for more clients than the policy's max_disabled (5 by default).",
    )
    @wraps(body)
    def command(
        *arguments: Any,
        yes: bool,
        expect: str | None,
        undo_out: Path | None,
        allow_mass_disable: bool,
        **others: Any,
    ) -> Any:
        options.check_plan_path(undo_out, click.get_current_context().params["root"])
        confirm = None if yes else partial(ask, "\nApply these changes?")
        return body(*arguments, guards=Guards(expect, allow_mass_disable, undo_out, confirm), **others)

    return command


def plan_goes_to_stderr(form: str, guards: Guards) -> bool:
    """Whether standard output is taken by a report, or is a file that whoever is asked can't see."""
    is_redirected = printing.is_terminal(sys.stderr) and not printing.is_terminal(sys.stdout)
    return form != "text" or (guards.confirm is not None and is_redirected)


def print_undo_command(file: Path | str, environment: str | None) -> None:
    printing.print_prose("To undo this run:", suggest("apply", file, env=environment).indented(), err=True)
