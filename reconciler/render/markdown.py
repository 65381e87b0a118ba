"""Plans and outcomes for reviewers, within the size that GitHub takes."""

import json
from collections.abc import Iterable, Sequence
from functools import partial
from itertools import accumulate
from textwrap import indent

from reconciler.model.clients import client_path
from reconciler.model.diagnostics import Diagnostic, counted
from reconciler.model.logout import Logout
from reconciler.planning.change import Change
from reconciler.planning.outcomes import ApplyResult, Outcome
from reconciler.planning.plan import Plan
from reconciler.render import wording
from reconciler.render.consequences import consequences, drift_consequences
from reconciler.render.diagnostics import diagnostic_lines, folded
from reconciler.render.escaping import code, code_block, table_head, table_row
from reconciler.render.groups import Group, grouped
from reconciler.render.size_limits import COMMENT_LIMIT, Section, fit

_IN_THE_TERMINAL = "the plan's text format"
_ROOM_FOR_NAMES = 4000
IN_THE_LOG = "the job's log"


def plan_markdown(plan: Plan, *, limit: int = COMMENT_LIMIT, full_text: str = _IN_THE_TERMINAL) -> str:
    """The plan in at most `limit` bytes. `full_text` is Markdown that says where to find it uncut."""
    title = f"### Logout plan for {wording.target(plan.tenant, plan.environment, code)}"
    groups = grouped(plan.changes, consequences)
    alert = "CAUTION" if any(change.weakens for change in plan.changes) else "WARNING"
    guard = f"> {wording.mass_disable_notice(plan, code)}\n>\n" if plan.is_mass_disable else ""
    item = partial(group_item, plan)
    second_looks = [f"> - {sentence}" for sentence in wording.second_looks(plan, code)]
    exemptions = [f"- {sentence}" for sentence in wording.other_exemptions(plan, code)]
    lists = [f"{text} {_names(names)}\n" for text, names in wording.lists_of_names(plan, code).items()]
    parts: list[str | Section] = [
        title,
        _verdict(plan),
        Section("errors", plan.errors, diagnostic_item, head="**Errors**\n\n"),
        Section("changes to the rules", second_looks, head="> [!WARNING]\n"),
        Section(
            "groups of risky changes",
            [group for group in groups if group.risky],
            lambda group: "> " + item(group).replace("\n", "\n> "),
            head=f"> [!{alert}]\n{guard}",
        ),
        Section("groups of changes", [group for group in groups if not group.risky], item),
        Section("lists of names", lists),
        Section("warnings", list(folded(plan.warnings)), diagnostic_item, head="**Warnings**\n\n"),
        Section("exemptions", exemptions, head="**Exempt from `require_initiators`**\n\n"),
        Section(
            "groups of drift",
            grouped(plan.drift, drift_consequences),
            item,
            head=f"<details><summary>Drift in {counted(len(plan.drift), 'client')}</summary>\n\n"
            f"{wording.DRIFT}\n\n",
            tail="\n\n</details>",
        ),
        Section(
            "field diffs",
            plan.changes,
            partial(_change_detail, plan),
            head="<details><summary>Field changes and exact requests</summary>\n\n",
            tail="\n</details>",
        ),
    ]
    if plan.changes:
        parts.append(f"<sub>Digest {code(plan.digest)}</sub>")
    return fit(parts, limit, full_text)


def outcomes_markdown(result: ApplyResult) -> str:
    plan = result.plan
    parts = [outcomes_title(plan), *outcome_parts(plan, result.outcomes, plan.not_planned)]
    return fit(parts, COMMENT_LIMIT, IN_THE_LOG)


def outcomes_title(plan: Plan) -> str:
    return f"### Logout apply to {wording.target(plan.tenant, plan.environment, code)}"


def outcome_parts(plan: Plan, outcomes: Sequence[Outcome], not_planned: int = 0) -> list[str | Section]:
    """The outcomes of a plan, or of a part of it."""
    verdict = f"**{wording.outcome_totals(outcomes, not_planned)}**"
    table = Section(
        "outcomes",
        sorted(outcomes, key=lambda outcome: outcome.status.ok),
        lambda outcome: table_row(
            code(plan.name_of(outcome.change)),
            outcome.status,
            code(outcome.reason, longest=2000) if outcome.reason else "",
        ),
        head=table_head("Client", "Outcome", "Why") + "\n",
    )
    is_written = all(outcome.status.ok for outcome in outcomes)
    sign = "✅" if is_written and not not_planned else "❌"
    advice = "" if is_written else f" {wording.RUN_AGAIN}"
    return [f"{sign} {verdict}{advice}", wording.older_sessions_notice(outcomes), table]


def failure_markdown(
    job: str, environment: str | None, lines: Sequence[str], limit: int = COMMENT_LIMIT
) -> str:
    """The report of a job that ended in an error. Its `lines` are treated as outside text."""
    title = f"### Logout {job}" + (f" for {code(environment)}" if environment else "")
    verdict = f"❌ **The {job} job ended in an error.**"
    verdict += " There is no plan to approve." if job == "plan" else ""
    chunks = [[line[:500] for line in lines[at : at + 20]] for at in range(0, len(lines), 20)]
    return fit([title, verdict, Section("blocks of errors", chunks, code_block)], limit, IN_THE_LOG)


def _verdict(plan: Plan) -> str:
    totals = wording.totals(plan)
    if plan.errors:
        return f"❌ **This plan is incomplete.** {totals}"
    if weakening := sum(change.weakens for change in plan.changes):
        applications = counted(weakening, "application")
        return f"🔴 **Weakens logout: users of {applications} will stay logged in more often.** {totals}"
    if plan.relaxes_rules:
        is_looser = any(rule.key not in ("after", "revert_drift") for rule in plan.loosened)
        verb = "relaxes" if is_looser or any(entry.status for entry in plan.exemptions) else "changes"
        return f"🟡 **Needs a second look: it {verb} the rules.** {totals}"
    if plan.released_with_logout:
        applications = counted(len(plan.released_with_logout), "application")
        return f"🟡 **Needs a second look: it stops managing {applications} with logout on.** {totals}"
    if not plan.changes:
        return f"✅ {totals}"
    if any(change.risks for change in plan.changes):
        return f"🟡 **Needs a second look.** {totals}"
    return f"🟢 **Does not weaken logout.** {totals}"


def group_item(plan: Plan, group: Group) -> str:
    change = group.changes[0]
    who = f"**{len(group.changes):,} applications**" if group.many else code(plan.name_of(change))
    lines = [f"- {who} {'; '.join(part.text for part in group.consequences(code))}"]
    if group.many:
        lines.append(f"  - {_names(map(plan.name_of, group.changes))}")
    if group.describe is consequences and change.difference.urls.added:
        whose = f" of {code(plan.name_of(change))}, for example" if group.many else ""
        lines += [f"  - old URL{whose}: {code(url)}" for url in Logout.of(change.before).urls]
        lines += [f"  - new URL{whose}: {code(url)}" for url in Logout.of(change.after).urls]
    return "\n".join(lines)


def _names(names: Iterable[str]) -> str:
    spans = list(map(code, names))
    shown = sum(total <= _ROOM_FOR_NAMES for total in accumulate(map(len, spans)))
    return ", ".join(spans[:shown]) + (f", and {len(spans) - shown:,} more" if shown < len(spans) else "")


def _change_detail(plan: Plan, change: Change) -> str:
    diff = []
    for field, delta in change.difference.fields.items():
        diff.append(f"  {field}:")
        diff += (f"-   {value}" for value in delta.removed)
        diff += (f"+   {value}" for value in delta.added)
    body = json.dumps(change.patch, indent=2).splitlines()
    request = [f"PATCH /api/v2/{client_path(change.client_id)}", *body]
    subject = f"{code(plan.name_of(change))} in {code(change.source)}"
    return f"{subject}\n\n{code_block(diff, 'diff')}\n\n{code_block(request)}\n"


def diagnostic_item(diagnostic: Diagnostic) -> str:
    """An item of a list. A suggested command gets a block of its own, from which it can be copied."""
    lines = [line.strip() for line in diagnostic_lines(diagnostic)]
    block = f" \n{indent(code_block([lines.pop()], 'sh'), '  ')}" if diagnostic.command else ""
    return f"- {' '.join(map(code, lines))}{block}"
