"""How to settle the clients that have drifted or are in conflict."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from reconciler.model.clients import with_owner
from reconciler.model.diagnostics import counted, first_few
from reconciler.model.logout import Block, Logout
from reconciler.model.suggestions import suggest
from reconciler.planning.merging import with_both_changes
from reconciler.planning.states import ClientStatus, Doubt, State
from reconciler.render.consequences import Quote, change_in_words, drift_in_words
from reconciler.sync.decision import is_to_be_reverted, is_unwanted_drift
from reconciler.sync.results import Advice, EnvironmentStatus, Overview, RunOptions

_MOST_ONE_BY_ONE = 5
_MOST_IN_A_COMMAND = 100
_MOST_DIFFERENCES = 10
_MOST_NAMES = 10


_Way = tuple[str, str]  # A command's purpose, and the command without the flags that choose its clients.


class _Case(NamedTuple):
    """All that decides a client's advice. Clients of one tenant with the same case can share it."""

    state: str
    is_off: bool  # An erased block and a hot-fix are seldom settled the same way.
    remarks: tuple[str, ...]
    ways: tuple[_Way, ...]


def ways_to_settle(overview: Overview, quote: Quote) -> Iterator[Advice]:
    """Advice for each of a few clients. Where there are more, those that need the same commands share it."""
    by_hand = [
        (tenant, client)
        for state in (State.CONFLICT, State.DRIFTED)
        for tenant in overview.environments
        for client in tenant.clients
        if client.state is state
    ]
    groups = defaultdict(list)
    for tenant, client in by_hand:
        by_itself = client if len(by_hand) <= _MOST_ONE_BY_ONE else None
        groups[tenant.environment, _case(client, tenant, overview.options, quote), by_itself].append(client)
    for (environment, case, _), clients in groups.items():
        yield _advice(case, clients, environment, overview.options, quote)
    if any(client.doubt is Doubt.NO_RECORD for _, client in by_hand) and not overview.options.base:
        yield Advice("If you know which commit the tenant was last given, name it with --base, once.")


def _advice(
    case: _Case, clients: Sequence[ClientStatus], environment: str | None, options: RunOptions, quote: Quote
) -> Advice:
    # A name finds its client, unless another one has it too or the file goes by the id.
    only = [client.desired.client_id or client.name for client in clients[:_MOST_IN_A_COMMAND]]
    commands = []
    for purpose, command in case.ways:
        branch = options.branch if command.startswith("sync") else None
        commands.append((purpose, suggest(command, env=environment, only=only, branch=branch)))
    if len(clients) > 1:
        sentences = [f"Each of these {counted(len(clients), 'client')} {case.state}.", *case.remarks]
        if len(clients) > len(only):
            sentences.append(f"The commands name the first {len(only)}, but --only also takes a *.")
        return Advice(" ".join(sentences), commands, _by_difference(clients, quote))
    (client,) = clients
    sides = _each_sides_change(client, quote)
    sentences = [f"{quote(with_owner(client.name, client.owner))} {case.state}."]
    sentences += [] if sides else [drift_in_words(client.change, quote)]
    return Advice(" ".join([*sentences, *case.remarks]), commands, sides)


def _case(client: ClientStatus, tenant: EnvironmentStatus, options: RunOptions, quote: Quote) -> _Case:
    where = f" in {quote(tenant.environment)}" if tenant.environment else ""
    state = f"has drifted{where}"
    if client.state is State.CONFLICT:
        cause = client.doubt or "both its file and the tenant have changed"
        state = f"is in conflict{where}: {cause}" + (f" ({quote(client.rival)})" if client.rival else "")
    is_off = not Logout.of(client.change.before).on
    return _Case(state, is_off, tuple(_remarks(client, quote)), _ways(client, tenant, options))


def _remarks(client: ClientStatus, quote: Quote) -> Iterator[str]:
    if _has_both_changes(client):
        yield "Its file has the tenant's change too, so writing it keeps both."
    if client.breaches:
        yield "That breaks the policy."
    if is_to_be_reverted(client):
        yield "sync reverts it, as revert_drift asks."
    elif is_unwanted_drift(client):
        later = " and ".join(map(quote, client.awaited_by))
        yield f"It is not reverted, as its change has yet to reach {later}: this may be a rollback."


def _ways(client: ClientStatus, tenant: EnvironmentStatus, options: RunOptions) -> tuple[_Way, ...]:
    """The likeliest comes first."""
    exemption = ", add an exemption," if client.breaches else ""
    keep = [
        (f"To keep {what}, run this{exemption} and commit", f"import {flag}")
        for what, flag in _imports(client, tenant, options).items()
    ]
    has_just_failed = options.overwrite and (tenant.is_unfinished or tenant.held)
    write = [] if has_just_failed else [("To write what the file says", "sync --overwrite")]
    is_file_better = _has_both_changes(client) or (client.state is State.DRIFTED and client.breaches)
    return (*write, *keep) if is_file_better else (*keep, *write)


def _imports(client: ClientStatus, tenant: EnvironmentStatus, options: RunOptions) -> dict[str, str]:
    """The flags of `import` that settle it, by what each keeps. Only the record lets --update merge."""
    if client.state is State.DRIFTED:
        return {"what the tenant has": "--update"}
    can_merge = tenant.has_record and not (client.doubt or options.base or _has_both_changes(client))
    both = {"both (where they clash, the tenant's)": "--update"} if can_merge else {}
    return both | {"only what the tenant has": "--force"}


def _by_difference(clients: Sequence[ClientStatus], quote: Quote) -> list[str]:
    """A line for each way in which they differ from their files, the rarest first."""
    names = defaultdict(list)
    for client in clients:
        difference = " ".join(_each_sides_change(client, quote)) or drift_in_words(client.change, quote)
        names[difference].append(quote(client.name))
    differences = sorted(names, key=lambda difference: len(names[difference]))
    lines = [f"{first_few(names[one], _MOST_NAMES)}: {one}" for one in differences[:_MOST_DIFFERENCES]]
    rest = sum(len(names[one]) for one in differences[_MOST_DIFFERENCES:])
    return [*lines, f"{rest:,} more, in other ways, which plan shows."] if rest else lines


def _each_sides_change(client: ClientStatus, quote: Quote) -> list[str]:
    if (agreed := _last_agreed(client)) is None:
        return []
    sides = {"file's": client.change.after, "tenant's": client.change.before}
    return [f"The {side} change {change_in_words(agreed, block, quote)}." for side, block in sides.items()]


def _has_both_changes(client: ClientStatus) -> bool:
    """Whether the file of a client in conflict has taken the tenant's change already."""
    if (agreed := _last_agreed(client)) is None:
        return False
    file, tenant = client.desired.logout, Logout.of(client.change.before)
    return file.on and tenant.on and with_both_changes(file, tenant, Logout.of(agreed)) == file


def _last_agreed(client: ClientStatus) -> Block | None:
    """For a conflict, the block that the file and the tenant both had before, if that is known."""
    return client.last_in_sync if client.state is State.CONFLICT and not client.doubt else None
