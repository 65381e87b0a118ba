"""As much of a browser as a login needs: it sends one request at a time, and keeps cookies."""

import time
from collections.abc import Collection
from contextlib import suppress
from email.utils import parsedate_to_datetime
from typing import NamedTuple

import httpx

from reconciler.model.diagnostics import Failure, error
from reconciler.model.domain import is_loopback
from reconciler.probe.responses import without_query
from reconciler.simulator.routing import to_localhost
from reconciler.system.network import network_settings

_Cookies = dict[tuple[str, str, str], str]  # By domain, path and name.


class NoAnswer(Failure):
    """A request got no HTTP answer: the connection failed, or the answer took too long."""

    def __init__(self, url: httpx.URL, why: str, *, is_slow: bool = False) -> None:
        super().__init__(error(f"no answer from {without_query(url)}: {why}", "Is the application running?"))
        self.why, self.is_slow = why, is_slow


class Visit(NamedTuple):
    """A request to make: a GET, or a POST of `form`. `page` is where that form was."""

    url: httpx.URL
    form: dict[str, str] | None = None
    page: httpx.URL | None = None


class Browser:
    """One user's browser. It goes to loopback and to `hosts`, and nowhere else."""

    def __init__(self, hosts: Collection[str], cookies: _Cookies | None = None) -> None:
        self._hosts = hosts
        # Unlike a browser, Python's jar drops a cookie for Domain=localhost, and a Secure one on loopback.
        self._cookies = dict(cookies or {})

    def go(self, visit: Visit, timeout: float = 30) -> httpx.Response:
        """Sends the request, and follows no redirect."""
        url, is_remote = visit.url, not is_on_this_machine(visit.url)
        if is_remote and url.host not in self._hosts:
            advice = "Set the application's issuer to the simulated tenant."
            raise Failure(error(f"the login leads to {url.host}, which the probe will not contact", advice))
        headers = {"Accept": "text/html, */*;q=0.8"} if visit.form is None else {}
        if cookies := self._cookies_for(url):
            headers["Cookie"] = cookies
        if visit.page:  # Protection against CSRF looks at these.
            headers |= {"Origin": origin(visit.page), "Referer": str(without_query(visit.page))}
        with network_settings():
            http = httpx.Client(verify=is_remote, trust_env=is_remote, timeout=timeout)
        try:
            with http:
                method = "GET" if visit.form is None else "POST"
                request = http.build_request(method, url, data=visit.form, headers=headers)
                response = http.send(to_localhost(request))
        except httpx.ReadTimeout:
            raise NoAnswer(url, f"it took over {timeout:g} s", is_slow=True) from None
        except httpx.TransportError as problem:
            raise NoAnswer(url, str(problem) or "the connection broke") from None
        except (httpx.HTTPError, httpx.InvalidURL, UnicodeError) as problem:
            raise Failure(error(f"the answer of {without_query(url)} is malformed: {problem}")) from None
        response.request.url = url
        for header in response.headers.get_list("set-cookie"):
            self._keep(header, url)
        return response

    def copy(self) -> "Browser":
        return Browser(self._hosts, self._cookies)

    def with_only(self, cookie_name: str) -> "Browser":
        """A copy that has lost all other cookies."""
        kept = {key: value for key, value in self._cookies.items() if key[2] == cookie_name}
        return Browser(self._hosts, kept)

    def _keep(self, header: str, url: httpx.URL) -> None:
        (name, value), *rest = (part.strip().partition("=")[::2] for part in header.split(";"))
        attributes = {key.lower(): setting for key, setting in rest}
        domain = f".{attributes['domain'].lstrip('.').lower()}" if attributes.get("domain") else url.host
        path = attributes.get("path") or url.path.rpartition("/")[0]
        if _has_expired(attributes):
            self._cookies.pop((domain, path.rstrip("/"), name), None)
        elif _is_for(domain, url.host):
            self._cookies[domain, path.rstrip("/"), name] = value

    def _cookies_for(self, url: httpx.URL) -> str:
        return "; ".join(
            f"{name}={value}"
            for (domain, path, name), value in self._cookies.items()
            if _is_for(domain, url.host) and f"{url.path}/".startswith(f"{path}/")
        )


def is_on_this_machine(url: httpx.URL) -> bool:
    return is_loopback(url.host) or url.host.endswith(".localhost")


def origin(url: httpx.URL) -> str:
    return f"{url.scheme}://{url.netloc.decode()}"


def _is_for(domain: str, host: str) -> bool:
    return f".{host}".endswith(domain) if domain.startswith(".") else host == domain


def _has_expired(attributes: dict[str, str]) -> bool:
    with suppress(ValueError, KeyError):
        return int(attributes["max-age"]) <= 0
    with suppress(ValueError, KeyError):
        return parsedate_to_datetime(attributes["expires"]).timestamp() <= time.time()
    return False
