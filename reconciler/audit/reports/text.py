"""A report for a terminal, and as Markdown."""

from collections.abc import Iterator

from rich.text import Text

from reconciler.audit.reports.applications import labels
from reconciler.audit.reports.report import NOT_SEEN, AuditReport, delivery, stamp
from reconciler.audit.results import AuditedClient
from reconciler.render.consequences import Quote
from reconciler.render.escaping import code, table_head, table_row
from reconciler.render.lines import line, page, staircase
from reconciler.render.size_limits import SUMMARY_LIMIT, Section, fit
from reconciler.render.wording import target


def audit_text(report: AuditReport) -> Text:
    """The report for a terminal. That shows the end, so the totals and the verdict come last."""
    lines = []
    for topic in report.topics:
        lines.append(line((topic.heading, "bold yellow" if topic.is_finding else "bold")))
        for detail, names in topic.items.items():
            lines += [line(f"  - {', '.join(names)}"), *([line((f"    {detail}", "dim"))] if detail else [])]
        lines.append(line())
    lines += staircase(report.initiators)
    for client, name, note in _matrix(report, str):
        mark = "* " if client.covers_all else "+ "
        marks = [(mark, "green") if client.covers(event) else (". ", "dim") for event in report.initiators]
        lines.append(line(*marks, f" {name}", (f"  {note}", "dim")))
    lines += [line(), line(("+ configured   . not configured   * also for future initiators", "dim")), line()]
    for audit in report.audits:
        lines.append(line((f"Audit of {target(audit.tenant, audit.environment, str)}", "bold")))
        lines += [line((stamp(audit), "dim")), *(line(f"  - {text}") for text in report.summary(audit))]
        lines += [*(line((f"  - {gap}", "yellow")) for gap in audit.not_checked), line()]
    return page([*lines, line((report.verdict, "bold"))])


def audit_markdown(report: AuditReport) -> str:
    parts: list[str | Section] = ["### Logout audit", f"**{report.verdict}**"]
    for topic in report.topics:
        items = [
            f"- {', '.join(map(code, names))}" + (f": {code(detail, 1000)}" if detail else "")
            for detail, names in topic.items.items()
        ]
        parts.append(Section("details", items, str, f"#### {topic.heading}\n\n"))
    for audit in report.audits:
        notes = [*report.summary(audit, code), *(f"Not checked: {code(gap)}" for gap in audit.not_checked)]
        parts += [f"#### {target(audit.tenant, audit.environment, code)}", stamp(audit, code)]
        parts.append("\n".join(f"- {note}" for note in notes))
    head = table_head("Application", *map(code, report.initiators), "Delivery")
    rows = [
        table_row(name, *("✅" if client.covers(event) else "·" for event in report.initiators), note)
        for client, name, note in _matrix(report, code)
    ]
    parts.append(Section("rows", rows, str, f"#### What is configured\n\n{head}\n"))
    return fit(parts, SUMMARY_LIMIT, "the other formats")


def _matrix(report: AuditReport, quote: Quote) -> Iterator[tuple[AuditedClient, str, str]]:
    """Rows with their name and what the log shows. An application has several if its settings differ."""
    for application in report.rows:
        for audits in application.variants:
            seen = {quote(audit.label): delivery(audit, application.clients[audit]) for audit in audits}
            news = (f"{words} in {label}" for label, words in seen.items() if words != NOT_SEEN)
            note = ", ".join(news if len(set(seen.values())) > 1 else set(seen.values()))
            where = f" (in {quote(labels(audits))})" if len(audits) < len(report.audits) else ""
            yield application.clients[audits[0]], quote(application.label) + where, note
