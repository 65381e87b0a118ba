"""Which clients --only and --owner stand for, and which event --initiator does."""

import re
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple, TypeVar

from reconciler.model.clients import CLIENTS_FOLDER, DesiredClient, LiveClient, name_key
from reconciler.model.diagnostics import (
    Diagnostic,
    Failure,
    did_you_mean,
    error,
    first_few,
    near_matches,
    quoted,
)
from reconciler.model.project import fits_pattern
from reconciler.model.suggestions import suggest

Item = TypeVar("Item")


class ClientNames(NamedTuple):
    """What one client can be called: by its names and ids, by its file, and by its names `elsewhere`."""

    names: Sequence[str]
    file: str = ""
    elsewhere: Sequence[str] = ()  # What its file calls it in other environments.

    @classmethod
    def of(cls, desired: DesiredClient | None, *live: LiveClient) -> "ClientNames":
        names = [desired.name, desired.client_id] if desired else []
        names += [
            name
            for client in live
            for name in (client.name, client.client_id, f"{client.name} ({client.client_id})")
        ]
        keys = [name_key(name) for name in names if name]
        return cls(keys, desired.place.file, desired.all_names) if desired else cls(keys)

    @property
    def in_every_environment(self) -> "ClientNames":
        """With its other names as its own, so that one of them chooses the application in all tenants."""
        return self._replace(names=[*self.names, *self.elsewhere])

    @property
    def path(self) -> str:
        return name_key(self.file.removeprefix(f"{CLIENTS_FOLDER}/"))

    @property
    def short_paths(self) -> list[str]:
        """The file without its extension, and each folder that it is in."""
        parts = self.path.split("/")
        return [self.path.rpartition(".")[0], *("/".join(parts[:end]) for end in range(len(parts)))]


def choose(
    patterns: Sequence[str],
    items: Sequence[Item],
    names_of: Callable[[Item], ClientNames],
    without_a_file: Iterable[LiveClient] = (),
    noun: str = "client",
    flag: str = "--only",
) -> list[Item]:
    """The items that the patterns choose, or all. Raises Failure for a pattern that matches none."""
    if not patterns:
        return list(items)
    clients = [names_of(item) for item in items]
    found = {pattern: _matching(pattern, clients) for pattern in patterns}
    if misses := [pattern for pattern in found if not found[pattern]]:
        others = [ClientNames.of(None, client) for client in without_a_file]
        raise Failure(*(_no_match(pattern, clients, others, noun, flag) for pattern in misses))
    return [items[index] for index in sorted(set().union(*found.values()))]


def matching_any(
    patterns: Sequence[str], items: Sequence[Item], names_of: Callable[[Item], ClientNames]
) -> list[Item]:
    """Like `choose`, where a pattern may well match nothing."""
    clients = [names_of(item) for item in items]
    found = set().union(*(_matching(pattern, clients) for pattern in patterns))
    return [items[index] for index in sorted(found)] if patterns else list(items)


def choose_owners(names: Sequence[str], owners: Iterable[str | None]) -> set[str]:
    """The owners that --owner names, whatever the letter case. Raises Failure for a name that none has."""
    known, chosen = sorted(set(filter(None, owners))), set[str]()
    for name in names:
        found = {owner for owner in known if name_key(owner).casefold() == name_key(name).casefold()}
        if not found:
            none = 'No client has one. Put "owner" into its file, or "owner_metadata" into logoutctl.yaml.'
            listed = f"The owners are: {first_few(known, 20)}." if known else none
            raise Failure(
                error(f"--owner {quoted(name)} owns no client", did_you_mean(name, known) or listed)
            )
        chosen |= found
    return chosen


def check_initiator(initiator: str | None, known: Sequence[str]) -> None:
    if initiator is not None and initiator not in known:
        advice = did_you_mean(initiator, known) or f"The initiators are: {', '.join(dict.fromkeys(known))}"
        raise Failure(error(f"--initiator {quoted(initiator)} names no initiator", advice))


def _matching(pattern: str, clients: Sequence[ClientNames]) -> set[int]:
    """The positions of the clients that a pattern stands for.

    The plainest reading wins, so a client's name never also picks a folder that happens to share it.
    """
    name = name_key(pattern)
    path = re.sub(rf"^(.*/)?{re.escape(CLIENTS_FOLDER)}(/|$)|^\./", "", name.replace("\\", "/"))
    readings: list[Callable[[ClientNames], object]] = [
        lambda client: name in client.names,
        lambda client: (
            any(fits_pattern(text, name) for text in client.names)
            or (client.file and fits_pattern(client.path, path))
        ),
        lambda client: (
            client.file and any(fits_pattern(text, path.rstrip("/")) for text in client.short_paths)
        ),
        lambda client: name in client.elsewhere,
    ]
    for fits in readings if pattern.strip(" /") else ():
        if found := {index for index, client in enumerate(clients) if fits(client)}:
            return found
    return set()


def _no_match(
    pattern: str, clients: Sequence[ClientNames], without_a_file: Sequence[ClientNames], noun: str, flag: str
) -> Diagnostic:
    if _matching(pattern, without_a_file):
        return error(
            f"{flag} {quoted(pattern)} matches only a client that has no file in this environment",
            "To manage it, add this environment to its file, or write one:",
            command=suggest("import --all --update", only=[pattern]),
        )
    owners = {
        text: index
        for index, client in enumerate(clients)
        for text in (client.file, client.short_paths[0], *client.names)
        if text
    }
    # One suggestion for each client, which is its nearest: later entries win.
    choices = {owners[text]: text for text in reversed(near_matches(pattern, owners, most=12))}.values()
    return error(
        f"{flag} {quoted(pattern)} matches no {noun}",
        did_you_mean(pattern, choices, most=3),
        "A pattern is a client's name, its id, or a path under clients.d/. It may hold * as a wildcard.",
    )
