"""What is said of held and waiting clients, on a pull request and in a job's log and summary."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial

from reconciler.github.review.check import Held, Objection
from reconciler.github.run import Run
from reconciler.model.diagnostics import Diagnostic, counted, error, first_few
from reconciler.model.suggestions import suggest
from reconciler.planning.plan import Plan
from reconciler.render.consequences import Quote, consequences
from reconciler.render.escaping import code, code_block
from reconciler.render.groups import grouped
from reconciler.render.markdown import group_item
from reconciler.render.size_limits import Section
from reconciler.sync.next_steps import waiting_reason
from reconciler.sync.states import State
from reconciler.sync.survey import ClientStatus

_OBJECTIONS = {
    Objection.NO_COMMIT: "no recent pull request shows a plan with these settings",
    Objection.NO_PULL_REQUEST: "commit {} came without a pull request, so nobody has reviewed this",
    Objection.NOT_SHOWN: "pull request #{} shows no plan with these settings",
    Objection.TENANT_MOVED: "the tenant has changed since pull request #{} showed its plan",
    Objection.APPROVED_TOO_EARLY: "the plan of pull request #{} changed after its last approval",
    Objection.MASS_DISABLE: "logout would be turned off for more clients than max_disabled allows",
}
_APPROVE = "If that is right, approve it by running the apply workflow by hand:"
_KEEP = "To keep what the tenant has instead, run this and open a pull request:"
_RELEASE = "It is written by the first run after that is settled. To drop the change, revert its commit."
_MOST_NAMES = 20


def held_plan(plan: Plan, held: Sequence[Held]) -> Plan:
    return plan.with_changes(entry.change for entry in held)


def held_errors(plan: Plan, held: Sequence[Held], run: Run) -> Iterator[Diagnostic]:
    for reason, entries in _held_by_reason(held).items():
        names = first_few([plan.name_of(entry.change) for entry in entries], _MOST_NAMES)
        yield error(f"{counted(len(entries), 'client')} held: {reason}", names)
    if keep := _keep(plan, held):
        yield error("a client in conflict is not written", keep[0], command=keep[1])
    if held:
        yield error("what is held was not written", _APPROVE, command=_approval(plan, held, run))


def held_parts(plan: Plan, held: Sequence[Held], run: Run) -> Iterator[str | Section]:
    for reason, entries in _held_by_reason(held).items():
        groups = grouped((entry.change for entry in entries), consequences)
        weakens = " This weakens logout." if any(entry.change.weakens for entry in entries) else ""
        yield f"❌ **{counted(len(entries), 'client')} held:** {reason}.{weakens}"
        yield Section("groups of held changes", groups, partial(group_item, plan))
    if held:
        yield f"{_APPROVE}\n\n{code_block([_approval(plan, held, run)], 'sh')}"
    if keep := _keep(plan, held):
        yield f"{keep[0]}\n\n{code_block(keep[1:], 'sh')}"


def waiting_errors(waiting: Sequence[ClientStatus]) -> Iterator[Diagnostic]:
    for reason, names in _waiting_by_reason(waiting, str).items():
        yield error(
            f"{counted(len(names), 'client')} waiting: {reason}", first_few(names, _MOST_NAMES), _RELEASE
        )


def waiting_parts(waiting: Sequence[ClientStatus]) -> Iterator[str]:
    for reason, names in _waiting_by_reason(waiting, code).items():
        yield f"⏳ **{counted(len(names), 'client')} waiting:** {reason}. {_RELEASE}"
        yield f"- {first_few(names, _MOST_NAMES)}"


def _approval(plan: Plan, held: Sequence[Held], run: Run) -> str:
    is_guarded = any(entry.objection is Objection.MASS_DISABLE for entry in held)
    return run.command_to_approve(held_plan(plan, held), mass_disable=is_guarded)


def _keep(plan: Plan, held: Sequence[Held]) -> list[str]:
    """The other way to settle a few conflicts: a sentence and a command."""
    ids = [entry.change.client_id for entry in held if entry.client.state is State.CONFLICT]
    command = suggest("import --force", env=plan.environment, only=ids)
    return [_KEEP, command] if 0 < len(ids) <= _MOST_NAMES else []


def _held_by_reason(held: Sequence[Held]) -> dict[str, list[Held]]:
    by_reason = defaultdict(list)
    for entry in held:
        by_reason[_OBJECTIONS[entry.objection].format(entry.source)].append(entry)
    return by_reason


def _waiting_by_reason(waiting: Sequence[ClientStatus], quote: Quote) -> dict[str, list[str]]:
    by_reason = defaultdict(list)
    for client in waiting:
        by_reason[waiting_reason(client, quote)].append(quote(client.name))
    return by_reason
