"""Ends sessions, and sends the logout tokens that follow."""

import asyncio
import ssl
from functools import cache

import httpx

from reconciler.simulator.routing import destination
from reconciler.simulator.tenant import Json, Session, Tenant, User

WAIT_SECONDS = 5
_MOST_SOCKETS = 200


async def end_sessions(tenant: Tenant, sessions: list[Session], initiator: str) -> list[Json]:
    """Returns once every delivery has an outcome, so that a test can look straight away."""
    sockets = asyncio.Semaphore(_MOST_SOCKETS)

    async def deliver(session: Session, client: Json, url: str) -> Json:
        async with sockets:
            status, problem = await _post(tenant, url, tenant.sign(tenant.logout_claims(session, client)))
        delivery = {"client_id": client["client_id"], "client_name": client["name"], "sid": session.sid}
        delivery |= {"url": url, "status": status, "error": problem}
        _log(tenant, session.user, initiator, delivery)
        return delivery

    for session in sessions:
        tenant.sessions.pop(session.sid, None)
    return await asyncio.gather(
        *(
            deliver(session, *recipient)
            for session in sessions
            for recipient in tenant.recipients(session, initiator)
        )
    )


async def user_event(tenant: Tenant, user: User, initiator: str) -> list[Json]:
    if initiator == "account-deleted":
        del tenant.users[user.user_id]
    return await end_sessions(tenant, tenant.sessions_of(user), initiator)


async def _post(tenant: Tenant, configured: str, token: str) -> tuple[int | None, str | None]:
    url = destination(tenant.routes, configured)
    if url is None:
        return None, "not routed"
    try:
        # A bare transport follows no redirect and knows no proxy.
        async with (
            asyncio.timeout(WAIT_SECONDS),
            httpx.AsyncHTTPTransport(verify=_any_certificate()) as transport,
        ):
            response = await transport.handle_async_request(
                httpx.Request("POST", url, data={"logout_token": token})
            )
            await response.aclose()
    except TimeoutError:
        return None, f"timed out after {WAIT_SECONDS} s"
    except (httpx.HTTPError, httpx.InvalidURL, OSError):
        return None, "connection failed"
    status = response.status_code
    return status, None if status in (200, 204) else f"answered {status}"


@cache
def _any_certificate() -> ssl.SSLContext:
    """Routes lead to loopback only, where development servers sign their own certificates."""
    return httpx.create_ssl_context(verify=False)


def _log(tenant: Tenant, user: User, initiator: str, delivery: Json) -> None:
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
