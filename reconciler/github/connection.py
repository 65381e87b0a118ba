"""Sends every request to GitHub, and again where that can help."""

import re
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any, TypeVar

import httpx
from pydantic import TypeAdapter

from reconciler.model.diagnostics import Failure, error
from reconciler.model.domain import is_loopback
from reconciler.system.network import network_settings

_ATTEMPTS = 3
_LONGEST_WAIT = 150  # Seconds for one request, in all.
_UNNAMED_WAIT = 60  # GitHub asks for this much where it names no time.

Shape = TypeVar("Shape")


class GitHubError(Failure):
    """A request that failed. Without a `status`, nobody knows whether it was carried out."""

    def __init__(self, message: str, advice: str = "", status: int | None = None) -> None:
        super().__init__(error(message, advice))
        self.status = status

    @property
    def is_temporary(self) -> bool:
        return self.status is None or self.status >= 500


class GitHubConnection:
    """The API of the repository that the GITHUB_ variables name. `on_wait` is told of each long wait."""

    def __init__(self, variables: Mapping[str, str], on_wait: Callable[[str], None]) -> None:
        self._token = variables.get("GITHUB_TOKEN", "").strip()
        self._on_wait = on_wait
        self.repository = variables.get("GITHUB_REPOSITORY", "")
        if not re.fullmatch(r"[!-~]+", self._token):
            raise Failure(error("GITHUB_TOKEN does not hold a token", "It needs pull-requests: write."))
        if not re.fullmatch(r"[\w.-]+/[\w.-]+", self.repository):
            raise Failure(error("GITHUB_REPOSITORY does not hold OWNER/NAME"))
        headers = {
            "Authorization": f"Bearer {self._token}",
            "Accept": "application/vnd.github+json",
            "X-GitHub-Api-Version": "2022-11-28",
        }
        url = _api_url(variables.get("GITHUB_API_URL") or "https://api.github.com")
        uses_tls = url.scheme == "https"
        with network_settings():
            self._http = httpx.Client(
                base_url=url, headers=headers, timeout=30, trust_env=uses_tls, verify=uses_tls
            )

    def close(self) -> None:
        self._http.close()

    def request(self, method: str, path: str, shape: type[Shape], body: Any = None, *, needs: str) -> Shape:
        """For a request that can be repeated. `needs` is the permission, as a workflow writes it."""
        for attempt in range(1, _ATTEMPTS):
            try:
                return self._send(method, path, shape, body, needs)
            except GitHubError as problem:
                if not problem.is_temporary:
                    raise
            time.sleep(attempt / 2)
        return self._send(method, path, shape, body, needs)

    def create(self, path: str, body: Any, *, needs: str, is_there: Callable[[], bool]) -> None:
        """A POST can succeed though its answer is lost, so it is repeated only if its result is missing."""
        for attempt in range(1, _ATTEMPTS + 1):
            try:
                self._send("POST", path, dict, body, needs)
                return
            except GitHubError as problem:
                if not problem.is_temporary:
                    raise
                time.sleep(attempt / 2)
                if is_there():
                    return
                if attempt == _ATTEMPTS:
                    raise

    def _send(self, method: str, path: str, shape: type[Shape], body: Any, needs: str) -> Shape:
        response = self._send_within_the_rate_limit(method, path, body)
        what = f"{method} /{path.partition('?')[0]}"
        if not response.is_success:
            status, said = response.status_code, self._message(response)
            advice = f"Check the token, and that it has {needs}." if status in (401, 403, 404) else ""
            message = f"GitHub answered {status} to {what}"
            raise GitHubError(f"{message}: {said}" if said else message, advice, status)
        try:
            return TypeAdapter(shape).validate_json(response.content)
        except ValueError:
            raise GitHubError(f"the answer to {what} is not GitHub's", "Check GITHUB_API_URL.") from None

    def _send_within_the_rate_limit(self, method: str, path: str, body: Any) -> httpx.Response:
        waited, waits = 0.0, 0
        while True:
            try:
                response = self._http.request(method, path, json=body)
            except httpx.HTTPError as problem:
                message = f"can't reach GitHub at {self._http.base_url.netloc.decode()}: {problem}"
                raise GitHubError(message, "Check GITHUB_API_URL, and the network.") from None
            said = "" if response.is_success else self._message(response)
            wait = _wait_for_the_limit(response, said)
            if wait is None:
                return response
            waited, waits = waited + wait, waits + 1
            if waited > _LONGEST_WAIT or waits > _ATTEMPTS:
                until = datetime.fromtimestamp(time.time() + wait, UTC)
                message = f"GitHub's rate limit is used up{f': {said}' if said else ''}"
                raise GitHubError(message, f"Run this again after {until:%Y-%m-%d %H:%M:%S} UTC.", 429)
            self._on_wait(f"Waiting {wait:.0f} s for GitHub's rate limit.")
            time.sleep(wait)

    def _message(self, response: httpx.Response) -> str:
        with suppress(ValueError, LookupError, TypeError, AttributeError):
            answer = response.json()
            details = (item.get("message") for item in answer.get("errors", ()) if isinstance(item, dict))
            said = "; ".join([answer["message"], *filter(None, details)])
            return said.replace(self._token, "[hidden]")[:300].rstrip(".")
        return ""


def _wait_for_the_limit(response: httpx.Response, said: str) -> float | None:
    """None if the answer is not about a rate limit."""
    if response.status_code not in (403, 429):
        return None
    headers = {
        name: int(value) for name, value in response.headers.items() if re.fullmatch(r"[0-9]{1,10}", value)
    }
    if "retry-after" in headers:
        return max(headers["retry-after"], 1)
    if headers.get("x-ratelimit-remaining") == 0 and "x-ratelimit-reset" in headers:
        return max(headers["x-ratelimit-reset"] - time.time(), 0) + 1
    return _UNNAMED_WAIT if response.status_code == 429 or "rate limit" in said.lower() else None


def _api_url(text: str) -> httpx.URL:
    with suppress(httpx.InvalidURL):
        url = httpx.URL(text)
        if url.scheme == "https" or (url.scheme == "http" and is_loopback(url.host)):
            return url
    raise Failure(error("GITHUB_API_URL must be an https:// URL"))
