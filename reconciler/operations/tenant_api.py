"""One tenant's Management API, for code that is not asynchronous."""

import asyncio
from collections.abc import Callable, Coroutine, Mapping
from contextlib import nullcontext
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any, Self, TypeVar

from reconciler.auth0.clients import ClientsApi
from reconciler.auth0.connection import Connection, ConnectionSettings
from reconciler.auth0.credentials import Credentials
from reconciler.model.clients import LiveClient, LiveTenant
from reconciler.operations.loading import Files
from reconciler.operations.progress import Progress

Result = TypeVar("Result")


@dataclass(frozen=True)
class Target:
    """Which files and which tenant to work on. `variables` holds the AUTH0_ ones."""

    root: Path
    environment: str | None
    variables: Mapping[str, str] = field(repr=False)
    settings: ConnectionSettings = field(default_factory=ConnectionSettings)
    remote: str | None = None  # In place of origin.


class TenantApi:
    """A connection to the tenant of these files' environment, for the length of a `with` block.

    Each step runs to its end, so a question or a git command can come between two of them. Connections
    that share a `runner` can send their requests side by side.
    """

    def __init__(
        self, target: Target, files: Files, progress: Progress, runner: asyncio.Runner | None = None
    ) -> None:
        if environment := files.environment:
            tenant = files.project.tenant_of(environment)
            credentials = Credentials.for_tenant(target.variables, environment, tenant)
        else:
            credentials = Credentials.from_environment(target.variables)
        note_once = cache(lambda problem: progress.note(f"Trying again: {problem}."))
        self.tenant = credentials.domain.name
        self.policy = files.policy
        connection, owner_key = (
            Connection(credentials, target.settings, note_once),
            files.project.owner_metadata,
        )
        self.clients = ClientsApi(connection, details=False, owner_key=owner_key)
        self.clients_in_detail = ClientsApi(connection, owner_key=owner_key)
        # The policy also judges clients that have no file, and needs their details for that.
        self.clients_to_judge = self.clients_in_detail if self.policy.judges_clients else self.clients
        self._managed = len(files.clients)
        self._runner = runner or asyncio.Runner()
        self._owns_the_runner = runner is None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with self._runner if self._owns_the_runner else nullcontext():
            self.run(self.clients.connection.aclose())

    def run(self, work: Coroutine[Any, Any, Result]) -> Result:
        return self._runner.run(work)

    def sign_in_during(self, work: Callable[[], Result]) -> Result:
        """Gets the token while the work runs. If the work fails, that is raised without waiting any more."""

        async def both() -> Result:
            signing_in = asyncio.create_task(self.clients.connection.scopes())
            try:
                result = await asyncio.to_thread(work)
                await signing_in
                return result
            finally:
                signing_in.cancel()
                await asyncio.gather(signing_in, return_exceptions=True)

        return self.run(both())

    async def everyone_to_judge(self, live: LiveTenant) -> tuple[LiveClient, ...]:
        """All clients, if the policy judges them. `live` may be a part, as `clients_to_judge` read it."""
        if self.policy.judges_clients and len(live.clients) < live.total:
            return (await self.clients_in_detail.read(expected=live.total)).clients
        return live.clients

    def read(self) -> LiveTenant:
        """Every client, with the details that a plan does not need: callbacks, refresh tokens and SAML."""
        return self.run(self.clients_in_detail.read(expected=self._managed))
