"""The report for people: as text, Markdown and HTML."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from rich.text import Text

from reconciler.model.diagnostics import first_few
from reconciler.monitor.evidence import Kind
from reconciler.monitor.period import timeline
from reconciler.monitor.period.report import Item, TenantReport, settings_over_time, tokens
from reconciler.monitor.period.verdict import LIMITS, heading, verdict
from reconciler.render.escaping import code, code_block, table_head, table_row
from reconciler.render.html import html_page
from reconciler.render.lines import line, page
from reconciler.render.size_limits import SUMMARY_LIMIT, Section, fit

_PICTURE_WIDTH = 48
_MOST_NAMES = 100
_FEW = 6  # In text, a longer list of the applications that fared alike would bury what happened.
_STYLES = {"bad": "bold red", "warn": "bold yellow", "good": "bold green", "": "bold"}
_LEGEND = "  ".join(f"{character} {meaning}" for character, meaning in timeline.LEGEND.values() if character)


def period_text(reports: Sequence[TenantReport]) -> Text:
    tone, text = verdict(reports)
    lines = [line((text, _STYLES[tone])), line((heading(reports[0]), "dim"))]
    for report in reports:
        lines += [line(), line((report.title(str), "bold"))]
        lines += [line(f"  - {text}") for text in (report.watched, *report.requirements)]
        for standing in report.standings:
            lines += [
                line(f"  - {standing.headline}"),
                line((f"    {first_few(standing.names, _FEW)}", "dim")),
            ]
        lines += [line(f"  - {report.no_tokens}")] if not report.tokens else []
        lines += [line(f"  - {tokens(*pair)}") for pair in report.tokens.items()]
        lines += _item_lines(report.outages) if report.outages else [line(f"  - {report.no_outages}")]
    for report in (report for report in reports if report.history.applications):
        lines += [line(), line((f"Along the period in {report.label}", "bold"))]
        lines += [*map(line, _picture(report)), line((_LEGEND, "dim"))]
    for report in reports:
        for topic in report.topics:
            lines += [line(), line((f"{topic.heading} in {report.label}", _STYLES[topic.tone]))]
            lines += _item_lines(topic.items)
    lines += [line(), line(("Limits", "bold")), *(line(f"  - {limit}") for limit in LIMITS)]
    hint = "For every application by itself, give --format html, or choose some with --only or --owner."
    return page([*lines, line(), line((hint, "dim"))])


def period_markdown(reports: Sequence[TenantReport]) -> str:
    parts: list[str | Section] = [
        "### Logout over a period",
        f"**{verdict(reports)[1]}** {heading(reports[0])}",
    ]
    for report in reports:
        parts += [f"#### {report.title(code)}", report.watched]
        parts += map(code, report.requirements)
        parts.append(
            Section("lists of names", report.standings, lambda item: f"- {item.headline} {_code_names(item)}")
        )
        rows = [
            table_row(code(name), f"{one.accepted:,}", f"{one.failed:,}")
            for name, one in report.tokens.items()
        ]
        parts.append(
            "\n".join([table_head("Initiator", "Accepted", "Failed"), *rows]) if rows else report.no_tokens
        )
        parts.append(
            Section("outages", report.outages, _markdown_item) if report.outages else report.no_outages
        )
    for report in reports:
        pictures = [code_block([*_picture(report), _LEGEND])] if report.history.applications else []
        parts.append(Section("pictures", pictures, head=f"#### Along the period in {code(report.label)}\n\n"))
        for topic in report.topics:
            parts.append(
                Section(
                    "details",
                    topic.items,
                    _markdown_item,
                    f"#### {topic.heading} in {code(report.label)}\n\n",
                )
            )
    parts += ["#### Limits", "\n".join(f"- {limit}" for limit in LIMITS)]
    return fit(parts, SUMMARY_LIMIT, "the other formats")


def period_html(reports: Sequence[TenantReport]) -> str:
    say = {"verdict": verdict, "heading": heading, "settings": settings_over_time, "tokens": tokens}
    values = {"say": say, "limits": LIMITS, "timeline": timeline, "Kind": Kind}
    return html_page(__package__, "period.html", reports=reports, **values)


def _picture(report: TenantReport) -> Iterator[str]:
    span = report.period.span
    first, last = str(report.period.since), str(min(report.period.until, report.period.now.date()))
    yield first + last.rjust(_PICTURE_WIDTH + 2 - len(first))
    alike = defaultdict(list)
    for application in report.history.applications:
        row = timeline.as_characters(timeline.lanes(application, report.history, span), _PICTURE_WIDTH)
        alike[row].append(application.name)
    for row, names in sorted(alike.items(), key=lambda item: len(item[1])):
        labels = names if len(names) <= _FEW else [f"{len(names):,} applications"]
        yield from (f"|{row}| {label}" for label in labels)


def _item_lines(items: Sequence[Item]) -> Iterator[Text]:
    for item in items:
        yield line(
            "  - ", (f"{first_few(item.names, _MOST_NAMES)}: " if item.names else "", "bold"), item.headline
        )
        yield from (line((f"    {text}", "dim")) for text in (item.detail, item.reason) if text)


def _markdown_item(item: Item) -> str:
    names = f"{_code_names(item)}: " if item.names else ""
    return f"- {names}{item.headline} {item.detail} {code(item.reason, 1000) if item.reason else ''}".rstrip()


def _code_names(item: Item) -> str:
    return first_few(list(map(code, item.names)), _MOST_NAMES)
