"""The states as one table of applications by environment, in text and Markdown; and as JSON."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from rich.cells import cell_len
from rich.text import Text

from reconciler.model.clients import distinct_name, shared_names, with_owner
from reconciler.model.diagnostics import counted, first_few
from reconciler.planning.states import State
from reconciler.render.consequences import Quote
from reconciler.render.escaping import code, code_block, printable, table_head, table_row
from reconciler.render.lines import filled, line, page
from reconciler.render.size_limits import SUMMARY_LIMIT, Section, fit
from reconciler.sync import breaches
from reconciler.sync.next_steps import next_steps
from reconciler.sync.results import Advice, EnvironmentStatus, Overview

_NOT_CHECKED, _NOT_THERE = "not checked", "-"
# Worst first, which is also the order of the rows.
_STYLES: dict[str, str] = {
    State.ERROR: "bold red",
    State.CONFLICT: "bold red",
    State.DRIFTED: "cyan",
    State.WAITING: "yellow",
    State.PENDING: "yellow",
    State.ABSENT: "dim",
    _NOT_CHECKED: "red",
    State.IN_SYNC: "dim",
    _NOT_THERE: "dim",
}
_COLUMN = len(_NOT_CHECKED)
_NARROWEST_NAMES = 20
_MOST_NAMES = 40


class _Row(NamedTuple):
    """The applications that have the same state in every environment."""

    names: list[str]
    cells: tuple[str, ...]


def overview_text(overview: Overview, width: int = 80) -> Text:
    paragraphs = [list(_table(overview, rows, width))] if (rows := _rows(overview)) else []
    paragraphs.append([line((_summary(overview, str), "bold"))])
    paragraphs += (list(advice_lines(advice)) for advice in next_steps(overview, str))
    return Text("\n\n").join(map(page, paragraphs))


def overview_markdown(overview: Overview) -> str:
    def row(row: _Row) -> str:
        cells = (cell if _STYLES[cell] == "dim" else f"**{cell}**" for cell in row.cells)
        return table_row(first_few(list(map(code, row.names)), _MOST_NAMES), *cells)

    head = table_head("Application", *(code(tenant.label) for tenant in overview.environments)) + "\n"
    sign = "❌" if overview.has_errors else "✅" if overview.is_in_sync and not overview.breaches else "🟡"
    parts: list[str | Section] = [
        "### Logout status",
        f"{sign} **{_summary(overview, code)}**",
        Section("rows", _rows(overview), row, head),
        Section("steps", list(next_steps(overview, code)), advice_markdown),
    ]
    return fit(parts, SUMMARY_LIMIT, "the other formats")


def advice_markdown(step: Advice) -> str:
    items = "\n".join(f"- {item}" for item in step.items)
    commands = (f"{purpose}:\n\n{code_block([command], 'sh')}" for purpose, command in step.commands)
    return "\n\n".join(filter(None, [step.text, items, *commands])) + "\n"


def overview_json(overview: Overview) -> dict[str, Any]:
    return {"environments": list(map(_environment_json, overview.environments))}


def _environment_json(tenant: EnvironmentStatus) -> dict[str, Any]:
    outcomes = {done.change.client_id: done for done in (tenant.result.outcomes if tenant.result else ())}
    clients = [
        {
            "name": client.name,
            "client_id": client.client_id,
            "owner": client.owner,
            "source": client.desired.place.file,
            "state": client.state,
            "waits_for": client.waits_for if client.state is State.WAITING else [],
            "outcome": (done := outcomes.get(client.client_id or "")) and done.status,
            "drift_reverted": client.client_id in tenant.reverts,
            "reason": (done and done.reason) or " ".join(map(str, client.problems)) or None,
        }
        for client in tenant.clients
    ]
    return {
        "environment": tenant.environment,
        "tenant": tenant.tenant,
        "checked": tenant.checked,
        "clients": clients,
        "breaches": [
            {
                "name": one.client.name,
                "client_id": one.client.client_id,
                "owner": one.owner,
                "detail": one.detail,
            }
            for one in tenant.breaches
        ],
        "errors": [problem.to_json() for problem in tenant.errors],
    }


def _rows(overview: Overview) -> list[_Row]:
    """The table's rows. An application has none if it is in sync wherever it was checked."""
    tenants = overview.environments
    cells: dict[tuple[str, int], list[str]] = {}
    names, owners = {}, {}
    for column, tenant in enumerate(tenants):
        for client in tenant.clients:
            blank = [_NOT_THERE if other.checked else _NOT_CHECKED for other in tenants]
            cells.setdefault(client.desired.document, blank)[column] = client.state
            names[client.desired.document] = client.name  # The last tenant's has no "(staging)" in it.
            owners[client.desired.document] = client.owner
    shared, alike = shared_names(names.values()), defaultdict(list)
    for document, states in cells.items():
        if not set(states) <= {State.IN_SYNC, _NOT_THERE, _NOT_CHECKED}:
            name = distinct_name(names[document], document[0], shared)
            alike[tuple(states)].append(with_owner(name, owners[document]))
    rows = [_Row(sorted(group, key=str.casefold), states) for states, group in alike.items()]
    return sorted(rows, key=lambda row: (min(map(list(_STYLES).index, row.cells)), len(row.names), row.names))


def _summary(overview: Overview, quote: Quote) -> str:
    checked = [tenant for tenant in overview.environments if tenant.checked]
    clients = [client for tenant in checked for client in tenant.clients]
    counts = Counter(client.state for client in clients)
    unchecked = [quote(tenant.label) for tenant in overview.environments if not tenant.checked]
    empty = [quote(tenant.label) for tenant in checked if not tenant.clients]
    unrecorded = [quote(tenant.label) for tenant in checked if not tenant.has_record]
    sentences = []
    if set(counts) - {State.IN_SYNC}:
        words = {State.IN_SYNC: "in sync", State.CONFLICT: "in conflict", State.ERROR: "with an error"}
        totals = (f"{counts[state]:,} {words.get(state, state)}" for state in State if counts[state])
        sentences.append(f"{', '.join(totals)}.")
    elif clients:
        applications = counted(len({client.desired.document for client in clients}), "application")
        compared = (quote(tenant.label) for tenant in checked if tenant.clients)
        sentences.append(f"In sync: {applications} in {', '.join(compared)}.")
    if count := len(breaches.applications(overview.breaches)):
        sentences.append(f"{counted(count, 'application')} {'breaks' if count == 1 else 'break'} the policy.")
    sentences += [f"No client was compared in {', '.join(empty)}."] if empty else []
    sentences += [f"Not checked: {', '.join(unchecked)}."] if unchecked else []
    sentences += [f"No record yet of {', '.join(unrecorded)}: sync starts one."] if unrecorded else []
    return " ".join(sentences)


def _table(overview: Overview, rows: Sequence[_Row], width: int) -> Iterator[Text]:
    heads = [tenant.environment or "state" for tenant in overview.environments]
    columns = [max(len(head), _COLUMN) + 2 for head in heads]
    if sum(columns) + _NARROWEST_NAMES > width:  # Long names then stand one above the other.
        columns = [_COLUMN + 2 for _ in heads]
    labels = [row.names[0] if len(row.names) == 1 else f"{len(row.names):,} applications" for row in rows]
    longest = max(cell_len(printable(label)) for label in ("Application", *labels))
    first = max(min(longest + 2, width - sum(columns) + 2), _NARROWEST_NAMES)

    def lines(label: tuple[str, str], cells: Sequence[tuple[str, str]]) -> Iterator[Text]:
        """A text that is too wide for its column ends the line, and the next one goes on below."""
        text, start = line(label), first
        for cell, column in zip(cells, columns, strict=True):
            at = min(start, width - len(cell[0]))
            if text.cell_len + 2 > at:
                yield text
                text = line()
            text += line(" " * (at - text.cell_len), cell)
            start += column
        yield text

    yield from lines(("Application", "bold"), [(head, "bold") for head in heads])
    for label, row in zip(labels, rows, strict=True):
        yield from lines((label, ""), [(cell, _STYLES[cell]) for cell in row.cells])
        if len(row.names) > 1:
            rest = [f"and {more:,} more"] if (more := len(row.names[_MOST_NAMES:])) else []
            *full, last = filled([*row.names[:_MOST_NAMES], *rest], width - 4)
            yield from (line((f"    {', '.join(names)},", "dim")) for names in full)
            yield line((f"    {', '.join(last)}", "dim"))


def advice_lines(advice: Advice) -> Iterator[Text]:
    yield line(advice.text)
    yield from (line(f"  - {item}") for item in advice.items)
    for purpose, command in advice.commands:
        yield from (line(f"  {purpose}:"), line("    ", (command, "cyan")))
