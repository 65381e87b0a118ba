"""What an audit has to say to people: each cause once, with the applications that it is true of."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from reconciler.audit.reports.applications import Application, labels
from reconciler.audit.results import Audit, AuditedClient, Kind
from reconciler.auth0.log_entries import ONE_EVENT
from reconciler.model.clients import RefreshTokenSettings
from reconciler.model.diagnostics import counted
from reconciler.render.wording import exemption_terms

# In the order of a report, which starts with what is broken now.
_FINDINGS: dict[str, str] = {
    Kind.FAILED_DELIVERIES: "failed deliveries",
    Kind.LOGOUT_OFF: "logout is off",
    Kind.POLICY: "against the policy",
    Kind.DRIFT: "not as in the file",
    "recovered": "failed deliveries, with a success since",
    Kind.NO_CLIENT: "no client for the file",
    Kind.NO_FILE: "no file",
}
_NOTES = {
    "pending": "pending changes, which sync has yet to write",
    "differences": "different between the tenants",
    "refresh": "may hold refresh tokens, which outlive a logout",
    "saml": "not checked, as a SAML add-on logs them out",
    "exempt": "exempt",
}


class Topic(NamedTuple):
    """One section of a report. `items` has, for each detail, the applications that it is true of."""

    title: str
    is_finding: bool
    applications: set[str]
    items: dict[str, list[str]]

    @property
    def heading(self) -> str:
        return f"{self.title[0].upper()}{self.title[1:]}: {counted(len(self.applications), 'application')}"


def topics(audits: Sequence[Audit], applications: Sequence[Application]) -> list[Topic]:
    tenants = defaultdict[tuple[str, str, str], list[Audit]](list)  # By topic, detail and application.
    for application in applications:
        for audit, client in application.clients.items():
            for topic, detail in (*_findings(audit, client), *_notes(client)):
                tenants[topic, detail, application.label].append(audit)
        for detail in application.differences(audits):
            tenants["differences", detail, application.label] += audits
    for audit in audits:
        for finding in audit.findings_by_client[None]:
            tenants[finding.kind, finding.detail, finding.name].append(audit)
    found = {key: Topic(title, key in _FINDINGS, set(), {}) for key, title in (_FINDINGS | _NOTES).items()}
    for (topic, detail, name), some in tenants.items():
        where = f" (in {labels(some)})" if len(some) < len(audits) else ""
        found[topic].applications.add(name)
        found[topic].items.setdefault(detail, []).append(name + where)
    return [topic for topic in found.values() if topic.items]


def lifetime(tokens: RefreshTokenSettings) -> str:
    if seconds := tokens.lifetime_seconds:
        size, unit = (86_400, "day") if seconds >= 86_400 else (60, "minute")
        return f"for up to {counted(-(-seconds // size), unit)}"
    return "for ever" if tokens.expire is False else "for an unknown time"


def _findings(audit: Audit, client: AuditedClient) -> Iterator[tuple[str, str]]:
    details: dict[str, str] = {}
    for finding in audit.findings_by_client[client.client_id]:  # The policy can be broken twice.
        details[finding.kind] = "; ".join(filter(None, (details.get(finding.kind), finding.detail)))
    if failures := audit.failures.get(client.client_id):
        failed, accepted = failures.last_time, client.last_success
        is_over = failed and accepted and accepted > failed + ONE_EVENT
        detail = f"{details.pop(Kind.FAILED_DELIVERIES, '')}. Client id: {client.client_id}"
        yield "recovered" if is_over else Kind.FAILED_DELIVERIES, detail
    if Kind.LOGOUT_OFF in details:  # That is the one cause. Lacking an initiator or a file is said with it.
        implied = [kind for kind in (Kind.POLICY, Kind.NO_FILE) if kind in details]
        details[Kind.LOGOUT_OFF] = "; ".join(details.pop(kind) or _FINDINGS[kind] for kind in implied)
    yield from details.items()


def _notes(client: AuditedClient) -> Iterator[tuple[str, str]]:
    if client.pending:
        yield "pending", ""
    if client.refresh_tokens:
        yield "refresh", lifetime(client.refresh_tokens)
    if client.saml:
        yield "saml", ""
    if client.exempt:
        terms = exemption_terms(client.exempt_initiators, client.exempt_until, str)
        yield "exempt", f"exempt{terms}: {client.exempt}"
