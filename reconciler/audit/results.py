"""An audit as it is saved. Every format is rendered from this, so a saved audit reads like a fresh one."""

import json
from datetime import date, datetime
from enum import StrEnum
from functools import cached_property
from typing import Annotated, Any, Literal

from pydantic import AwareDatetime, BaseModel, PlainSerializer, model_validator

from reconciler.auth0.log_entries import ONE_EVENT
from reconciler.model.clients import TYPES_WITHOUT_USERS, WEB_TYPES, RefreshTokenSettings
from reconciler.model.diagnostics import Failure, error
from reconciler.model.versioned_json import (
    NewerFormat,
    Unreadable,
    decoded,
    parsed,
    validated,
    without_version,
)

FORMAT_VERSION = 1

Time = Annotated[AwareDatetime, PlainSerializer(datetime.isoformat)]
DeliveryCheck = Literal["seen", "not-seen", "not-checked"]  # Whether the log has a success.
DeliveryState = Literal[DeliveryCheck, "failing", "recovered", "off"]  # The same, and what overrules it.


class Kind(StrEnum):
    """The kinds of finding."""

    FAILED_DELIVERIES = "failed-deliveries"
    LOGOUT_OFF = "logout-off"
    POLICY = "policy"
    DRIFT = "drift"
    NO_FILE = "no-file"
    NO_CLIENT = "no-client"


class Finding(BaseModel, frozen=True):
    kind: Kind
    client_id: str | None = None
    name: str
    owner: str | None = None
    detail: str = ""
    source: str | None = None  # The file and its document's first line, for a file without a client.
    source_line: int | None = None


class Tally(BaseModel, frozen=True):
    """One client's deliveries for one initiator. `seen` and `last_success` go by its present URL."""

    accepted: int = 0
    failed: int = 0
    seen: bool = False
    last_success: Time | None = None


_NO_DELIVERIES = Tally()


class AuditedClient(BaseModel, frozen=True):
    """One client. `initiators` are what is configured, and `delivery` is what the log shows."""

    client_id: str
    name: str
    owner: str | None = None
    app_type: str | None
    web_application: bool
    can_have_logout: bool
    saml: bool = False
    source: str | None
    source_line: int | None = None
    pending: bool = False
    exempt: str | None
    exempt_until: date | None = None
    exempt_initiators: tuple[str, ...] = ()
    logout_on: bool
    url: str | None = None  # Without what may hold a secret.
    covers_all: bool
    initiators: tuple[str, ...]
    session_metadata: bool = False
    refresh_tokens: RefreshTokenSettings | None = None
    delivery: DeliveryCheck = "not-checked"
    last_success: Time | None = None
    deliveries: dict[str, Tally] | None = None  # By initiator.

    @model_validator(mode="before")
    @classmethod
    def _go_by_the_type(cls, saved: Any) -> Any:
        """Works out from the application's type the two keys that version 0.1 did not save."""
        if not isinstance(saved, dict):
            return saved
        kind = saved.get("app_type")
        by_type = {"web_application": kind in WEB_TYPES, "can_have_logout": kind not in TYPES_WITHOUT_USERS}
        return by_type | saved

    @property
    def is_notable(self) -> bool:
        return bool(self.can_have_logout or self.saml or self.exempt or self.refresh_tokens)

    def covers(self, initiator: str) -> bool:
        return self.covers_all or initiator in self.initiators

    def tally(self, initiator: str) -> Tally:
        return (self.deliveries or {}).get(initiator, _NO_DELIVERIES)


class Failures(BaseModel, frozen=True):
    """The failed deliveries to one client."""

    client_id: str | None
    name: str
    count: int
    last_status: int | None
    last_time: Time | None
    likely_cause: str
    recovered: bool | None = None  # None in an audit without `has_counts`.

    @property
    def answer(self) -> str:
        return f"status {self.last_status}" if self.last_status else "no answer"


class LogGap(BaseModel, frozen=True):
    since: Time
    until: Time


class LogCoverage(BaseModel, frozen=True):
    """How much of the log was read: all from `since` to `until`, apart from the `gaps`."""

    readable: bool
    capped: bool
    broken: bool = False
    days: int | None = None
    since: Time | None = None
    until: Time | None = None
    gaps: tuple[LogGap, ...] = ()
    counts_complete: bool = False

    @property
    def shows_every_failing_client(self) -> bool:
        return self.counts_complete or (self.readable and not (self.capped or self.broken))


class Stamp(BaseModel, frozen=True):
    """When an audit was made, and from what."""

    time: Time | None = None
    version: str | None = None
    commit: str | None = None
    uncommitted_changes: bool = False


class Audit(Stamp, frozen=True):
    """Everything that an audit found in one tenant."""

    tenant: str
    environment: str | None
    only: tuple[str, ...] = ()
    owners: tuple[str, ...] = ()  # Those of --owner.
    initiators: tuple[str, ...]
    clients: tuple[AuditedClient, ...]
    ignored: int = 0  # Clients that policy.ignore leaves out.
    has_files: bool = True  # False where the project has no client file at all, as for a team that watches.
    has_details: bool = False  # Versions before 0.3 did not look at refresh tokens, SAML or session metadata.
    has_counts: bool = False  # Up to 0.3, no URL, owner, period or count by initiator was saved.
    findings: tuple[Finding, ...]
    log: LogCoverage
    failed_deliveries: tuple[Failures, ...]
    not_checked: tuple[str, ...] = (
        "This audit was saved by a version that looked only for failed deliveries.",
    )

    @property
    def fails(self) -> bool:
        return bool(self.findings) or self.log.broken or self.log.capped

    @property
    def label(self) -> str:
        return self.environment or self.tenant

    @cached_property
    def web_applications(self) -> list[AuditedClient]:
        return [client for client in self.clients if client.web_application]

    def covering(self, initiator: str) -> list[AuditedClient]:
        return [client for client in self.web_applications if client.covers(initiator)]

    def check_of(self, client: AuditedClient, initiator: str | None = None) -> DeliveryCheck:
        """Whether the client accepted a token for this initiator, or for any."""
        if not self.has_counts and (initiator or not self.log.shows_every_failing_client):
            return "not-checked"
        if initiator and client.delivery == "seen" and not client.tally(initiator).seen:
            return "not-seen" if self.log.counts_complete else "not-checked"
        return client.delivery

    def has_recovered(self, client: AuditedClient, initiator: str | None = None) -> bool:
        """Whether a success followed its failures. If this initiator failed, it takes one for that."""
        failures, accepted = self.failures[client.client_id], client.last_success
        if initiator and client.tally(initiator).failed:
            accepted = client.tally(initiator).last_success
        is_later = bool(failures.last_time and accepted and accepted > failures.last_time + ONE_EVENT)
        return is_later and failures.recovered is not False

    def state_of(self, client: AuditedClient, initiator: str | None = None) -> DeliveryState:
        if initiator and not client.covers(initiator):
            return "off"
        has_failed = client.client_id in self.failures
        if has_failed and not self.has_recovered(client, initiator):
            return "failing"
        check = self.check_of(client, initiator)
        return "off" if not client.logout_on else "recovered" if has_failed and check == "seen" else check

    @cached_property
    def failures(self) -> dict[str | None, Failures]:
        """The failed deliveries, by client id."""
        return {failures.client_id: failures for failures in self.failed_deliveries}

    @cached_property
    def findings_by_client(self) -> dict[str | None, list[Finding]]:
        """The findings by client id. Under None are those that belong to no client of the audit."""
        grouped = {key: list[Finding]() for key in (None, *(client.client_id for client in self.clients))}
        for finding in self.findings:
            grouped.get(finding.client_id, grouped[None]).append(finding)
        return grouped

    def findings_to_show(self, client: AuditedClient) -> list[Finding]:
        """Where no client has a file, a report for people says that once, and not of each."""
        findings = self.findings_by_client[client.client_id]
        return [finding for finding in findings if self.has_files or finding.kind is not Kind.NO_FILE]

    @cached_property
    def listed(self) -> list[AuditedClient]:
        """The clients that a report names. The others can't have logout, and have nothing to report."""
        findings = self.findings_by_client
        return [client for client in self.clients if client.is_notable or findings[client.client_id]]

    def __hash__(self) -> int:
        return hash(self.tenant)  # Reports use audits as keys, and hashing every client would be slow.


def to_json(audit: Audit) -> dict[str, Any]:
    web = len(audit.web_applications)
    totals = {
        "clients": len(audit.clients) + audit.ignored,
        "web_applications": web,
        "stay_logged_in": {name: web - len(audit.covering(name)) for name in audit.initiators},
    }
    # Through Python's own encoder, which also takes text that is not valid Unicode.
    content = json.loads(json.dumps(audit.model_dump(), default=str))
    return {"format_version": FORMAT_VERSION, **content, "totals": totals}


def from_json(text: bytes, file: str) -> list[Audit]:
    """The audits in a file, which holds one, or several under `audits`."""
    try:
        return _opened(parsed(decoded(text)[0]))
    except Unreadable as problem:
        is_newer = isinstance(problem, NewerFormat)
        advice = "Upgrade logoutctl." if is_newer else "Save one by giving audit --format json."
        raise Failure(error(f"{file}: the file {problem}", advice)) from None


def _opened(content: Any) -> list[Audit]:
    saved = content.get("audits", [content]) if isinstance(content, dict) else None
    if not saved or not isinstance(saved, list) or not all(isinstance(item, dict) for item in saved):
        raise Unreadable("is not a saved audit")
    if "changes" in content:
        raise Unreadable("is a saved plan, not a saved audit")
    # The first release saved audits without a format_version.
    contents = [without_version({"format_version": 1} | item, FORMAT_VERSION) for item in saved]
    try:
        return [validated(item, Audit) for item in contents]
    except Unreadable as problem:
        raise Unreadable(f"is not a saved audit, or it {problem}") from None
