"""Gathers what is known of one environment's clients from every record that may hold it.

That knowledge belongs to a client's id in its tenant. But it is filed by folder and environment, and a record
names the tenant's domain. Teams change all three, so each run looks under the former names too.
"""

import hashlib
import posixpath
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

from reconciler.model.clients import DesiredClient, LiveTenant, name_key
from reconciler.model.diagnostics import Failure
from reconciler.operations.loading import Files
from reconciler.planning.matching import finder
from reconciler.sync.other_folders import OtherFolders
from reconciler.sync.record import Entry, Record
from reconciler.sync.record_branch import RecordBranch


class Gathering:
    """One environment's `record`, as the branch has it now. It is None if nothing is known of the tenant.

    `rivals` names the other file for each client that has two. `tidied` is what the other records become when
    this one is saved. `displaced` is another tenant's record that lies under this environment's name.
    """

    def __init__(self, branch: RecordBranch, folders: OtherFolders, files: Files, live: LiveTenant) -> None:
        self._branch, self._folders, self._files, self._live = branch, folders, files, live
        self._own_path = branch.path_of(files.environment)
        self._ours = _FileIndex(files.clients, live)
        self._unreadable: list[Failure] = []
        self.rivals: dict[str, str] = {}

        about_the_tenant = self._opened(path for path in branch.paths() if branch.is_about(path, live.name))
        whole = {path: record for path, record in about_the_tenant.items() if self._is_ours(path, record)}
        whole = whole or self._under_a_former_domain(about_the_tenant)
        self.tidied: dict[str, Record | None] = dict.fromkeys(whole)
        self.displaced = None if self._own_path in whole else branch.at(self._own_path)
        if self.displaced:  # The environment that now has that tenant may not have run yet.
            suffix = hashlib.sha256(self.displaced.tenant.encode()).hexdigest()[:8]
            self.tidied[f"{self._own_path.removesuffix('.json')}~{suffix}.json"] = self.displaced

        candidates: dict[str, dict[str, Entry]] = defaultdict(dict)  # By client id, and then by path.
        for path, record in (about_the_tenant | whole).items():
            for client_id, entry in (
                record.clients if path in whole else self._take_from(path, record)
            ).items():
                candidates[client_id][path] = entry
        if self._unreadable and self._ours.by_live_id.keys() - candidates.keys():
            raise self._unreadable[0]  # That record may be the one that knows the client.
        unmatched = next((record.unmatched for record in whole.values()), ())
        record = Record(
            tenant=live.name,
            environment=files.environment,
            clients=self._newest(candidates),
            unmatched=unmatched,
        )
        self.record = record if whole or candidates else None

    def moved_away(self) -> set[str]:
        """The clients whose file is now in another folder or environment, which has yet to take the entry."""
        entries = self.record.clients.items() if self.record else ()
        lost = {key: entry for key, entry in entries if entry.state and not self._ours.file_for(key, entry)}
        if not lost:
            return set()
        files, is_unnamed = self._files, self._files.environment is None
        elsewhere = [client for name in self._environments_of_the_tenant for client in files.everywhere[name]]
        for folder in self._folders.all:
            elsewhere += self._folders.files_for(folder, self._live.name, or_unnamed=is_unnamed) or ()
        index = _FileIndex(elsewhere, self._live)
        return {client_id for client_id, entry in lost.items() if index.file_for(client_id, entry)}

    @property
    def _environments_of_the_tenant(self) -> list[str]:
        """This folder's other environments that share the tenant."""
        return [
            name
            for name in self._files.project.environments_of(self._live.name)
            if name != self._files.environment
        ]

    def _opened(self, paths: Iterable[str]) -> dict[str, Record]:
        records: dict[str, Record] = {}
        for path in paths:
            try:
                records |= {path: record} if (record := self._branch.at(path)) else {}
            except Failure as failure:
                self._unreadable.append(failure)
        return records

    def _is_ours(self, path: str, record: Record) -> bool:
        """Whether this record of the tenant is the environment's, under today's names or former ones."""
        if path == self._own_path:
            return True
        if posixpath.dirname(path) == self._branch.folder and not self._environments_of_the_tenant:
            return True
        has_ours = any(self._ours.file_for(client_id, entry) for client_id, entry in record.clients.items())
        return has_ours and self._files_behind(path, record.tenant) == []

    def _under_a_former_domain(self, of_this_domain: Mapping[str, Record]) -> dict[str, Record]:
        """The environment's record, if the tenant has one of its ids, and no environment has its domain."""
        # An id that another environment has recorded here shows that this is that one's tenant.
        beside = (of_this_domain.get(self._branch.path_of(name)) for name in self._environments_of_the_tenant)
        ids = self._live.names.keys() - {
            client_id for record in beside if record for client_id in record.clients
        }
        file_name = posixpath.basename(self._own_path)
        same_name = [path for path in self._branch.paths() if posixpath.basename(path) == file_name]
        for path, record in self._opened(
            [self._own_path] if self._own_path in same_name else same_name
        ).items():
            is_the_tenant = ids & record.clients.keys() and not self._files.project.environments_of(
                record.tenant
            )
            is_left_behind = path != self._own_path and self._files_behind(path, self._live.name) == []
            if is_the_tenant and (path == self._own_path or (is_left_behind and self._is_ours(path, record))):
                return {path: record}
        return {}

    def _take_from(self, path: str, record: Record) -> dict[str, Entry]:
        """The entries that our files stand for. Each moves, unless its former file stands for it too."""
        wanted = {key: entry for key, entry in record.clients.items() if self._ours.file_for(key, entry)}
        if not wanted:
            return {}
        folder, files = posixpath.dirname(path), self._files_behind(path, record.tenant)
        index, staying = _FileIndex(files or (), self._live), dict(record.clients)
        for client_id, entry in wanted.items():
            ours, theirs = self._ours.file_for(client_id, entry), index.file_for(client_id, entry)
            if files is None:
                self.rivals[client_id] = posixpath.join(folder, entry.source)
            elif theirs is None:
                del staying[client_id]
            elif not (folder == self._branch.folder and ours and _is_one_file(ours, theirs)):
                self.rivals[client_id] = posixpath.join(folder, theirs.place.file)
        is_left_empty = not staying and not files
        self.tidied[path] = (
            None if is_left_empty else Record.model_validate(dict(record) | {"clients": staying})
        )
        return wanted

    def _files_behind(self, path: str, tenant: str) -> Sequence[DesiredClient] | None:
        """The files that the record at this path is for, as they are today. None if they have errors."""
        folder, files = posixpath.dirname(path), self._files
        if folder != self._branch.folder:
            return self._folders.files_for(folder, tenant, or_unnamed=True)
        names = (name for name in self._environments_of_the_tenant if self._branch.path_of(name) == path)
        return [client for name in names for client in files.everywhere[name]]

    def _newest(self, candidates: Mapping[str, Mapping[str, Entry]]) -> dict[str, Entry]:
        """One entry for each client. Where they disagree, it is the one that a later commit has changed."""
        chosen = {
            key: found.get(self._own_path) or next(iter(found.values())) for key, found in candidates.items()
        }
        disputed = {
            key
            for key, found in candidates.items()
            if len(found) > 1 and len(set(map(_knowledge, found.values()))) > 1
        }
        paths = sorted({path for client_id in disputed for path in candidates[client_id]})
        for path, before, after in self._branch.versions(paths) if disputed else ():
            for client_id in [client_id for client_id in disputed if path in candidates[client_id]]:
                old, new = (record.clients.get(client_id) if record else None for record in (before, after))
                if _knowledge(old) != _knowledge(new):
                    chosen[client_id] = candidates[client_id][path]
                    disputed.remove(client_id)
            if not disputed:
                break
        return chosen


class _FileIndex:
    """Finds the file that stands for a recorded client."""

    def __init__(self, files: Sequence[DesiredClient], live: LiveTenant) -> None:
        find = finder(live.clients)
        self.by_live_id = {client.client_id: file for file in files for client in find(file)}
        self._without_a_client = {file.identity[1]: file for file in files if not find(file)}

    def file_for(self, client_id: str, entry: Entry) -> DesiredClient | None:
        """A file that finds no client may stand for this one by its recorded name."""
        unmatched = self._without_a_client
        return (
            self.by_live_id.get(client_id) or unmatched.get(client_id) or unmatched.get(name_key(entry.name))
        )


def _is_one_file(ours: DesiredClient, theirs: DesiredClient) -> bool:
    """Two environments may share a tenant, and so a client, as long as they ask the same of it."""
    return ours.document == theirs.document and ours.logout == theirs.logout


def _knowledge(entry: Entry | None) -> object:
    """What the entry says of the client's settings, without its names and its state."""
    moments = (entry.synced, entry.sending) if entry else ()
    return entry and (entry.unknown, *(moment.settings if moment else None for moment in moments))
