"""A client for a simulated tenant that is running, and how to find that tenant."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import cached_property, partial
from typing import Any
from urllib.parse import quote

import httpx

from reconciler.model.clients import client_path
from reconciler.model.diagnostics import Failure, error
from reconciler.model.domain import Domain, is_loopback
from reconciler.model.logout import URLS, Block
from reconciler.model.suggestions import suggest
from reconciler.simulator.seed import OPERATOR, SECRET

DEFAULT_ORIGIN = "http://127.0.0.1:8400"

_START_ONE = "Say where it is with --sim, or start one:"
_OTHER_SCHEME = "Its address starts with https:// if it was started with --tls, and with http:// if not."

Json = dict[str, Any]


class Refused(Failure):
    """The tenant answered, with an error."""

    def __init__(self, status: int, reason: object) -> None:
        super().__init__(error(f"the simulated tenant refused: {reason}"))
        self.status = status


def loopback_client(**settings: Any) -> httpx.Client:
    """An HTTP client for servers on loopback, which sign their own certificates and need no proxy."""
    return httpx.Client(verify=False, trust_env=False, **settings)


class RemoteTenant:
    """A client for a running simulated tenant: its /sim/ routes, and a few of the Management API."""

    def __init__(self, http: httpx.Client, origin: str) -> None:
        self._http = http
        self.origin = origin

    @classmethod
    @contextmanager
    def find(cls, url: str | None) -> Iterator["RemoteTenant"]:
        """Connects to the tenant at `url`, else at a loopback AUTH0_DOMAIN, else at the default port."""
        with loopback_client(base_url=(origin := _origin(url)), timeout=120) as http:
            yield cls(http, origin)

    @cached_property
    def issuer(self) -> str:
        return str(self._call("GET", "/.well-known/openid-configuration", gives="issuer")["issuer"])

    def keys(self) -> Any:
        return self._call("GET", "/.well-known/jwks.json", gives="keys")

    def login(self, user: str, clients: Sequence[str] = ()) -> Json:
        """Starts a session with these clients, or with all."""
        return self._call("POST", "/sim/login", gives="sid", json={"user": user, "clients": list(clients)})

    def set_user(self, user_id: str, email: str, claims: Json) -> None:
        self._call("PUT", "/sim/user", json={"user": user_id, "email": email, "claims": claims})

    def fire(self, initiator: str, user: str, sid: str | None = None) -> Json:
        event = {"initiator": initiator, "user": user, "sid": sid}
        return self._call("POST", "/sim/fire", gives="deliveries", json=event)

    def sign(self, claims: Json, typ: str = "JWT", alg: str = "RS256", *, with_kid: bool = True) -> str:
        wanted = {"claims": claims, "typ": typ, "alg": alg, "with_kid": with_kid}
        return str(self._call("POST", "/sim/sign", json=wanted)["token"])

    def refusals(self) -> list[Json]:
        return list(self._call("GET", "/sim/refusals", gives="refusals")["refusals"])

    @contextmanager
    def configured(self, client_id: str, block: Block, receiver: str) -> Iterator[None]:
        """Gives the client this block and routes its tokens to `receiver`, until the `with` block ends."""
        client = partial(self._call, path=f"/api/v2/{client_path(client_id)}", headers=self._operator)
        route = partial(self._call, "PUT", "/sim/route")
        with ExitStack() as restore:
            before = client("GET").get("oidc_logout")
            client("PATCH", json={"oidc_logout": block})
            restore.callback(client, "PATCH", json={"oidc_logout": before})
            for url in block[URLS]:
                earlier = route(json={"url": url, "to": receiver})["before"]
                restore.callback(route, json={"url": url, "to": earlier})
            yield

    def edit_in_the_dashboard(self, client: str, block: Block) -> None:
        self._call("POST", "/sim/dashboard", json={"client": client, "oidc_logout": block})

    def change_password(self, user_id: str) -> None:
        path = f"/api/v2/users/{quote(user_id)}"
        self._call("PATCH", path, json={"password": "new"}, headers=self._operator)

    def has_session(self, sid: str) -> bool:
        return self._http.get(f"/api/v2/sessions/{sid}", headers=self._operator).is_success

    @cached_property
    def _operator(self) -> dict[str, str]:
        grant = {"grant_type": "client_credentials", "audience": f"{self.origin}/api/v2/"}
        grant |= {"client_id": OPERATOR, "client_secret": SECRET}
        answer = self._call("POST", "/oauth/token", data=grant)
        return {"Authorization": f"Bearer {answer['access_token']}"}

    def _call(self, method: str, path: str, *, gives: str = "", **request: Any) -> Json:
        """Sends a request and returns its JSON. An answer without the key `gives` is another server's."""
        try:
            response = self._http.request(method, path, **request)
            answer = dict(response.json())
        except httpx.TransportError as problem:
            if isinstance(problem, httpx.ConnectError) and "SSL" not in str(problem):
                raise self._not_there() from None
            raise Failure(error(f"no simulated tenant answers at {self.origin}", _OTHER_SCHEME)) from None
        except (httpx.HTTPError, ValueError, TypeError):
            raise self._not_there() from None
        if not response.is_success:
            reason = answer.get("message") or answer.get("error_description") or response.status_code
            raise Refused(response.status_code, reason)
        if gives and gives not in answer:
            raise self._not_there()
        return answer

    def _not_there(self) -> Failure:
        message = f"no simulated tenant answers at {self.origin}"
        return Failure(error(message, _START_ONE, command=suggest("sim serve")))


def _origin(url: str | None) -> str:
    if url:
        if origin := _on_loopback(url if "://" in url else f"http://{url}"):
            return origin
        raise Failure(error(f"--sim must be a loopback address with no path, such as {DEFAULT_ORIGIN}"))
    domain = os.environ.get("AUTH0_DOMAIN", "")
    origin = _on_loopback(domain)
    if not origin and re.match(r"(https?://)?(localhost|127\.0\.0\.1)[:/]", domain):
        raise Failure(error(f"AUTH0_DOMAIN must be an address with no path, such as {DEFAULT_ORIGIN}"))
    return origin or DEFAULT_ORIGIN


def _on_loopback(address: str) -> str | None:
    try:
        domain = Domain.parse(address)
    except ValueError:
        return None
    return domain.origin if is_loopback(domain.host) else None
