"""One report on one or more audits, with the sentences that its formats share."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from datetime import UTC, datetime

from reconciler.audit.reports.applications import Application, Mention, applications, remark
from reconciler.audit.reports.topics import topics
from reconciler.audit.results import Audit, AuditedClient, DeliveryState
from reconciler.auth0.log_entries import when
from reconciler.model.diagnostics import counted, first_few
from reconciler.model.logout import KNOWN_INITIATORS, in_order
from reconciler.render.consequences import Quote

_HEADLINE_INITIATORS = ("password-changed", "account-deleted", "session-revoked", "rp-logout")


class AuditReport:
    """What every format shows. `rows` are those of the matrix. A `focus` cuts all to one initiator."""

    def __init__(self, audits: Sequence[Audit], focus: str | None = None) -> None:
        self.audits, self.focus = audits, focus
        self.initiators = (focus,) if focus else in_order(name for one in audits for name in one.initiators)
        self.applications = applications(audits)
        self.topics = topics(audits, self.applications)
        self.rows = [
            row for row in self.applications if any(client.can_have_logout for client in row.clients.values())
        ]

    @property
    def verdict(self) -> str:
        """The headline. An application counts once, under the first of its findings."""
        first: dict[str, str] = {}
        for topic in self.topics:
            first = dict.fromkeys(topic.applications if topic.is_finding else (), topic.title) | first
        has_gaps = any(audit.not_checked for audit in self.audits)
        if not first:
            return "No findings, but not everything was checked." if has_gaps else "No findings."
        counts = Counter(first.values())
        titles = (topic.title for topic in self.topics if topic.title in counts)
        causes = "; ".join(f"{title} ({counts[title]:,})" for title in titles)
        rest = " Not everything was checked." if has_gaps else ""
        return f"Findings in {counted(len(first), 'application')}: {causes}.{rest}"

    @property
    def tone(self) -> str:
        has_gaps = any(audit.not_checked for audit in self.audits)
        tones = {topic.tone for topic in self.topics}
        return "bad" if "bad" in tones else "warn" if "warn" in tones or has_gaps else ""

    def common_stamp(self, quote: Quote = str) -> str:
        """When and from what the audits were made, or nothing if they differ in that."""
        stamps = {stamp(audit, quote) for audit in self.audits}
        return stamps.pop() if len(stamps) == 1 else ""

    def summary(self, audit: Audit, quote: Quote = str) -> Iterator[str]:
        """The period, what is configured for the main events and what speaks against it, and the totals."""
        if not self.common_stamp():
            yield stamp(audit, quote)
        yield period(audit)
        web = len(audit.web_applications)
        for name in ((self.focus,) if self.focus else _HEADLINE_INITIATORS) if web else ():
            share = f"{len(audit.covering(name)):,} of {counted(web, 'web application')}"
            yield f"Configured for {event(name, quote)}: {share}{doubts(audit, name)}."
        yield from self.totals(audit, quote)

    def totals(self, audit: Audit, quote: Quote = str) -> Iterator[str]:
        if self.focus:
            yield f"For {event(self.focus, quote)}: {seen_working(audit, self.focus)}."
        elif on := [client for client in audit.clients if client.logout_on]:
            yield f"Of {len(on):,} with logout on: {_by_state(audit, on)}."
        managed = sum(bool(client.source) for client in audit.clients)
        everyone = counted(len(audit.clients), "client")
        if audit.has_files:
            yield f"Files cover {managed:,} of {everyone}."
        else:
            yield f"There are no client files for its {everyone}."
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

    def logout_off(self) -> list[Mention]:
        return self._web_applications(lambda _, client: not client.logout_on)

    def not_configured(self, initiator: str, *, only_with_logout: bool = False) -> list[Mention]:
        return self._web_applications(
            lambda _, client: not client.covers(initiator) and (client.logout_on or not only_with_logout)
        )

    def failing(self, initiator: str | None = None) -> list[Mention]:
        """Those that are configured for the initiator, or for any, but whose tokens fail."""
        return self._web_applications(
            lambda audit, client: client.logout_on and audit.state_of(client, initiator) == "failing"
        )

    def _web_applications(self, applies: Callable[[Audit, AuditedClient], bool]) -> list[Mention]:
        """Without their owners, which would make these long lists hard to read."""
        found = []
        for application in self.applications:
            clients = application.clients.items()
            if some := [one for one, client in clients if client.web_application and applies(one, client)]:
                found.append(Mention(application.name, None, application.anchor, remark(some, self.audits)))
        return found

    def states(
        self, application: Application, audits: Sequence[Audit]
    ) -> dict[tuple[DeliveryState, str], list[Audit]]:
        """Each state of an application's deliveries, with its words, and the tenants where it holds."""
        found: dict[tuple[DeliveryState, str], list[Audit]] = {}
        for audit in audits:
            client = application.clients[audit]
            key = audit.state_of(client, self.focus), delivery(audit, client, self.focus)
            found.setdefault(key, []).append(audit)
        return found


_STATES: dict[DeliveryState, str] = {
    "failing": "failing",
    "recovered": "recovered",
    "seen": "seen working",
    "not-seen": "not seen working",
    "not-checked": "not checked",
    "off": "off",
}


def event(initiator: str, quote: Quote = str) -> str:
    return KNOWN_INITIATORS.get(initiator) or quote(initiator)


def delivery(audit: Audit, client: AuditedClient, initiator: str | None = None) -> str:
    state = audit.state_of(client, initiator)
    if state == "failing":
        return f"{audit.failures[client.client_id].count:,} failed"
    return "not configured" if state == "off" and client.logout_on else _STATES[state]


def seen_working(audit: Audit, initiator: str) -> str:
    """What the log shows of one event, for the web applications that are configured for it."""
    tallies = [client.deliveries for client in audit.clients]
    if audit.log.counts_complete and not any(initiator in (counts or ()) for counts in tallies):
        return "no token was seen"
    states = Counter(audit.state_of(client, initiator) for client in audit.covering(initiator))
    seen, unchecked = states["seen"] + states["recovered"], states["not-checked"]
    if not seen and (unchecked or not audit.log.counts_complete):
        return "deliveries not checked"
    return f"{seen:,} seen working" + (f", {unchecked:,} not checked" if unchecked else "")


def doubts(audit: Audit, initiator: str) -> str:
    covering = audit.covering(initiator)
    failing = sum(audit.state_of(client, initiator) == "failing" for client in covering)
    holders = sum(bool(client.refresh_tokens) for client in covering)
    counts = {"is failing" if failing == 1 else "are failing": failing, "may hold refresh tokens": holders}
    words = " and ".join(f"{count:,} {what}" for what, count in counts.items() if count)
    return f", but {words}" if words else ""


def _by_state(audit: Audit, clients: Sequence[AuditedClient]) -> str:
    counts = Counter(map(audit.state_of, clients))
    return ", ".join(f"{counts[state]:,} {words}" for state, words in _STATES.items() if counts[state])


def period(audit: Audit) -> str:
    """The time that the deliveries cover. That is what the log held, and not what was asked for."""
    log = audit.log
    if not log.readable:
        return "Deliveries were not checked."
    if not audit.has_counts:
        limit = f" It was at most {counted(log.days, 'day')}." if log.days else ""
        return f"The version that saved this audit did not record the period of its deliveries.{limit}"
    if not (log.since and log.until):
        why = "the log is empty" if log.counts_complete else "none was read in full"
        return f"Deliveries cover no period: {why}."
    gaps = [f"{gap.since.astimezone(UTC):%Y-%m-%d %H:%M:%S}" for gap in log.gaps]
    rest = f", with {counted(len(gaps), 'gap')}, at {first_few(gaps, 3)}" if gaps else ""
    return f"Deliveries cover {_minute(log.since)} to {_minute(log.until)} UTC{rest}."


def _minute(time: datetime) -> str:
    return f"{time.astimezone(UTC):%Y-%m-%d %H:%M}"


def commit(audit: Audit) -> str:
    return (audit.commit or "none") + (" with uncommitted changes" if audit.uncommitted_changes else "")


def stamp(audit: Audit, quote: Quote = str) -> str:
    version = quote(audit.version or "of an unknown version")
    return f"Made {when(audit.time)} by logoutctl {version}. Commit: {quote(commit(audit))}."
