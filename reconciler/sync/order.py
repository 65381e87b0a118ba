"""The order of environments: a change that is also for an earlier one must reach that first. Pure."""

from collections.abc import Callable, Collection, Mapping, Sequence
from functools import partial

from reconciler.model.clients import ByEnvironment, DesiredClient, LiveClient
from reconciler.model.logout import KNOWN_INITIATORS, Logout
from reconciler.model.project import Project
from reconciler.sync.record import Record, Synced


class EarlierEnvironments:
    """What the files say for the environments that come before one. `names` are all of the project's."""

    def __init__(self, desired: Mapping[str, Sequence[DesiredClient]], names: Collection[str] = ()) -> None:
        self._names = names
        self._documents = {name: {client.document: client for client in desired[name]} for name in desired}

    def once_in_sync(self, client: DesiredClient) -> Synced:
        """What the record holds of the client once it has its file's settings."""
        return Synced(
            client.logout, {name: other.logout for name, other in self._counterparts(client).items()}
        )

    def lacking(
        self,
        client: DesiredClient,
        live: LiveClient,
        last: Synced | None,
        records: Mapping[str, Record] | None,
    ) -> tuple[str, ...]:
        """The environments that have a share in this client's change, and are not known to be in sync."""
        if records is None:
            return ()
        old = last.settings if last else live.logout
        return tuple(
            name
            for name, other in self._counterparts(client).items()
            if _has_changed(name, other.logout, last, self._names)
            or _holds_a_part(other.logout, old, client.logout)
            if not (name in records and records[name].lets_through(other))
        )

    def _counterparts(self, client: DesiredClient) -> dict[str, DesiredClient]:
        """The same document's client, in each of these environments that it is for."""
        found = {name: documents.get(client.document) for name, documents in self._documents.items()}
        return {name: other for name, other in found.items() if other}


class LaterEnvironments:
    """What the files and the `records` say for the environments that wait for one."""

    def __init__(
        self,
        project: Project,
        desired: ByEnvironment,
        environment: str | None,
        records: Mapping[str, Record | None],
    ) -> None:
        self._names = project.environments
        self._environment = environment or ""
        self._records = records
        self._documents = {name: {client.document: client for client in desired[name]} for name in records}

    def awaiting(self, client: DesiredClient) -> tuple[str, ...]:
        """Those that have yet to get a change in which this client has a share. In doubt, one has."""
        others = ((name, documents.get(client.document)) for name, documents in self._documents.items())
        return tuple(name for name, other in others if other and self._awaits(name, other, client.logout))

    def _awaits(self, name: str, other: DesiredClient, ours: Logout) -> bool:
        record = self._records[name]
        if record and record.lets_through(other):
            return False
        entry = record.entry_of(other) if record else None
        if entry is None or entry.synced is None:
            return True
        last = entry.synced
        has_a_share = _has_changed(self._environment, ours, last, self._names) or _holds_a_part(
            ours, last.settings, other.logout
        )
        return last.settings != other.logout and has_a_share


def _has_changed(name: str, settings: Logout, last: Synced | None, names: Collection[str]) -> bool:
    """Whether the files said something else for that earlier environment when a client was last in sync.

    An environment that is not among today's `names` may be that one, under a former name.
    """
    then = last.earlier if last else {}
    if name in then:
        return then[name] != settings
    return all(old != settings for former, old in then.items() if former not in names)


def _holds_a_part(earlier: Logout, old: Logout, new: Logout) -> bool:
    """Whether an earlier environment's settings have some of the change from `old` to `new` already.

    That is so when a change was tried there first, and is now promoted.
    """
    if old.on != new.on:
        return earlier.on == new.on
    if not earlier.on:
        return False
    initiators = {*KNOWN_INITIATORS, *old.selected, *new.selected}
    aspects: list[Callable[[Logout], object]] = [
        *(partial(Logout.covers, initiator=name) for name in initiators),
        lambda logout: logout.mode,
        lambda logout: logout.session_metadata,
        lambda logout: logout.hosts,
        lambda logout: [url.split("/", 3)[3:] for url in logout.urls],  # Each environment has its own host.
    ]
    return any(aspect(old) != aspect(new) == aspect(earlier) for aspect in aspects)
