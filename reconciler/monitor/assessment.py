"""Holds a look at a tenant against the alarms' rules and the last run's memory. Pure."""

import hashlib
import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import NamedTuple

from reconciler.model.clients import LiveClient, owner_of
from reconciler.model.logout import in_order
from reconciler.model.spans import SECOND, Span, covers
from reconciler.monitor import alarms, wording
from reconciler.monitor.evidence import (
    Attempt,
    Change,
    ClientMemory,
    Exempt,
    Kind,
    Memory,
    Settings,
    Snapshot,
    file_key,
)
from reconciler.monitor.look import Look, recent_time
from reconciler.monitor.results import Alarm
from reconciler.monitor.wording import Reason
from reconciler.planning.policy import breaches_of, is_subject_to, required_of
from reconciler.planning.states import ClientStatus, State


class _Subject(NamedTuple):
    """A client that is watched, with its status if it has a file. A file that finds no client is one too."""

    live: LiveClient | None
    status: ClientStatus | None


@dataclass(frozen=True)
class Assessment:
    """The `alarms` that hold now, and what the next run must know of the `clients`."""

    clients: dict[str, ClientMemory]
    alarms: list[Alarm]
    cleared: list[Alarm]
    changes: list[Change]


def assess(look: Look, memory: Memory) -> Assessment:
    clients, raised, cleared = {}, [], []
    for key, subject in _subjects(look, memory).items():
        one = _ClientAssessment(subject, memory.clients.get(key), look, recent_time(memory, look.time))
        clients[key] = one.memory()
        raised += _as_alarms(key, clients[key], one.reasons, memory.clients.get(key))
    for key, before in memory.clients.items():
        now = clients.get(key)
        ended = (kind for kind in before.alarms_since if now is None or kind not in now.alarms_since)
        cleared += _as_alarms(
            key, before, {kind: wording.why_cleared(kind, before, now) for kind in ended}, before
        )
    changes = list(_changes(memory, clients, look.time))
    return Assessment(clients, _most_urgent_first(raised), _most_urgent_first(cleared), changes)


def alarms_in(memory: Memory) -> list[Alarm]:
    """Those that the last run left, for a run that could not read the tenant."""
    held = (
        _as_alarms(key, client, dict.fromkeys(client.alarms_since, wording.NOT_CHECKED), client)
        for key, client in memory.clients.items()
    )
    return _most_urgent_first([alarm for its_alarms in held for alarm in its_alarms])


def by_deliveries_alone(found: Assessment, memory: Memory) -> Assessment:
    """Where some files can't be read, a client may seem to have none. So all else stays as it was."""

    def is_checked(alarm: Alarm) -> bool:
        return alarm.kind is Kind.FAILING and alarm.key in found.clients

    held = [
        *filter(is_checked, found.alarms),
        *(alarm for alarm in alarms_in(memory) if not is_checked(alarm)),
    ]
    return Assessment(memory.clients, _most_urgent_first(held), list(filter(is_checked, found.cleared)), [])


def _subjects(look: Look, memory: Memory) -> dict[str, _Subject]:
    survey, subjects = look.survey, {}
    for client in survey.live.clients:
        status, key = survey.by_id.get(client.client_id), client.client_id
        matters = (
            client.can_have_logout or client.logout.on or key in look.deliveries or key in memory.clients
        )
        if status or (matters and not survey.policy.ignores(client.name)):
            subjects[key] = _Subject(client, status)
    for status in survey.having(State.ERROR):
        if status.live is None:
            subjects[file_key(status.desired.label)] = _Subject(None, status)
    return subjects


class _ClientAssessment:
    """One subject's alarms, each with its `reasons`, and its next `memory`."""

    def __init__(self, subject: _Subject, before: ClientMemory | None, look: Look, recent: Span) -> None:
        self._live, self._status = subject
        self._file = subject.status.desired if subject.status else None
        self._look, self._recent = look, recent
        self._settings = _settings(subject.live, look) if subject.live else None
        self._before = before or ClientMemory(snapshot=Snapshot(name="", settings=self._settings))
        self._has_a_new_url = self._before.snapshot.url_hash != (
            self._settings.url_hash if self._settings else ""
        )
        self._url_since = look.time if self._has_a_new_url else self._before.url_since
        found = {
            Kind.FAILING: self._failing(),
            Kind.BREACH: self._breach(),
            Kind.DRIFT: self._drift() if self._knows_its_state else self._as_it_was(Kind.DRIFT),
            Kind.STALLED: self._stalled() if self._knows_its_state else self._as_it_was(Kind.STALLED),
        }
        self.reasons = {kind: reason for kind, reason in found.items() if reason}

    def memory(self) -> ClientMemory:
        live, file = self._live, self._file
        exemption = file.exemption if file and file.exempt else None
        snapshot = Snapshot(
            name=live.name if live else file.label if file else "",
            owner=owner_of(file, live),
            settings=self._settings,
            exemption=Exempt.model_validate(exemption, from_attributes=True) if exemption else None,
            is_judged=live is not None and is_subject_to(self._look.survey.policy, live, file),
            required=in_order(required_of(self._look.survey.policy, live, file)) if live else (),
            alarms=tuple(self.reasons),
        )
        return ClientMemory(
            snapshot=snapshot,
            alarms_since={
                kind: self._before.alarms_since.get(kind, self._look.time) for kind in self.reasons
            },
            url_since=self._url_since,
            unsettled_since=self._unsettled_since(),
            attempts=alarms.worth_remembering(self._attempts),
        )

    def _failing(self) -> Reason | None:
        live, look, attempts = self._live, self._look, self._attempts
        if live is None or not live.logout.on:
            return None
        recent = [attempt for attempt in self._fresh_attempts if attempt.time in self._recent]
        is_raised = alarms.has_stopped_accepting(attempts, look.unread) or alarms.fails_too_often(recent)
        was_raised = Kind.FAILING in self._before.alarms_since and not self._has_a_new_url
        may_clear = look.has_checked_the_log and alarms.has_recovered(attempts)
        if is_raised or (was_raised and not may_clear):
            return wording.failing(live, self._file, attempts, recent)
        return None

    def _breach(self) -> Reason | None:
        breaches = breaches_of(self._look.survey.policy, self._live, self._file) if self._live else []
        return wording.breach(self._live, breaches) if self._live and breaches else None

    def _drift(self) -> Reason | None:
        status = self._status
        return wording.drift(status) if status and status.state.may_be_edited_by_hand else None

    def _stalled(self) -> Reason | None:
        status, since = self._status, self._unsettled_since()
        return (
            wording.stalled(status, since)
            if status and since and alarms.has_stalled(since, self._look.time)
            else None
        )

    def _as_it_was(self, kind: Kind) -> Reason | None:
        return wording.NOT_CHECKED if kind in self._before.alarms_since else None

    @property
    def _knows_its_state(self) -> bool:
        return self._look.knows_states or self._status is None

    def _unsettled_since(self) -> datetime | None:
        if not self._knows_its_state:
            return self._before.unsettled_since
        is_unsettled = self._status is not None and alarms.is_unsettled(self._status.state)
        return (self._before.unsettled_since or self._look.time) if is_unsettled else None

    @cached_property
    def _attempts(self) -> list[Attempt]:
        """Those to today's URL: from the log where this run has read it, and from memory elsewhere."""
        remembered = () if self._has_a_new_url else self._before.attempts
        older = (attempt for attempt in remembered if not covers(self._look.log.read, attempt.time))
        return sorted([*older, *self._fresh_attempts], key=lambda attempt: attempt.time)

    @cached_property
    def _fresh_attempts(self) -> list[Attempt]:
        live, attempts = self._live, []
        for delivery in self._look.deliveries.get(live.client_id, ()) if live and live.logout.on else ():
            assert live and delivery.time
            # An entry that names no URL went to the old one, for all we know, until a run saw the new one.
            is_from_before = (
                delivery.url is None and self._url_since and delivery.time < self._url_since + SECOND
            )
            if delivery.went_to(live.logout.urls) and not is_from_before:
                attempts.append(Attempt(time=delivery.time, status=delivery.status, cause=delivery.cause))
        return attempts


def _settings(client: LiveClient, look: Look) -> Settings:
    logout = client.logout
    if not logout.on:
        return Settings(logout_on=False)
    return Settings(
        logout_on=True,
        initiators=in_order(filter(logout.covers, (*look.survey.project.initiators, *logout.selected))),
        covers_all=logout.covers_all,
        url_hash=hashlib.sha256(json.dumps([client.client_id, *logout.urls]).encode()).hexdigest()[:16],
    )


def _as_alarms(
    key: str, client: ClientMemory, reasons: Mapping[Kind, Reason], before: ClientMemory | None
) -> list[Alarm]:
    name, owner, known = client.snapshot.name, client.snapshot.owner, before.alarms_since if before else {}
    return [
        Alarm(kind, key, name, owner, client.alarms_since[kind], kind not in known, *reason)
        for kind, reason in reasons.items()
    ]


def _changes(memory: Memory, clients: Mapping[str, ClientMemory], time: datetime) -> Iterator[Change]:
    old, new = ({key: client.snapshot for key, client in side.items()} for side in (memory.clients, clients))
    for key in old | new:
        if old.get(key) != new.get(key):
            yield Change(client=key, after=memory.looked_at, by=time, now=new.get(key))


def _most_urgent_first(found: list[Alarm]) -> list[Alarm]:
    return sorted(found, key=lambda alarm: (list(Kind).index(alarm.kind), alarm.name.casefold(), alarm.key))
