"""Waits for an application that is still starting, or stopping."""

import socket
import time
from contextlib import suppress

import httpx

from reconciler.model.diagnostics import Failure, error
from reconciler.operations.progress import Progress
from reconciler.probe.addresses import Addresses
from reconciler.probe.browser import NoAnswer, Visit, is_on_this_machine
from reconciler.probe.process import Process
from reconciler.probe.responses import describe, without_query

_STILL_STARTING = (502, 503, 504)
_SECONDS_TO_CLOSE = 2


def wait_until_ready(
    addresses: Addresses, seconds: float, process: Process | None, progress: Progress
) -> None:
    """Returns once the application answers. An open port is not enough: a container's opens at once."""
    url, deadline = [*addresses.sessions, addresses.logout][0], time.monotonic() + seconds
    if process is None and not (is_on_this_machine(url) and is_listening(url)):
        return  # Nothing is starting, and the first request will say what is wrong.
    is_first_try = True
    while problem := _why_not_ready(addresses, url, max(deadline - time.monotonic(), 1)):
        if process and not process.is_running:
            raise Failure(error(f"the application {problem}"))
        if time.monotonic() > deadline:
            advice = "Check the URL, or raise --wait."
            raise Failure(error(f"after {seconds:g} s, the application {problem}", advice))
        if is_first_try and process is None:
            progress.note(f"The application {problem}. Trying again for {seconds:g} s.")
        is_first_try = False
        time.sleep(0.1)


def wait_until_closed(url: httpx.URL) -> None:
    """Returns once nothing listens there. A container's port closes a moment after its command has ended."""
    deadline = time.monotonic() + _SECONDS_TO_CLOSE
    while is_listening(url):
        if time.monotonic() > deadline:
            raise Failure(error(f"port {port_of(url)} stayed open after the command was stopped"))
        time.sleep(0.1)


def _why_not_ready(addresses: Addresses, url: httpx.URL, timeout: float) -> str | None:
    if not is_listening(url):
        return f"did not listen on port {port_of(url)}"
    try:
        response = addresses.new_browser().go(Visit(url), timeout)
    except NoAnswer as problem:
        return f"did not answer at {without_query(url)}: {problem.why.rstrip('.')}"
    is_starting = response.status_code in _STILL_STARTING
    return f"{describe(response)} at {without_query(url)}" if is_starting else None


def port_of(url: httpx.URL) -> int:
    return url.port or (443 if url.scheme == "https" else 80)


def is_listening(url: httpx.URL) -> bool:
    host = "localhost" if url.host.endswith(".localhost") else url.host
    with suppress(OSError), socket.create_connection((host, port_of(url)), timeout=1):
        return True
    return False
