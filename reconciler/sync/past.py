"""Works out what each client had when it was last in sync with its file, or why nobody knows. Pure."""

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace

from reconciler.model.clients import Baseline, DesiredClient, LiveClient, LiveTenant, name_key
from reconciler.model.logout import Logout
from reconciler.planning.matching import Match, finder, match
from reconciler.planning.states import State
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
    # Those of later environments, if the policy may revert drift.
    later: Mapping[str, Record | None] = field(default_factory=dict)
    last_given: LastGiven | None = None  # In place of a record: from --base, or from pull requests.
    # By client id, a file elsewhere that is for it too.
    rivals: Mapping[str, str] = field(default_factory=dict)
    # The ids of the clients whose file is now in another folder or environment.
    moved_away: Collection[str] = ()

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


def with_former_names(
    live: LiveTenant, desired: Sequence[DesiredClient], record: Record | None
) -> LiveTenant:
    """Marks each client that has no file, and whose recorded name is that of a file which finds no client."""
    find = finder(live.clients)
    lost = {file.identity[1]: file for file in desired if not file.client_id and not find(file)}
    if not (lost and record):
        return live
    free = live.names.keys() - {client.client_id for file in desired for client in find(file)}
    current, former = defaultdict(list), defaultdict(list)
    for client_id, entry in record.clients.items():
        file = lost.get(name := name_key(entry.name))
        if file and client_id in free and entry.state:
            current[name].append(client_id)
        elif file and client_id in free and entry.source == file.place.file:
            former[name].append(client_id)
    names = {ids[0]: name for name, ids in (former | current).items() if len(ids) == 1}
    clients = (
        replace(client, former_name=names[client.client_id]) if client.client_id in names else client
        for client in live.clients
    )
    return replace(live, clients=tuple(clients))


class Recollection:
    """Holds the past against today's matches, and makes each client's entry for the next record."""

    def __init__(self, past: Past, matches: Sequence[Match], live: LiveTenant) -> None:
        self._past = past
        self._live_ids = live.names.keys()
        self._entries = past.record.clients if past.record else {}
        self._managed = {found.live.client_id for found in matches if found.live}
        self._unmatched = {found.desired.identity[1]: found for found in matches if not found.live}
        self._names_in_files = {found.desired.identity[1] for found in matches}
        self._documents = Counter(found.desired.place.file for found in matches)
        self._ids_by_name: dict[str, list[str]] = defaultdict(list)
        self._ids_by_file: dict[str, list[str]] = defaultdict(list)
        for client_id, entry in self._entries.items():
            self._ids_by_name[name_key(entry.name)].append(client_id)
            self._ids_by_file[entry.source] += [client_id] if entry.state else []

    def other_entries(self) -> dict[str, Entry]:
        """Those of the clients that no file matches. Each stays while its client or its file does."""
        entries = {}
        for client_id, entry in self._entries.items():
            if client_id in self._managed:
                continue
            file = self._unmatched.get(client_id) or self._unmatched.get(name_key(entry.name))
            if client_id in self._past.moved_away:
                entries[client_id] = entry
            elif file and entry.state:
                entries[client_id] = replace(entry, state=State.ABSENT if file.is_absent else State.ERROR)
            elif client_id in self._live_ids:
                entries[client_id] = replace(entry, state=None)
        return entries

    def is_gone(self, desired: DesiredClient) -> bool:
        """Whether a file that matches no client had one before, which the tenant no longer has."""
        ids = [desired.client_id] if desired.client_id else self._ids_by_name[desired.identity[1]]
        had = (
            client_id for client_id in ids if client_id in self._entries and self._entries[client_id].state
        )
        return any(client_id not in self._live_ids for client_id in had)

    def entry_for(self, desired: DesiredClient, live: LiveClient, once_in_sync: Synced) -> Entry:
        """The client's entry, still without its state."""
        name, source = live.former_name or live.name, desired.place.file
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
        if entry is None and self._past.record:
            return self._of_a_new_client(desired, live)
        if entry and self._has_taken_anothers_name(desired, entry):
            return Unknown.OTHER_CLIENT
        known = (entry.last_in_sync(live.logout) or entry.unknown) if entry else None
        if entry and entry.state is None and isinstance(known, Synced):
            return known if self._comes_back_untouched(desired, live, entry, known) else Unknown.NEW_CLIENT
        if known and known is not Unknown.NO_RECORD:
            return known
        if last_given is None:
            return Unknown.NO_RECORD
        return last_given.get(live.client_id) or self._of_a_new_client(desired, live)

    def _has_taken_anothers_name(self, desired: DesiredClient, entry: Entry) -> bool:
        """Whether the file finds this client by a new name, while that or the old one points elsewhere."""
        if desired.client_id or self._was_its_own(desired, entry):
            return False
        has_a_former_holder = any(key in self._live_ids for key in self._ids_by_name[desired.identity[1]])
        return has_a_former_holder or name_key(entry.name) in self._names_in_files

    def _comes_back_untouched(
        self, desired: DesiredClient, live: LiveClient, entry: Entry, last: Synced
    ) -> bool:
        """For a client that had no file for a while. An edit in that time was no drift, and may be meant."""
        is_the_same_one = bool(desired.client_id) or self._was_its_own(desired, entry)
        return last.settings == live.logout and is_the_same_one and not live.former_name

    def _was_its_own(self, desired: DesiredClient, entry: Entry) -> bool:
        """Whether the entry has this document's name, or else its file."""
        is_its_file = entry.source == desired.place.file and self._documents[entry.source] == 1
        return is_its_file or name_key(entry.name) == desired.identity[1]

    def _of_a_new_client(self, desired: DesiredClient, live: LiveClient) -> Synced | Unknown:
        """A client starts with logout off, so there is nothing to lose while it is still off."""
        file = desired.place.file
        same_file = self._ids_by_file[file] if self._documents[file] == 1 else []
        same_name = self._ids_by_name[name_key(live.name)]
        # A namesake of a file that goes by id is no sign, while it has a file of its own.
        taken_by_name = [] if desired.client_id else same_name
        before = [key for key in (*same_name, *same_file) if key not in self._managed or key in taken_by_name]
        if any(client_id in self._live_ids for client_id in before if client_id != live.client_id):
            return Unknown.OTHER_CLIENT
        if live.logout.on:
            return Unknown.NEW_CLIENT
        # One that was deleted and created again need not wait for what its earlier environments had already.
        synced = (self._entries[client_id].synced for client_id in before)
        return Synced(Logout(), next((old.earlier for old in synced if old), {}))
