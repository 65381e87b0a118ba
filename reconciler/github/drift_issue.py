"""The one open issue that tells of an environment's drift, and how to accept or revert each client."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import NamedTuple

from reconciler.github import markers
from reconciler.github.api import GitHub
from reconciler.github.markers import MarkerData, Topic, signature
from reconciler.github.run import Run
from reconciler.model.diagnostics import counted
from reconciler.model.suggestions import suggest
from reconciler.planning.change import Change
from reconciler.planning.plan import Plan, digest_of
from reconciler.planning.states import ClientStatus
from reconciler.render import wording
from reconciler.render.consequences import drift_consequences
from reconciler.render.escaping import code, code_block
from reconciler.render.groups import grouped
from reconciler.render.markdown import diagnostic_item, group_item
from reconciler.render.size_limits import COMMENT_LIMIT, Section, fit

IN_CONFLICT = "Where a file has changed too, the apply workflow says how to settle that conflict."


class Drift(NamedTuple):
    """What the drift job found. `plan` has each client that was edited in the tenant.

    Of those, the files of the `revertible` ones have not changed. Reverting the others would write a merged
    change too. The `unapplied` clients differ from the tenant only because their files changed.
    """

    plan: Plan
    revertible: Sequence[Change]
    unapplied: Sequence[ClientStatus]
    breaches: Mapping[str, list[str]]  # By client id.


def keep_drift_issue(github: GitHub, run: Run, folder: str, drift: Drift, authors: Mapping[str, str]) -> str:
    """Opens, updates or closes it, and returns a sentence that says which. `authors` go by client id."""
    plan, topic, footer = drift.plan, Topic(drift.plan.environment, folder), run.footer(run.commit)
    found = ((issue.number, markers.read(issue.body)) for issue in github.own_open_issues())
    ours = {
        number: marker
        for number, marker in found
        if marker and marker.kind == "drift" and marker.is_about(topic)
    }
    if not (plan.changes or plan.errors):
        rest = (
            unapplied_summary(drift.unapplied) if drift.unapplied else "The tenant matches the files again."
        )
        comment = f"The drift is gone. {rest}{footer}"
        for number in ours:
            github.close_issue(number)
            github.comment_on_issue(number, comment)
        return " ".join(f"Closed issue #{number}." for number in ours) or "There is no drift issue to close."
    unapplied = ((client.client_id, client.state) for client in drift.unapplied)
    said = {plan.digest, digest_of(plan.tenant, drift.revertible), *map(str, plan.errors), *unapplied}
    said |= {detail for details in drift.breaches.values() for detail in details}
    data = MarkerData(signature=signature(said))
    body = markers.write("drift", topic, plan.digest, data) + _markdown(drift, authors, run) + footer
    if not ours:
        title = f"Logout drift in {plan.environment or plan.tenant}" + (f" ({folder})" if folder else "")
        github.create_issue(title, body)
        return "Opened an issue about the drift."
    number, marker = next(iter(ours.items()))
    if marker.data and marker.data.signature == data.signature:
        return f"Issue #{number} tells of this drift already."
    github.update_issue(number, body=body)
    github.comment_on_issue(number, f"The description above has changed. {_summary(plan)}{footer}")
    return f"Updated issue #{number}."


def unapplied_summary(unapplied: Sequence[ClientStatus]) -> str:
    return f"Merged, but not written yet: {counted(len(unapplied), 'change')}. The apply workflow says why."


def _markdown(drift: Drift, authors: Mapping[str, str], run: Run) -> str:
    plan, revertible = drift.plan, {change.client_id for change in drift.revertible}
    is_one_line_enough = len(revertible) == len(plan.changes) > 1

    def commands(changes: Sequence[Change], only: str = "") -> str:
        accept = suggest("import --update", env=plan.environment, only=filter(None, [only]))
        lines = ["# To accept, run this and open a pull request:", accept, "# To revert:"]
        return code_block([*lines, run.command_to_approve(plan, changes, only=only)], "sh")

    def client(change: Change) -> str:
        name, author = code(plan.name_of(change)), code(authors[change.client_id])
        is_revertible = change.client_id in revertible
        advice = commands([change], change.client_id) if is_revertible else IN_CONFLICT
        if breaches := drift.breaches[change.client_id]:
            author += f"\n\n**This breaks the policy:** it {code('; '.join(breaches))}."
        return f"#### {name}\n\n{author}\n\n{advice}\n"

    parts: list[str | Section] = [
        _summary(plan),
        Section("errors", plan.errors, diagnostic_item, head="**Files that could not be compared**\n\n"),
        Section("groups", grouped(plan.changes, drift_consequences), partial(group_item, plan)),
        f"#### All of them\n\n{commands(plan.changes)}" if is_one_line_enough else "",
        Section("clients' commands", plan.changes, client),
        Section(
            "changes that are not written yet",
            drift.unapplied,
            lambda status: f"- {code(status.name)} is {status.state}",
            head=f"#### Not drift\n\n{unapplied_summary(drift.unapplied)}\n\n",
        ),
        "This issue closes by itself when the drift is gone.",
    ]
    return fit(parts, COMMENT_LIMIT - 2000, run.where_the_plan_is)


def _summary(plan: Plan) -> str:
    tenant = wording.target(plan.tenant, plan.environment, code)
    count = len(plan.changes) + plan.not_planned
    return f"The tenant {tenant} differs from the files in {counted(count, 'client')}."
