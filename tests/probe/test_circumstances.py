"""Applications that are busy, restarted or logged in to twice: faulty ones, and their correct twins."""

import asyncio
import os
import secrets
import signal
from pathlib import Path

import pytest
from starlette.responses import Response

from tests.probe.conftest import LOGIN, RUN_MODULE, having
from tests.support.application import Application

BUSY = "ends a session that is in use"
SAME_SID = "ends every session of a sid"
OLD_SESSION = "ends a session from before a restart"
OLD_LOGOUT = "remembers a logout after a restart"
STARTED = f"{RUN_MODULE} tests.probe.started_applications"


class WritesBack(Application):
    """Reads the session, works, and saves the session to extend it."""

    work = 0.05

    async def me(self, request):
        cookie = request.cookies.get("session")
        if (session := self.sessions.get(cookie)) is None:
            return Response(status_code=401)
        await asyncio.sleep(self.work)
        return self.save(cookie, session) or Response()

    def save(self, cookie, session):
        self.sessions[cookie] = session


class WritesBackSlowly(WritesBack):
    work = 0.2


class WritesBackAfterAnswering(WritesBack):
    """Its session is gone when the probe first looks, and back when the next user logs in."""

    late = ()

    def save(self, cookie, session):
        if cookie not in self.sessions:
            self.late = {cookie: session}

    def admits(self, claims, tokens):
        self.sessions.update(self.late)
        return True


class UpdatesOnly(WritesBack):
    def save(self, cookie, session):
        if cookie in self.sessions:
            super().save(cookie, session)


class FailsTheInterruptedRequest(WritesBack):
    def save(self, cookie, session):
        return None if cookie in self.sessions else Response("The session was deleted", 500)


class RotatesItsCookie(Application):
    """Every cookie works once."""

    async def me(self, request):
        if (session := self.sessions.pop(request.cookies.get("session"), None)) is None:
            return Response(status_code=401)
        self.sessions[cookie := secrets.token_hex()] = session
        return Response(headers={"Set-Cookie": f"session={cookie}; Path=/"})


class PunishesAReusedCookie(RotatesItsCookie):
    def __init__(self, http):
        super().__init__(http)
        self.used = {}

    async def me(self, request):
        cookie = request.cookies.get("session")
        if cookie in self.used:
            self.end_sessions(self.used[cookie])
        elif cookie in self.sessions:
            self.used[cookie] = self.sessions[cookie]
        return await super().me(request)


@pytest.mark.parametrize("kind", [WritesBack, WritesBackSlowly, WritesBackAfterAnswering])
def test_a_request_that_brings_its_session_back_fails(probe, kind):
    verdict, checks = probe(kind, only=[BUSY])
    assert (verdict, having(checks, "fail")) == ("fail", {BUSY})


@pytest.mark.parametrize("kind", [UpdatesOnly, FailsTheInterruptedRequest, RotatesItsCookie])
def test_a_busy_session_that_ends_passes(probe, kind):
    verdict, checks = probe(kind, only=[BUSY])
    assert (verdict, checks[BUSY]["result"]) == ("pass", "pass")


def test_a_session_that_parallel_requests_end_is_not_checked(probe):
    verdict, checks = probe(PunishesAReusedCookie, only=[BUSY])
    assert (verdict, having(checks, "unchecked")) == ("pass", {BUSY})


class EndsOneSessionOfASid(Application):
    indexed = -1

    def end_sessions(self, claims):
        if cookies := [cookie for cookie, each in self.sessions.items() if each["sid"] == claims["sid"]]:
            del self.sessions[cookies[self.indexed]]


class EndsTheFirstSessionOfASid(EndsOneSessionOfASid):
    indexed = 0


class ReplacesTheSessionOfASid(EndsOneSessionOfASid):
    def admits(self, claims, tokens):
        self.end_sessions(claims)
        return True


class RefusesASecondSession(EndsOneSessionOfASid):
    def admits(self, claims, tokens):
        return all(session["sid"] != claims["sid"] for session in self.sessions.values())


@pytest.mark.parametrize(
    ("kind", "survivor"), [(EndsOneSessionOfASid, "first"), (EndsTheFirstSessionOfASid, "second")]
)
def test_one_session_for_each_sid_fails(probe, kind, survivor):
    verdict, checks = probe(kind, only=[SAME_SID])
    assert (verdict, having(checks, "fail")) == ("fail", {SAME_SID})
    assert f"its {survivor} session outlived" in checks[SAME_SID]["detail"]


@pytest.mark.parametrize(
    ("kind", "result"),
    [(Application, "pass"), (ReplacesTheSessionOfASid, "pass"), (RefusesASecondSession, "unchecked")],
)
def test_a_second_login_that_leaves_no_session_behind_is_no_failure(probe, kind, result):
    verdict, checks = probe(kind, only=[SAME_SID])
    assert (verdict, checks[SAME_SID]["result"]) == ("pass", result)


@pytest.fixture
def restart(probe, url):
    return lambda command: probe(None, "--no-tls", "--run", command, url=url, only=[OLD_SESSION, OLD_LOGOUT])


@pytest.mark.parametrize(
    ("kind", "check"),
    [("IndexInMemory", OLD_SESSION), ("RefusesAForgottenSid", OLD_SESSION), ("LogoutsInMemory", OLD_LOGOUT)],
)
def test_sessions_that_outlive_the_means_to_end_them_fail(restart, kind, check):
    verdict, checks = restart(f"{STARTED} {kind}")
    assert (verdict, having(checks, "fail")) == ("fail", {check})


@pytest.mark.parametrize(
    ("kind", "detail"),
    [("StoresSessions", ""), ("StoresLogouts", ""), ("InMemory", "sessions end with the process")],
)
def test_an_application_that_keeps_all_or_nothing_passes_a_restart(restart, kind, detail):
    _, checks = restart(f"{STARTED} {kind}")
    assert having(checks, "pass") == set(checks)
    assert checks[OLD_SESSION]["detail"] == detail


def test_a_command_that_works_only_once_leaves_the_restart_unchecked(restart):
    verdict, checks = restart(f"mkdir once && {STARTED} InMemory")
    assert (verdict, having(checks, "unchecked")) == ("pass", {OLD_SESSION, OLD_LOGOUT})


def test_an_application_that_outlives_its_command_has_not_been_restarted(restart, stack):
    stack.callback(lambda: os.kill(int(Path("pid").read_text()), signal.SIGKILL))
    _, checks = restart(f"setsid env {STARTED} IndexInMemory & echo $! > pid; wait")
    assert having(checks, "unchecked") == {OLD_SESSION, OLD_LOGOUT}
    assert "stayed open" in checks[OLD_SESSION]["detail"]


def test_without_run_the_verdict_says_that_a_restart_was_not_checked(cli, start):
    out = cli("probe", start().url, *LOGIN).out
    assert out.endswith(f"Passed.\nNot checked: {OLD_SESSION}; {OLD_LOGOUT}.\n")
