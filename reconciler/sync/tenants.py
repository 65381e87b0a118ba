"""Reads several tenants side by side, and works out their clients' states."""

import asyncio
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from itertools import chain

from reconciler.config.baseline import read_baseline
from reconciler.config.file_trees import Folder
from reconciler.config.repository import Loader
from reconciler.model.clients import Baseline, DesiredClient, LiveClient, LiveTenant, name_key
from reconciler.model.diagnostics import Diagnostic, Failure, quoted, warning
from reconciler.operations.loading import Files, load_environments
from reconciler.operations.plan import with_base_warnings
from reconciler.operations.progress import Progress
from reconciler.operations.tenant_api import Target, TenantApi
from reconciler.planning.matching import Match, match
from reconciler.planning.outcomes import ApplyResult
from reconciler.planning.selection import ClientNames, choose, matching_any
from reconciler.planning.states import ClientStatus, State
from reconciler.sync.breaches import shortfalls
from reconciler.sync.past import given_at
from reconciler.sync.record import Record
from reconciler.sync.records import Records
from reconciler.sync.results import EnvironmentStatus, RunOptions
from reconciler.sync.survey import Survey, survey
from reconciler.system.git import Git


@dataclass
class Reading:
    """One environment in a run. Without a `live` tenant, `errors` say why it could not be read."""

    files: Files
    base: Mapping[str | None, Baseline] | None  # This environment and the earlier ones, at --base.
    api: TenantApi | None = None
    live: LiveTenant | None = None
    everyone: Sequence[LiveClient] = ()  # Also those without a file, if the policy judges them.
    errors: Sequence[Diagnostic] = ()
    chosen: set[tuple[str, int]] | None = None  # The documents that --only leaves, if that is given.

    def is_chosen(self, client: DesiredClient) -> bool:
        return self.chosen is None or client.document in self.chosen

    async def read(self, records: Records) -> None:
        try:
            if self.api:
                self.live = await records.read_tenant(self.api, self.files, may_be_new=self.base is not None)
                self.everyone = await self.api.everyone_to_judge(self.live)
        except Failure as failure:
            self.live, self.errors = None, failure.diagnostics

    def survey(self, records: Records, earlier: Mapping[str, Record] = {}) -> Survey | None:
        """The clients' states, if the tenant was read. `earlier` has records newer than the branch's."""
        files, live, environment = self.files, self.live, self.files.environment
        if live is None:
            return None
        past = records.past(files, live)
        past = replace(past, earlier={**(past.earlier or {}), **earlier})
        if self.base and self.base[environment].clients:
            past = replace(past, last_given=given_at(self.base, files.clients, environment, live))
        return survey(files.project, files.everywhere, environment, live, past)

    def status(
        self, found: Survey | None, only: Sequence[str], applied: ApplyResult | None = None
    ) -> EnvironmentStatus:
        """What --only leaves of the survey. The clients that were just written are in sync."""
        project, name = self.files.project, self.files.environment
        if found is None:
            tenant = project.tenant_of(name) if name else self.api.tenant if self.api else None
            return EnvironmentStatus(name, tenant, checked=False, errors=self.errors)
        written = {change.client_id for change in applied.written} if applied else set()
        clients = [
            replace(client, compared=State.IN_SYNC, waits_for=()) if client.client_id in written else client
            for client in self.chosen_of(found)
        ]
        every = shortfalls(found, self.everyone, applied)
        named = matching_any(only, [one for one in every if not one.file], lambda one: one.names)
        return EnvironmentStatus(
            name,
            found.live.name,
            clients=clients,
            has_record=found.past.record is not None,
            shortfalls=[*(one for one in every if one.file and self.is_chosen(one.file)), *named],
            result=applied,
        )

    def chosen_of(self, found: Survey) -> list[ClientStatus]:
        return [client for client in found.clients if self.is_chosen(client.desired)]


def load(git: Git, options: RunOptions, progress: Progress) -> list[Reading]:
    """The files of each chosen environment. No request is sent yet."""
    loader, readings, warnings = Loader(), [], []
    for files in load_environments(Folder(git.folder), options.environments, loader):
        project, name, base = files.project, files.environment, None
        if options.base is not None:
            commit, names = git.commit(options.base), [*project.before(name), name]
            base = {other: read_baseline(loader, git, commit, project, other) for other in names}
            if base[name].clients:
                files = with_base_warnings(files, base[name], options.base)
            else:
                message = f"{quoted(options.base)} has no client files for {name or 'this tenant'}"
                warnings.append(warning(message, "So it does not say what the tenant was given."))
        readings.append(Reading(files, base))
        warnings += files.warnings
    progress.problems(dict.fromkeys(warnings))
    return readings


@contextmanager
def connected(
    readings: Sequence[Reading], target: Target, options: RunOptions, records: Records, progress: Progress
) -> Iterator[None]:
    """Reads every tenant, and applies --only. The connections stay open for the length of the block."""
    with asyncio.Runner() as runner, ExitStack() as connections:
        for reading in readings:
            try:
                reading.api = connections.enter_context(TenantApi(target, reading.files, progress, runner))
            except Failure as failure:
                reading.errors = failure.diagnostics

        async def read_all() -> None:
            await asyncio.gather(*(reading.read(records) for reading in readings))

        runner.run(read_all())
        if options.only:
            _choose(readings, options.only)
        yield


def _choose(readings: Sequence[Reading], only: Sequence[str]) -> None:
    """Fills in each reading's `chosen`. A pattern needs to match in one environment only.

    The table calls an application by its name in the last environment, so that name finds it in the earlier
    ones too, unless it is another file's there.
    """
    everywhere = readings[0].files.everywhere
    last = {client.document: name_key(client.name or "") for client in chain(*everywhere.values())}
    taken = {name: {name_key(client.label) for client in clients} for name, clients in everywhere.items()}

    def names(item: tuple[Reading, Match]) -> ClientNames:
        reading, found = item
        in_the_table = {last[found.desired.document]} - taken[reading.files.environment] - {""}
        return found.names._replace(names=[*found.names.names, *in_the_table])

    matches = [
        (reading, found)
        for reading in readings
        for found in match(reading.files.clients, reading.live.clients if reading.live else ())
    ]
    live = [client for reading in readings if reading.live for client in reading.live.clients]
    try:
        chosen = choose(only, matches, names, live)
    except Failure as failure:  # It may be the id of a client in a tenant that could not be read.
        unread = (problem for reading in readings for problem in reading.errors)
        raise Failure(*unread, *failure.diagnostics) from None
    for reading in readings:
        reading.chosen = {found.desired.document for its_reading, found in chosen if its_reading is reading}
