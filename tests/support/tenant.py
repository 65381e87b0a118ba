"""A simulated tenant on a real socket, with a window onto its state and its traffic."""

import atexit
import json
from contextlib import ExitStack, contextmanager
from copy import deepcopy
from dataclasses import dataclass
from functools import cache

import httpx

from reconciler.sim_control.remote import loopback_client
from reconciler.simulator.faults import Fault
from reconciler.simulator.seed import OPERATOR, SECRET, Seed, operator_variables
from reconciler.simulator.server import serve, serve_tenant, tenant_app
from reconciler.simulator.tenant import Tenant
from reconciler.simulator.traffic import Traffic


@dataclass
class Sim:
    state: Tenant
    traffic: Traffic
    http: httpx.Client

    @property
    def origin(self):
        return self.state.origin

    @property
    def variables(self):
        return operator_variables(self.origin)

    def block(self, name="Web"):
        return self.state.clients[f"id-{name}"].get("oidc_logout")

    def set_block(self, name, block):
        """As somebody would in the Dashboard."""
        self.state.clients[f"id-{name}"]["oidc_logout"] = block

    def fail(self, kind, **when):
        self.traffic.faults.append(Fault(kind=kind, **when))

    def requests(self, method=None):
        return [each for each in list(self.traffic.record) if method in (None, each.method)]

    def api_requests(self):
        """Those to the Management API. A token may be asked for while the files are still being checked."""
        return [each for each in self.requests() if each.path.startswith("/api/")]

    def patches(self):
        return [json.loads(each.body) for each in self.requests("PATCH")]

    def token(self, client_id=OPERATOR):
        form = {"grant_type": "client_credentials", "audience": f"{self.origin}/api/v2/"}
        answer = self.http.post("/oauth/token", data=form | {"client_id": client_id, "client_secret": SECRET})
        return answer.json()["access_token"]

    def api(self, method, path, *, client_id=OPERATOR, **request):
        headers = {"Authorization": f"Bearer {self.token(client_id)}"}
        return self.http.request(method, f"/api/v2/{path}", headers=headers, **request)


@contextmanager
def simulated_tenant(clients, *, latency=0, bucket=None, routes=None, certificate=None, **seed):
    state = Tenant(Seed(clients=deepcopy(list(clients)), **seed), routes)
    traffic = Traffic(latency, bucket)
    with (
        serve_tenant(state, traffic, certificate=certificate) as origin,
        loopback_client(base_url=origin, timeout=30) as http,
    ):
        yield Sim(state, traffic, http)


@contextmanager
def tenant_at_a_lasting_address(name, clients):
    """A new tenant, at the address that every earlier one of this name had in this process.

    So files that name its domain can be made once, and copied.
    """
    state, traffic = Tenant(Seed(clients=deepcopy(clients))), Traffic()
    state.origin = serve_at_a_lasting_address(name, tenant_app(state, traffic))
    with loopback_client(base_url=state.origin, timeout=30) as http:
        yield Sim(state, traffic, http)


def serve_at_a_lasting_address(name, app):
    """Serves the application in place of the last one of this name, and returns its origin."""
    server = _lasting_server(name)
    server.app = app
    return server.origin


class _LastingServer:
    """Serves whichever `app` it was given last, until the process ends."""

    def __init__(self):
        running = ExitStack()
        self.app, self.origin = None, running.enter_context(serve(self))
        atexit.register(running.close)

    async def __call__(self, scope, receive, send):
        await self.app(scope, receive, send)


@cache
def _lasting_server(_name):
    return _LastingServer()


def credential(client_id, *scopes):
    return {"client_id": client_id, "client_secret": SECRET, "scopes": list(scopes)}
