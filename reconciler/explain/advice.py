"""What to do: about an application's settings, and to end a user's access now."""

from collections.abc import Iterator

from reconciler.explain.facts import Facts
from reconciler.explain.results import Diagnosis
from reconciler.model.clients import path_segment
from reconciler.model.diagnostics import quoted
from reconciler.model.logout import INITIATORS, URLS
from reconciler.model.suggestions import suggest, suggest_probe


def how_to_mend(facts: Facts) -> tuple[str, str]:
    """For a client that has logout off or lacks an event: a sentence, and the command that it ends with."""
    file, exemption, event = facts.subject.file, facts.subject.exemption, facts.missed_event
    only = [facts.client.client_id]
    if elsewhere := facts.subject.file_elsewhere:
        return f'{elsewhere.place.file} leaves this environment out. Add it to "environments" there.', ""
    if file is None:
        return "It has no file. Start one:", suggest("import --all --update", only=only)
    if file.logout.covers(event) if event else file.logout.on:
        command = "apply" if not facts.state else "sync" if facts.state.is_unapplied else "sync --overwrite"
        text = f"Its file has {event or 'logout on'}, but the tenant does not. Write it:"
        return text, suggest(command, only=only)
    if exemption and (not event or exemption.covers(event)):
        return f"It is exempt{f' until {exemption.until}' if exemption.until else ''}: {exemption.reason}", ""
    key, what = (INITIATORS, event) if file.logout.on else (URLS, "a URL")
    setting = file.settings.get(key)
    where = f"{setting.place.file}:{setting.place.line}" if setting else file.place.file
    if setting and setting.is_from_profile:
        return f"Add {what} to the profile {quoted(file.profile or '')} in {where}, for all its clients.", ""
    return f"Add {what} to {key} in {where}.", ""


def probe_command(facts: Facts) -> str:
    file = facts.subject.file
    return suggest_probe(facts.client.logout.urls[0], file.label if file else None)


def to_end_access(diagnosis: Diagnosis) -> Iterator[str]:
    """The steps that end the users' access. What could not be seen is assumed to be there."""
    for user in diagnosis.users:
        route = f"DELETE /api/v2/users/{path_segment(user.user_id or '')}"
        if user.refresh_tokens.items or user.refresh_tokens.gap:
            revoke = "Before you unblock them, revoke" if user.blocked else "Revoke"
            yield f"{revoke} their refresh tokens on their Dashboard page, or with {route}/refresh-tokens"
        if user.sessions.items or user.sessions.gap:
            yield f"End their Auth0 sessions through the Management API, with {route}/sessions"
    names = {facts.client.name for facts, _, _ in diagnosis.suspects if _is_out_of_reach(facts)}
    if names:
        yield f"End their session in each application that Auth0 may not reach: {', '.join(sorted(names))}."


def _is_out_of_reach(facts: Facts) -> bool:
    """Whether it may still have the user logged in after their Auth0 sessions are ended."""
    is_doubtful = facts.turned_on_after_login or any(token.cause for token in facts.last_event)
    gets_a_token = facts.sessions and facts.client.logout.covers("session-revoked") and not is_doubtful
    return bool(facts.user and facts.user.client_ids and not gets_a_token)
