"""The order of environments: a change that is also for an earlier one must reach that first. Pure."""

from collections.abc import Mapping, Sequence

from reconciler.model.clients import DesiredClient
from reconciler.sync.record import Record, Synced


class EarlierEnvironments:
    """What the files say for the environments that come before one."""

    def __init__(self, desired: Mapping[str, Sequence[DesiredClient]]) -> None:
        self._documents = {name: {client.document: client for client in desired[name]} for name in desired}

    def once_in_sync(self, client: DesiredClient) -> Synced:
        """What the record holds of the client once it has its file's settings."""
        return Synced(
            client.logout, {name: other.logout for name, other in self._counterparts(client).items()}
        )

    def lacking(
        self, client: DesiredClient, last: Synced | None, records: Mapping[str, Record] | None
    ) -> tuple[str, ...]:
        """The environments whose settings for this client have changed too, and that don't have them yet."""
        if records is None:
            return ()
        then = last.earlier if last else {}
        return tuple(
            name
            for name, other in self._counterparts(client).items()
            if other.logout != then.get(name) and not (name in records and records[name].lets_through(other))
        )

    def _counterparts(self, client: DesiredClient) -> dict[str, DesiredClient]:
        """The same document's client, in each of these environments that it is for."""
        found = {name: documents.get(client.document) for name, documents in self._documents.items()}
        return {name: other for name, other in found.items() if other}
