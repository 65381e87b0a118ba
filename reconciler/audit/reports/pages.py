"""The report for people: as text, Markdown and HTML."""

from collections.abc import Iterator, Sequence

from rich.text import Text

from reconciler.audit.reports import report as sentences
from reconciler.audit.reports.applications import Mention, labels
from reconciler.audit.reports.entries import entry
from reconciler.audit.reports.report import AuditReport, event
from reconciler.audit.results import AuditedClient
from reconciler.auth0.log_entries import RETENTION
from reconciler.model.clients import with_owner
from reconciler.render.consequences import Quote
from reconciler.render.escaping import code, table_head, table_row
from reconciler.render.html import html_page
from reconciler.render.lines import line, page, staircase
from reconciler.render.size_limits import SUMMARY_LIMIT, Section, fit
from reconciler.render.wording import target

_WHO_STAYS = "Web applications in which users stay logged in"
_STYLES = {"bad": "bold red", "warn": "bold yellow", "": "bold"}


def audit_text(report: AuditReport, *, with_matrix: bool = False) -> Text:
    lines = [line((report.verdict, "bold"))]
    lines += [line((stamp, "dim"))] if (stamp := report.common_stamp()) else []
    for audit in report.audits:
        lines += [line(), line((f"Audit of {target(audit.tenant, audit.environment, str)}", "bold"))]
        lines += [line(f"  - {text}") for text in report.summary(audit)]
        lines += [line((f"  - {gap}", "yellow")) for gap in audit.not_checked]
    for topic in report.topics:
        lines += [line(), line((topic.heading, _STYLES[topic.tone]))]
        for detail, mentions in topic.items.items():
            lines += [line(f"  - {_names(mentions)}"), *([line((f"    {detail}", "dim"))] if detail else [])]
    if staying := _staying(report, str):
        lines += [line(), line((_WHO_STAYS, "bold"))]
        lines += [line("  - ", (f"{after}: ", "bold"), _names(some)) for after, some in staying.items()]
    hint = line(("For each application's initiators and deliveries, add --matrix.", "dim"))
    return page([*lines, line(), *(_matrix_lines(report) if with_matrix else [hint])])


def _matrix_lines(report: AuditReport) -> Iterator[Text]:
    yield from staircase(report.initiators)
    for client, name, note in _matrix(report, str):
        mark = "* " if client.covers_all else "+ "
        marks = [(mark, "green") if client.covers(each) else (". ", "dim") for each in report.initiators]
        yield line(*marks, f" {name}", (f"  {note}", "dim"))
    yield line()
    yield line(("+ configured   . not configured   * also for future initiators", "dim"))


def audit_markdown(report: AuditReport) -> str:
    parts: list[str | Section] = ["### Logout audit", f"**{report.verdict}**", report.common_stamp(code)]
    for audit in report.audits:
        notes = [*report.summary(audit, code), *(f"Not checked: {code(gap)}" for gap in audit.not_checked)]
        parts.append(f"#### {target(audit.tenant, audit.environment, code)}")
        parts.append("\n".join(f"- {note}" for note in notes))
    for topic in report.topics:
        items = [
            f"- {_code_names(mentions)}" + (f": {code(detail, 1000)}" if detail else "")
            for detail, mentions in topic.items.items()
        ]
        parts.append(Section("details", items, str, f"#### {topic.heading}\n\n"))
    staying = [f"- {after}: {_code_names(some)}" for after, some in _staying(report, code).items()]
    parts.append(Section("lists of names", staying, str, f"#### {_WHO_STAYS}\n\n"))
    head = table_head("Application", *map(code, report.initiators), "Delivery")
    rows = [
        table_row(name, *("✅" if client.covers(each) else "·" for each in report.initiators), note)
        for client, name, note in _matrix(report, code)
    ]
    parts.append(Section("rows", rows, str, f"#### What is configured\n\n{head}\n"))
    return fit(parts, SUMMARY_LIMIT, "the other formats")


def audit_html(report: AuditReport) -> str:
    words = {"say": sentences, "entry": entry, "labels": labels, "retention": RETENTION}
    return html_page(__package__, "audit.html", report=report, **words)


def _names(mentions: Sequence[Mention]) -> str:
    """A name with a comma is in quotes, so that it reads as one."""
    names = (f'"{one.name}"' if "," in one.name else one.name for one in mentions)
    return ", ".join(
        with_owner(name, one.owner) + one.remark for name, one in zip(names, mentions, strict=True)
    )


def _code_names(mentions: Sequence[Mention]) -> str:
    return ", ".join(code(mention.label + mention.remark) for mention in mentions)


def _staying(report: AuditReport, quote: Quote) -> dict[str, Sequence[Mention]]:
    """Who stays logged in after which events. Events with the same names share a list."""
    always = {"as logout is off": report.logout_off(), "as tokens fail": report.failing(report.focus)}
    whenever = event(report.focus, quote) if report.focus else "any event"
    found: dict[str, Sequence[Mention]] = {
        f"After {whenever}, {why}": mentions for why, mentions in always.items() if mentions
    }
    lead, events = "Also after" if found else "After", dict[tuple[Mention, ...], list[str]]()
    for initiator in report.initiators:
        if mentions := tuple(report.not_configured(initiator, only_with_logout=True)):
            events.setdefault(mentions, []).append(event(initiator, quote))
    return found | {f"{lead} {' or '.join(names)}": mentions for mentions, names in events.items()}


def _matrix(report: AuditReport, quote: Quote) -> Iterator[tuple[AuditedClient, str, str]]:
    """Rows with their name and what the log shows. An application has several if its settings differ."""
    for application in report.rows:
        for audits in application.variants:
            states = report.states(application, audits)
            note = ", ".join(
                words + (f" in {quote(labels(some))}" if len(states) > 1 else "")
                for (_, words), some in states.items()
            )
            where = f" (in {quote(labels(audits))})" if len(audits) < len(report.audits) else ""
            yield application.clients[audits[0]], quote(application.label) + where, note
