"""What to do about the clients that are not in sync, in the words that every format shares."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence

from reconciler.model.clients import with_owner
from reconciler.model.diagnostics import counted, first_few
from reconciler.model.suggestions import Command, suggest
from reconciler.planning.states import ClientStatus, State
from reconciler.render.consequences import Quote
from reconciler.sync.breaches import Shortfall, applications
from reconciler.sync.results import Advice, EnvironmentStatus, Overview
from reconciler.sync.settling import ways_to_settle

_MOST_NAMES = 20


def next_steps(overview: Overview, quote: Quote) -> Iterator[Advice]:
    for tenant in overview.environments:
        yield from about_reverts(tenant.reverts, tenant.clients, tenant.environment, quote, verb="Reverted")
    yield from _pending(overview)
    yield from _waiting(overview, quote)
    yield from ways_to_settle(overview, quote)
    checked = [tenant.environment for tenant in overview.environments if tenant.checked]
    yield from about_breaches(overview.breaches, checked, quote)


def about_reverts(
    reverts: Mapping[str, str],
    clients: Sequence[ClientStatus],
    environment: str | None,
    quote: Quote,
    *,
    verb: str,
) -> Iterator[Advice]:
    names = defaultdict(list)  # By what there is to say of them.
    for client in clients:
        if client.client_id and client.client_id in reverts:
            names[reverts[client.client_id]].append(quote(with_owner(client.name, client.owner)))
    if names:
        count = counted(sum(map(len, names.values())), "client")
        where = f" in {quote(environment)}" if environment else ""
        items = [", ".join(some) + (f": {quote(note)}" if note else "") for note, some in names.items()]
        yield Advice(f"{verb} the drift of {count}{where}, as revert_drift asks:", items=items)


def about_breaches(
    breaches: Sequence[Shortfall], environments: Sequence[str | None], quote: Quote
) -> Iterator[Advice]:
    """A list by owner for each way in which the policy is broken, and how to start the missing files."""
    ways: dict[tuple[bool, str], list[Shortfall]] = defaultdict(list)
    for breach in breaches:
        how = breach.detail if breach.client.logout.on else f"has logout off, and so {breach.detail}"
        ways[breach.file is None, how].append(breach)
    steps = []
    for (has_no_file, how), alike in sorted(ways.items()):
        joined = applications(alike)
        is_one = len(joined) == 1
        subject = counted(len(joined), "application") + (" with no file" if has_no_file else "")
        verb, pronoun = ("breaks", "It") if is_one else ("break", "Each")
        text = f"{subject} {verb} the policy. {pronoun} {quote(how)}."
        steps.append(Advice(text, items=_by_owner(joined, environments, quote)))
    if without_a_file := [breach for breach in breaches if breach.file is None]:
        steps[-1] = steps[-1]._replace(
            commands=[("To start a file for each", _import_command(without_a_file))]
        )
    return iter(steps)


def _by_owner(
    joined: Iterable[Sequence[Shortfall]], environments: Sequence[str | None], quote: Quote
) -> list[str]:
    names = defaultdict(list)
    for breaches in joined:
        last, tenants = breaches[-1], dict.fromkeys(breach.environment for breach in breaches)
        where = ", ".join(quote(name) for name in tenants if name) if len(tenants) < len(environments) else ""
        names[last.owner].append(
            quote(last.client.name or last.client.client_id) + (f" (in {where})" if where else "")
        )
    owners = sorted(names, key=lambda owner: (owner is None, (owner or "").casefold()))
    return [
        f"{quote(owner) if owner else 'No owner'}: {first_few(names[owner], _MOST_NAMES)}" for owner in owners
    ]


def _import_command(breaches: Sequence[Shortfall]) -> Command:
    """Without --only, import would also write files for the clients that need none."""
    names = list(dict.fromkeys(breach.client.name or breach.client.client_id for breach in breaches))
    return suggest("import --all --update", only=names if len(names) <= _MOST_NAMES * 3 else ())


def waiting_reason(client: ClientStatus, quote: Quote) -> str:
    earlier = " and ".join(map(quote, client.waits_for))
    return f"the change must reach {earlier} first"


def _pending(overview: Overview) -> Iterator[Advice]:
    """Where a sync has just failed, the same command would fail again, so the errors are the way on."""
    options, tenants = overview.options, overview.environments

    def commands(command: str, chosen: Sequence[EnvironmentStatus]) -> list[Command]:
        names = [tenant.environment for tenant in chosen] if options.environments else [""]
        flags = {"base": options.base, "branch": options.branch}
        return [suggest(command, env=name, only=options.only, **flags) for name in names]

    if holding := [tenant for tenant in tenants if tenant.held]:
        command = f"sync{' --overwrite' if options.overwrite else ''} --allow-mass-disable"
        count = counted(sum(len(tenant.held) for tenant in holding), "change")
        ways = [("If logout is meant to be off for all of them", line) for line in commands(command, holding)]
        yield Advice(f"{count} held.", ways)
    pending = {tenant.label: set(_having(tenant, State.PENDING)) - set(tenant.held) for tenant in tenants}
    if behind := [tenant for tenant in tenants if pending[tenant.label]]:
        count = counted(sum(map(len, pending.values())), "change")
        if any(tenant.is_unfinished for tenant in behind):
            yield Advice(f"{count} still pending. The errors above say what must be mended first.")
        else:
            yield Advice(f"{count} pending.", [("To write", line) for line in commands("sync", behind)])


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
            if is_elsewhere and options.only and len(names) == 1:
                only = [clients[0].desired.client_id or clients[0].name]
                skip = suggest("sync --overwrite", env=tenant.environment, only=only, branch=options.branch)
                commands.append(("To write it here anyway, as a hot-fix", skip))
            elif is_elsewhere and not options.only:
                commands.append(("To write there", suggest("sync", env=earlier, branch=options.branch)))
            subject = (
                f"{first_few(names, 3)} {'are' if len(names) > 1 else 'is'} waiting in {quote(tenant.label)}"
            )
            yield Advice(f"{subject}: {waiting_reason(clients[0], quote)}.", commands)


def _having(tenant: EnvironmentStatus, state: State) -> list[ClientStatus]:
    return [client for client in tenant.clients if client.state is state]
