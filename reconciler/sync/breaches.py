"""Holds every client of a tenant against the policy, whether it has a file or not. Pure."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

from reconciler.model.clients import DesiredClient, LiveClient, owner_of
from reconciler.model.diagnostics import Diagnostic
from reconciler.model.project import Policy
from reconciler.model.suggestions import suggest
from reconciler.planning.environment_names import plain_name
from reconciler.planning.outcomes import ApplyResult
from reconciler.planning.policy import breaches_of, deadline_warnings, live_not_ready_for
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

    @property
    def application(self) -> object:
        """A value that is the same for its counterparts in other tenants, as far as files or names tell."""
        return self.file.document if self.file else plain_name(self.client.name, self.environment)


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


def warnings_of_deadlines(shortfalls: Iterable[Shortfall]) -> Iterator[Diagnostic]:
    found = [(one, name) for one in shortfalls for name in one.not_ready_for]
    lacking = [(one.policy, name, one.application) for one, name in found]
    if all(one.file and one.file.logout.covers(name) for one, name in found):
        return deadline_warnings(lacking, "The files have it, but the tenant does not yet.", "")
    return deadline_warnings(lacking, "To add it where there is a file:", suggest("validate --fix"))
