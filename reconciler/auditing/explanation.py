"""Why a user is, or would be, still logged in to one application: the answer, and each fact behind it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from reconciler.auditing.answer import answer
from reconciler.auditing.case import Case
from reconciler.auditing.scope import differences
from reconciler.model.diagnostics import counted
from reconciler.model.log import RETENTION, last_writes, when
from reconciler.planning.planner import change_for

State = Literal["ok", "problem", "note", "unknown"]

_RECENT_DELIVERIES = 5


class Step(NamedTuple):
    topic: str
    state: State
    text: str
    details: Sequence[str] = ()


@dataclass(frozen=True)
class Explanation:
    cause: str
    answer: str
    advice: str
    client_id: str
    name: str
    steps: Sequence[Step]
    not_seen: Sequence[str]


def explanation_of(case: Case) -> Explanation:
    client = case.subject.client
    steps = [step(case) for step in (_logout, _subscription, _file, _deliveries, _sessions, _author)]
    not_seen = list(filter(None, _not_seen(case)))
    return Explanation(*answer(case), client.client_id, client.name, steps, not_seen)


def _logout(case: Case) -> Step:
    logout = case.subject.client.logout
    if not logout.on:
        return Step("logout", "problem", "Off.")
    return Step("logout", "ok", f"On, to {', '.join(logout.urls)}")


def _subscription(case: Case) -> Step:
    logout, missing = case.subject.client.logout, ", ".join(case.unsubscribed)
    if not logout.on:
        return Step("event", "problem", "Subscribed to nothing.")
    if missing:
        return Step("event", "problem" if case.initiator else "note", f"Not subscribed to {missing}.")
    return Step("event", "ok", f"Subscribed to {case.initiator or 'every initiator'}.")


def _file(case: Case) -> Step:
    client, file = case.subject
    if file is None:
        return Step("file", "note", "No file here stands for this client.")
    if not case.subject.has_drifted:
        return Step("file", "ok", f"The tenant matches {file.place.file}.")
    details = differences(change_for(file, client, case.project))
    return Step("file", "problem", f"The tenant differs from {file.place.file}.", details)


def _deliveries(case: Case) -> Step:
    tokens = case.tokens
    if not tokens and not case.deliveries.is_complete:
        return Step("deliveries", "unknown", "Not seen.")
    if not tokens:
        return Step("deliveries", "note", f"None{case.about}.")
    details = [
        f"{each.initiator or 'an unnamed event'} {when(each.time)}: "
        + (f"failed with {each.answer}" if each.cause else "accepted")
        + ("" if each.went_to(case.subject.client.logout.urls) else ", at an earlier URL")
        for each in tokens[:_RECENT_DELIVERIES]
    ]
    failed = sum(bool(each.cause) for each in tokens)
    text = f"{counted(len(tokens), 'token')}{case.about}, of which {failed:,} failed."
    return Step("deliveries", "problem" if tokens[0].cause else "ok", text, details)


def _sessions(case: Case) -> Step:
    sessions = case.sessions
    if sessions is None:
        return Step("sessions", "unknown", "Name a user with --user to see them.")
    if not sessions.user_exists:
        text = "The tenant has no such user. They were deleted, or --user is not an id such as auth0|123."
        return Step("sessions", "note", text)
    if sessions.count:
        text = f"The user has {counted(sessions.count, 'Auth0 session')} with this client."
        return Step("sessions", "problem", text)
    if sessions.gap:
        return Step("sessions", "unknown", "Not seen.")
    return Step("sessions", "ok", "The user has no Auth0 session with this client.")


def _author(case: Case) -> Step:
    write = last_writes(case.writes).get(case.subject.client.client_id)
    if write:
        person = f", by {write.administrator}" if write.administrator else ""
        return Step(
            "last write", "note", f"The logout settings were written {write.told(case.names)}{person}."
        )
    if case.writes.is_complete:
        return Step("last write", "note", "The log shows no write of the logout settings.")
    return Step("last write", "unknown", "Not seen.")


def _not_seen(case: Case) -> Iterator[str]:
    yield case.deliveries.gap("Deliveries")
    if case.sessions and case.sessions.gap:
        yield f"Sessions were not fully checked: {case.sessions.gap}."
    yield case.writes.gap("Writes")
    yield RETENTION
