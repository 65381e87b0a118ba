"""Audits as CSV: one row for each application in each tenant."""

from collections.abc import Iterator, Sequence

from reconciler.audit.reports.report import AuditReport, commit
from reconciler.audit.reports.topics import finding_text, lifetime
from reconciler.audit.results import Audit, AuditedClient, Finding
from reconciler.render.csv import csv_table

_OF_THE_AUDIT = ("time", "version", "tenant", "environment", "commit")
_SETTINGS = ("client_id", "name", "app_type", "source", "logout_on", "covers_all")
_EVIDENCE = ("delivery", "last_success", "failed_deliveries", "exempt", "exempt_until", "findings")
_CAVEATS = ("not_checked", "refresh_tokens", "pending", "saml", "owner")
_ADDED_LAST = ("url", "recovered", "log_since", "log_until")


def audit_csv(report: AuditReport) -> str:
    columns = (*_OF_THE_AUDIT, *_SETTINGS, *report.initiators, *_EVIDENCE, *_CAVEATS, *_ADDED_LAST)
    return csv_table(columns, (row for audit in report.audits for row in _rows(report, audit)))


def _rows(report: AuditReport, audit: Audit) -> Iterator[dict[str, object]]:
    common = {name: getattr(audit, name) for name in _OF_THE_AUDIT}
    common |= {"commit": commit(audit), "not_checked": " ".join(audit.not_checked)}
    common |= {"log_since": audit.log.since, "log_until": audit.log.until}
    strays = audit.findings_by_client[None]
    yield from (common | _row(report, audit, client) for client in audit.listed)
    yield from (common | dict(stray) | {"findings": _findings([stray])} for stray in strays)
    if not (audit.listed or strays):
        yield common  # An empty tenant is evidence too.


def _row(report: AuditReport, audit: Audit, client: AuditedClient) -> dict[str, object]:
    row = dict(client) | {initiator: client.covers(initiator) for initiator in report.initiators}
    row["delivery"] = audit.check_of(client, report.focus)
    if report.focus:
        row["last_success"] = client.tally(report.focus).last_success
    if failures := audit.failures.get(client.client_id):
        row["failed_deliveries"] = failures.count
        row["recovered"] = audit.has_recovered(client, report.focus) if audit.has_counts else None
    elif audit.log.shows_every_failing_client:
        row["failed_deliveries"] = 0
    if audit.has_details:
        row["refresh_tokens"] = lifetime(client.refresh_tokens) if client.refresh_tokens else False
    else:
        del row["pending"], row["saml"]
    return row | {"findings": _findings(audit.findings_by_client[client.client_id])}


def _findings(findings: Sequence[Finding]) -> str:
    """The findings as the text of one cell. Those without a detail share the first sentence."""
    short = ", ".join(finding_text(finding) for finding in findings if not finding.detail)
    return ". ".join(
        filter(None, (short, *(finding_text(finding) for finding in findings if finding.detail)))
    )
