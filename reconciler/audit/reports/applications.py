"""Joins the clients of several tenants into applications, and compares their settings."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import NamedTuple

from reconciler.audit.results import Audit, AuditedClient
from reconciler.model.clients import distinct_name, shared_names, with_owner
from reconciler.model.logout import in_order
from reconciler.planning.environment_names import by_application, plain_name, spellings

Clients = dict[Audit, AuditedClient]


class Mention(NamedTuple):
    """A name in a list. It has no `anchor` if there is no entry for it, as for a deleted client."""

    name: str
    owner: str | None
    anchor: str = ""
    remark: str = ""

    @property
    def label(self) -> str:
        return with_owner(self.name, self.owner)


@dataclass(frozen=True)
class Application:
    """An application's client in each audit that lists one. `anchor` is the id of its entry in the HTML."""

    name: str
    clients: Clients
    anchor: str

    @cached_property
    def owner(self) -> str:
        return ", ".join(dict.fromkeys(client.owner for client in self.clients.values() if client.owner))

    @property
    def label(self) -> str:
        return with_owner(self.name, self.owner)

    @cached_property
    def settings(self) -> dict[Audit, list[str]]:
        """What each client has of the settings that are compared, which are all but its URL."""
        named = in_order(name for client in self.clients.values() for name in client.initiators)
        has_details = all(audit.has_details for audit in self.clients)
        found = {audit: [*filter(client.covers, named)] for audit, client in self.clients.items()}
        for audit, client in self.clients.items():
            found[audit] += ["future initiators"] if client.covers_all else []
            found[audit] += ["session metadata"] if client.session_metadata and has_details else []
        return found

    @property
    def variants(self) -> list[list[Audit]]:
        """The tenants, with those together in which it has the same settings."""
        distinct = dict.fromkeys(map(tuple, self.settings.values()))
        return [[audit for audit in self.clients if self.settings[audit] == [*own]] for own in distinct]

    def differs_on(self, initiator: str) -> bool:
        return len({client.covers(initiator) for client in self.clients.values()}) > 1

    def differences(self, audits: Sequence[Audit]) -> Iterator[str]:
        on = [audit for audit, client in self.clients.items() if client.logout_on]
        if lacking := [
            audit for audit in audits if audit not in self.clients and not (audit.only or audit.owners)
        ]:
            yield f"not in {labels(lacking)}"
        if on and (off := [audit for audit in self.clients if audit not in on]):
            yield f"logout is off in {labels(off)}"
        by_tenants = defaultdict(list)
        for name in dict.fromkeys(chain(*self.settings.values())):
            by_tenants[labels([audit for audit in on if name in self.settings[audit]])].append(name)
        by_tenants.pop(labels(on), None)
        yield from (f"only in {tenants}: {', '.join(names)}" for tenants, names in by_tenants.items())


def applications(audits: Sequence[Audit]) -> list[Application]:
    """The audits' applications. Clients of several tenants are one if they share a document or a name."""
    rows = by_application(entry for audit in audits for entry in _with_keys(audit))
    names = list(map(_name_of, rows))
    shared, found = set(shared_names(names)), list[Application]()
    for name, row in zip(names, rows, strict=True):
        *_, last = row.values()
        found.append(Application(distinct_name(name, last.client_id, shared), row, f"app-{len(found) + 1}"))
    return sorted(found, key=lambda application: application.name.casefold())


def _with_keys(audit: Audit) -> Iterator[tuple[Audit, list[Hashable], AuditedClient]]:
    documents = Counter(client.source for client in audit.clients)
    for client in sorted(audit.listed, key=lambda client: not client.source):
        # In a file with several documents, a line names the same one only at the same commit.
        line = (audit.commit, client.source_line or client.name) if documents[client.source] > 1 else None
        document = [(client.source, line)] if client.source else []
        yield audit, [*document, *spellings(client.name, audit.environment)], client


def _name_of(clients: Clients) -> str:
    """The shortest name that no environment has marked as its own, or else the last tenant's."""
    names = [(plain_name(client.name, audit.environment), audit) for audit, client in clients.items()]
    unmarked = [name for name, audit in names if len(set(spellings(name, audit.environment))) == 1]
    return min(unmarked, key=len) if unmarked else names[-1][0]


def remark(some: Sequence[Audit], audits: Sequence[Audit]) -> str:
    """What follows a name, if something is true of it in only some of the tenants."""
    return f" (in {labels(some)})" if len(some) < len(audits) else ""


def labels(audits: Sequence[Audit]) -> str:
    return " and ".join(audit.label for audit in audits)
