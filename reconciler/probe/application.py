"""The application under test, as the checks use it: log in, send a token, and see whether a session lives."""

import itertools
import math
import secrets
import time
from collections.abc import Sequence
from typing import TypeVar

import httpx

from reconciler.model.diagnostics import Diagnostic, warning
from reconciler.operations.progress import Progress
from reconciler.probe.addresses import Addresses
from reconciler.probe.browser import NoAnswer, Visit
from reconciler.probe.login import LoginFlow, ProbeLogin
from reconciler.probe.options import ProbeOptions
from reconciler.probe.process import Process
from reconciler.probe.readiness import wait_until_closed, wait_until_ready
from reconciler.probe.responses import Stopped, describe, is_accepted, stop_if_limited
from reconciler.sim_control.remote import RemoteTenant
from reconciler.simulator.browsers import COOKIE as TENANT_COOKIE
from reconciler.simulator.users import user_id_for

Item = TypeVar("Item")

_SECONDS_AUTH0_WAITS = 5.0
_SECONDS_TO_LOG = 0.3  # A server often logs an error only after it has answered.


class ProbedApplication:
    """One application for one run. Every login is a new user's, unless --user names the users."""

    def __init__(
        self, addresses: Addresses, tenant: RemoteTenant, options: ProbeOptions, process: Process | None
    ) -> None:
        self.addresses = addresses
        self.can_log_in = addresses.login is not None
        self.settle, self.watch = options.settle, options.watch
        self.lateness = 0.0  # The longest that a session outlived its token, if that was over --settle.
        self.ended: list[ProbeLogin] = []
        self.first_error: Diagnostic | None = None  # With --run, a warning about the first 5xx to a token.
        self.can_restart = process is not None
        self._process = process
        self._tenant = tenant
        self._options = options
        self._flow = LoginFlow(addresses, tenant, options.logged_in)
        self._emails: dict[str, str] = {}  # By user id.
        self._last_token: dict[str, float] = {}  # When each user's latest token was answered.
        # The last address of --user is the bystander's. The others take turns.
        self._given_emails = list(dict.fromkeys(options.users))
        self._turns = itertools.cycle(self._given_emails[:-1] or self._given_emails)

    @property
    def has_one_address(self) -> bool:
        return len(self._given_emails) == 1

    def batches(self, items: Sequence[Item]) -> list[Sequence[Item]]:
        """The items in groups so small that each item of a group can have a user of its own."""
        size = max(len(self._given_emails) - 1 if self._given_emails else len(items), 1)
        return [items[start : start + size] for start in range(0, len(items), size)]

    def log_in(self, user_id: str | None = None) -> ProbeLogin:
        """Starts a session for this user, or for the next one. The session has been seen alive."""
        user_id = user_id or self._add_user(next(self._turns, None))
        if self.addresses.login is None:
            client_id = self._options.client_id or ""
            return ProbeLogin(None, self._tenant.issuer, client_id, user_id, secrets.token_hex(12))
        # An application may compare a login's time with the last logout's, in whole seconds.
        self.wait_after_token(user_id, 1)
        self._tenant.set_user(user_id, self._emails[user_id], self._options.claims)
        return self._flow.log_in(self.addresses.login, user_id, self.addresses.new_browser())

    def log_in_once_more(self, login: ProbeLogin) -> ProbeLogin:
        """Logs in by single sign-on, from a browser that has only the tenant's cookie of this login."""
        assert self.addresses.login
        assert login.browser
        return self._flow.log_in(self.addresses.login, login.sub, login.browser.with_only(TENANT_COOKIE))

    def log_in_bystander(self) -> ProbeLogin:
        """Logs in a user who never gets a token. With one --user, it is a namesake with another id."""
        email = self._given_emails[-1] if self._given_emails else None
        return self.log_in(self._add_user(email, "namesake:" if self.has_one_address else ""))

    def post(self, token: str, login: ProbeLogin) -> httpx.Response:
        """Sends a logout token about this login. Raises NoAnswer also where Auth0 would have given up."""
        started, url, output_size = time.monotonic(), self.addresses.logout, self.output_size
        response = self.addresses.new_browser().go(Visit(url, {"logout_token": token}), _SECONDS_AUTH0_WAITS)
        if time.monotonic() - started > _SECONDS_AUTH0_WAITS:
            raise NoAnswer(url, f"it took over {_SECONDS_AUTH0_WAITS:g} s", is_slow=True)
        stop_if_limited(response)
        self.note_token(login, response.status_code, output_size)
        return response

    def valid_token(self, login: ProbeLogin) -> str:
        return self._tenant.sign(login.logout_claims())

    def log_out(self, login: ProbeLogin) -> str:
        """Sends one more valid token, and returns it. Raises Stopped if those are no longer accepted."""
        token = self.valid_token(login)
        if not is_accepted(response := self.post(token, login)):
            raise Stopped(f"the application accepted the first valid token, but then {describe(response)}")
        return token

    @property
    def output_size(self) -> int:
        return self._process.output_size if self._process else 0

    def note_token(self, login: ProbeLogin, status: int | None, output_size_before: int) -> None:
        """Records that a token about this login has just been answered, from which its waits are counted."""
        self._last_token[login.sub] = time.monotonic()
        if self._process and httpx.codes.is_server_error(status or 0) and not self.first_error:
            time.sleep(_SECONDS_TO_LOG)
            lines = self._process.output_after(output_size_before)
            printed = "Its output at that time:" if lines else "It printed nothing at that time."
            when = f"The first was a {status} in answer to a logout token. {printed}"
            self.first_error = warning("the application had an error", when, *lines)

    def restart(self) -> None:
        """Stops the command of --run and runs it again. Raises Failure if either step does not work."""
        assert self._process
        self._process.stop()
        wait_until_closed(self.addresses.logout)
        self._process.start()
        wait_until_ready(self.addresses, self._options.wait, self._process, Progress())

    def wait_after_token(self, user_id: str, seconds: float) -> None:
        time.sleep(max(self._last_token.get(user_id, -math.inf) + seconds - time.monotonic(), 0))

    def let_sessions_end(self) -> None:
        """Waits until every token so far has had its time to take effect."""
        if self.can_log_in:
            for user_id in self._last_token:
                self.wait_after_token(user_id, self.needed_settle)

    @property
    def needed_settle(self) -> float:
        """--settle, or more if a session has ended later than that."""
        return math.ceil(self.lateness + 0.5) if self.lateness else self.settle

    def is_alive(self, login: ProbeLogin, *, by_the_login_page: bool = False) -> bool:
        """Whether the login's cookies still show a user, if need be after a visit to the login page."""
        assert login.browser
        browser = login.browser.copy()  # A cookie that is cleared, but would still work, is no logout.
        if by_the_login_page and self.addresses.login:
            self._flow.page.follow_redirects(browser, browser.go(Visit(self.addresses.login)))
        if is_alive := self._flow.page.is_logged_in(browser):
            login.browser = browser
        return is_alive

    def survives(self, login: ProbeLogin) -> bool:
        """Whether the session is still alive once the tokens so far have had their time."""
        if not self.is_alive(login):
            return False
        self.let_sessions_end()
        return self.is_alive(login)

    def ends(self, login: ProbeLogin) -> bool:
        """Watches a session that should end, and says whether it did. A late end is noted in `lateness`."""
        answered, was_late = self._last_token[login.sub], False
        while True:
            age = time.monotonic() - answered
            # One refusal is not enough: the same cookie must be refused again.
            if not self.is_alive(login) and not self.is_alive(login):
                self.lateness = max(self.lateness, age if was_late else 0)
                self.ended.append(login)
                return True
            if age > self.settle + self.watch:
                return False
            was_late, pause = age >= self.settle, max(self.settle / 10, 0.25)
            self.wait_after_token(login.sub, age + pause if was_late else min(age + pause, self.settle))

    def _add_user(self, email: str | None, prefix: str = "") -> str:
        email = email or f"probe-{secrets.token_hex(4)}@example.com"
        self._emails[user_id := user_id_for(prefix + email)] = email
        return user_id
