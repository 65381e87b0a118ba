"""A manual run, which writes the plan whose digest it is given."""

from collections.abc import Iterator, Sequence
from itertools import accumulate

from reconciler.github.inputs import Inputs
from reconciler.github.review.decision import Decision, chosen_by, decide, plan_to_write
from reconciler.github.review.situation import Situation
from reconciler.model.diagnostics import error
from reconciler.planning.plan import Plan
from reconciler.sync.plans import DIFFERING
from reconciler.sync.states import State
from reconciler.sync.survey import ClientStatus

_STALE = "the digest that was given is not that of a current plan"


def decide_by_hand(inputs: Inputs, situation: Situation) -> Decision:
    """If the digest fits no plan, the nearest one is shown with the command that approves it."""
    plan = _plan(inputs, situation)
    if plan.digest == inputs.digest or not (plan if inputs.only else situation.differences).changes:
        return Decision(plan)
    if not plan.changes:
        advice = 'To revert drift, name its clients in the input "only".'
        return Decision(plan, refusal=error(_STALE, "Nothing is held, and nothing was written.", advice))
    command = situation.run.command_to_approve(plan, only=",".join(inputs.only))
    why = _STALE if inputs.digest else "no digest was given"
    advice = "Nothing was written. To approve the plan above:"
    return Decision(plan, refusal=error(why, advice, command=command))


def _plan(inputs: Inputs, situation: Situation) -> Plan:
    if inputs.only or situation.differences.digest == inputs.digest:
        return chosen_by(inputs.only, situation)
    usual = Inputs(gate=inputs.gate, record=inputs.record)
    held = [entry.client for entry in decide(usual, situation).held]
    offered = (
        clients for clients in _offered(situation, held) if situation.plan_of(clients).digest == inputs.digest
    )
    return plan_to_write(situation, list(next(offered, held)))


def _offered(situation: Situation, held: Sequence[ClientStatus]) -> Iterator[set[ClientStatus]]:
    """The sets of clients for which a job may have printed a digest that is still good.

    Those are the drift, and what was held: of one pull request, or of all the commits up to some run.
    """
    survey = situation.survey
    yield from (set(held), set(survey.having(State.DRIFTED)))
    for candidates in (held, survey.having(*DIFFERING)):
        by_origin: dict[str, set[ClientStatus]] = {commit.id: set() for commit in situation.history}
        for client in candidates:
            if origin := situation.history.origin(client):
                by_origin[origin.id].add(client)
        groups = list(filter(None, by_origin.values()))
        for newest in range(len(groups)):
            for clients in accumulate(groups[newest:], lambda newer, older: newer | older):
                yield from (clients, clients.union(held))
