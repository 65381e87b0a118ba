"""A report as one HTML file that needs no script and no other file."""

from reconciler.audit.reports import report as sentences
from reconciler.audit.reports.applications import labels
from reconciler.audit.reports.entries import entry
from reconciler.auth0.log_entries import RETENTION
from reconciler.render.html import html_page


def audit_html(report: sentences.AuditReport) -> str:
    words = {"say": sentences, "entry": entry, "labels": labels, "retention": RETENTION}
    return html_page(__package__, "audit.html", report=report, **words)
