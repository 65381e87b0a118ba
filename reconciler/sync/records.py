"""The record as a run uses it: what is known of a tenant before the run, and saving what it learns."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from itertools import chain

from reconciler.auth0.managed_clients import read_managed
from reconciler.model.clients import LiveTenant
from reconciler.model.diagnostics import Failure, error
from reconciler.model.project import Project
from reconciler.operations.loading import Files
from reconciler.operations.progress import Progress
from reconciler.operations.tenant_api import TenantApi
from reconciler.sync.gathering import Gathering
from reconciler.sync.other_folders import OtherFolders
from reconciler.sync.past import Past, with_former_names
from reconciler.sync.record import Record
from reconciler.sync.record_branch import RecordBranch
from reconciler.system.remote import Remote


class Records:
    """The records of one folder's environments. The other folders' files are taken from `commit`."""

    def __init__(self, remote: Remote, project: Project, commit: str | None, progress: Progress) -> None:
        self._branch = RecordBranch(remote, project, progress)
        self._folders = OtherFolders(remote.git, commit)
        self._project = project

    @property
    def exist(self) -> bool:
        return bool(self._branch.paths(self._branch.folder))

    async def read_tenant(self, api: TenantApi, files: Files, *, may_be_new: bool = False) -> LiveTenant:
        """The clients that have a file or an entry. One that was renamed is still found by its file.

        Raises Failure if the environment's record is about another tenant, unless this one `may_be_new`.
        """
        ids = self._recorded_ids(api.tenant, files.environment)
        live = await read_managed(api.clients_to_judge, files.clients, ids)
        found = self._gather(files, live)
        if found.of_another_tenant and not (found.record or may_be_new):
            path, branch = self._branch.path_of(files.environment), self._project.record.branch
            raise Failure(
                error(
                    f"the record is about the tenant {found.of_another_tenant.tenant}, not {live.name}",
                    f"Nothing was written. If the tenant is new on purpose, delete {path} on the branch "
                    f"{branch}. Each client that differs from its file is then a conflict.",
                )
            )
        return with_former_names(live, files.clients, found.record)

    def past(self, files: Files, live: LiveTenant) -> Past:
        found = self._gather(files, live)
        earlier = {name: self.last_seen(name) for name in self._project.before(files.environment)}
        known = {name: record for name, record in earlier.items() if record}
        may_revert = files.policy.revert_drift != "never"
        later = {
            name: self.last_seen(name) for name in self._project.later_than(files.environment) if may_revert
        }
        return Past(found.record, known, later, rivals=found.rivals, moved_away=found.moved_away())

    def last_seen(self, environment: str) -> Record | None:
        """The record of an environment whose tenant is not read, under today's name or a former one."""
        branch, tenant = self._branch, self._project.tenant_of(environment)
        others = {branch.path_of(name) for name in self._project.environments_of(tenant)}
        former = (path for path in branch.paths(branch.folder) if path not in others)
        return next(self._about(tenant, chain([branch.path_of(environment)], former)), None)

    def save(
        self, files: Files, live: LiveTenant, change: Callable[[Record | None], Record], message: str
    ) -> None:
        """Saves what `change` makes of the tenant's record. It is asked again if another run pushes first."""

        def edit() -> dict[str, Record | None]:
            found = self._gather(files, live)
            return found.other_records | {self._branch.path_of(files.environment): change(found.record)}

        self._branch.save(edit, message)

    def holds(self, record: Record) -> bool:
        """Whether just this is saved under its environment's name."""
        return self._branch.at(self._branch.path_of(record.environment)) == record

    def _gather(self, files: Files, live: LiveTenant) -> Gathering:
        return Gathering(self._branch, self._folders, files, live)

    def _recorded_ids(self, tenant: str, environment: str | None) -> set[str]:
        """The clients to ask for even without a file, to learn whether they are still there."""
        branch = self._branch
        own = branch.at(branch.path_of(environment))
        records = [*filter(None, [own]), *self._about(tenant, branch.paths(branch.folder if own else None))]
        return {client_id for record in records for client_id in record.clients}

    def _about(self, tenant: str, paths: Iterable[str]) -> Iterator[Record]:
        for path in paths:
            with suppress(Failure):  # Gathering raises it, where the record could matter.
                if self._branch.is_about(path, tenant) and (record := self._branch.at(path)):
                    yield record
