"""Ends sessions, and sends the logout tokens that follow."""

import asyncio
from typing import NamedTuple

import httpx

from reconciler.simulator.answers import readable_body, redirect_location
from reconciler.simulator.routing import destination, to_localhost
from reconciler.simulator.tenant import Event, Json, Tenant
from reconciler.simulator.users import SimSession, SimUser

WAIT_SECONDS = 5
_MOST_AT_ONCE = 20


class _LogoutToken(NamedTuple):
    """A logout token that is due: for one client of one session, to that client's configured URL."""

    session: SimSession
    client: Json
    url: str
    claims: Json


class _Outcome(NamedTuple):
    """What came of sending one token, by the keys of a delivery. `location` is where a redirect leads."""

    status: int | None
    error: str | None
    answer: str = ""
    location: str | None = None


async def end_sessions(tenant: Tenant, sessions: list[SimSession], initiator: str) -> Event:
    """Ends the sessions and sends their tokens. Returns once every delivery has an outcome."""
    for session in sessions:
        tenant.sessions.pop(session.sid, None)
    tokens = [
        _LogoutToken(session, client, url, tenant.logout_claims(session, client))
        for session in sessions
        for client, url in tenant.recipients(session, initiator)
    ]
    deliveries = await _deliver_all(tenant, tokens, initiator)
    header = {"alg": "RS256", "typ": "JWT", "kid": tenant.key.kid}
    contents = ({"header": header, "claims": token.claims} for token in tokens)
    recipients = {token.client["client_id"] for token in tokens}
    visited = dict.fromkeys(client_id for session in sessions for client_id in session.client_ids)
    not_subscribed = tenant.names(client_id for client_id in visited if client_id not in recipients)
    user = sessions[0].user.email if sessions else ""
    sids = [session.sid for session in sessions]
    event = Event(initiator, user, sids, list(zip(deliveries, contents, strict=True)), not_subscribed)
    if sessions:
        tenant.events.append(event)
    return event


async def user_event(tenant: Tenant, user: SimUser, initiator: str) -> Event:
    """Ends all of a user's sessions, and for `account-deleted` removes the user too."""
    if initiator == "account-deleted":
        del tenant.users[user.user_id]
        tenant.revoke(tenant.refresh_tokens_of(user))
    return await end_sessions(tenant, tenant.sessions_of(user), initiator)


async def _deliver_all(tenant: Tenant, tokens: list[_LogoutToken], initiator: str) -> list[Json]:
    """Delivers the tokens several at a time, so that a slow receiver holds up no other."""
    deliveries: dict[int, Json] = {}
    queue = enumerate(tokens)

    async def send() -> None:
        # Routes lead to loopback only, where servers sign their own certificates and no proxy reaches.
        async with httpx.AsyncClient(verify=False, trust_env=False, timeout=None) as http:
            for index, token in queue:
                deliveries[index] = await _deliver(http, tenant, token, initiator)

    await asyncio.gather(*(send() for _ in tokens[:_MOST_AT_ONCE]))
    return [deliveries[index] for index in range(len(tokens))]


async def _deliver(http: httpx.AsyncClient, tenant: Tenant, token: _LogoutToken, initiator: str) -> Json:
    http.cookies.clear()  # Auth0 is no browser.
    local_url, name = destination(tenant.routes, token.url), token.client["name"]
    outcome = await _post(http, local_url, tenant.sign(token.claims))
    delivery = {"client_id": token.client["client_id"], "client_name": name, "sid": token.session.sid}
    delivery |= {"url": token.url, **outcome._asdict(), "routed": local_url is not None}
    _log(tenant, token.session.user, initiator, delivery)
    result = outcome.error or f"accepted, {outcome.status}"
    tenant.on_activity(f"Logout token for {name} on {initiator}: {result}")
    return delivery


async def _post(http: httpx.AsyncClient, url: str | None, token: str) -> _Outcome:
    if url is None:
        return _Outcome(None, "not routed")
    try:
        async with asyncio.timeout(WAIT_SECONDS):
            request = http.build_request("POST", url, data={"logout_token": token})
            response = await http.send(to_localhost(request))
    except TimeoutError:
        return _Outcome(None, f"timed out after {WAIT_SECONDS} s")
    except (httpx.HTTPError, httpx.InvalidURL, OSError):
        return _Outcome(None, "connection failed")
    problem = None if response.status_code in (200, 204) else f"answered {response.status_code}"
    return _Outcome(response.status_code, problem, readable_body(response), redirect_location(response))


def _log(tenant: Tenant, user: SimUser, initiator: str, delivery: Json) -> None:
    problem = delivery["error"]
    details: Json = {
        "initiator": initiator,
        "request": {"method": "POST", "backchannel_logout_uri": delivery["url"]},
    }
    if delivery["status"]:
        details["response"] = {"statusCode": delivery["status"]}
    if problem:
        details["errors"] = [problem]
    tenant.log(
        "oidc_backchannel_logout_failed" if problem else "oidc_backchannel_logout_succeeded",
        f"Back-channel logout failed: {problem}" if problem else "Back-channel logout succeeded",
        client_id=delivery["client_id"],
        client_name=delivery["client_name"],
        user_id=user.user_id,
        user_name=user.email,
        details=details,
    )
