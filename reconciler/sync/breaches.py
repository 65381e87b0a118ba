"""Holds every client of a tenant against the policy, whether it has a file or not. Pure."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

from reconciler.model.clients import DesiredClient, LiveClient, owner_of
from reconciler.model.diagnostics import Diagnostic
from reconciler.model.project import Policy
from reconciler.model.suggestions import suggest
from reconciler.planning.environment_names import by_application, spellings
from reconciler.planning.outcomes import ApplyResult
from reconciler.planning.policy import addable_initiators, breaches_of, deadline_warning, live_not_ready_for
from reconciler.planning.selection import ClientNames
from reconciler.planning.states import Comparison


@dataclass(frozen=True)
class Shortfall:
    """A live client that breaks the policy, as its `detail` says, or that is `not_ready_for` a deadline."""

    environment: str | None
    policy: Policy
    client: LiveClient
    file: DesiredClient | None
    detail: str
    not_ready_for: Sequence[str]

    @property
    def owner(self) -> str | None:
        return owner_of(self.file, self.client)

    @property
    def names(self) -> ClientNames:
        return ClientNames.of(self.file, self.client)


def shortfalls(
    comparison: Comparison, everyone: Iterable[LiveClient], applied: ApplyResult | None = None
) -> list[Shortfall]:
    """Of `everyone`, read in detail. The clients that were just written count as they are now."""
    policy, found = comparison.policy, []
    files = {client.live.client_id: client.desired for client in comparison.clients if client.live}
    written = {change.client_id: change.after for change in applied.written} if applied else {}
    for client in everyone if policy.judges_clients else ():
        now = replace(client, block=written[client.client_id]) if client.client_id in written else client
        file = files.get(client.client_id)
        detail, lacking = "; ".join(breaches_of(policy, now, file)), live_not_ready_for(policy, now, file)
        if detail or lacking:
            found.append(Shortfall(comparison.environment, policy, now, file, detail, lacking))
    return sorted(found, key=lambda shortfall: shortfall.client.name.casefold())


def applications(shortfalls: Iterable[Shortfall]) -> list[list[Shortfall]]:
    """Each with its counterparts in other tenants, as far as files or names tell."""

    def keys(one: Shortfall) -> Sequence[Hashable]:
        return [one.file.document] if one.file else spellings(one.client.name, one.environment)

    joined = by_application((one.environment, keys(one), one) for one in shortfalls)
    return [list(application.values()) for application in joined]


def warnings_of_deadlines(shortfalls: Iterable[Shortfall]) -> Iterator[Diagnostic]:
    late = defaultdict(list)
    for one in shortfalls:
        for initiator in one.not_ready_for:
            late[initiator, one.policy.upcoming[initiator]].append(one)
    for (initiator, day), some in late.items():
        yield deadline_warning(initiator, day, len(applications(some)), *_way_to_add(initiator, some))


def _way_to_add(initiator: str, shortfalls: Sequence[Shortfall]) -> tuple[str, str]:
    """Advice, and the command that it leads up to."""
    lacking = [one.file for one in shortfalls if not (one.file and one.file.logout.covers(initiator))]
    if not lacking:
        return "The files have it, but the tenant does not yet.", ""
    if any(file and addable_initiators(file, [initiator]) for file in lacking):
        return "To add it where there is a file:", suggest("validate --fix")
    return "To see which:", suggest("audit", initiator=initiator)
