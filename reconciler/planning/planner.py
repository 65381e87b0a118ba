"""Builds plans. `plan_of` makes every one, from the clients that `make_plan` or `sync` has picked."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from reconciler.model.clients import Baseline, DesiredClient, LiveClient, LiveTenant, shared_names
from reconciler.model.diagnostics import Diagnostic, Failure, as_warning, in_file_order
from reconciler.model.project import Project
from reconciler.planning import review_notes as notes
from reconciler.planning.matching import Match, match
from reconciler.planning.plan import Loosened, Plan, if_any, riskiest_first
from reconciler.planning.policy import check_client, files_not_ready
from reconciler.planning.selection import choose
from reconciler.planning.states import ClientStatus, Comparison, State, state_of
from reconciler.planning.tracing import Traced, trace


@dataclass(frozen=True, kw_only=True)
class Picks:
    """What one plan does with the clients of a comparison."""

    chosen: Sequence[ClientStatus]  # Those that the plan is about, by the patterns in `only`.
    only: Sequence[str] = ()
    write: Sequence[ClientStatus] = ()
    drift: Sequence[ClientStatus] = ()  # Shown, and not written.
    left_out: Sequence[ClientStatus] = ()  # They differ from their files too, but are only counted.
    failing: Sequence[ClientStatus] = ()  # Their problems are errors. Any other client's are warnings.


@dataclass(frozen=True)
class SinceBase:
    """What a plan with --base knows besides. The `released` clients had a file at the base."""

    base: Baseline
    traced: Traced
    released: Sequence[tuple[DesiredClient, LiveClient]]


def make_plan(
    desired: Sequence[DesiredClient],
    live: LiveTenant,
    project: Project,
    environment: str | None = None,
    warnings: Sequence[Diagnostic] = (),
    *,
    only: Sequence[str] = (),
    base: Baseline | None = None,
    recorded: Mapping[str, ClientStatus] = {},
) -> Plan:
    """The plan of `plan` and `apply`: what the files have changed since the `base`, or all that differs.

    `recorded` has the statuses by the record, if there is one, which knows better than a base what is drift.
    A client with an error is left out, and Failure is raised if that leaves none.
    """
    matches, policy = match(desired, live.clients), project.policy_in(environment)
    traced = trace(matches, base.clients if base else (), live.clients)

    def status(found: Match) -> ClientStatus:
        known = recorded.get(found.live.client_id) if found.live else None
        if known and known.state in (State.PENDING, State.WAITING, State.DRIFTED):
            return known
        then, tenant = traced.earlier.get(found), found.live.logout if found.live else None
        state = state_of(found.desired.logout, tenant, then.logout if then else None)
        problems = [*found.problems, *check_client(policy, found.desired)]
        return ClientStatus(found, state, problems, project, policy, then.block if then else None)

    statuses = {found: status(found) for found in matches}
    gone = [Match(then, client, [client], ()) for then, client in traced.gone]
    chosen = set(choose(only, [*matches, *gone], lambda found: found.names, live.clients))
    picks = _picks(statuses, chosen, traced, only)
    if picks.failing and len(picks.failing) == len(picks.chosen):
        raise Failure(*in_file_order(_problems(list(statuses.values()), picks)))
    released = [(found.desired, found.candidates[0]) for found in gone if found in chosen]
    comparison = Comparison(project, environment, live, list(statuses.values()))
    warnings = [*warnings, *files_not_ready(project, {environment: desired})]
    return plan_of(comparison, picks, warnings, SinceBase(base, traced, released) if base else None)


def _picks(
    statuses: Mapping[Match, ClientStatus], chosen: set[Match], traced: Traced, only: Sequence[str]
) -> Picks:
    write, drift, left_out, failing = [], [], [], []
    for found, client in statuses.items():
        is_edited = traced.changed(found)
        then = traced.earlier.get(found)
        is_touched = is_edited or (then and then.exemption != found.desired.exemption)
        if client.state is State.ERROR and found in chosen and is_touched:
            failing.append(client)
        elif client.compared is State.DRIFTED:
            drift += [client] if found in chosen else []
        elif client.compared.differs and is_edited and found in chosen:
            write.append(client)
        elif client.compared.differs:
            left_out.append(client)
    picked = [client for found, client in statuses.items() if found in chosen]
    return Picks(chosen=picked, only=only, write=write, drift=drift, left_out=left_out, failing=failing)


def plan_of(
    comparison: Comparison, picks: Picks, warnings: Sequence[Diagnostic] = (), since: SinceBase | None = None
) -> Plan:
    """Of the files' `warnings`, one about a URL stays in the plan only if that client changes."""
    live, policy, clients = comparison.live, comparison.policy, comparison.clients
    changes, chosen = [client.change for client in picks.write], [client.match for client in picks.chosen]
    unchanged_urls = {client.desired.url_place for client in clients}
    unchanged_urls -= {client.desired.url_place for client in picks.write}
    problems = [problem for problem in warnings if problem.place not in unchanged_urls]
    problems += _problems(clients, picks)
    profiles = comparison.project.profiles_in(comparison.environment)
    edited = (
        notes.edited_keys(since.base.profiles, profiles) if since else notes.keys_in_changes(chosen, changes)
    )
    released = since.released if since else ()
    in_sync = {client for client in clients if client.compared is State.IN_SYNC}
    absent = (found for found in chosen if found.is_absent and (not since or since.traced.changed(found)))
    return Plan(
        tenant=live.name,
        environment=comparison.environment,
        base=since.base.commit if since else None,
        only=tuple(picks.only),
        changes=riskiest_first(changes),
        drift=riskiest_first(client.change for client in picks.drift),
        released=tuple(notes.mention(file, client) for file, client in released),
        unchanged=len(in_sync.difference(picks.failing)),
        unmanaged=max(live.total - sum(client.live is not None for client in clients), 0),
        left_out=len(picks.left_out),
        not_planned=len(picks.failing),
        max_disabled=policy.max_disabled,
        exemptions=tuple(notes.exempted(chosen, since.traced if since else None)),
        loosened=tuple(_loosened(since.base, comparison)) if since else (),
        not_following=tuple(notes.not_following(chosen, profiles, edited)),
        shared_names=shared_names(client.name for client in live.clients),
        warnings=tuple(problem for problem in problems if problem.severity == "warning"),
        errors=tuple(problem for problem in problems if problem.severity == "error"),
        **if_any(
            released_with_logout=(client.client_id for _, client in released if client.logout.on),
            absent=(found.desired.label for found in absent),
            without_profile=notes.without_profile(chosen) if edited else (),
        ),
    )


def _loosened(base: Baseline, comparison: Comparison) -> Iterator[Loosened]:
    yield from notes.loosened(base.policy, comparison.policy)
    yield from notes.reordered(base, comparison.project, comparison.environment)


def _problems(clients: Sequence[ClientStatus], picks: Picks) -> list[Diagnostic]:
    """Each problem once: what a profile causes, it causes in each of its clients."""
    failing = set(picks.failing)
    found = (
        problem if client in failing else as_warning(problem)
        for client in clients
        for problem in client.problems
    )
    return list(dict.fromkeys(found))
