"""Works out what each client had when it was last in sync with its file, or why nobody knows. Pure."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from reconciler.model.clients import Baseline, DesiredClient, LiveClient, LiveTenant, name_key
from reconciler.model.logout import Logout
from reconciler.planning.matching import Match, match
from reconciler.planning.tracing import trace
from reconciler.sync.order import EarlierEnvironments
from reconciler.sync.record import Entry, Record, Synced, Unknown

# By client id, what each was last given. A client that is left out had no file then.
LastGiven = Mapping[str, Synced | Unknown]


@dataclass(frozen=True)
class Past:
    """What is known of the time before this run."""

    record: Record | None = None
    earlier: Mapping[str, Record] | None = None  # Those of earlier environments. With None, no client waits.
    last_given: LastGiven | None = None  # In place of a record: from --base, or from pull requests.

    def settings_of(self, client_id: str) -> Logout | None:
        """What the client was known to have when it was last in sync."""
        entry = self.record.clients.get(client_id) if self.record else None
        last = entry.synced if entry else (self.last_given or {}).get(client_id)
        return last.settings if isinstance(last, Synced) else None


def given_at(
    revision: Mapping[str | None, Baseline],
    desired: Sequence[DesiredClient],
    environment: str | None,
    live: LiveTenant,
) -> dict[str, Synced]:
    """By client id, what the files said at an earlier `revision`, which has the earlier environments too."""
    traced = trace(match(desired, live.clients), revision[environment].clients, live.clients)
    others = {name: then.clients for name, then in revision.items() if name and name != environment}
    earlier = EarlierEnvironments(others)
    return {
        found.live.client_id: earlier.once_in_sync(then)
        for found, then in traced.earlier.items()
        if found.live
    }


class Recollection:
    """Holds the past against today's matches, and makes each client's entry for the next record."""

    def __init__(self, past: Past, matches: Sequence[Match], live: LiveTenant) -> None:
        self._past = past
        self._entries = past.record.clients if past.record else {}
        managed = {found.live.client_id for found in matches if found.live}
        others = {client_id: entry for client_id, entry in self._entries.items() if client_id not in managed}
        self._unmanaged = {client_id: entry for client_id, entry in others.items() if client_id in live.names}
        self._deleted = [entry for client_id, entry in others.items() if client_id not in live.names]
        self._documents = Counter(found.desired.place.file for found in matches)

    def other_entries(self) -> dict[str, Entry]:
        """Those of the clients that no file stands for. An id stays for as long as the tenant has it."""
        return {client_id: replace(entry, state=None) for client_id, entry in self._unmanaged.items()}

    def entry_for(self, desired: DesiredClient, live: LiveClient, once_in_sync: Synced) -> Entry:
        """The client's entry, still without its state."""
        name, source = live.name, desired.place.file
        if live.logout == desired.logout:
            return Entry(name, source, synced=once_in_sync)
        last = self._last_in_sync(desired, live)
        if isinstance(last, Unknown):
            return Entry(name, source, unknown=last)
        sent = entry.sending if (entry := self._entries.get(live.client_id)) else None
        may_still_arrive = sent == once_in_sync and sent != last
        is_hidden_by_an_edit = last.settings != live.logout
        return Entry(
            name, source, synced=last, sending=sent if may_still_arrive or is_hidden_by_an_edit else None
        )

    def _last_in_sync(self, desired: DesiredClient, live: LiveClient) -> Synced | Unknown:
        entry, last_given = self._entries.get(live.client_id), self._past.last_given
        known = entry and (entry.last_in_sync(live.logout) or entry.unknown)
        if known and known is not Unknown.NO_RECORD:
            return known
        if entry is None and self._past.record:
            return self._of_a_new_client(desired, live)
        if last_given is None:
            return Unknown.NO_RECORD
        return last_given.get(live.client_id) or self._of_a_new_client(desired, live)

    def _of_a_new_client(self, desired: DesiredClient, live: LiveClient) -> Synced | Unknown:
        """A client starts with logout off, so there is nothing to lose while it is still off."""
        if any(self._was_for(entry, desired, live) for entry in self._unmanaged.values()):
            return Unknown.OTHER_CLIENT
        if live.logout.on:
            return Unknown.NEW_CLIENT
        # One that was deleted and created again need not wait for what its earlier environments had already.
        before = (entry.synced for entry in self._deleted if self._was_for(entry, desired, live))
        return Synced(Logout(), next((old.earlier for old in before if old), {}))

    def _was_for(self, entry: Entry, desired: DesiredClient, live: LiveClient) -> bool:
        """Whether the entry is that of the client which this file stood for before."""
        is_its_file = entry.source == desired.place.file and self._documents[entry.source] == 1
        return name_key(entry.name) == name_key(live.name) or (is_its_file and entry.state is not None)
