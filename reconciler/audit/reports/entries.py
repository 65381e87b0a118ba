"""All that an audit knows of one client, for its application's entry in the HTML report."""

from collections.abc import Iterator

from reconciler.audit.reports.topics import finding_text, lifetime
from reconciler.audit.results import Audit, AuditedClient
from reconciler.auth0.log_entries import when
from reconciler.render.wording import exemption_terms

_NOT_RECORDED = "not recorded by the version that saved this audit"


def entry(audit: Audit, client: AuditedClient) -> dict[str, list[str]]:
    """Each heading, with its lines."""
    findings = audit.findings_to_show(client)
    return {
        "Name": [client.name],
        "Client id": [client.client_id],
        "Type": [(client.app_type or "none") + (", with a SAML add-on" if client.saml else "")],
        "Owner": [client.owner or ("none" if audit.has_counts else _NOT_RECORDED)],
        "File": [_file(client)],
        "URL": [client.url or _NOT_RECORDED if client.logout_on else "none: logout is off"],
        "Initiators": [_initiators(client)],
        "Deliveries": list(_deliveries(audit, client)),
        "Last success": [_last_success(audit, client)],
        "Last failure": [_last_failure(audit, client)],
        "Refresh tokens": [_refresh_tokens(audit, client)],
        "Exemption": [_exemption(client)],
        "Findings": [finding_text(finding) for finding in findings] or ["none"],
    }


def _file(client: AuditedClient) -> str:
    line = f":{client.source_line}" if client.source_line else ""
    pending = ", with a change that sync has yet to write" if client.pending else ""
    return client.source + line + pending if client.source else "none"


def _initiators(client: AuditedClient) -> str:
    names = "all, and future ones" if client.covers_all else ", ".join(client.initiators) or "none"
    return names + ("; with session metadata" if client.session_metadata else "")


def _deliveries(audit: Audit, client: AuditedClient) -> Iterator[str]:
    if client.deliveries is None:
        yield "not checked" if audit.has_counts else _NOT_RECORDED
        return
    for initiator, tally in client.deliveries.items():
        counts = {"accepted": tally.accepted, "failed": tally.failed}
        yield f"{initiator}: " + ", ".join(f"{count:,} {what}" for what, count in counts.items() if count)
    if not audit.log.counts_complete:
        yield "not all were counted" if client.deliveries else "not checked"
    elif not client.deliveries:
        yield "none in the log"


def _last_success(audit: Audit, client: AuditedClient) -> str:
    if client.last_success or client.delivery == "seen":
        return when(client.last_success).removeprefix("at ")
    if not client.logout_on:
        return "none: logout is off"
    return "none in the log at this URL" if audit.check_of(client) == "not-seen" else "not checked"


def _last_failure(audit: Audit, client: AuditedClient) -> str:
    if failures := audit.failures.get(client.client_id):
        return f"{when(failures.last_time).removeprefix('at ')}, {failures.answer}"
    return "none in the log" if audit.log.shows_every_failing_client else "not checked"


def _refresh_tokens(audit: Audit, client: AuditedClient) -> str:
    if client.refresh_tokens:
        return f"may hold them {lifetime(client.refresh_tokens)}"
    return "not granted" if audit.has_details else _NOT_RECORDED


def _exemption(client: AuditedClient) -> str:
    terms = exemption_terms(client.exempt_initiators, client.exempt_until, str)
    return f"exempt{terms}: {client.exempt}" if client.exempt else "none"
