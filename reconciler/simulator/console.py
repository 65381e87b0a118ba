"""A page for people: the open sessions, what each event sent, and who subscribes to what."""

import json
import shlex

from starlette.requests import Request
from starlette.responses import RedirectResponse, Response
from starlette.routing import Route

from reconciler.simulator.control import fire, issuer_for, login
from reconciler.simulator.pages import page
from reconciler.simulator.routing import destination
from reconciler.simulator.tenant import DEFAULT_USER, Json, logout_urls, subscribes
from reconciler.simulator.web import Refusal, origin_of, parameters, tenant_of

_MOST_SESSIONS = 20


async def console(request: Request, problem: Refusal | None = None) -> Response:
    tenant = tenant_of(request)
    sessions = list(tenant.sessions.values())[::-1]
    return page(
        "console.html",
        problem.status if problem else 200,
        problem=problem,
        issuers=sorted(set(tenant.issuers.values())) or [f"{origin_of(request)}/"],
        default_user=DEFAULT_USER,
        initiators=tenant.initiators,
        clients=[_row(request, client) for client in tenant.clients_with_users()],
        sessions=[(session, tenant.names(session.client_ids)) for session in sessions[:_MOST_SESSIONS]],
        more_sessions=len(sessions[_MOST_SESSIONS:]),
        events=list(tenant.events)[::-1],
        as_json=lambda value: json.dumps(value, indent=2, ensure_ascii=False),
        route_flag=_route_flag,
    )


async def act(request: Request) -> Response:
    form = await parameters(request)
    try:
        if form.get("initiator"):
            await _fire_once(request, form["initiator"], form.get("sid"))
        else:
            await login(request, form.get("user", "").strip() or DEFAULT_USER)
    except Refusal as problem:
        return await console(request, problem)
    return RedirectResponse("/#events" if form.get("initiator") else "/#sessions", 303)


async def _fire_once(request: Request, initiator: str, sid: str | None) -> None:
    """A second click on the same button waits for the first one's deliveries, and fires nothing."""
    tenant = tenant_of(request)
    async with tenant.console_lock:
        earlier = next((event for event in tenant.events if sid in event.sids), None)
        if earlier is None:
            await fire(request, initiator, sid=sid)
        elif earlier.initiator != initiator:
            raise Refusal(409, f"{earlier.initiator} had already ended that session, so nothing was fired.")


def _route_flag(url: str) -> str:
    return f"--route {shlex.quote(f'{url}=http://127.0.0.1:PORT/PATH')}"


def _row(request: Request, client: Json) -> Json:
    tenant, urls = tenant_of(request), logout_urls(client)
    return {
        "name": client["name"],
        "id": client["client_id"],
        "issuer": issuer_for(request, client["client_id"]),
        "routes": {url: destination(tenant.routes, url) for url in urls},
        "marks": [bool(urls) and subscribes(client, initiator) for initiator in tenant.initiators],
    }


ROUTES = [Route("/", console), Route("/", act, methods=["POST"])]
