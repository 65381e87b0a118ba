"""The rules for each kind of finding. They hold a tenant against its files, the policy and the log."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime

from reconciler.audit.deliveries import Deliveries
from reconciler.audit.results import Audit, AuditedClient, Failures, Finding, Kind, Stamp
from reconciler.auth0.log_entries import LoggedWrite, LogSearch, when
from reconciler.model.logout import in_order, without_secrets
from reconciler.model.project import Policy, Project
from reconciler.planning.policy import breaches_of, missing_initiators
from reconciler.planning.scope import ClientWithFile, Scope
from reconciler.planning.states import ClientStatus, State

_VERBS = {State.DRIFTED: "has drifted from", State.CONFLICT: "is in conflict with"}


@dataclass(frozen=True)
class Evidence:
    """What the log and the record show of a tenant. `days` is from --days, and `states` go by client id."""

    time: datetime
    deliveries: Deliveries
    writes: LogSearch[LoggedWrite]
    days: int | None
    states: Mapping[str, ClientStatus]

    def is_pending(self, client_id: str) -> bool:
        return client_id in self.states and self.states[client_id].state.is_unapplied


def make_audit(scope: Scope, evidence: Evidence, project: Project, stamp: Stamp) -> Audit:
    policy, names = project.policy_in(scope.environment), scope.live.names
    subjects = [subject for subject in scope.subjects if not subject.is_ignored(policy)]
    selected = (name for subject in subjects for name in subject.client.logout.selected)
    initiators = in_order([*project.initiators, *selected])
    findings = [
        Finding(
            kind=kind,
            client_id=subject.client_id,
            name=subject.client.name,
            owner=subject.owner,
            detail=detail,
        )
        for subject in subjects
        for kind, detail in (*_of_settings(subject, policy), *_of_drift(subject, evidence, project, names))
    ]
    failures = _failures(scope, subjects, evidence.deliveries)
    log = evidence.deliveries.coverage(evidence.time, evidence.days, bool(evidence.writes.broke))
    owners = {subject.client_id: subject.owner for subject in subjects}
    findings += _of_strays(scope)
    findings += (_of_failures(failed, owners, log.counts_complete) for failed in failures)
    return Audit(
        **dict(stamp),
        tenant=scope.live.name,
        environment=scope.environment,
        only=tuple(scope.only),
        owners=tuple(scope.owners),
        initiators=initiators,
        clients=tuple(_client(subject, initiators, evidence) for subject in subjects),
        ignored=len(scope.subjects) - len(subjects),
        has_files=scope.has_files,
        has_details=True,
        has_counts=True,
        findings=tuple(findings),
        log=log,
        failed_deliveries=tuple(failures),
        not_checked=tuple(filter(None, _gaps(evidence))),
    )


def _client(subject: ClientWithFile, initiators: Sequence[str], evidence: Evidence) -> AuditedClient:
    live, file, exemption = subject.client, subject.file, subject.exemption
    return AuditedClient(
        client_id=live.client_id,
        name=live.name,
        owner=subject.owner,
        app_type=live.app_type,
        web_application=live.is_web_application and not subject.uses_saml,
        can_have_logout=live.can_have_logout and not subject.uses_saml,
        saml=subject.uses_saml,
        source=file.place.file if file else None,
        source_line=file.start if file else None,
        pending=evidence.is_pending(live.client_id),
        exempt=exemption.reason if exemption else None,
        exempt_until=exemption.until if exemption else None,
        exempt_initiators=tuple(exemption.initiators) if exemption else (),
        logout_on=live.logout.on,
        url=without_secrets(live.logout.urls[0]) if live.logout.on else None,
        covers_all=live.logout.covers_all,
        initiators=tuple(filter(live.logout.covers, initiators)),
        session_metadata=live.logout.session_metadata,
        refresh_tokens=live.refresh_tokens if live.has_sessions else None,
        delivery=evidence.deliveries.check_of(live),
        last_success=evidence.deliveries.last_success(live),
        deliveries=evidence.deliveries.tallies(live),
    )


def _of_settings(subject: ClientWithFile, policy: Policy) -> Iterator[tuple[Kind, str]]:
    client, file, logout = subject.client, subject.file, subject.client.logout
    missing = missing_initiators(policy, logout, subject.exemption)
    if subject.uses_saml:
        return
    if client.is_web_application and not logout.on and (missing or not subject.exemption):
        yield Kind.LOGOUT_OFF, ""
    yield from ((Kind.POLICY, detail) for detail in breaches_of(policy, client, file))
    has_users = client.can_have_logout and bool(client.app_type or client.callbacks)
    could_use_logout = has_users and client.app_type != "native"  # That has no server to send a token to.
    if not file and (could_use_logout or logout.on):
        elsewhere = subject.file_elsewhere
        yield Kind.NO_FILE, f"{elsewhere.place.file} leaves this environment out" if elsewhere else ""


def _of_drift(
    subject: ClientWithFile, evidence: Evidence, project: Project, names: Mapping[str, str]
) -> Iterator[tuple[Kind, str]]:
    if subject.file and subject.differs and not evidence.is_pending(subject.client_id):
        status, writes = evidence.states.get(subject.client_id), evidence.writes.of(subject.client_id)
        verb = (status and _VERBS.get(status.state)) or "differs from"
        written = (f"last updated {write.when_and_how(names)}" for write in writes[:1])
        parts = [f"{verb} {subject.file.place.file}", *subject.differences(project), *written]
        yield Kind.DRIFT, "; ".join(parts)


def _of_strays(scope: Scope) -> Iterator[Finding]:
    for stray in scope.strays:
        source, line = stray.desired.document
        for problem in stray.problems:
            yield Finding(
                kind=Kind.NO_CLIENT,
                name=str(problem.place),
                owner=stray.desired.owner,
                detail=str(problem),
                source=source,
                source_line=line,
            )


def _failures(scope: Scope, subjects: Sequence[ClientWithFile], deliveries: Deliveries) -> list[Failures]:
    """Those of the audited clients. An audit of a whole tenant also has those of deleted clients."""
    clients, is_whole = {one.client_id: one.client for one in subjects}, not (scope.only or scope.owners)
    found = [
        deliveries.failures(client_id, clients.get(client_id or ""))
        for client_id in deliveries.failing_ids
        if client_id in clients or (is_whole and client_id not in scope.live.names)
    ]
    return sorted(found, key=lambda failures: (-failures.count, failures.name))


def _of_failures(failures: Failures, owners: Mapping[str, str | None], is_exact: bool) -> Finding:
    client_id, count = failures.client_id, f"{'' if is_exact else 'at least '}{failures.count:,}"
    text = f"{count} failed, last {when(failures.last_time)} with {failures.answer}"
    text += f". Likely: {failures.likely_cause}"
    text += ". The client has been deleted" if client_id and client_id not in owners else ""
    owner = owners.get(client_id or "")
    return Finding(
        kind=Kind.FAILED_DELIVERIES, client_id=client_id, name=failures.name, owner=owner, detail=text
    )


def _gaps(evidence: Evidence) -> Iterator[str]:
    if not evidence.deliveries.readable:
        why = "the credentials lack the scope read:logs"
        yield f"Deliveries, and the authors of drift, were not checked: {why}."
        return
    yield from evidence.deliveries.not_checked()
    yield evidence.writes.gap("The authors of drift")
