"""Gathers one record for an environment, from every record that knows one of its clients by id."""

import hashlib
import posixpath
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace

from reconciler.model.clients import DesiredClient, LiveTenant, name_key
from reconciler.operations.loading import Files
from reconciler.sync.locating import FileIndex, LocatedRecords
from reconciler.sync.other_folders import OtherFolders
from reconciler.sync.record import Entry, Record
from reconciler.sync.record_branch import RecordBranch

_Candidates = Mapping[str, Mapping[str, Entry]]  # By client id, and then by the path of their record.


class Gathering:
    """What the branch knows of one environment's tenant, as a `record`. That is None if it knows nothing."""

    def __init__(self, branch: RecordBranch, folders: OtherFolders, files: Files, live: LiveTenant) -> None:
        self._branch, self._live = branch, live
        self._located = located = LocatedRecords(branch, folders, files, live)
        self.rivals: dict[str, str] = {}  # By client id, where another file is for it too.
        # What the other records become once this one is saved under today's name. None deletes.
        self.other_records: dict[str, Record | None] = dict.fromkeys(located.own)
        self.of_another_tenant = (
            None if located.todays_path in located.own else branch.at(located.todays_path)
        )
        if self.of_another_tenant:  # It is kept aside, as that tenant's environment may not have run yet.
            suffix = hashlib.sha256(self.of_another_tenant.tenant.encode()).hexdigest()[:8]
            self.other_records[f"{located.todays_path.removesuffix('.json')}~{suffix}.json"] = (
                self.of_another_tenant
            )

        candidates = self._candidates()
        if located.unreadable and located.index.by_live_id.keys() - candidates.keys():
            raise located.unreadable[0]  # That record may be the one that knows the client.
        unmatched = next((record.unmatched for record in located.own.values()), ())
        clients = self._newest(candidates)
        record = Record(tenant=live.name, environment=files.environment, clients=clients, unmatched=unmatched)
        self.record = record if located.own or candidates else None

    def moved_away(self) -> set[str]:
        """The clients whose file is now in another folder or environment, which has yet to take the entry."""
        entries, ours = self.record.clients.items() if self.record else (), self._located.index
        lost = {key: entry for key, entry in entries if entry.state and not ours.file_for(key, entry)}
        elsewhere = FileIndex(self._located.all_files_elsewhere(), self._live) if lost else ours
        return {client_id for client_id, entry in lost.items() if elsewhere.file_for(client_id, entry)}

    def _candidates(self) -> _Candidates:
        entries = {path: record.clients for path, record in self._located.own.items()}
        entries |= {path: self._take_from(path, record) for path, record in self._located.neighbours.items()}
        candidates: dict[str, dict[str, Entry]] = defaultdict(dict)
        for path, clients in entries.items():
            for client_id, entry in clients.items():
                candidates[client_id][path] = entry
        return candidates

    def _take_from(self, path: str, record: Record) -> dict[str, Entry]:
        """A neighbour's entries that our files stand for. Each moves, unless a file there still claims it."""
        index, folder = self._located.index, posixpath.dirname(path)
        wanted = {
            key: (entry, file)
            for key, entry in record.clients.items()
            if (file := index.file_for(key, entry))
        }
        if not wanted:
            return {}
        there = self._located.files_of(path)
        their_index, staying = FileIndex(there.clients, self._live), dict(record.clients)
        for client_id, (entry, ours) in wanted.items():
            # By its recorded name, a file claims it even where another client has taken that name.
            theirs = their_index.file_for(client_id, entry) or their_index.by_name_or_id.get(
                name_key(entry.name)
            )
            if there.have_errors:
                self.rivals[client_id] = f"perhaps one in {folder or '.'}/, where files have errors"
            elif theirs is None:
                del staying[client_id]
            elif folder != self._branch.folder or not _ask_the_same(ours, theirs):
                self.rivals[client_id] = posixpath.join(folder, theirs.place.file)
        self.other_records[path] = None if there.are_gone and not staying else record.with_only(staying)
        way_there = posixpath.relpath(f"/{folder}", f"/{self._branch.folder}")
        return {
            key: replace(entry, source=f"{way_there}/{entry.source}") for key, (entry, _) in wanted.items()
        }

    def _newest(self, candidates: _Candidates) -> dict[str, Entry]:
        """One entry for each client. Where they disagree, it is the one that a later commit has changed."""
        chosen = {client_id: next(iter(entries.values())) for client_id, entries in candidates.items()}
        several = {client_id: entries for client_id, entries in candidates.items() if len(entries) > 1}
        disputed = {
            key for key, entries in several.items() if len(set(map(_knowledge, entries.values()))) > 1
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


def _ask_the_same(ours: DesiredClient, theirs: DesiredClient) -> bool:
    """Two environments of one folder may share a tenant, and so a client, by one file."""
    return ours.document == theirs.document and ours.logout == theirs.logout


def _knowledge(entry: Entry | None) -> object:
    """What the entry says of the client's settings, without its names and its state."""
    moments = (entry.synced, entry.sending) if entry else ()
    return entry and (entry.unknown, *(moment.settings if moment else None for moment in moments))
