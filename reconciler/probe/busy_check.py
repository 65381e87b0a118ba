"""Sends a token while requests of its session are in flight.

A request that has read the session before the token, and saves it afterwards, brings it back to life.
"""

import threading
import time
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import replace

from reconciler.model.diagnostics import Failure
from reconciler.probe.application import ProbedApplication
from reconciler.probe.login import ProbeLogin
from reconciler.probe.responses import Stopped
from reconciler.probe.results import Check

BUSY = "ends a session that is in use"

_TABS = 4
_SHORTEST_TURN = 0.02  # Seconds from one request of a tab to its next, so that a quick page is not flooded.
_WRITTEN_BACK = (
    "the session outlived a token that came during its requests. "
    "A request that saves the session must not create it again"
)


class BusyCheck:
    """One session, open in several tabs that keep loading the session page.

    Each tab has its own copy of the cookies, so a cookie that is rotated at any moment is tried too.
    """

    def __init__(self, application: ProbedApplication) -> None:
        self._application = application
        self._tabs: list[ProbeLogin] = []
        self._stop = threading.Event()

    def run(self) -> Check:
        application = self._application
        login = application.log_in()
        self._tabs = [replace(login) for _ in range(_TABS)]
        with ThreadPoolExecutor(_TABS) as pool:
            # An application may end a session that is used from two places. The second round shows that.
            working = self._working(pool, self._tabs)
            started = time.monotonic()
            working = self._working(pool, working)
            turn = max(time.monotonic() - started, _SHORTEST_TURN)
            if not self._log_out_while_loading(pool, working, turn):
                return Check(BUSY, "unchecked", "the session did not stand several requests at once")
        if self._is_alive():
            time.sleep(application.needed_settle)  # The last request may have filled a cache.
            if self._is_alive():
                return Check(BUSY, "fail", _WRITTEN_BACK)
        return Check(BUSY, "pass")

    def look_again(self) -> Check:
        """For a session that had ended: an application may save it some time after it has answered."""
        return Check(BUSY, "fail", _WRITTEN_BACK) if self._is_alive() else Check(BUSY, "pass")

    def _log_out_while_loading(self, pool: ThreadPoolExecutor, tabs: list[ProbeLogin], turn: float) -> bool:
        """Returns once every request is answered, and says whether any tab lasted until the token."""
        # The tabs are out of step with each other and with the token, so one is always in mid-request.
        loading = [
            pool.submit(self._keep_loading, tab, turn * index / len(tabs)) for index, tab in enumerate(tabs)
        ]
        try:
            if not wait(loading, timeout=turn * 1.4).not_done:
                return False
            self._application.log_out(tabs[0])
            wait(loading, timeout=self._application.needed_settle)  # The token may wait in a queue.
            return True
        finally:
            self._stop.set()

    def _keep_loading(self, tab: ProbeLogin, delay: float) -> None:
        while not self._stop.wait(delay):
            started = time.monotonic()
            if not self._shows_the_user(tab):
                return
            delay = max(started + _SHORTEST_TURN - time.monotonic(), 0)

    def _working(self, pool: ThreadPoolExecutor, tabs: list[ProbeLogin]) -> list[ProbeLogin]:
        return [tab for tab, works in zip(tabs, pool.map(self._shows_the_user, tabs), strict=True) if works]

    def _shows_the_user(self, tab: ProbeLogin) -> bool:
        try:
            return self._application.is_alive(tab)
        except (Stopped, Failure):  # A request may rightly fail when its session vanishes under it.
            return False

    def _is_alive(self) -> bool:
        return any(map(self._application.is_alive, self._tabs))
