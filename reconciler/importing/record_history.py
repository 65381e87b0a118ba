"""What sync's records say of single documents, even of one whose client has been renamed."""

from collections.abc import Iterator

from reconciler.model.clients import DesiredClient, LiveClient, name_key
from reconciler.model.logout import Logout
from reconciler.operations.loading import Files
from reconciler.sync.record_branch import RecordBranch


class RecordHistory:
    """What the records say of this environment and the later ones. With no `branch`, they say nothing."""

    def __init__(self, branch: RecordBranch | None, files: Files, tenant: str) -> None:
        project, here = files.project, files.environment
        self._here = here
        self._later = {
            name: {client.document: client for client in files.everywhere[name]}
            for name in list(project.environments)[len(project.before(here)) + 1 :]
            if project.is_usable(name)
        }
        tenants = {here: tenant} | {name: project.tenant_of(name) for name in self._later}
        records = {name: branch.of_tenant(tenants[name], name) for name in tenants} if branch else {}
        self._entries = {name: record.clients for name, record in records.items() if record}
        self._ids = {
            (name, entry.source, name_key(entry.name)): client_id
            for name, entries in self._entries.items()
            for client_id, entry in entries.items()
        }

    def client_id(self, document: DesiredClient, environment: str | None = None) -> str | None:
        """The client that this document stood for, whatever that is called now."""
        key = environment or self._here, document.place.file, name_key(document.label)
        return document.client_id or self._ids.get(key)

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
