"""An audit as it is saved. Every format is rendered from this, so a saved audit reads like a fresh one."""

import json
from datetime import date, datetime
from enum import StrEnum
from functools import cached_property
from typing import Annotated, Any, Literal

from pydantic import AwareDatetime, BaseModel, PlainSerializer, model_validator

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
    covers_all: bool
    initiators: tuple[str, ...]
    session_metadata: bool = False
    refresh_tokens: RefreshTokenSettings | None = None
    delivery: Literal["seen", "not-seen", "not-checked"] = "not-checked"
    last_success: Time | None = None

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


class Failures(BaseModel, frozen=True):
    """The failed deliveries to one client."""

    client_id: str | None
    name: str
    count: int
    last_status: int | None
    last_time: Time | None
    likely_cause: str


class LogCoverage(BaseModel, frozen=True):
    readable: bool
    capped: bool
    broken: bool = False
    days: int | None = None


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
    has_details: bool = False  # Versions before 0.3 did not look at refresh tokens, SAML or session metadata.
    findings: tuple[Finding, ...]
    log: LogCoverage
    failed_deliveries: tuple[Failures, ...]
    not_checked: tuple[str, ...] = (
        "This audit was saved by a version that looked only for failed deliveries.",
    )

    @property
    def fails(self) -> bool:
        return bool(self.findings) or self.log.broken

    @property
    def label(self) -> str:
        return self.environment or self.tenant

    @property
    def web_applications(self) -> list[AuditedClient]:
        return [client for client in self.clients if client.web_application]

    def covering(self, initiator: str) -> list[AuditedClient]:
        return [client for client in self.web_applications if client.covers(initiator)]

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
