"""Finds the records on the branch that are about one environment's tenant.

A record is filed by folder and environment, and names the tenant's domain. Teams change all three, so each
run looks under the former names too.
"""

import posixpath
from collections.abc import Iterable, Sequence

from reconciler.model.clients import DesiredClient, LiveTenant, name_key
from reconciler.model.diagnostics import Failure
from reconciler.operations.loading import Files
from reconciler.planning.matching import finder
from reconciler.sync.other_folders import FilesElsewhere, OtherFolders
from reconciler.sync.record import Entry, Record
from reconciler.sync.record_branch import RecordBranch


class FileIndex:
    """Finds the file that stands for a recorded client."""

    def __init__(self, files: Sequence[DesiredClient], live: LiveTenant) -> None:
        find = finder(live.clients)
        self.by_live_id = {client.client_id: file for file in files for client in find(file)}
        self.by_name_or_id = {file.identity[1]: file for file in files}
        self._unmatched = {file.identity[1]: file for file in files if not find(file)}

    def file_for(self, client_id: str, entry: Entry) -> DesiredClient | None:
        """A file that finds no client may stand for this one by its recorded name."""
        by_the_record = self._unmatched.get(client_id) or self._unmatched.get(name_key(entry.name))
        return self.by_live_id.get(client_id) or by_the_record

    def stands_for_any(self, record: Record) -> bool:
        return any(self.file_for(client_id, entry) for client_id, entry in record.clients.items())


class LocatedRecords:
    """The records by path: the environment's `own`, under any of its names, and those of its `neighbours`.

    A neighbour is another folder or environment with the same tenant. One of the `unreadable` records may be
    either.
    """

    def __init__(self, branch: RecordBranch, folders: OtherFolders, files: Files, live: LiveTenant) -> None:
        self._branch, self._folders, self._files, self._live = branch, folders, files, live
        self.todays_path = branch.path_of(files.environment)
        self.index = FileIndex(files.clients, live)
        self.unreadable: list[Failure] = []
        sharing = files.project.environments_of(live.name)
        self._sharing_the_tenant = [name for name in sharing if name != files.environment]

        this_domain = self._opened(path for path in branch.paths() if branch.is_about(path, live.name))
        self.own = {path: record for path, record in this_domain.items() if self._is_own(path, record)}
        former_domain = self._of_a_former_domain(this_domain)
        if not self.own:
            self.own = {path: record for path, record in former_domain.items() if self._is_own(path, record)}
        others = (this_domain | former_domain).items()
        self.neighbours = {
            path: record for path, record in others if path not in (*self.own, self.todays_path)
        }

    def files_of(self, path: str) -> FilesElsewhere:
        """What the folder and the environment of the record at this path say of the tenant today."""
        folder = posixpath.dirname(path)
        if folder != self._branch.folder:
            return self._folders.files_for(folder, self._live.name, or_unnamed=True)
        names = (name for name in self._sharing_the_tenant if self._branch.path_of(name) == path)
        return FilesElsewhere([client for name in names for client in self._files.everywhere[name]])

    def all_files_elsewhere(self) -> list[DesiredClient]:
        """Those for this tenant in the other environments and folders, even where no run has recorded yet."""
        files = [client for name in self._sharing_the_tenant for client in self._files.everywhere[name]]
        for folder in self._folders.all:
            records = self._branch.paths(folder)
            # A folder without environments names no tenant, so its record must, or else this project's form.
            is_likely = (
                any(path in self.neighbours for path in records) if records else not self._files.environment
            )
            files += self._folders.files_for(folder, self._live.name, or_unnamed=is_likely).clients
        return files

    def _is_own(self, path: str, record: Record) -> bool:
        if path == self.todays_path:
            return True
        if posixpath.dirname(path) == self._branch.folder and not self._sharing_the_tenant:
            return True  # The environment was renamed.
        return self.index.stands_for_any(record) and self.files_of(path).are_gone

    def _of_a_former_domain(self, this_domain: dict[str, Record]) -> dict[str, Record]:
        """The records under this environment's name that hold an id of this tenant, under another domain.

        Simulated tenants share ids, so a record whose domain an environment still names is none of them.
        """
        # An id that another environment has recorded here shows that the tenant is that one's.
        beside = filter(
            None, (this_domain.get(self._branch.path_of(name)) for name in self._sharing_the_tenant)
        )
        ids = self._live.names.keys() - {client_id for record in beside for client_id in record.clients}
        name, project, found = posixpath.basename(self.todays_path), self._files.project, {}
        paths = (path for path in self._branch.paths() if posixpath.basename(path) == name)
        for path, record in self._opened(path for path in paths if path not in this_domain).items():
            if not ids.isdisjoint(record.clients) and not project.environments_of(record.tenant):
                found[path] = record
        return {path: record for path, record in found.items() if self._has_left(record.tenant, path)}

    def _has_left(self, domain: str, path: str) -> bool:
        """Whether the folder of the record at this path no longer has files for that domain."""
        folder = posixpath.dirname(path)
        return (
            folder == self._branch.folder or self._folders.files_for(folder, domain, or_unnamed=True).are_gone
        )

    def _opened(self, paths: Iterable[str]) -> dict[str, Record]:
        records: dict[str, Record] = {}
        for path in paths:
            try:
                records |= {path: record} if (record := self._branch.at(path)) else {}
            except Failure as failure:
                self.unreadable += [failure] if self._branch.is_about(path, self._live.name) else []
        return records
