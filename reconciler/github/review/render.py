"""What is said of the changes that a job has not written, on a pull request and in its log and summary."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial

from reconciler.github.inputs import Inputs
from reconciler.github.run import Run
from reconciler.model.diagnostics import Diagnostic, counted, error, first_few
from reconciler.model.suggestions import suggest
from reconciler.planning.change import Change
from reconciler.planning.plan import Plan
from reconciler.planning.states import ClientStatus, State
from reconciler.render.consequences import Quote, consequences
from reconciler.render.escaping import code, code_block
from reconciler.render.groups import grouped
from reconciler.render.markdown import group_item
from reconciler.render.size_limits import Section
from reconciler.sync.decision import TOO_MANY_OFF, Decision, Held
from reconciler.sync.next_steps import waiting_reason

_APPROVE = "If that is right, approve it with a manual run of the apply workflow:"
_KEEP = "To keep what the tenant has instead, run this and open a pull request:"
_RELEASE = "It is written by the first run after that is settled. To drop the change, revert its commit."
_STALE = "the digest that was given is not that of a current plan"
_MOST_NAMES = 20


def decision_errors(plan: Plan, decision: Decision, run: Run, inputs: Inputs) -> Iterator[Diagnostic]:
    held = decision.held
    if decision.lacks_approval:
        yield _not_approved(plan, run, inputs)
    for reason, names in _waiting_by_reason(decision.waiting, str).items():
        yield error(
            f"{counted(len(names), 'client')} waiting: {reason}", first_few(names, _MOST_NAMES), _RELEASE
        )
    for reason, changes in _held_by_reason(held).items():
        yield error(
            f"{counted(len(changes), 'client')} held: {reason}",
            first_few(list(map(plan.name_of, changes)), _MOST_NAMES),
        )
    if keep := _command_to_keep(plan, held):
        yield error("a client in conflict is not written", _KEEP, command=keep)
    if held:
        yield error("what is held was not written", _APPROVE, command=_command_to_approve(plan, held, run))


def held_parts(plan: Plan, held: Sequence[Held], run: Run) -> Iterator[str | Section]:
    for reason, changes in _held_by_reason(held).items():
        weakens = " This weakens logout." if any(change.weakens for change in changes) else ""
        yield f"❌ **{counted(len(changes), 'client')} held:** {reason}.{weakens}"
        yield Section("groups of held changes", grouped(changes, consequences), partial(group_item, plan))
    if held:
        yield f"{_APPROVE}\n\n{code_block([_command_to_approve(plan, held, run)], 'sh')}"
    if keep := _command_to_keep(plan, held):
        yield f"{_KEEP}\n\n{code_block([keep], 'sh')}"


def waiting_parts(waiting: Sequence[ClientStatus]) -> Iterator[str]:
    for reason, names in _waiting_by_reason(waiting, code).items():
        yield f"⏳ **{counted(len(names), 'client')} waiting:** {reason}. {_RELEASE}"
        yield f"- {first_few(names, _MOST_NAMES)}"


def _not_approved(plan: Plan, run: Run, inputs: Inputs) -> Diagnostic:
    if not plan.changes:
        advice = 'To revert drift, name its clients in the input "only".'
        return error(_STALE, "Nothing is held, and nothing was written.", advice)
    return error(
        _STALE if inputs.digest else "no digest was given",
        "Nothing was written. To approve the plan above:",
        command=run.command_to_approve(plan, plan.changes, only=",".join(inputs.only)),
    )


def _command_to_approve(plan: Plan, held: Sequence[Held], run: Run) -> str:
    is_guarded = any(entry.objection is TOO_MANY_OFF for entry in held)
    return run.command_to_approve(plan, [entry.client.change for entry in held], mass_disable=is_guarded)


def _command_to_keep(plan: Plan, held: Sequence[Held]) -> str:
    """The other way to settle a few conflicts. Empty if there are none, or many."""
    ids = [entry.client.change.client_id for entry in held if entry.client.state is State.CONFLICT]
    return suggest("import --force", env=plan.environment, only=ids) if 0 < len(ids) <= _MOST_NAMES else ""


def _held_by_reason(held: Sequence[Held]) -> dict[str, list[Change]]:
    by_reason = defaultdict(list)
    for client, objection in held:
        by_reason[objection.reason].append(client.change)
    return by_reason


def _waiting_by_reason(waiting: Sequence[ClientStatus], quote: Quote) -> dict[str, list[str]]:
    by_reason = defaultdict(list)
    for client in waiting:
        by_reason[waiting_reason(client, quote)].append(quote(client.name))
    return by_reason
