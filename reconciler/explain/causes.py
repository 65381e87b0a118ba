"""Picks the most likely reason why a user is still logged in to one application."""

from collections.abc import Iterator
from datetime import timedelta
from itertools import product

from reconciler.auth0.log_entries import when
from reconciler.explain.advice import how_to_mend, probe_command
from reconciler.explain.facts import Facts
from reconciler.explain.off_periods import OffPeriod
from reconciler.explain.results import Answer

# People log in again soon after a password change. That does not make its failed token old news.
_TIME_TO_LOG_IN_AGAIN = timedelta(days=1)
_DEACTIVATED = "account-deactivated"


def answer(facts: Facts) -> Answer:
    """The first broken link between the event and the application's session, with what else may matter."""
    found = (
        _from_the_client(facts)
        or _from_an_off_period(facts)
        or _from_the_last_event(facts)
        or _without_a_token(facts)
    )
    return found._replace(text=" ".join((found.text, *_caveats(facts, found.cause))))


def _from_the_client(facts: Facts) -> Answer | None:
    client, name = facts.client, facts.client.name
    if facts.refresh_tokens and _could_stay_in_by_refresh_token(facts):
        is_unchecked = facts.user and facts.user.blocked is None
        text = f"{name} holds a live refresh token for the user. That keeps them logged in after any logout"
        text += ", unless they are blocked, which was not checked." if is_unchecked else "."
        return Answer("refresh-token", text, "Shorten its refresh tokens' lifetime, or revoke them then.")
    if not client.can_have_logout:
        why = "it is a strict third-party client" if client.has_sessions else "nobody logs in to it"
        return Answer("cannot-have-logout", f"{name} gets no token, because {why}.")
    if facts.subject.uses_saml:
        text = f"{name} is a SAML application, so it gets no logout token."
        return Answer("cannot-have-logout", text, "Check the logout settings of its SAML add-on.")
    if client.app_type == "native" and not client.logout.on:
        tokens_last = "access token lasts" if facts.is_blocked else "own tokens last"
        text = f"{name} is a native application. It keeps a user in for as long as its {tokens_last}."
        return Answer("cannot-have-logout", text)
    if not client.logout.on:
        text = f"Back-channel logout is off for {name}, so it gets no token."
        return Answer("logout-off", text, *how_to_mend(facts))
    if facts.missed_event:
        so = "" if facts.missed_event == _DEACTIVATED else ", so it gets no token then"
        text = f"{name} is not subscribed to {facts.missed_event}{so}."
        return Answer("not-subscribed", text, *how_to_mend(facts))
    return None


def _could_stay_in_by_refresh_token(facts: Facts) -> bool:
    """A server can drop the token with its session, and Auth0 refuses that of a blocked user."""
    return facts.client.app_type != "regular_web" and not facts.is_blocked


def _from_an_off_period(facts: Facts) -> Answer | None:
    """The cause if logout is on now, but was or may have been off when the user's session ended."""
    events = facts.events_without_a_token
    recent = [event for event in events if not facts.has_logged_in_since(event, _TIME_TO_LOG_IN_AGAIN)]
    for event, period in product(recent, facts.off_periods):
        if period.may_include(event.time):
            verb = "fell" if period.surely_includes(event.time) else "may have fallen"
            what = f"The user's {event.initiator or 'unnamed'} event {when(event.time)}"
            return _was_off(facts, period, f"{what} {verb} in that time, and the log shows no token for it.")
    has_ended_unseen = facts.logins and facts.awaits_a_token and not (facts.sessions or recent)
    if has_ended_unseen and facts.deliveries.is_complete:
        for period in facts.off_periods:
            if not period.ended_before(facts.logins[-1]):
                return _was_off(facts, period, "If the user's session ended in that time, it got no token.")
    return None


def _was_off(facts: Facts, period: OffPeriod, consequence: str) -> Answer:
    text = f"Back-channel logout was off for {facts.client.name} {period.from_when_to_when}. {consequence}"
    return Answer("logout-was-off", text, "It is on now. See that what turned it off can't do so again.")


def _from_the_last_event(facts: Facts) -> Answer | None:
    """The cause that the newest tokens show. None if they don't account for the user's last login."""
    name, urls, event = facts.client.name, facts.client.logout.urls, facts.last_event
    failed = [token for token in event if token.cause and token.went_to(urls)]
    if failed and not facts.has_logged_in_since(failed[0], _TIME_TO_LOG_IN_AGAIN):
        share = f"{len(failed)} of the last event's {len(event)} tokens"
        which = share if len(event) > 1 else "The last token"
        text = f"{which} to {name}{facts.about} failed, {when(failed[0].time)}."
        return Answer("delivery-failed", text, f"Likely cause: {failed[0].cause}.")
    if not event or facts.sessions or failed or facts.awaits_a_token:
        return None
    if not event[0].went_to(urls):
        text = f"The URL of {name} has changed since its last token{facts.about}, and the new one is untried."
        return Answer("no-delivery", text, "Log a test user in and out, and ask again.")
    unless = ", unless the event was one that it is not subscribed to" if facts.unsubscribed else ""
    text = f"{name} accepted its last token{facts.about}, so the application is the suspect{unless}."
    return Answer("application", text, "Test it locally, with your own port and paths:", probe_command(facts))


def _without_a_token(facts: Facts) -> Answer:
    name, user = facts.client.name, facts.user
    if facts.sessions:
        text = f"The user still has an Auth0 session with {name}: it never ended, or they logged in again."
        return Answer("session-alive", text, "An initiator reacts to a session's end, but never ends one.")
    if not facts.deliveries.is_complete:
        return Answer("unknown", f"Logout is on for {name}, but what became of its tokens could not be seen.")
    if user and not (user.exists or user.client_ids):
        text = "The tenant has no such user, and the log shows no token for them."
        return Answer("no-delivery", text, "Give --user an email address, or an id such as auth0|123.")
    advice = "A token goes only to the applications that the ended session had logged in to."
    if facts.is_blocked:
        advice = "Whether a block sends a token is not known. A deactivation by SCIM does send one."
    elif facts.unsubscribed:
        advice = "It may not be subscribed to the event. If you know the event, name it with --initiator."
    since = " since their last login" if facts.tokens else ""
    return Answer("no-delivery", f"The log shows no token to {name}{facts.about}{since}.", advice)


def _caveats(facts: Facts, cause: str) -> Iterator[str]:
    client, user = facts.client, facts.user
    if cause in ("not-subscribed", "no-delivery") and _DEACTIVATED in (facts.initiator, facts.missed_event):
        yield "A deactivation by SCIM sends tokens, but under which initiator is not known."
    if cause in ("session-alive", "no-delivery", "unknown", "application") and facts.off_periods:
        yield f"Logout was off {facts.off_periods[0].from_when_to_when}."
    elif cause == "no-delivery" and (write := facts.unclear_write_since_login):
        by = f" by {write.tool}" if write.tool else ""
        yield f"It was updated{by} {when(write.time)}, and the log does not show whether that changed logout."
    if cause in ("session-alive", "no-delivery") and (time := facts.turned_on_after_login):
        yield f"The session may get no token: it predates the first logged write of logout on, {when(time)}."
    failed = [token for token in facts.tokens if token.cause and token.went_to(client.logout.urls)]
    if failed and cause in ("session-alive", "no-delivery", "application"):
        yield f"An earlier token failed, {when(failed[0].time)}."
    were_seen = facts.refresh_tokens or (user and user.user_id and not user.refresh_tokens.gap)
    if client.refresh_tokens and _could_stay_in_by_refresh_token(facts) and not were_seen:
        yield "It may hold a refresh token, which outlives a logout. That was not checked."
