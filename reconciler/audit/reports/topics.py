"""What an audit has to say to people: each cause once, with the applications that it is true of."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from reconciler.audit.reports.applications import Application, Mention, remark
from reconciler.audit.results import Audit, AuditedClient, Finding, Kind
from reconciler.auth0.log_entries import when
from reconciler.model.clients import RefreshTokenSettings
from reconciler.model.diagnostics import counted
from reconciler.render.wording import exemption_terms

# In the order of a report, which starts with what is broken now.
_FINDINGS: dict[str, str] = {
    Kind.FAILED_DELIVERIES: "failed deliveries",
    Kind.LOGOUT_OFF: "logout is off",
    Kind.POLICY: "against the policy",
    Kind.DRIFT: "not as in the file",
    Kind.NO_CLIENT: "no client for the file",
    Kind.NO_FILE: "no file",
    "recovered": "recovered after failed deliveries",
    "deleted": "deleted after failed deliveries",
}
_OVER = ("recovered", "deleted")
_NOTES = {
    "pending": "pending changes, which sync has yet to write",
    "differences": "different between the tenants",
    "refresh": "may hold refresh tokens, which outlive a logout",
    "saml": "not checked, as a SAML add-on logs them out",
    "not-web": "not counted as web applications",
    "exempt": "exempt",
}


class Topic(NamedTuple):
    """One section of a report. `items` has, for each detail, the applications that it is true of."""

    key: str
    title: str
    applications: set[str]
    items: dict[str, list[Mention]]

    @property
    def is_finding(self) -> bool:
        return self.key in _FINDINGS

    @property
    def tone(self) -> str:
        return "warn" if self.key in _OVER else "bad" if self.is_finding else ""

    @property
    def heading(self) -> str:
        return f"{self.title[0].upper()}{self.title[1:]}: {counted(len(self.applications), 'application')}"


def topics(audits: Sequence[Audit], applications: Sequence[Application]) -> list[Topic]:
    tenants = defaultdict[tuple[str, str, Mention], list[Audit]](list)  # By topic, detail and application.
    by_document: dict[tuple[str | None, int | None], Mention] = {}
    for application in applications:
        mention = Mention(application.name, application.owner, application.anchor)
        for audit, client in application.clients.items():
            if client.source:
                by_document[client.source, client.source_line] = mention
            for topic, detail in (*_findings(audit, client), *_notes(client)):
                tenants[topic, detail, mention].append(audit)
        for detail in application.differences(audits):
            tenants["differences", detail, mention] += audits
    for audit in audits:
        for finding in audit.findings_by_client[None]:
            # A file without a client here is the application that it has in another tenant.
            known = by_document.get((finding.source, finding.source_line))
            topic = "deleted" if finding.client_id else finding.kind
            tenants[topic, finding.detail, known or Mention(finding.name, finding.owner)].append(audit)
    found = {key: Topic(key, title, set(), {}) for key, title in (_FINDINGS | _NOTES).items()}
    for (topic, detail, mention), some in tenants.items():
        found[topic].applications.add(mention.anchor or mention.name)
        found[topic].items.setdefault(detail, []).append(mention._replace(remark=remark(some, audits)))
    return [topic for topic in found.values() if topic.items]


def finding_text(finding: Finding) -> str:
    label = "logout is off" if finding.kind is Kind.LOGOUT_OFF else finding.kind.replace("-", " ")
    return f"{label}: {finding.detail}" if finding.detail else label


def lifetime(tokens: RefreshTokenSettings) -> str:
    if seconds := tokens.lifetime_seconds:
        size, unit = (86_400, "day") if seconds >= 86_400 else (60, "minute")
        return f"for up to {counted(-(-seconds // size), unit)}"
    return "for ever" if tokens.expire is False else "for an unknown time"


def _findings(audit: Audit, client: AuditedClient) -> Iterator[tuple[str, str]]:
    details: dict[str, str] = {}
    for finding in audit.findings_to_show(client):  # The policy can be broken twice.
        details[finding.kind] = "; ".join(filter(None, (details.get(finding.kind), finding.detail)))
    if client.client_id in audit.failures:
        detail = f"{details.pop(Kind.FAILED_DELIVERIES, '')}. Client id: {client.client_id}"
        if audit.has_recovered(client):
            yield "recovered", f"Accepted a token {when(client.last_success)}. Before that: {detail}"
        else:
            yield Kind.FAILED_DELIVERIES, detail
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
    if client.can_have_logout and not client.web_application:
        covered = "every initiator" if client.covers_all else ", ".join(client.initiators)
        yield "not-web", f"configured for {covered}" if client.logout_on else "logout is off"
    if client.exempt:
        terms = exemption_terms(client.exempt_initiators, client.exempt_until, str)
        yield "exempt", f"exempt{terms}: {client.exempt}"
