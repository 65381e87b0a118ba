"""Runs of `monitor` in processes of their own, which can be held up in their push, or killed."""

import os
import shlex
import signal
import subprocess
import sys
import time

from tests.support.blocks import write
from tests.support.git import git

_AT_A_TIME = """
import sys, time_machine
from reconciler.cli import run
with time_machine.travel(float(sys.argv[1]), tick=False):
    sys.exit(run(["monitor"]))
"""


class Process:
    """One run, in a new shallow clone in `folder`. Its clock stands still at `now`."""

    def __init__(self, origin, folder):
        self._origin, self._folder = origin, folder
        self._held = folder / ".git/held"
        git("clone", "-q", "--depth=1", origin.as_uri(), folder)

    def start(self, now):
        command = [sys.executable, "-c", _AT_A_TIME, str(now.timestamp())]
        pipes = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE}
        self._process = subprocess.Popen(command, cwd=self._folder, text=True, process_group=0, **pipes)

    def start_and_hold(self, now, hook):
        """Returns once its push waits in that hook of the origin, or it has ended. Later pushes pass."""
        held = shlex.quote(str(self._held))
        script = f'#!/bin/sh\nrm "$0" && touch {held}\nwhile [ -e {held} ]; do sleep 0.02; done\n'
        (path := write(self._origin / "hooks" / hook, script)).chmod(0o755)
        self.start(now)
        while not self._held.exists() and self._process.poll() is None:
            time.sleep(0.01)
        path.unlink(missing_ok=True)

    def kill(self):
        """With the git commands that it has started."""
        if self._process.poll() is None:
            os.killpg(self._process.pid, signal.SIGKILL)

    def finish(self):
        """Lets it go on, and returns its exit code."""
        self._held.unlink(missing_ok=True)
        errors = self._process.communicate()[1]
        assert "Traceback" not in errors, errors
        return self._process.returncode
