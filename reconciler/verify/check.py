"""Applies the files to a simulated tenant, fires every initiator, and checks who got a token.

What is expected is read straight from the files' blocks, not through the planner's model of them.
What is observed is only what came over HTTP. So a fault in either the planner or the tenant shows.
"""

import asyncio
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import aclosing
from dataclasses import replace

import httpx

from reconciler.auth0.clients import ClientsApi
from reconciler.auth0.connection import Connection, ConnectionSettings
from reconciler.auth0.credentials import Credentials
from reconciler.auth0.writer import Writer
from reconciler.model.clients import DesiredClient, LiveTenant
from reconciler.model.diagnostics import quoted
from reconciler.model.logout import INITIATORS, METADATA, URLS, Block
from reconciler.model.project import Project
from reconciler.planning.plan import Plan
from reconciler.planning.planner import make_plan
from reconciler.sim_control.remote import Json, RemoteTenant
from reconciler.sim_control.subscriptions import subscribes
from reconciler.simulator.seed import Seed, operator_variables
from reconciler.simulator.server import tenant_app
from reconciler.simulator.tenant import Tenant
from reconciler.verify.receiver import Arrival, Receiver
from reconciler.verify.rehearsal import receiver_path, rehearsal
from reconciler.verify.results import Cell, ClientRow, Verification

FUTURE_INITIATOR = "any-future-initiator"

_ABOUT_THE_USER = {
    "password-changed",
    "account-deleted",
    "email-identifier-changed",
    "mfa-phone-unenrolled",
    "account-deactivated",
    "profile-changed",
}
_OLD_URL = "https://before.invalid/logout"
_EVERYTHING: Block = {URLS: [_OLD_URL], INITIATORS: {"mode": "all"}}
# One subscribes to everything and is never logged in to. The other hosts a user's second session.
_OUTSIDER = {"client_id": "verify:outsider", "name": "verify:outsider", "oidc_logout": _EVERYTHING}
_QUIET = {"client_id": "verify:quiet", "name": "verify:quiet"}

Planner = Callable[[Sequence[DesiredClient], LiveTenant, Project], Plan]


def verify_clients(
    desired: Sequence[DesiredClient],
    project: Project,
    environment: str | None = None,
    *,
    tenant_type: type[Tenant] = Tenant,
    planner: Planner = make_plan,
) -> Verification:
    """Verifies one environment's clients. Tests pass a broken `tenant_type` or `planner` to see it fail."""
    rows = {f"verify:{index}": ClientRow(client) for index, client in enumerate(desired)}
    initiators = (*project.initiators, FUTURE_INITIATOR)
    urls = [_OLD_URL, *(url for client in desired for url in client.block[URLS])]
    state = tenant_type(_seed(rows, project))
    with rehearsal(state, urls) as (tenant, receiver):
        problems = asyncio.run(_reconcile(rows, project, state, planner))
        for initiator in initiators:
            problems += _fire(initiator, rows, tenant, receiver)
    return Verification(environment, initiators, list(rows.values()), problems)


def _seed(rows: dict[str, ClientRow], project: Project) -> Seed:
    """A tenant in which every client is the opposite of its file, so that a missing write shows."""
    clients: list[Json] = []
    for client_id, row in rows.items():
        opposite = {} if row.client.block[URLS] else _EVERYTHING
        clients.append({"client_id": client_id, "name": client_id, "oidc_logout": opposite})
    clients += [_OUTSIDER, _QUIET]
    return Seed.model_validate({"clients": clients, "extra_initiators": project.extra_initiators})


async def _reconcile(
    rows: dict[str, ClientRow], project: Project, tenant: Tenant, planner: Planner
) -> list[str]:
    """Plans and applies the files. Returns a problem for each client that was not written."""
    credentials = Credentials.from_environment(operator_variables(tenant.origin))
    # The same requests reach the same routes. A socket in between would take three times as long.
    transport = httpx.ASGITransport(tenant_app(tenant), raise_app_exceptions=False)
    # Which live client a name stands for is the real tenant's business, so here all go by id.
    desired = [replace(row.client, client_id=client_id, name=None) for client_id, row in rows.items()]
    unbound = Project(extra_initiators=project.extra_initiators)  # The policy is checked elsewhere.
    async with aclosing(Connection(credentials, ConnectionSettings(transport=transport))) as connection:
        clients = ClientsApi(connection)
        outcomes = await Writer(clients).apply(planner(desired, await clients.read(), unbound).changes)
    return [
        f"{quoted(rows[outcome.change.client_id].client.label)} was not applied: {outcome.reason}"
        for outcome in outcomes
        if not outcome.status.ok
    ]


def _fire(
    initiator: str, rows: dict[str, ClientRow], tenant: RemoteTenant, receiver: Receiver
) -> Iterator[str]:
    """Ends a session for this initiator, fills in its column of `rows`, and yields the problems."""
    user, everywhere = f"{initiator}@example.com", [*rows, str(_QUIET["client_id"])]
    bystander = tenant.login(f"bystander-{user}", everywhere)
    second = tenant.login(user, everywhere[-1:])
    session = tenant.login(user, everywhere)
    tenant.fire(initiator, user, session["sid"])

    for whose, login, should_live in (
        ("the session", session, False),
        ("the user's other session", second, initiator not in _ABOUT_THE_USER),
        ("a bystander's session", bystander, True),
    ):
        if tenant.has_session(login["sid"]) != should_live:
            yield f"{initiator}: {whose} {'ended' if should_live else 'did not end'}"

    arrivals = defaultdict(list)
    for arrival in receiver.take():
        arrivals[arrival.audience].append(arrival)
    for client_id, row in rows.items():
        row.cells[initiator], why = _judge(row.client.block, initiator, session, arrivals.pop(client_id, []))
        if why:
            yield f"{initiator}: {quoted(row.client.label)} {why}"
    for audience in arrivals:
        yield f"{initiator}: a token came for {quoted(audience)}, which should get none"


def _judge(block: Block, initiator: str, session: Json, arrivals: list[Arrival]) -> tuple[Cell, str]:
    if not subscribes(block, initiator):
        if arrivals:
            return Cell.UNEXPECTED, "got a token, but does not subscribe"
        return Cell.NOT_SUBSCRIBED, ""
    if not arrivals:
        return Cell.MISSING, "got no token"
    if len(arrivals) > 1:
        return Cell.REPEATED, f"got {len(arrivals)} tokens"
    if defect := arrivals[0].defect or _mismatch(block, session, arrivals[0]):
        return Cell.INVALID, f"got an invalid token: {defect}"
    return Cell.DELIVERED, ""


def _mismatch(block: Block, session: Json, arrival: Arrival) -> str | None:
    (url,), claims = block[URLS], arrival.claims
    query = httpx.URL(f"/?{url.partition('?')[2]}").query.decode()
    if (arrival.path, arrival.query) != (receiver_path(url), query):
        return "it was sent to another URL than the file's"
    if (claims.get("sid"), claims.get("sub")) != (session["sid"], session["user_id"]):
        return "it names another session or user"
    if ("session_metadata" in claims) != block.get(METADATA, {}).get("include", False):
        return "its session metadata is not as the file says"
    return None
