"""The options of every command that reads a tenant, gathered into one `target` parameter."""

import os
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Any

import click

from reconciler.auth0.connection import ConnectionSettings
from reconciler.cli import options
from reconciler.github import runner
from reconciler.model.suggestions import run_flags
from reconciler.operations.tenant_api import Target

Body = Callable[..., Any]
_RATE = options.Number(0.01)


def _remote(_context: click.Context, _option: click.Parameter, name: str | None) -> str | None:
    run_flags.set(run_flags.get()._replace(remote=name))
    return name


def target_options(
    *, must_exist: bool = True, several: bool = False, reads_the_record: bool = True
) -> Callable[[Body], Body]:
    """Adds the options to a command. With `several`, --env can be repeated, and is passed as `envs`."""

    def decorate(body: Body) -> Body:
        @wraps(body)
        def command(
            root: Path,
            max_rate: float | None,
            timeout: float,
            env: str | None = None,
            remote: str | None = None,
            **others: Any,
        ) -> Any:
            settings = ConnectionSettings(timeout, max_rate, correlation_id=runner.commit(os.environ))
            return body(Target(root, env, os.environ, settings, remote), **others)

        purpose = "The git remote that has the record and the merged files. Default: origin."
        added: list[Callable[[Body], Body]] = [
            options.directory(must_exist=must_exist),
            options.envs if several else options.env,
            click.option("--max-rate", type=_RATE, metavar="N", help="Send at most N API requests a second."),
            options.seconds("--timeout", 15, "How long an answer may take.", least=0.01),
        ]
        if reads_the_record:
            added.append(click.option("--remote", metavar="NAME", callback=_remote, help=purpose))
        decorated: Body = command
        for option in reversed(added):
            decorated = option(decorated)
        return decorated

    return decorate
