"""What was seen of one application and its user, topic by topic."""

from collections.abc import Mapping

from reconciler.auth0.log_entries import LoggedWrite, when
from reconciler.auth0.user_records import User
from reconciler.explain.facts import Facts
from reconciler.explain.results import Observation
from reconciler.model.diagnostics import counted

_RECENT_DELIVERIES = 5
_RECENT_PERIODS = 3
_BLOCKED = (
    "is blocked. That stops new logins, ends their Auth0 sessions, and makes Auth0 refuse their refresh "
    "tokens. An application's own session or access token can outlast it."
)


def evidence(facts: Facts, names: Mapping[str, str]) -> list[Observation]:
    """One observation for each topic. `names` are those of the tenant's clients, by id."""
    steps = [*_settings(facts, names), _file(facts), _deliveries(facts), _sessions(facts)]
    steps.append(_last_write(facts, names))
    return [*steps, _refresh_tokens(facts, facts.user), about_user(facts.user)] if facts.user else steps


def about_user(user: User) -> Observation:
    if not user.exists:
        return Observation("user", "note", f"{user.label} is not in the tenant: misspelt, or deleted.")
    if user.blocked:
        return Observation("user", "problem", f"{user.label} {_BLOCKED}")
    return Observation("user", "unknown" if user.gap else "ok", f"{user.label}. {user.gap}".strip())


def _settings(facts: Facts, names: Mapping[str, str]) -> tuple[Observation, Observation]:
    client, missing = facts.client, facts.missed_event or ", ".join(facts.unsubscribed)
    if facts.subject.uses_saml or (client.app_type == "native" and not client.logout.on):
        return Observation("logout", "note", "Not used."), Observation("event", "note", "Does not matter.")
    if not client.logout.on:
        return Observation("logout", "problem", "Off."), Observation("event", "problem", "None subscribed.")
    switches, urls = _switches(facts, names), ", ".join(client.logout.urls)
    logout = Observation("logout", "note" if switches else "ok", f"On, to {urls}", switches)
    if missing:
        text = f"Not subscribed to {missing}."
        return logout, Observation("event", "problem" if facts.missed_event else "note", text)
    return logout, Observation("event", "ok", f"Subscribed to {facts.initiator or 'every initiator'}.")


def _switches(facts: Facts, names: Mapping[str, str]) -> list[str]:
    """The writes that turned logout off and on again, newest first."""
    periods = facts.off_periods[:_RECENT_PERIODS]
    writes = dict.fromkeys(write for period in periods for write in (period.on, period.off) if write)
    return [f"set to {'on' if write.logout_on else 'off'} {write.time_and_writer(names)}" for write in writes]


def _file(facts: Facts) -> Observation:
    file, elsewhere = facts.subject.file, facts.subject.file_elsewhere
    if elsewhere:
        return Observation("file", "note", f"{elsewhere.place.file} leaves this environment out.")
    if file is None:
        return Observation("file", "note", "No file here stands for this client.")
    if not facts.subject.differs:
        return Observation("file", "ok", f"The tenant matches {file.place.file}.")
    text = f"The tenant differs from {file.place.file}{f' ({facts.state})' if facts.state else ''}."
    return Observation("file", "problem", text, facts.subject.differences(facts.project))


def _deliveries(facts: Facts) -> Observation:
    tokens = facts.tokens
    if not tokens and not facts.deliveries.is_complete:
        return Observation("deliveries", "unknown", "Not seen.")
    if not tokens:
        return Observation("deliveries", "note", f"None{facts.about}.")
    details = [
        f"{token.initiator or 'an unnamed event'} {when(token.time)}: "
        + (f"failed with {token.answer}" if token.cause else "accepted")
        + ("" if token.went_to(facts.client.logout.urls) else ", at an earlier URL")
        for token in tokens[:_RECENT_DELIVERIES]
    ]
    failed = sum(bool(token.cause) for token in tokens)
    text = f"{counted(len(tokens), 'token')}{facts.about}, of which {failed:,} failed."
    has_failed = any(token.cause for token in facts.last_event)
    return Observation("deliveries", "problem" if has_failed else "ok", text, details)


def _sessions(facts: Facts) -> Observation:
    if facts.user is None:
        return Observation("sessions", "unknown", "Name a user with --user to see them.")
    if facts.sessions:
        newest = max(filter(None, (session.started for session in facts.sessions)), default=None)
        text = f"The user has {counted(len(facts.sessions), 'Auth0 session')} with this client."
        return Observation("sessions", "problem", text, [f"the newest began {when(newest)}"])
    if facts.user.sessions.gap or not facts.user.user_id:
        return Observation("sessions", "unknown", "Not seen.")
    return Observation("sessions", "ok", "The user has no Auth0 session with this client.")


def _refresh_tokens(facts: Facts, user: User) -> Observation:
    if limits := [token.expires for token in facts.refresh_tokens]:
        end = "with no expiry" if None in limits else f"expiring {when(max(filter(None, limits)))} if unused"
        text = f"It holds {len(limits):,} for the user, {end}."
        if user.blocked:
            return Observation("refresh tokens", "note", f"{text} None works while the user is blocked.")
        return Observation("refresh tokens", "problem", text)
    if user.refresh_tokens.gap or not user.user_id:
        return Observation("refresh tokens", "unknown", "Not seen.")
    return Observation("refresh tokens", "ok", "It holds none for the user.")


def _last_write(facts: Facts, names: Mapping[str, str]) -> Observation:
    if writes := facts.writes.of(facts.client.client_id):
        last = writes[0]
        text = _written(last, names)
        if not last.shows_block:
            text += " The log does not show whether that changed logout."
        if last.last_with_block:
            text += f" {_written(last.last_with_block, names)}"
        return Observation("last write", "note", text)
    if facts.writes.is_complete:
        return Observation("last write", "note", "The log does not show who last updated the client.")
    return Observation("last write", "unknown", "Not seen.")


def _written(write: LoggedWrite, names: Mapping[str, str]) -> str:
    what = "The logout settings were written" if write.shows_block else "The client was updated"
    person = f", by {write.administrator}" if write.administrator else ""
    return f"{what} {write.time_and_writer(names)}{person}."
