"""What sync's records say of single documents, even of one whose client has been renamed."""

from collections import defaultdict
from collections.abc import Iterator

from reconciler.model.clients import DesiredClient, LiveClient, LiveTenant, name_key
from reconciler.model.logout import Logout
from reconciler.operations.loading import Files
from reconciler.sync.record import Record
from reconciler.sync.records import Records


class RecordHistory:
    """What the records say of this environment and the later ones. With no `records`, they say nothing."""

    def __init__(self, records: Records | None, files: Files, live: LiveTenant) -> None:
        project, here = files.project, files.environment
        self._here = here
        self._later = {
            name: {client.document: client for client in files.everywhere[name]}
            for name in project.later_than(here)
        }
        known: dict[str | None, Record | None] = {}
        if records:
            known = {
                here: records.past(files, live).record,
                **{name: records.last_seen(name) for name in self._later},
            }
        self._entries = {name: record.clients for name, record in known.items() if record}
        self._ids: dict[tuple[str | None, str], list[str]] = defaultdict(list)
        for name, entries in self._entries.items():
            for client_id, entry in entries.items():
                self._ids[name, name_key(entry.name)].append(client_id)

    def client_id(self, document: DesiredClient, environment: str | None = None) -> str | None:
        """The client that this document stood for, whatever that is called now."""
        if document.client_id:
            return document.client_id
        environment = environment or self._here
        entries = {
            key: self._entries[environment][key] for key in self._ids[environment, document.identity[1]]
        }
        managed = [key for key, entry in entries.items() if entry.state]
        same_file = [key for key, entry in entries.items() if entry.source == document.place.file]
        return next((ids[0] for ids in (managed, same_file) if len(ids) == 1), None)

    def last_in_sync(self, document: DesiredClient, client: LiveClient) -> Logout | None:
        """The settings on which the two last agreed, if known. A new client starts with logout off."""
        entry = self._entries.get(self._here, {}).get(client.client_id)
        if entry and (last := entry.last_in_sync(client.logout)):
            return last.settings
        is_new = document.may_be_missing or (self._here in self._entries and not entry)
        return Logout() if is_new and not client.logout.on else None

    def held_back_by(self, document: DesiredClient) -> Iterator[str]:
        """The later environments whose part of a change waits until this one is in sync with the document."""
        for name, documents in self._later.items():
            counterpart = documents.get(document.document)
            entry = (
                self._entries.get(name, {}).get(self.client_id(counterpart, name) or "")
                if counterpart
                else None
            )
            last = entry.synced if entry else None
            is_unapplied = counterpart and last and last.settings != counterpart.logout
            if last and is_unapplied and last.earlier.get(self._here or "") != document.logout:
                yield name
