"""The alarms as text, Markdown and JSON."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

from rich.text import Text

from reconciler.auth0.log_entries import when
from reconciler.model.clients import with_owner
from reconciler.model.diagnostics import counted, first_few
from reconciler.model.suggestions import Command, suggest
from reconciler.monitor.evidence import Kind
from reconciler.monitor.results import Alarm, TenantWatch
from reconciler.render.consequences import Quote
from reconciler.render.escaping import code, code_block
from reconciler.render.lines import line, page
from reconciler.render.size_limits import SUMMARY_LIMIT, Section, fit

_MOST_NAMES = 100


def watch_text(watches: Sequence[TenantWatch], *, news: bool = False) -> Text:
    """With `news`, the alarms that an earlier run has raised are only counted."""
    paragraphs = []
    for watch in watches:
        for heading, style, group in _groups(watch, news):
            first = group[0]
            title, names = (f"{heading} in {watch.label}: ", style), _names(group, str)
            if len(group) == 1:
                lines = [line(title, (names, "bold"))]
            else:
                lines = [line(title, (f"{len(group):,} applications", "bold")), line(f"    {names}")]
            lines.append(line(f"    {first.detail}"))
            if first.command:
                lines += [line(f"    {first.advice}"), line("      ", (Command(first.command), "cyan"))]
            paragraphs.append(lines)
    last = [line((summary(watches, str), "bold"))]
    if command := _way_to_settle(watches):
        last += [line("To see how to settle drift or a stalled change:"), line("  ", (command, "cyan"))]
    return Text("\n\n").join(map(page, [*paragraphs, last]))


def watch_markdown(watches: Sequence[TenantWatch], *, news: bool = False) -> str:
    has_errors, has_alarms = any(watch.errors for watch in watches), any(watch.alarms for watch in watches)
    sign = "🔴" if has_alarms else "❌" if has_errors else "✅"
    parts: list[str | Section] = ["### Logout monitor", f"{sign} **{summary(watches, code)}**"]
    for watch in watches:
        items = [_item(heading, group) for heading, _, group in _groups(watch, news)]
        parts.append(Section("alarms", items, head=f"#### {code(watch.label)}\n\n"))
    return fit(parts, SUMMARY_LIMIT, "the other formats")


def watch_json(watches: Sequence[TenantWatch]) -> dict[str, Any]:
    environments = [
        {
            "environment": watch.environment,
            "tenant": watch.tenant,
            "checked": watch.checked,
            "kept": watch.is_kept,
            "alarms": list(map(_alarm_json, watch.alarms)),
            "cleared": list(map(_alarm_json, watch.cleared)),
            "errors": [problem.to_json() for problem in watch.errors],
        }
        for watch in watches
    ]
    return {"environments": environments}


def summary(watches: Sequence[TenantWatch], quote: Quote) -> str:
    kinds = Counter(alarm.kind for watch in watches for alarm in watch.alarms)
    quiet = [
        quote(watch.label) for watch in watches if watch.checked and not (watch.alarms or watch.not_shown)
    ]
    unchecked = [quote(watch.label) for watch in watches if not watch.checked]
    cleared = sum(len(watch.cleared) for watch in watches)
    by_kind = ", ".join(f"{kinds[kind]:,} {kind}" for kind in Kind if kinds[kind])
    sentences = [f"{counted(kinds.total(), 'alarm')}: {by_kind}."] if kinds else []
    sentences += [f"{cleared:,} cleared."] if cleared else []
    sentences += [f"No alarm in {', '.join(quiet)}."] if quiet else []
    if others := sum(watch.not_shown for watch in watches):
        sentences.append(f"Not shown: {counted(others, 'alarm')} of clients that were not chosen.")
    sentences += [f"Not fully checked: {', '.join(unchecked)}."] if unchecked else []
    return " ".join(sentences)


def _alarm_json(alarm: Alarm) -> dict[str, Any]:
    return {
        "kind": alarm.kind,
        "name": alarm.name,
        "client_id": alarm.client_id,
        "owner": alarm.owner,
        "since": alarm.since.isoformat(),
        "is_new": alarm.is_new,
        "detail": alarm.detail,
        "command": alarm.command or None,
    }


def _groups(watch: TenantWatch, news: bool) -> Iterator[tuple[str, str, list[Alarm]]]:
    """The alarms that say the same, each group with its heading and the style of that."""
    groups: dict[tuple[str, str, str, str], list[Alarm]] = defaultdict(list)
    for alarm in (alarm for alarm in watch.alarms if alarm.is_new or not news):
        age = "new" if alarm.is_new else f"since {when(alarm.since).removeprefix('at ')}"
        groups[f"{alarm.kind} ({age})", "bold red", alarm.detail, alarm.command].append(alarm)
    for alarm in watch.cleared:
        groups[f"{alarm.kind} has cleared", "bold green", alarm.detail, ""].append(alarm)
    return ((heading, style, group) for (heading, style, *_), group in groups.items())


def _names(group: Sequence[Alarm], quote: Quote) -> str:
    return first_few(
        [quote(with_owner(alarm.name or alarm.key, alarm.owner)) for alarm in group], _MOST_NAMES
    )


def _item(heading: str, group: Sequence[Alarm]) -> str:
    first = group[0]
    command = f"\n\n{first.advice}\n\n{code_block([first.command], 'sh')}" if first.command else ""
    return f"**{heading}:** {_names(group, code)}\n\n{code(first.detail, 1000)}{command}\n"


def _way_to_settle(watches: Sequence[TenantWatch]) -> Command | None:
    kinds = {alarm.kind for watch in watches for alarm in watch.alarms}
    return suggest("status") if kinds & {Kind.DRIFT, Kind.STALLED} else None
