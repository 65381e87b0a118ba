"""A command's time with one tenant. The asynchronous parts run one by one, so a prompt can come between."""

import asyncio
import os
import signal
import sys
from collections.abc import Callable, Collection, Coroutine, Iterator
from contextlib import ExitStack, closing, contextmanager
from typing import Any, TypeVar

from reconciler.apply import Writer
from reconciler.auth0.clients import Clients
from reconciler.auth0.connection import Connection, Settings
from reconciler.auth0.credentials import Credentials
from reconciler.cli import output
from reconciler.diagnostics import Failure, error, quoted
from reconciler.domain import Domain
from reconciler.model.clients import LiveTenant
from reconciler.model.project import Project
from reconciler.planning.change import Change
from reconciler.planning.outcomes import Outcome

_LONG_RUN = 20

Result = TypeVar("Result")


class Session:
    def __init__(self, project: Project, environment: str | None, settings: Settings) -> None:
        credentials = Credentials.from_environment(os.environ)
        self.project = project
        self.environment = environment
        self.tenant = credentials.domain.name
        if (
            environment
            and (expected := Domain.parse(project.environments[environment].domain).name) != self.tenant
        ):
            message = f"AUTH0_DOMAIN is {self.tenant}, but environment {quoted(environment)} is {expected}"
            raise Failure(
                error(message, "No request was sent. Use that tenant's credentials, or another --env.")
            )
        self.connection = Connection(credentials, settings)
        self._clients = Clients(self.connection)
        self._runner = asyncio.Runner()

    def close(self) -> None:
        with self._runner:
            self.run(self.connection.aclose())

    def run(self, work: Coroutine[Any, Any, Result]) -> Result:
        return self._runner.run(work)

    def read(self, ids: Collection[str] | None = None) -> LiveTenant:
        return self.run(self._clients.read(ids))

    def write(self, changes: tuple[Change, ...]) -> list[Outcome]:
        with _progress_bar(len(changes)) as advance, ExitStack() as handlers:
            writer, loop = Writer(self._clients, advance), self._runner.get_loop()
            for number in (signal.SIGINT, signal.SIGTERM):
                previous = signal.signal(number, lambda *_: loop.call_soon_threadsafe(writer.interrupt))
                handlers.callback(signal.signal, number, previous)
            return self.run(writer.apply(changes))


def connect(project: Project, env: str | None, settings: Settings) -> closing[Session]:
    return closing(Session(project, project.select_one(env), settings))


@contextmanager
def _progress_bar(total: int) -> Iterator[Callable[[Outcome], None]]:
    if total < _LONG_RUN or not sys.stderr.isatty():
        yield lambda _: None
        return
    from rich.progress import Progress

    with Progress(console=output.console(err=True), transient=True) as progress:
        task = progress.add_task(f"Applying {total:,} changes", total=total)
        yield lambda _: progress.advance(task)
