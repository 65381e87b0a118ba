"""Options that several commands share."""

import math
import re
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import click

from reconciler.cli.usage_hints import WrongCommand
from reconciler.config.discovery import PROJECT_FILE
from reconciler.config.file_trees import Folder
from reconciler.config.problems import Problems
from reconciler.config.project import read_project
from reconciler.model.clients import CLIENTS_FOLDER
from reconciler.model.logout import KNOWN_INITIATORS
from reconciler.model.suggestions import run_flags, suggest

Command = TypeVar("Command", bound=Callable[..., Any])


class Number(click.ParamType[float]):
    """A number within bounds. Unlike click's ranges, it refuses nan, and puts no formula in the help."""

    name = "number"

    def __init__(self, least: float, most: float = math.inf, *, kind: type[float] = float) -> None:
        self._least, self._most, self._kind = least, most, kind

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        with suppress(ValueError, OverflowError):
            if math.isfinite(number := self._kind(value)) and self._least <= number <= self._most:
                return number
        bounds = f"{self._least:g} or more" if math.isinf(self._most) else f"{self._least} to {self._most}"
        whole = "whole " if self._kind is int else ""
        raise click.BadParameter(f"give a {whole}number without a unit: {bounds}.", ctx, param)


def directory(*, must_exist: bool = True, envvar: str | None = None) -> Callable[[Command], Command]:
    return click.option(
        "--dir",
        "root",
        type=click.Path(exists=must_exist, file_okay=False, path_type=Path),
        default=".",
        envvar=envvar,
        is_eager=True,  # A message about another flag may suggest a command.
        callback=_root,
        help="The folder that holds clients.d/. Default: the current one.",
    )


def _root(_context: click.Context, _option: click.Parameter, root: Path) -> Path:
    if root.resolve().name == CLIENTS_FOLDER:
        advice = "Run in the folder above it, or name that with --dir."
        raise click.UsageError(f"This is clients.d itself. {advice}")
    run_flags.set(run_flags.get()._replace(folder=str(root)))
    return root


def digest(_context: click.Context, _option: click.Parameter, text: str | None) -> str | None:
    if text is not None and not re.fullmatch(r"[0-9a-f]{64}", text := text.strip().lower()):
        raise click.BadParameter("a digest is 64 hexadecimal digits.")
    return text


def check_plan_path(path: Path | None, root: Path) -> None:
    if path == Path("-"):
        raise click.UsageError("A plan is saved to a file. For standard output, give --format json.")
    if path and path.resolve().is_relative_to(root.resolve()):
        first = path.resolve().relative_to(root.resolve()).parts[0]
        if first.casefold() == CLIENTS_FOLDER or PROJECT_FILE.fullmatch(first):
            raise click.UsageError("A plan can't be saved among the configuration files.")


def seconds(
    flag: str, default: int, purpose: str, *, least: float = 0, most: float = math.inf
) -> Callable[[Command], Command]:
    described = f"{purpose} Default: {default}."
    return click.option(flag, type=Number(least, most), default=default, metavar="SECONDS", help=described)


def repeatable(flag: str, name: str, metavar: str, purpose: str) -> Callable[[Command], Command]:
    return click.option(flag, name, multiple=True, metavar=metavar, help=f"{purpose} Repeatable.")


def formats(*choices: str) -> Callable[[Command], Command]:
    choice = click.Choice(choices or ("text", "markdown", "json"))
    return click.option("--format", "form", type=choice, default="text", help="Default: text.")


def initiators(_context: click.Context, _option: click.Parameter, start: str) -> list[str]:
    """The initiators that a shell can complete `start` to."""
    return [name for name in KNOWN_INITIATORS if name.startswith(start)]


def initiator(purpose: str) -> Callable[[Command], Command]:
    described = f"{purpose}, such as password-changed."
    return click.option("--initiator", metavar="NAME", shell_complete=initiators, help=described)


def _environments(context: click.Context, _option: click.Parameter, start: str) -> list[str]:
    project = read_project(Folder(context.params.get("root") or Path()), Problems())
    return [name for name in (project.environments if project else ()) if name.startswith(start)]


def _several(_context: click.Context, _option: click.Parameter, names: tuple[str, ...]) -> tuple[str, ...]:
    run_flags.set(run_flags.get()._replace(environment=names[0] if len(set(names)) == 1 else None))
    return names


def _just_one(context: click.Context, option: click.Parameter, names: tuple[str, ...]) -> str | None:
    if len(set(names)) > 1 and not context.resilient_parsing:
        advice = "status shows several at once, and sync writes them:"
        raise WrongCommand(f"{context.info_name} takes one --env. {advice}", suggest("status", env=names))
    return next(iter(_several(context, option, names)), None)


# Even where one is allowed it is `multiple`, or click would drop all but the last.
_env = partial(click.option, "--env", metavar="NAME", multiple=True, shell_complete=_environments)
env = _env(callback=_just_one, help="An environment from logoutctl.yaml.")
envs = _env("envs", callback=_several, help="An environment from logoutctl.yaml. Repeatable.")
only = repeatable(
    "--only", "only", "PATTERN", "Choose clients by name, id or path under clients.d/, with * as a wildcard."
)
owners = repeatable("--owner", "owners", "NAME", "Choose the clients of this owner.")
base = click.option(
    "--base",
    metavar="REF",
    help="Take only the clients whose settings you have changed since this git revision, such as HEAD. "
    "The others are left alone, even if somebody has edited them in the Dashboard.",
)
last_given = click.option(
    "--base",
    metavar="REF",
    help="The git revision that the tenant was last given. Needed only once, while there is no record.",
)
yes = click.option("--yes", "-y", is_flag=True, help="Don't ask. Needed where there is no terminal.")
verbose = click.option(
    "--verbose", "-v", is_flag=True, help="Show each client by itself, the exact requests, and the digest."
)
sim = click.option(
    "--sim",
    "sim_url",
    metavar="URL",
    help="The running simulated tenant. Default: AUTH0_DOMAIN if that is on loopback, else port 8400.",
)

FILE = click.Path(dir_okay=False, path_type=Path)
EXISTING_FILE = click.Path(exists=True, dir_okay=False, path_type=Path)
