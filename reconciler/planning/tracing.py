"""Finds what the files said about each client at an earlier revision.

A client is the same one if it is the same in the tenant. So moving its file, or naming it by its id
from now on, changes nothing.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from reconciler.model.clients import Baseline, DesiredClient, LiveClient
from reconciler.model.logout import Block
from reconciler.planning.matching import Match, finder, match


class Traced(NamedTuple):
    """The matches' `earlier` selves, which a new client lacks, and the clients whose file is `gone`."""

    earlier: dict[Match, DesiredClient]
    gone: list[tuple[DesiredClient, LiveClient]]

    def changed(self, match: Match) -> bool:
        return match not in self.earlier or self.earlier[match].logout != match.desired.logout


def trace(matches: Sequence[Match], then: Sequence[DesiredClient], live: Sequence[LiveClient]) -> Traced:
    """Pairs today's matches with the desired clients of `then`.

    A file that could not be planned then may never have been applied, so its mending counts as new.
    """
    files = Counter(client.identity for client in then)
    unpaired = {client.identity: client for client in then if files[client.identity] == 1}
    earlier = {
        found: unpaired.pop(found.desired.identity) for found in matches if found.desired.identity in unpaired
    }
    if not unpaired:
        return Traced(earlier, [])
    find, gone, renamed = finder(live), [], defaultdict(list)
    new = {found.live.client_id: found for found in matches if found.live and found not in earlier}
    claimed = {client.client_id for found in matches for client in found.candidates}
    for client in unpaired.values():
        named = find(client)
        if not named and not client.client_id and client.logout.on:
            renamed[client.logout.urls].append(client)
        elif len(named) == 1 and named[0].client_id in new:
            earlier[new.pop(named[0].client_id)] = client
        elif len(named) == 1 and named[0].client_id not in claimed:
            gone.append((client, named[0]))
    for found in new.values():  # The URL shows that an old name, which finds nothing now, was this client's.
        if found.live and len(same_url := renamed[found.live.logout.urls]) == 1:
            earlier[found] = same_url[0]
    return Traced(earlier, gone)


def changed_between(
    before: Baseline, after: Baseline, live: Sequence[LiveClient]
) -> tuple[dict[str, Block | None], frozenset[str]]:
    """What changed between two revisions: each client's earlier block by its id, and the files."""
    matches = match(after.clients, live)
    traced = trace(matches, before.clients, live)
    changed = [found for found in matches if traced.changed(found)]
    earlier = {found: client.block for found, client in traced.earlier.items()}
    return (
        {found.live.client_id: earlier.get(found) for found in changed if found.live},
        frozenset(found.desired.place.file for found in changed),
    )
