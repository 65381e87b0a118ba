"""Sends every request: with a token, at the pacer's pace, and again where that can help."""

import asyncio
import base64
import json
import random
from collections import Counter
from collections.abc import Awaitable, Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import httpx

from reconciler import __version__
from reconciler.auth0 import errors
from reconciler.auth0.credentials import Credentials
from reconciler.auth0.errors import ApiError, Effect, Reach
from reconciler.auth0.pacer import Halted, Pacer
from reconciler.model.domain import Domain
from reconciler.system.network import network_settings

_ATTEMPTS = 4
_ATTEMPTS_WHEN_LIMITED = 8
_WRONG_HOST = "Check that AUTH0_DOMAIN names an Auth0 tenant"

Answer = TypeVar("Answer")


@dataclass(frozen=True)
class ConnectionSettings:
    timeout: float = 15.0
    max_rate: float | None = None
    correlation_id: str | None = None
    first_backoff: float = 0.4
    transport: httpx.AsyncBaseTransport | None = None  # In place of the network.


@dataclass(frozen=True)
class _Token:
    value: str = field(repr=False)
    scopes: frozenset[str] | None  # None where the token doesn't say.


class Connection:
    """A session with one tenant. `on_retry` is told why a request is sent again."""

    def __init__(
        self,
        credentials: Credentials,
        settings: ConnectionSettings,
        on_retry: Callable[[str], object] = lambda _: None,
    ) -> None:
        self._on_retry = on_retry
        self.retried = Counter[int | None]()  # By the status that made it necessary.
        self.domain = credentials.domain
        self._credentials = credentials
        self._settings = settings
        self._pacer = Pacer(settings.max_rate)
        self._token: _Token | None = None
        self._token_lock = asyncio.Lock()
        self._secrets: set[str] = set()
        self._http = _http_client(self.domain, settings.transport)

    async def aclose(self) -> None:
        await self._http.aclose()

    def halt(self) -> None:
        """Sends nothing more. Requests on the wire run on, and every other one ends in an ApiError."""
        self._pacer.halt()

    @property
    def rate_limit(self) -> int | None:
        """The size of the tenant's bucket, once an answer has named it."""
        return self._pacer.limit

    async def discovery(self, read: Callable[[Any], Answer]) -> Answer:
        """Reads the OpenID discovery document, which needs no token."""

        async def attempt() -> Answer:
            response = await self._send(self._http.build_request("GET", "/.well-known/openid-configuration"))
            if response.is_client_error and response.status_code != 429:
                status = response.status_code
                raise ApiError(f"the discovery document answered {status}", f"{_WRONG_HOST}.", status=status)
            return self._interpret(response, read, scope="")

        return await self._with_retries(attempt)

    async def scopes(self) -> frozenset[str] | None:
        return (await self._current_token()).scopes

    async def request(
        self,
        method: str,
        path: str,
        read: Callable[[Any], Answer],
        *,
        scope: str,
        params: Mapping[str, str | int] | None = None,
        body: object = None,
    ) -> Answer:
        """Calls the Management API. `read` picks what is needed from the answer, and nothing else is kept."""

        async def send_with(token: _Token) -> Answer:
            headers = {"Authorization": f"Bearer {token.value}"}
            if body is not None and self._settings.correlation_id:
                headers["X-Correlation-ID"] = self._settings.correlation_id
            request = self._http.build_request(
                method, f"/api/v2/{path}", params=params, json=body, headers=headers
            )
            async with self._pacer.turn() as observe:
                response = await self._send(request)
                observe(response.headers)
            return self._interpret(response, read, scope)

        async def attempt() -> Answer:
            token = await self._current_token()
            try:
                return await send_with(token)
            except ApiError as problem:
                if problem.status != 401 or self._credentials.proof is None:
                    raise
            return await send_with(await self._current_token(refused=token))

        return await self._with_retries(attempt)

    async def _with_retries(self, attempt: Callable[[], Awaitable[Answer]]) -> Answer:
        """Tries until that is of no use. Even our PATCH is idempotent, so a lost one can be repeated."""
        effect, failures = Effect.NOT_SENT, 0
        last = ApiError("the run was stopped")
        with suppress(Halted):
            await self._pacer.pause(0)
            while True:
                try:
                    return await attempt()
                except ApiError as problem:
                    last, effect, failures = problem, max(effect, problem.effect), failures + 1
                most = _ATTEMPTS_WHEN_LIMITED if last.status == 429 else _ATTEMPTS
                if last.reach is not Reach.MOMENT or failures >= most:
                    break
                self.retried[last.status] += 1
                self._on_retry(last.diagnostics[0].message)
                await self._pacer.pause(max(self._backoff(failures), last.wait))
        (shown,) = last.diagnostics
        details = tuple(map(self._credentials.with_own_names, shown.details))
        last.diagnostics = (replace(shown, details=details),)
        last.effect = effect
        raise last

    def _backoff(self, failures: int) -> float:
        return self._settings.first_backoff * min(2.0 ** (failures - 1), 16) * random.uniform(0.75, 1.25)

    async def _send(self, request: httpx.Request) -> httpx.Response:
        try:
            # httpx's time-outs are for each read, so an answer that trickles in would escape them.
            async with asyncio.timeout(self._settings.timeout):
                return await self._http.send(request)
        except (httpx.HTTPError, OSError) as problem:
            raise errors.no_answer(problem, self.domain, self._settings.timeout) from None

    def _interpret(self, response: httpx.Response, read: Callable[[Any], Answer], scope: str) -> Answer:
        if not response.is_success:
            problem = errors.refusal(response, scope, self._credentials, self._secrets)
            if response.status_code == 429:
                self._pacer.hold(response.headers, max(self._settings.first_backoff, problem.wait))
            raise problem
        try:
            return read(response.json())
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
            message = "the tenant's answer is not the JSON that Auth0 sends, or is cut off"
            advice = f"{_WRONG_HOST}, and any proxy in between."
            raise ApiError(message, advice, reach=Reach.MOMENT, effect=Effect.POSSIBLE) from None

    async def _current_token(self, refused: _Token | None = None) -> _Token:
        """The token to send. However many requests find one refused, it is renewed once."""
        async with self._token_lock:
            if self._token is None or self._token is refused:
                self._token = await self._new_token()
                self._secrets.add(self._token.value)
            return self._token

    async def _new_token(self) -> _Token:
        proof = self._credentials.proof
        if proof is None:
            return _read_token({"access_token": self._credentials.access_token})

        async def attempt() -> _Token:
            body = {"grant_type": "client_credentials", "audience": self._credentials.audience, **proof()}
            self._secrets |= {body[key] for key in ("client_secret", "client_assertion") if key in body}
            response = await self._send(self._http.build_request("POST", "/oauth/token", data=body))
            return self._interpret(response, _read_token, scope="")

        try:
            return await self._with_retries(attempt)
        except ApiError as problem:
            problem.reach, problem.effect, problem.status = Reach.RUN, Effect.NOT_SENT, None
            raise


def _http_client(domain: Domain, transport: httpx.AsyncBaseTransport | None) -> httpx.AsyncClient:
    uses_tls = domain.scheme == "https"  # Plain HTTP is for loopback, and needs no proxy or certificates.
    with network_settings():
        return httpx.AsyncClient(
            base_url=domain.origin,
            headers={"User-Agent": f"logoutctl/{__version__}"},
            timeout=httpx.Timeout(None, connect=5),
            follow_redirects=False,
            trust_env=uses_tls,
            verify=uses_tls,
            transport=transport,
        )


def _read_token(answer: Any) -> _Token:
    value = answer["access_token"]
    if not (isinstance(value, str) and value.isascii() and value.isprintable()):
        raise ValueError
    scope = answer.get("scope")
    if scope is None:
        with suppress(ValueError, LookupError, TypeError):
            scope = json.loads(base64.urlsafe_b64decode(value.split(".")[1] + "=="))["scope"]
    return _Token(value, frozenset(scope.split()) if isinstance(scope, str) else None)
