"""One report on one or more audits, with the sentences that its formats share."""

from collections.abc import Iterator, Sequence

from reconciler.audit.reports.applications import applications
from reconciler.audit.reports.topics import topics
from reconciler.audit.results import Audit, AuditedClient
from reconciler.auth0.log_entries import when
from reconciler.model.diagnostics import counted
from reconciler.model.logout import KNOWN_INITIATORS, in_order
from reconciler.render.consequences import Quote

NOT_SEEN = "not seen working"
_HEADLINE_INITIATORS = ("password-changed", "account-deleted", "session-revoked", "rp-logout")


class AuditReport:
    """What every format shows. `rows` are those of the matrix, which a `focus` cuts to one initiator."""

    def __init__(self, audits: Sequence[Audit], focus: str | None = None) -> None:
        joined, named = applications(audits), (name for audit in audits for name in audit.initiators)
        self.audits, self.focus = audits, focus
        self.initiators = (focus,) if focus else in_order(named)
        self.topics = topics(audits, joined)
        self.rows = [row for row in joined if any(client.can_have_logout for client in row.clients.values())]

    @property
    def verdict(self) -> str:
        findings = [topic for topic in self.topics if topic.is_finding]
        has_gaps = any(audit.not_checked for audit in self.audits)
        if not findings:
            return "No findings, but not everything was checked." if has_gaps else "No findings."
        count = counted(len({name for topic in findings for name in topic.applications}), "application")
        causes = "; ".join(f"{topic.title} ({len(topic.applications):,})" for topic in findings)
        return f"Findings in {count}: {causes}." + (" Not everything was checked." if has_gaps else "")

    def summary(self, audit: Audit, quote: Quote = str) -> Iterator[str]:
        """For the main events, what is configured and what speaks against its working. Then the totals."""
        web = len(audit.web_applications)
        for name in ((self.focus,) if self.focus else _HEADLINE_INITIATORS) if web else ():
            share = f"{len(audit.covering(name)):,} of {counted(web, 'web application')}"
            yield f"Configured for {KNOWN_INITIATORS.get(name) or quote(name)}: {share}{doubts(audit, name)}."
        yield from totals(audit)


def doubts(audit: Audit, initiator: str) -> str:
    failed = sum(client.client_id in audit.failures for client in audit.covering(initiator))
    holders = sum(bool(client.refresh_tokens) for client in audit.covering(initiator))
    counts = {"had failures": failed, "may hold refresh tokens": holders}
    words = " and ".join(f"{count:,} {what}" for what, count in counts.items() if count)
    return f", but {words}" if words else ""


def totals(audit: Audit) -> Iterator[str]:
    on = [client for client in audit.clients if client.logout_on]
    if on and audit.log.readable and audit.time:
        seen, days = sum(client.delivery == "seen" for client in on), audit.log.days
        window = f"the last {counted(days, 'day')}" if days else "the log"
        yield f"Seen working in {window}: {seen:,} of {len(on):,} with logout on."
    managed = sum(bool(client.source) for client in audit.clients)
    yield f"Files cover {managed:,} of {counted(len(audit.clients), 'client')}."
    if hidden := len(audit.clients) - len(audit.listed):
        yield f"Not listed: {counted(hidden, 'client')} without users, or unable to have logout."
    if audit.ignored:
        yield f"Left out by policy.ignore: {counted(audit.ignored, 'client')} more."
    if audit.only:
        yield "This covers only the clients that --only chose."
    if audit.owners:
        yield "This covers only the clients that --owner chose."
    if not audit.has_details:
        yield "The version that saved this audit did not look at refresh tokens or SAML."


def commit(audit: Audit) -> str:
    return (audit.commit or "none") + (" with uncommitted changes" if audit.uncommitted_changes else "")


def stamp(audit: Audit, quote: Quote = str) -> str:
    version = quote(audit.version or "of an unknown version")
    return f"Made {when(audit.time)} by logoutctl {version}. Commit: {quote(commit(audit))}."


def delivery(audit: Audit, client: AuditedClient) -> str:
    if failures := audit.failures.get(client.client_id):
        return f"{failures.count:,} failed"
    words = {"seen": "seen working", "not-seen": NOT_SEEN, "not-checked": "not checked"}
    return words[client.delivery] if client.logout_on else "off"
