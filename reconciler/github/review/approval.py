"""A manual run, which writes the plan whose digest it is given."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate

from reconciler.github.inputs import Inputs
from reconciler.github.review.history import SettingsHistory
from reconciler.planning.plan import digest_of
from reconciler.planning.states import ClientStatus, State
from reconciler.sync.decision import Approval


@dataclass(frozen=True)
class ManualApproval:
    """Finds the clients that a digest stands for, among the `chosen` ones."""

    inputs: Inputs
    chosen: Sequence[ClientStatus]
    history: SettingsHistory

    def __call__(self, held: Sequence[ClientStatus]) -> Approval:
        for clients in self._offered(held):
            changes = [client.change for client in clients if client.state.differs]
            if digest_of(self.history.live.name, changes) == self.inputs.digest:
                return Approval(clients, is_valid=True)
        is_all_written = not any(client.state.differs for client in self.chosen)
        return Approval(self.chosen if self.inputs.only else held, is_valid=is_all_written)

    def _offered(self, held: Sequence[ClientStatus]) -> Iterator[Collection[ClientStatus]]:
        """The sets of clients for which a job or `plan` may have printed a digest that is still good.

        Those are all, the drift, and what was held: of one pull request, or of the commits up to some run.
        """
        yield self.chosen
        if self.inputs.only:
            return
        yield held
        yield [client for client in self.chosen if client.state is State.DRIFTED]
        for candidates in (held, [client for client in self.chosen if client.state.differs]):
            groups = self._by_commit(candidates)
            for newest in range(len(groups)):
                for clients in accumulate(groups[newest:], lambda newer, older: newer | older):
                    yield from (clients, clients.union(held))

    def _by_commit(self, clients: Sequence[ClientStatus]) -> list[set[ClientStatus]]:
        """The clients, grouped by the commit that last changed each. The newest commit comes first."""
        groups: dict[str, set[ClientStatus]] = {commit.id: set() for commit in self.history}
        for client in clients:
            if commit := self.history.last_change_of(client):
                groups[commit.id].add(client)
        return [group for group in groups.values() if group]
