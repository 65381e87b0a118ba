"""Decides which clients a run writes, which it holds, and which wait for an earlier environment. Pure."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from reconciler.planning.change import Risk
from reconciler.planning.planner import Picks
from reconciler.planning.states import ClientStatus, Comparison, State


class Objection(NamedTuple):
    """Why a client is not written. `kind` stays the same when the wording of the `reason` changes."""

    kind: str
    reason: str


class Held(NamedTuple):
    """A client whose change needs somebody's approval."""

    client: ClientStatus
    objection: Objection


class Approval(NamedTuple):
    """The clients that somebody has approved. If it is not valid, these are the ones they probably meant."""

    clients: Collection[ClientStatus]
    is_valid: bool


IN_CONFLICT = Objection("CONFLICT", "writing it could overwrite an edit in the tenant")
TOO_MANY_OFF = Objection(
    "MASS_DISABLE", "logout would be turned off for more clients than max_disabled allows"
)


def object_to_conflicts(client: ClientStatus) -> Objection | None:
    """The review check of a run that knows of no reviews."""
    return IN_CONFLICT if client.state is State.CONFLICT else None


@dataclass(frozen=True, kw_only=True)
class Terms:
    """What one run may write. With the defaults, that is the pending changes of the `chosen` clients."""

    chosen: Sequence[ClientStatus]
    only: Sequence[str] = ()  # The patterns that chose them.
    review: Callable[[ClientStatus], Objection | None] = object_to_conflicts
    # Takes the place of all other terms. It is given the clients that would be held without it.
    approval: Callable[[Sequence[ClientStatus]], Approval] | None = None
    overwrite: bool = False  # The files win over drift, a conflict and a wait.
    reverts_all_drift: bool = False  # Otherwise the policy says which.
    lists_drift: bool = False  # In the plan, for a run that prints no table of the states.
    allow_mass_disable: bool = False
    deferred: Collection[ClientStatus] = frozenset()  # These are left to a later run.
    # Whatever keeps these from being written fails another run.
    excused: Collection[ClientStatus] = frozenset()


@dataclass(frozen=True, kw_only=True)
class Decision(Picks):
    """The picks for the plan, and why the other changes are not among them."""

    held: Sequence[Held] = ()
    waiting: Sequence[ClientStatus] = ()
    deferred: Sequence[ClientStatus] = ()
    reverted: Sequence[ClientStatus] = ()  # Those of `write` whose drift the policy reverts.
    lacks_approval: bool = False  # Then the plan is shown, and not written.


def decide(comparison: Comparison, terms: Terms) -> Decision:
    wanted = [client for client in terms.chosen if _is_wanted(client, terms)]
    due = [client for client in wanted if client not in terms.deferred]
    waiting = [client for client in due if _must_wait(client, terms)]
    ready = [client for client in due if not _must_wait(client, terms)]
    objections = {client: terms.review(client) for client in ready if _needs_a_review(client, terms)}
    held = {client: objection for client, objection in objections.items() if objection}
    too_many = _beyond_max_disabled([client for client in ready if client not in held], comparison)
    if terms.approval:
        approval = terms.approval([client for client in (*held, *too_many) if client not in terms.excused])
        return _as_approved(comparison, terms, approval)
    if not terms.allow_mass_disable:
        held |= dict.fromkeys(too_many, TOO_MANY_OFF)

    write = [client for client in ready if client not in held]
    drift, left_out = _not_written(comparison, terms, write)
    written, broken = set(write), (client for client in terms.chosen if client.state is State.ERROR)
    unwritten = (client for client in wanted if client not in written)
    return Decision(
        chosen=terms.chosen,
        only=terms.only,
        write=write,
        drift=drift,
        left_out=left_out,
        failing=[client for client in broken if client not in terms.excused],
        held=[Held(client, objection) for client, objection in held.items() if client not in terms.excused],
        reverted=[client for client in write if is_to_be_reverted(client) and not terms.overwrite],
        waiting=[client for client in waiting if client not in terms.excused],
        deferred=[client for client in unwritten if client in terms.deferred or client in terms.excused],
    )


def is_unwanted_drift(client: ClientStatus) -> bool:
    """Whether the client has drifted in a way that the policy does not put up with."""
    rule = client.policy.revert_drift
    return client.state is State.DRIFTED and (
        rule == "always" or (rule == "breaches" and bool(client.breaches))
    )


def is_to_be_reverted(client: ClientStatus) -> bool:
    """While a later environment awaits the client's change, its drift may be a rollback of that."""
    return is_unwanted_drift(client) and not client.awaited_by


def _needs_a_review(client: ClientStatus, terms: Terms) -> bool:
    return not (terms.overwrite or is_to_be_reverted(client))


def _is_wanted(client: ClientStatus, terms: Terms) -> bool:
    if client.state is State.DRIFTED:
        return terms.overwrite or terms.reverts_all_drift or is_to_be_reverted(client)
    return client.state.differs


def _must_wait(client: ClientStatus, terms: Terms) -> bool:
    return bool(client.waits_for) and not terms.overwrite


def _beyond_max_disabled(clients: Sequence[ClientStatus], comparison: Comparison) -> list[ClientStatus]:
    """All that would be turned off, if those are too many. Nothing says which of them are meant."""
    turned_off = [client for client in clients if Risk.TURNED_OFF in client.change.risks]
    return turned_off if len(turned_off) > comparison.policy.max_disabled else []


def _as_approved(comparison: Comparison, terms: Terms, approval: Approval) -> Decision:
    """An approval is for one whole plan, so no part of that is held, and nothing is added to it."""
    write = [client for client in approval.clients if client.state.differs]
    drift, left_out = _not_written(comparison, terms, write)
    return Decision(
        chosen=terms.chosen,
        only=terms.only,
        write=write,
        drift=drift,
        left_out=left_out,
        failing=[client for client in approval.clients if client.state is State.ERROR],
        lacks_approval=not approval.is_valid,
    )


def _not_written(
    comparison: Comparison, terms: Terms, write: Sequence[ClientStatus]
) -> tuple[list[ClientStatus], list[ClientStatus]]:
    """The other clients that differ: those that the plan lists as drift, and those that it only counts."""
    written, listed = set(write), set(terms.chosen if terms.lists_drift else ())
    others = [client for client in comparison.clients if client.state.differs and client not in written]
    drift = [client for client in others if client.state is State.DRIFTED and client in listed]
    in_the_list = set(drift)
    return drift, [client for client in others if client not in in_the_list]
