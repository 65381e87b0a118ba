"""What to do about the clients that are not in sync, in the words that every format shares."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from reconciler.model.diagnostics import counted, first_few
from reconciler.model.suggestions import Command, suggest
from reconciler.render.consequences import Quote, Voice, drift_consequences
from reconciler.sync.plans import change_of
from reconciler.sync.record import Unknown
from reconciler.sync.results import EnvironmentStatus, Overview
from reconciler.sync.states import State
from reconciler.sync.survey import ClientStatus

_MOST_IN_DETAIL = 5
_CAUSES = {
    None: "both its file and the tenant have changed",
    Unknown.NO_RECORD: "there was no record yet to say whether its file or the tenant has changed",
    Unknown.NEW_CLIENT: "it is new to the record, and has other settings already",
    Unknown.OTHER_CLIENT: "its file stood for another client before, which is still in the tenant",
}


class Advice(NamedTuple):
    """A sentence, and the commands that follow from it, each with its purpose."""

    text: str
    commands: Sequence[tuple[str, Command]] = ()


def next_steps(overview: Overview, quote: Quote) -> Iterator[Advice]:
    yield from _pending(overview)
    yield from _waiting(overview, quote)
    by_hand = [
        (tenant, client)
        for state in (State.CONFLICT, State.DRIFTED)
        for tenant in overview.environments
        for client in tenant.clients
        if client.state is state
    ]
    yield from (_to_settle(overview, tenant, client, quote) for tenant, client in by_hand[:_MOST_IN_DETAIL])
    if more := len(by_hand[_MOST_IN_DETAIL:]):
        hint = "--only can be repeated, and takes a *."
        yield Advice(f"The same two commands settle the other {more:,}. {hint}")
    if any(client.entry and client.entry.unknown is Unknown.NO_RECORD for _, client in by_hand):
        yield Advice("If you know which commit the tenant was last given, name it with --base, once.")


def waiting_reason(client: ClientStatus, quote: Quote) -> str:
    earlier = " and ".join(map(quote, client.waits_for))
    return f"the change must reach {earlier} first"


def _pending(overview: Overview) -> Iterator[Advice]:
    options = overview.options
    tenants = [tenant for tenant in overview.environments if _having(tenant, State.PENDING)]
    if count := sum(len(_having(tenant, State.PENDING)) for tenant in tenants):
        names = [tenant.environment for tenant in tenants] if options.environments else [""]
        commands = (
            suggest("sync", env=name, only=options.only, base=options.base, branch=options.branch)
            for name in names
        )
        yield Advice(f"{counted(count, 'change')} pending.", [("To write", command) for command in commands])


def _waiting(overview: Overview, quote: Quote) -> Iterator[Advice]:
    """Where the earlier environments are in this run, their own advice is the way on."""
    options, in_this_run = overview.options, {tenant.environment for tenant in overview.environments}
    for tenant in overview.environments:
        by_earlier = defaultdict(list)
        for client in _having(tenant, State.WAITING):
            by_earlier[client.waits_for].append(client)
        for earlier, clients in by_earlier.items():
            names, commands = [quote(client.name) for client in clients], []
            is_elsewhere = not in_this_run.issuperset(earlier)
            if is_elsewhere and options.only and not names[1:]:
                only = [clients[0].desired.client_id or clients[0].name]
                skip = suggest("sync --overwrite", env=tenant.environment, only=only, branch=options.branch)
                commands.append(("To write it here anyway, as a hot-fix", skip))
            elif is_elsewhere and not options.only:
                commands.append(("To write there", suggest("sync", env=earlier, branch=options.branch)))
            subject = f"{first_few(names, 3)} {'are' if names[1:] else 'is'} waiting in {quote(tenant.label)}"
            yield Advice(f"{subject}: {waiting_reason(clients[0], quote)}.", commands)


def _to_settle(overview: Overview, tenant: EnvironmentStatus, client: ClientStatus, quote: Quote) -> Advice:
    assert client.live and client.entry
    where = f" in {quote(tenant.environment)}" if tenant.environment else ""
    state = f"has drifted{where}"
    if client.state is State.CONFLICT:
        state = f"is in conflict{where}: {_CAUSES[client.entry.unknown]}"
    differences = drift_consequences(change_of(client, overview.project), Voice(quote))
    how = "; ".join(part.text for part in differences)
    # A name finds its client, unless another one has it too or the file goes by the id.
    only, env = [client.desired.client_id or client.live.name], tenant.environment
    # In a conflict, --update would keep the file's change too.
    flag = "--force" if client.state is State.CONFLICT else "--update"
    keep = suggest(f"import {flag}", env=env, only=only)
    overwrite = suggest("sync --overwrite", env=env, only=only, branch=overview.options.branch)
    ways = [
        ("To keep what the tenant has, run this and commit", keep),
        ("To write what the file says", overwrite),
    ]
    return Advice(f"{quote(client.name)} {state}. Unlike its file, it {how}.", ways)


def _having(tenant: EnvironmentStatus, state: State) -> list[ClientStatus]:
    return [client for client in tenant.clients if client.state is state]
