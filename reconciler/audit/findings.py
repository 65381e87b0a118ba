"""The rules for each kind of finding. They hold a tenant against its files, the policy and the log."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from reconciler.audit.results import Audit, AuditedClient, Failures, Finding, Kind, LogCoverage, Stamp
from reconciler.auth0.log_entries import Delivery, LoggedWrite, LogSearch, when
from reconciler.model.diagnostics import counted
from reconciler.model.logout import in_order
from reconciler.model.project import Policy, Project
from reconciler.planning.policy import breaches_of, missing_initiators
from reconciler.planning.scope import ClientWithFile, Scope
from reconciler.planning.states import ClientStatus, State

_VERBS = {State.DRIFTED: "has drifted from", State.CONFLICT: "is in conflict with"}


@dataclass(frozen=True)
class Evidence:
    """What the log and the record show of a tenant. `days` is from --days, and `states` go by client id."""

    failures: LogSearch[Delivery]
    successes: LogSearch[Delivery]
    writes: LogSearch[LoggedWrite]
    days: int | None
    states: Mapping[str, ClientStatus]

    def is_pending(self, client_id: str) -> bool:
        return client_id in self.states and self.states[client_id].state.is_unapplied


def make_audit(scope: Scope, evidence: Evidence, project: Project, stamp: Stamp) -> Audit:
    policy, names, failed = project.policy_in(scope.environment), scope.live.names, evidence.failures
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
    for problem in (problem for stray in scope.strays for problem in stray.problems):
        findings.append(Finding(kind=Kind.NO_CLIENT, name=str(problem.place), detail=str(problem)))
    deleted = () if scope.only or scope.owners else failed.by_client.keys() - names
    covered = {*deleted, *(subject.client_id for subject in subjects)}
    failures = [_failures(tokens, names) for key, tokens in failed.by_client.items() if key in covered]
    failures.sort(key=lambda failures: (-failures.count, failures.name))
    is_broken = bool(failed.broke or evidence.successes.broke or evidence.writes.broke)
    return Audit(
        **dict(stamp),
        tenant=scope.live.name,
        environment=scope.environment,
        only=tuple(scope.only),
        owners=tuple(scope.owners),
        initiators=initiators,
        clients=tuple(_client(subject, initiators, evidence) for subject in subjects),
        ignored=len(scope.subjects) - len(subjects),
        has_details=True,
        findings=(*findings, *map(_of_failures, failures)),
        log=LogCoverage(readable=failed.readable, capped=failed.capped, broken=is_broken, days=evidence.days),
        failed_deliveries=tuple(failures),
        not_checked=tuple(filter(None, _gaps(evidence))),
    )


def _client(subject: ClientWithFile, initiators: Sequence[str], evidence: Evidence) -> AuditedClient:
    live, file, exemption = subject.client, subject.file, subject.exemption
    successes = evidence.successes.of(live.client_id) if live.logout.on else []
    seen = [token for token in successes if token.went_to(live.logout.urls)]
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
        covers_all=live.logout.covers_all,
        initiators=tuple(filter(live.logout.covers, initiators)),
        session_metadata=live.logout.session_metadata,
        refresh_tokens=live.refresh_tokens if live.has_sessions else None,
        delivery="seen" if seen else "not-seen" if evidence.successes.is_complete else "not-checked",
        last_success=seen[0].time if seen else None,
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
    if not file and (has_users or logout.on):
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


def _of_failures(failures: Failures) -> Finding:
    answer = f"status {failures.last_status}" if failures.last_status else "no answer"
    text = f"{failures.count:,} failed, last {when(failures.last_time)} with {answer}"
    text += f". Likely: {failures.likely_cause}"
    return Finding(kind=Kind.FAILED_DELIVERIES, client_id=failures.client_id, name=failures.name, detail=text)


def _failures(tokens: Sequence[Delivery], names: Mapping[str, str]) -> Failures:
    last = next((token for token in tokens if token.time), tokens[0])
    return Failures(
        client_id=last.client_id,
        name=names.get(last.client_id, last.client_id) if last.client_id else "(the log names no client)",
        count=len(tokens),
        last_status=last.status,
        last_time=last.time,
        likely_cause=last.cause or "",
    )


def _gaps(evidence: Evidence) -> Iterator[str]:
    if not evidence.failures.readable:
        yield evidence.failures.gap("Deliveries, and the authors of drift,")
        return
    yield evidence.failures.gap("Failed deliveries")
    yield evidence.successes.gap("Successful deliveries")
    yield evidence.writes.gap("The authors of drift")
    if undated := sum(not token.time for token in evidence.failures.entries + evidence.successes.entries):
        yield f"The log has no date for {counted(undated, 'token')}, which counted as recent."
