"""Finds the live client that each desired client stands for, or says what probably became of it."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

from reconciler.model.clients import DesiredClient, LiveClient, name_key
from reconciler.model.diagnostics import (
    Diagnostic,
    did_you_mean,
    error,
    has_errors,
    near_matches,
    quoted,
    warning,
)
from reconciler.model.suggestions import suggest
from reconciler.planning.environment_names import without_any_mark
from reconciler.planning.selection import ClientNames

# A suggestion compares against every name, and a run against the wrong tenant misses them all.
_MOST_SUGGESTIONS = 20
_NEVER_CREATED = "It was probably deleted, or has not been created yet. logoutctl never creates a client."
_ONE_TENANT = 'If the file also serves tenants that keep the old one, put the new one under "overrides".'


@dataclass(frozen=True, eq=False)
class Match:
    """A desired client, with the live one that it stands for.

    Without a `live` client, the file may mean any of `candidates`. `problems` then holds an error, unless
    the client is absent.
    """

    desired: DesiredClient
    live: LiveClient | None
    candidates: Sequence[LiveClient]
    problems: Sequence[Diagnostic]

    @property
    def names(self) -> ClientNames:
        return ClientNames.of(self.desired, *self.candidates)

    @property
    def is_absent(self) -> bool:
        """Whether the tenant has no such client, and the file says to wait for it."""
        return self.live is None and not has_errors(self.problems)


def group_by_name(clients: Iterable[LiveClient]) -> dict[str, list[LiveClient]]:
    """The clients that each name can stand for. One that can't have logout gives way to one that can."""
    groups = _grouped(clients, lambda client: [name_key(client.name)])
    return {name: [one for one in group if one.can_have_logout] or group for name, group in groups.items()}


def finder(live: Sequence[LiveClient]) -> Callable[[DesiredClient], list[LiveClient]]:
    """A function that gives every live client that a file names."""
    by_name = group_by_name(live) | {client.former_name: [client] for client in live if client.former_name}
    by_kind = {"client_id": {client.client_id: [client] for client in live}, "name": by_name}
    return lambda desired: by_kind[desired.identity[0]].get(desired.identity[1], [])


def match(desired: Sequence[DesiredClient], live: Sequence[LiveClient]) -> list[Match]:
    """Finds the live client of every desired one, and keeps their order."""
    found = list(map(finder(live), desired))
    files: dict[str, list[DesiredClient]] = defaultdict(list)
    for client, clients in zip(desired, found, strict=True):
        if len(clients) == 1:
            files[clients[0].client_id].append(client)
    unmanaged = _Unmanaged([client for client in live if client.client_id not in files], live)
    matches = []
    for client, clients in zip(desired, found, strict=True):
        if not clients:
            matches.append(unmanaged.instead_of(client))
        elif len(clients) > 1:
            matches.append(Match(client, None, clients, [_several_clients(client, clients)]))
        elif len(rivals := files[clients[0].client_id]) > 1:
            matches.append(Match(client, None, clients, [_several_files(client, rivals, clients[0])]))
        else:
            warnings = [*_warnings(client, clients[0]), *unmanaged.sharing_the_url(client, clients[0])]
            matches.append(Match(client, clients[0], clients, warnings))
    return matches


def duplicates(clients: Iterable[DesiredClient]) -> Iterator[tuple[DesiredClient, Diagnostic]]:
    """The documents that repeat a name or an id. Only a tenant shows that a name and an id are one client."""
    first: dict[tuple[str, str], DesiredClient] = {}
    for client in clients:
        other = first.setdefault(client.identity, client)
        if other is not client:
            kind, value = client.identity
            message = f"a second document for the client with {kind} {quoted(value)}"
            yield client, error(message, f"The first is at {other.place}.", place=client.place)


class _Unmanaged:
    """The live clients that no file stands for. A renamed client is one of them."""

    def __init__(self, clients: Sequence[LiveClient], everyone: Sequence[LiveClient]) -> None:
        self._by_url = _grouped(clients, lambda client: client.logout.urls)
        self._by_name = group_by_name(clients)
        self._by_id = {client.client_id: client for client in clients}
        self._all_names = [client.name for client in everyone]
        self._misses = 0

    def instead_of(self, desired: DesiredClient) -> Match:
        candidates, advice = self._same_id(desired) if desired.client_id else self._same_name(desired)
        what = f"{'with id' if desired.client_id else 'named'} {quoted(desired.client_id or desired.label)}"
        message = f"the tenant has no client {what}"
        if desired.may_be_missing:  # A client that was only renamed would be left unmanaged without a word.
            doubts = [warning(message, advice, place=desired.place)] if candidates else []
            return Match(desired, None, candidates, doubts)
        if candidates or (advice and did_you_mean(desired.label, self._by_name)):
            return Match(desired, None, candidates, [error(message, advice, place=desired.place)])
        return Match(desired, None, [], [_without_a_trace(desired, message, advice or _NEVER_CREATED)])

    def sharing_the_url(self, desired: DesiredClient, live: LiveClient) -> Iterator[Diagnostic]:
        if desired.logout.urls != live.logout.urls and (others := self._with_url(desired)):
            advice = "If that is this file's client under a new name, put its name or client_id here."
            message = f"another client already has this URL: {_listed(others)}"
            yield warning(message, "" if desired.client_id else advice, place=desired.url_place)

    def _same_id(self, desired: DesiredClient) -> tuple[list[LiveClient], str]:
        """The clients that a file may mean whose id matches nothing, and the advice for it."""
        for what, others in (
            ("name", self._by_name.get(name_key(desired.label))),
            ("URL", self._with_url(desired)),
        ):
            if others:
                return others, (
                    f"It was probably deleted and created again: {_listed(others)} has this file's {what}. "
                    f"If so, change client_id here. {_ONE_TENANT}"
                )
        return [], ""

    def _same_name(self, desired: DesiredClient) -> tuple[list[LiveClient], str]:
        """The clients that a file may mean whose name matches nothing, and the advice for it."""
        by_id = [self._by_id[desired.label]] if desired.label in self._by_id else []
        for what, others in (("that as its id", by_id), ("this file's URL", self._with_url(desired))):
            if others:
                evidence = f"It was probably renamed: {_listed(others)} has {what}."
                return others, f"{evidence} If so, change the name here. {_ONE_TENANT}"
        self._misses += 1
        names = self._all_names if self._misses <= _MOST_SUGGESTIONS else []
        # A mark that all of a tenant's names share, such as "(staging)", makes no two of them alike.
        near = near_matches(desired.label, names, most=3)
        alike = [
            name for name in near if near_matches(without_any_mark(desired.label), [without_any_mark(name)])
        ]
        return [], did_you_mean(desired.label, alike, most=3)

    def _with_url(self, desired: DesiredClient) -> list[LiveClient]:
        return [client for url in desired.logout.urls for client in self._by_url.get(url, ())]


def _grouped(
    clients: Iterable[LiveClient], keys: Callable[[LiveClient], Iterable[str]]
) -> dict[str, list[LiveClient]]:
    groups = defaultdict(list)
    for client in clients:
        for key in keys(client):
            groups[key].append(client)
    return dict(groups)


def _listed(clients: Sequence[LiveClient]) -> str:
    return " or ".join(f"{quoted(client.name)} ({client.client_id})" for client in clients[:3])


def _without_a_trace(desired: DesiredClient, message: str, cause: str) -> Diagnostic:
    """The error for a file whose client is missing, where no other client looks like it."""
    advice = (
        cause,
        'If it is still to be created, add "if_missing: wait". If no tenant has it now, delete this file.',
        'If it belongs only in other tenants, list those under "environments".',
    )
    if not desired.one_of_several:
        return error(message, *advice, place=desired.place)
    command = suggest("import --update", env=desired.one_of_several, only=[desired.label])
    return error(message, *advice, "This does that:", place=desired.place, command=command)


def _several_clients(client: DesiredClient, found: list[LiveClient]) -> Diagnostic:
    same_url = [other for other in found if other.logout.on and other.logout.urls == client.logout.urls]
    return error(
        f"{len(found)} clients are named {quoted(client.label)}",
        f"Say which with client_id: {', '.join(other.client_id for other in found)}",
        f"{same_url[0].client_id} has this file's URL." if len(same_url) == 1 else "",
        place=client.place,
    )


def _several_files(client: DesiredClient, rivals: list[DesiredClient], live: LiveClient) -> Diagnostic:
    if client is rivals[0]:
        return error(f"{_listed([live])} has another document too, at {rivals[1].place}", place=client.place)
    message = f"a second document for the client {_listed([live])}"
    return error(message, f"The first is at {rivals[0].place}. Keep one.", place=client.place)


def _warnings(desired: DesiredClient, live: LiveClient) -> Iterator[Diagnostic]:
    name, is_third_party = quoted(live.name), live.is_first_party is False or live.is_strict_third_party
    if live.former_name and not desired.client_id:
        message = f"{quoted(desired.label)} was renamed to {name} in the tenant"
        command = suggest("import --update", env="", only=[live.name or live.client_id])
        yield warning(message, "To follow that, run this and commit:", place=desired.place, command=command)
    elif desired.name and name_key(desired.name) != name_key(live.name):
        message = f"the client with this id is named {name}, not {quoted(desired.name)}"
        yield warning(message, "It was probably renamed. The id decides.", place=desired.place)
    if not live.has_sessions and desired.logout.on:
        message = f"{name} is a {live.app_type} client, which can't use back-channel logout"
        yield warning(message, "It has no user sessions, so it will never get a token.", place=desired.place)
    elif is_third_party and desired.logout.on and desired.logout != live.logout:
        advice = "With enhanced security controls, those can't use back-channel logout."
        yield warning(f"{name} is a third-party client", advice, place=desired.place)
