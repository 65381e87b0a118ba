"""Logs a browser in to the application, and says at which step a login failed."""

import secrets
import time
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import httpx

from reconciler.model.diagnostics import error, quoted
from reconciler.model.logout import LOGOUT_EVENT
from reconciler.probe.addresses import Addresses
from reconciler.probe.browser import Browser, Visit, is_on_this_machine
from reconciler.probe.navigation import login_target, redirect_target
from reconciler.probe.responses import LoginFailure, describe_with_url, stop_if_limited
from reconciler.probe.session_page import SessionPage
from reconciler.sim_control.remote import Json, RemoteTenant

_MOST_STEPS = 10
_NO_BEARER_TOKENS = (
    "An application that keeps a bearer token in the browser, and no session, can't be probed."
)


@dataclass
class ProbeLogin:
    """A user's session in the application. Without a `browser`, the probe has made it up."""

    browser: Browser | None
    issuer: str
    client_id: str
    sub: str
    sid: str

    def logout_claims(self) -> Json:
        """The claims of a new logout token for this session, as Auth0 would send them."""
        now, jti = int(time.time()), secrets.token_hex(16)
        claims: Json = {"iss": self.issuer, "aud": self.client_id, "sub": self.sub, "sid": self.sid}
        return claims | {"iat": now, "exp": now + 120, "jti": jti, "events": {LOGOUT_EVENT: {}}}


class LoginFlow:
    """The way from the application's login page to the tenant, and back to the session page."""

    def __init__(self, addresses: Addresses, tenant: RemoteTenant, logged_in_text: str | None) -> None:
        self._addresses = addresses
        self._tenant = tenant
        self._logged_in_text = logged_in_text

    @cached_property
    def page(self) -> SessionPage:
        return SessionPage.find(self._addresses, self._logged_in_text, self._certificate_hint)

    def log_in(self, start: httpx.URL, user_id: str, browser: Browser) -> ProbeLogin:
        """Returns once the session page has shown the user. Raises LoginFailure if it does not."""
        page, earlier_refusals = self.page, self._tenant.refusals()
        visit = self._go_to_the_tenant(browser, start)
        authorize, answers = visit.url, self._come_back(browser, _as_user(visit, user_id))
        response = browser.go(Visit(authorize.join("/sim/session")))
        session, seen = response.json() if response.is_success else None, page.open(browser)
        if session and page.shows_a_user(seen):
            client_id = session["clients"][0]["client_id"]
            return ProbeLogin(browser, str(authorize.join("/")), client_id, user_id, session["id"])
        refusals = [
            f"The tenant refused {refusal['request']}: {refusal['reason']}"
            for refusal in self._tenant.refusals()
            if refusal not in earlier_refusals and refusal["path"] != "/sim/session"
        ]
        if not session or len(answers) == 1:
            raise LoginFailure(error(_failed_at("the tenant", answers[0]), *refusals))
        callback = answers[1]
        if callback.is_error:
            message, steps = _failed_at("the callback", callback), []
        else:
            message = _failed_at("the session page", seen)
            steps = [f"Before that, the callback {describe_with_url(callback)}"]
            steps += [
                f"Then {describe_with_url(answer)}"
                for answer in answers[2:]
                if answer.is_error and answer.url != seen.url
            ]
        clues = refusals or self._clues(start, answers[1:], seen, session["has_unused_code"])
        raise LoginFailure(error(message, *steps, *clues))

    def _go_to_the_tenant(self, browser: Browser, start: httpx.URL) -> Visit:
        """Follows the application's pages, and returns the request for /authorize that they lead to."""
        visit = Visit(start)
        for _ in range(_MOST_STEPS):
            if self._is_authorize(visit.url):
                return visit
            response = browser.go(visit)
            if visit == Visit(start) and response.status_code in (404, 405):  # The route may take only POST.
                posted = browser.go(visit := Visit(start, {}, start))
                response = response if posted.status_code in (404, 405) else posted
            stop_if_limited(response)
            is_a_page = response.is_success or response.status_code in (401, 403)
            following = login_target(response) if is_a_page else redirect_target(visit, response)
            if following is None:
                break
            visit = following
        advice = [f"It must lead to {self._tenant.issuer}authorize. Is that the application's issuer?"]
        if response.status_code == 404:
            advice = ["There is no such route. Check --login-url."]
        elif response.is_server_error:
            advice = [self._certificate_hint]
        elif response.is_success:
            advice = [
                "It has no single button or link to follow, and the probe runs no scripts.",
                "Give --login-url the URL that redirects to the issuer.",
                _NO_BEARER_TOKENS,
            ]
        raise LoginFailure(error(_failed_at("the login page", response), *advice))

    def _come_back(self, browser: Browser, visit: Visit) -> list[httpx.Response]:
        """The answers of the tenant, of the application's callback, and of the pages after that."""
        answers: list[httpx.Response] = []
        for _ in range(_MOST_STEPS):
            answers.append(response := browser.go(visit))
            stop_if_limited(response)
            is_form_post = len(answers) == 1 and response.is_success
            following = login_target(response) if is_form_post else redirect_target(visit, response)
            if following is None or self._is_authorize(following.url):  # That would be a second login.
                break
            visit = following
        return answers

    def _clues(
        self, start: httpx.URL, answers: list[httpx.Response], seen: httpx.Response, has_unused_code: bool
    ) -> Iterator[str]:
        """What else was seen of a login that the tenant granted and the application did not take."""
        callback, text = answers[0], self._logged_in_text
        hosts = list(dict.fromkeys(url.host for url in (start, callback.url, seen.url)))
        if len(hosts) > 1:
            yield f"The login used the hosts {' and '.join(hosts)}, which don't share cookies."
        if callback.url.fragment:
            yield "The tokens came in the URL's fragment, which needs a script. Use form_post or a code."
            yield _NO_BEARER_TOKENS
        elif has_unused_code:
            yield "The application did not exchange its code at the tenant."
            yield _NO_BEARER_TOKENS if callback.is_success else self._certificate_hint
        elif any(answer.status_code == 403 for answer in (*answers, seen)) or callback.status_code == 401:
            yield "If it admits only certain users, describe them with --user or --claim."
        elif callback.is_error:
            return
        elif seen.status_code == 404:
            yield "There is no such route. Check --session-url."
        elif text and seen.is_success:
            yield f"That does not hold {quoted(text)}, the text of --logged-in."
        elif not any("set-cookie" in answer.headers for answer in answers):
            yield f"The callback set no cookie. {_NO_BEARER_TOKENS}"

    @property
    def _certificate_hint(self) -> str:
        hint = "The tenant signs its own certificate. See in the application's log whether it trusts that."
        return hint if self._tenant.issuer.startswith("https:") else ""

    def _is_authorize(self, url: httpx.URL) -> bool:
        issuer = httpx.URL(self._tenant.issuer)
        is_the_tenant = is_on_this_machine(url) and (url.scheme, url.port) == (issuer.scheme, issuer.port)
        return is_the_tenant and url.path == "/authorize"


def _as_user(visit: Visit, user_id: str) -> Visit:
    if visit.form is not None:
        return visit._replace(form={**visit.url.params, **visit.form, "login_hint": user_id})
    return Visit(visit.url.copy_set_param("login_hint", user_id))


def _failed_at(step: str, response: httpx.Response) -> str:
    return f"the login failed at {step}: {describe_with_url(response)}"
