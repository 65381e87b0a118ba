"""Plans and outcomes for a terminal."""

import json
from collections.abc import Iterable, Iterator

from rich.text import Text

from reconciler.model.clients import client_path
from reconciler.model.logout import URLS, Logout
from reconciler.planning.change import Change
from reconciler.planning.outcomes import ApplyResult, WriteStatus
from reconciler.planning.plan import Plan
from reconciler.render import wording
from reconciler.render.consequences import Consequence, Describer, consequences, drift_consequences
from reconciler.render.groups import Group, grouped
from reconciler.render.lines import filled, line, page

_STATUS_STYLES = {
    WriteStatus.FAILED: "bold red",
    WriteStatus.UNKNOWN: "bold yellow",
    WriteStatus.NOT_TRIED: "yellow",
}
_MOST_LINES_OF_NAMES = 24


def plan_text(plan: Plan, *, verbose: bool = False, width: int = 80) -> Text:
    def groups(changes: Iterable[Change], describe: Describer) -> list[Group]:
        return [Group([change], describe) for change in changes] if verbose else grouped(changes, describe)

    title = line((f"Plan for {wording.target(plan.tenant, plan.environment, str)}", "bold"))
    paragraphs: list[Iterable[Text]] = [[title]]
    if second_looks := list(wording.second_looks(plan, str)):
        paragraphs.append([line((f"! {text}", "bold red")) for text in second_looks])
    paragraphs += (_change_lines(plan, group, verbose, width) for group in groups(plan.changes, consequences))
    for sentence, names in wording.lists_of_names(plan, str).items():
        paragraphs.append([line(sentence), *_names(names, width, verbose)])
    if plan.drift:
        paragraphs.append([line((wording.DRIFT, "bold"))])
        drift = groups(plan.drift, drift_consequences)
        paragraphs += (_group_lines(plan, group, "?", "cyan", width) for group in drift)
    if exemptions := wording.other_exemptions(plan, str, verbose=verbose):
        items = (line(f"  - {text}") for text in exemptions)
        paragraphs.append([line("Exempt from require_initiators:"), *items])
    last = [line((wording.mass_disable_notice(plan, str), "bold red"))] if plan.is_mass_disable else []
    last.append(line((wording.totals(plan), "bold")))
    if verbose and plan.changes:
        last.append(line(f"Digest: {plan.digest}"))
    return Text("\n\n").join(map(page, [*paragraphs, last]))


def held_text(plan: Plan, held: Iterable[Change]) -> Text:
    changes = (page(_change_lines(plan, Group([one], consequences), verbose=True, width=80)) for one in held)
    return Text("\n\n").join([page([line(), line(("Held, and not written:", "bold"))]), *changes])


def outcomes_text(result: ApplyResult) -> Text:
    lines, last_reason = [], ""
    for outcome in result.outcomes:
        status = (f"{outcome.status:<9}", _STATUS_STYLES.get(outcome.status, "green"))
        reason = "the same" if outcome.reason == last_reason else outcome.reason
        name = result.plan.name_of(outcome.change)
        lines.append(line(status, f"  {name}", f": {reason}" if outcome.reason else ""))
        last_reason = outcome.reason
    if notice := wording.older_sessions_notice(result.outcomes):
        lines += [line(), line(notice)]
    lines += [line(), line((wording.outcome_totals(result.outcomes, result.plan.not_planned), "bold"))]
    return page(lines if result.is_written else [*lines, line(wording.RUN_AGAIN)])


def _change_lines(plan: Plan, group: Group, verbose: bool, width: int) -> Iterator[Text]:
    change = group.changes[0]
    harmless = ("~", "yellow") if Logout.of(change.before).on else ("+", "green")
    sign, colour = ("!", "red") if change.risks else harmless
    yield from _group_lines(plan, group, sign, colour, width)
    if not group.many:
        yield from _field_lines(change)
    elif change.difference.urls.added:
        yield line((f"    For example, {plan.name_of(change)}:", "dim"))
        yield from _url_lines(Logout.of(change.before).urls, Logout.of(change.after).urls)
    if verbose:
        yield line((f"    PATCH /api/v2/{client_path(change.client_id)} {json.dumps(change.patch)}", "dim"))


def _group_lines(plan: Plan, group: Group, sign: str, colour: str, width: int) -> Iterator[Text]:
    def told(consequence: Consequence, prefix: str = "") -> Text:
        return line((f"    {prefix}{consequence.text}", "red" if consequence.risky else ""))

    style = f"bold {colour}"
    if group.many:
        first, *others = group.consequences(str)
        yield line((f"{sign} {len(group.changes):,} applications {first.text}", style))
        yield from (told(other, "and ") for other in others)
        yield from _names(map(plan.name_of, group.changes), width)
    else:
        (change,) = group.changes
        yield line((f"{sign} {plan.name_of(change)}", style), (f"  ({change.source})", "dim"))
        yield from map(told, group.consequences(str))


def _names(names: Iterable[str], width: int, verbose: bool = False) -> Iterator[Text]:
    rows = filled([f'"{name}"' if "," in name else name for name in names], width - 4)
    shown = rows if verbose or len(rows) <= _MOST_LINES_OF_NAMES else rows[: _MOST_LINES_OF_NAMES - 1]
    yield from (line(f"    {', '.join(row)}{'' if row is rows[-1] else ','}") for row in shown)
    if rest := sum(map(len, rows[len(shown) :])):
        yield line((f"    and {rest:,} more, which --verbose lists", "dim"))


def _field_lines(change: Change) -> Iterator[Text]:
    for field, delta in change.difference.fields.items():
        added, removed = delta.added, delta.removed
        head = line((f"    {field}:", "dim"))
        if field == URLS and added and removed:
            yield from (head, *_url_lines(removed, added))
        else:
            values = [line((f"+ {value}", "green")) for value in added]
            values += [line((f"- {value}", "red")) for value in removed]
            yield head + line(" ") + Text("  ").join(values)


def _url_lines(old: Iterable[str], new: Iterable[str]) -> Iterator[Text]:
    yield from (line((f"      - {url}", "red")) for url in old)
    yield from (line((f"      + {url}", "green")) for url in new)
