"""Fixtures for tests/ and interop/. Every test starts in an empty folder, with no credentials."""

import gc
import os
import signal
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from datetime import UTC, datetime
from typing import NamedTuple

import pytest
import time_machine
from hypothesis import HealthCheck, settings

from reconciler.cli import run
from tests.support.tenant import simulated_tenant

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

gc.set_threshold(50_000)  # At Python's default, the tests spend about 7% of their time collecting garbage.

# A shell's background job ignores Ctrl-C, and so would the processes that tests start and then interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)


def _only_loopback(event, arguments):
    if event == "socket.getaddrinfo":
        host = arguments[0]
    elif event == "socket.connect" and isinstance(arguments[1], tuple):
        host = arguments[1][0]
    else:
        return
    if host not in ("127.0.0.1", "::1", "localhost", b"127.0.0.1", b"localhost"):
        pytest.fail(f"a test reached for {host!r}")


sys.addaudithook(_only_loopback)


@pytest.fixture(autouse=True)
def clean_surroundings(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    for name in list(os.environ):
        if name.startswith(("AUTH0_", "GITHUB_", "INPUT_", "GIT_", "COLUMNS")) or name.upper().endswith(
            ("_PROXY", "_COLOR")
        ):
            monkeypatch.delenv(name)
    monkeypatch.setenv("PYTHON_KEYRING_BACKEND", "keyring.backends.fail.Keyring")  # Never the user's keyring.


@pytest.fixture(autouse=True)
def no_crash_in_the_simulated_tenant(caplog):
    """It would answer 500, and the reconciler's retries would hide that."""
    yield
    assert [each.exc_info for each in caplog.get_records("call") if each.name.startswith("reconciler")] == []


class Result(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture
def cli(capfd):
    def invoke(*arguments):
        code = run([str(each) for each in arguments])
        return Result(code, *capfd.readouterr())

    return invoke


@pytest.fixture
def stack():
    with ExitStack() as exits:
        yield exits


@pytest.fixture(scope="session")
def close_later():
    """Closes an ExitStack in another thread. What goes wrong there is raised after the last test."""
    closings = []
    with ThreadPoolExecutor() as threads:
        yield lambda exits: closings.append(threads.submit(exits.close))
    for closing in closings:
        closing.result()


@pytest.fixture
def servers(close_later):
    """Like `stack`, but the next test does not wait for it. uvicorn sleeps for up to 0.2 s as it stops."""
    yield (exits := ExitStack())
    close_later(exits)


@pytest.fixture
def tenant(servers, monkeypatch):
    """Starts a simulated tenant with these clients, and exports its credentials."""

    def start(*clients, **options):
        sim = servers.enter_context(simulated_tenant(clients, **options))
        for name, value in sim.variables.items():
            monkeypatch.setenv(name, value)
        return sim

    return start


@pytest.fixture
def clock():
    """Moves this process's clock, and so the simulated tenant's too. It starts on 1 October 2026."""
    with time_machine.travel(datetime(2026, 10, 1, 9, 41, tzinfo=UTC)) as traveller:
        yield traveller
