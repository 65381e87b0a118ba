"""Audits as CSV: one row for each application in each tenant."""

import csv
import io
import re
from collections.abc import Sequence
from datetime import date

from reconciler.audit.reports.report import AuditReport, commit
from reconciler.audit.reports.topics import lifetime
from reconciler.audit.results import Audit, AuditedClient, Finding, Kind
from reconciler.render.escaping import printable

# A spreadsheet that splits at semicolons starts a new cell after one, quotes or not.
_FORMULA = re.compile(r"(^|;)(?=[\s\"]*[-=+@\uff0d\uff1d\uff0b\uff20])")
_OF_THE_AUDIT = ("time", "version", "tenant", "environment", "commit")
_SETTINGS = ("client_id", "name", "app_type", "source", "logout_on", "covers_all")
_EVIDENCE = ("delivery", "last_success", "failed_deliveries", "exempt", "exempt_until", "findings")
_CAVEATS = ("not_checked", "refresh_tokens", "pending", "saml", "owner")
_LABELS = {kind: kind.replace("-", " ") for kind in Kind} | {Kind.LOGOUT_OFF: "logout is off"}


def audit_csv(report: AuditReport) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    columns = (*_OF_THE_AUDIT, *_SETTINGS, *report.initiators, *_EVIDENCE, *_CAVEATS)
    writer.writerow(map(_cell, columns))
    for audit in report.audits:
        common = {name: getattr(audit, name) for name in _OF_THE_AUDIT}
        common |= {"commit": commit(audit), "not_checked": " ".join(audit.not_checked)}
        strays = audit.findings_by_client[None]
        rows = [_row(audit, client, report.initiators) for client in audit.listed]
        rows += [{"name": stray.name, "findings": _findings([stray])} for stray in strays]
        for row in rows or [{}]:  # An empty tenant is evidence too.
            writer.writerow(_cell((common | row).get(column)) for column in columns)
    return text.getvalue().removesuffix("\n")


def _row(audit: Audit, client: AuditedClient, initiators: Sequence[str]) -> dict[str, object]:
    row = dict(client) | {initiator: client.covers(initiator) for initiator in initiators}
    if audit.log.readable and not audit.log.broken:
        row["failed_deliveries"] = failures.count if (failures := audit.failures.get(client.client_id)) else 0
    if audit.has_details:
        row["refresh_tokens"] = lifetime(client.refresh_tokens) if client.refresh_tokens else False
    else:
        del row["pending"], row["saml"]
    return row | {"findings": _findings(audit.findings_by_client[client.client_id])}


def _findings(findings: Sequence[Finding]) -> str:
    """The findings as the text of one cell. Those without a detail share the first sentence."""
    words = [(_LABELS[finding.kind], finding.detail) for finding in findings]
    short = ", ".join(label for label, detail in words if not detail)
    return ". ".join(filter(None, (short, *(f"{label}: {detail}" for label, detail in words if detail))))


def _cell(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    text = "" if value is None else value.isoformat() if isinstance(value, date) else str(value)
    return _FORMULA.sub(r"\1'", printable(text))
