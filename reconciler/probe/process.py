"""Runs the application for the length of a `with` block, and leaves none of its processes behind."""

import os
import signal
import subprocess
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from tempfile import TemporaryFile
from typing import IO

import psutil

from reconciler.probe.responses import without_tokens

_GRACE_SECONDS = 5
_LINES_OF_OUTPUT = 30
_BYTES_OF_OUTPUT = 20_000


class Process:
    """The shell that runs the command of --run, with every process that it starts."""

    def __init__(self, command: str, variables: Mapping[str, str], output: IO[bytes]) -> None:
        self._command = command
        self._variables = variables
        self._output = output
        self.start()

    def start(self) -> None:
        self._shell = subprocess.Popen(
            self._command,
            shell=True,
            env=self._variables,
            stdin=subprocess.DEVNULL,
            stdout=self._output,
            stderr=self._output,
            start_new_session=True,
        )

    @property
    def is_running(self) -> bool:
        """Whether any of its processes is left. A command may put the application in the background."""
        return self._shell.poll() is None or (self._shell.returncode == 0 and self._has_survivors())

    @property
    def output_size(self) -> int:
        return os.fstat(self._output.fileno()).st_size

    def output_after(self, offset: int) -> list[str]:
        """The last lines that it has printed after `offset` bytes, without tokens."""
        start = max(self.output_size - _BYTES_OF_OUTPUT, offset)
        text = os.pread(self._output.fileno(), _BYTES_OF_OUTPUT, start).decode(errors="replace")
        lines = [f"| {line[:200]}" for line in without_tokens(text).splitlines() if line.strip()]
        return lines[-_LINES_OF_OUTPUT:]

    def report(self) -> list[str]:
        """Whether it still runs, and the end of its output, as details of a diagnostic."""
        lines = self.output_after(0)
        state = "is running" if self.is_running else f"ended with exit code {self._shell.returncode}"
        head = f"The application {state}. {'The end of its output:' if lines else 'It printed nothing.'}"
        return [head, *lines]

    def stop(self) -> None:
        deadline = time.monotonic() + _GRACE_SECONDS
        try:
            self._signal(signal.SIGTERM)
            while (self._shell.poll() is None or self._has_survivors()) and time.monotonic() < deadline:
                time.sleep(0.02)
        finally:  # Also on a second Ctrl-C.
            self._signal(signal.SIGKILL)
            self._shell.wait()

    def _has_survivors(self) -> bool:
        """Whether a process of its group lives. A zombie doesn't, and a container may never collect it."""
        if not self._signal(0):
            return False
        # The second look finds the child of a process that forked and ended during the first.
        return any(_is_alive_in(self._shell.pid, pid) for _look in range(2) for pid in psutil.pids())

    def _signal(self, number: int) -> bool:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self._shell.pid, number)
            return True
        return False


def _is_alive_in(group: int, pid: int) -> bool:
    with suppress(OSError, psutil.Error):
        return os.getpgid(pid) == group and psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    return False


@contextmanager
def running(command: str, variables: Mapping[str, str]) -> Iterator[Process]:
    with TemporaryFile() as output:
        process = Process(command, variables, output)
        try:
            yield process
        finally:
            process.stop()
