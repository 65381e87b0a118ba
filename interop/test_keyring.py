"""AUTH0_CLI_LOGIN against gnome-keyring, on a session bus and in a home folder of the test's own."""

import json
import os
import signal
import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest

from reconciler.simulator.seed import Credential
from tests.support.blocks import LOGOUTCTL, OFF, desire, everything, live, write

TOKEN = "hunter2-" * 600  # Three chunks.
# It starts no service on demand, so no dialog can open.
BUS = """<busconfig><type>session</type><listen>unix:dir={folder}</listen><policy context="default">
<allow own="*"/><allow send_destination="*"/><allow receive_sender="*"/></policy></busconfig>"""
SECRETS = "org.freedesktop.secrets"


class Desktop:
    """A user's session, in which the Secret Service runs and is unlocked."""

    def __init__(self, sim, stack):
        self.domain = sim.origin.removeprefix("http://")
        self.home = Path(stack.enter_context(TemporaryDirectory()))  # A socket's path must be short.
        self._stack = stack
        self._variables = {"PATH": os.environ["PATH"], "HOME": self.home, "XDG_RUNTIME_DIR": self.home}
        self._variables |= {"AUTH0_DOMAIN": sim.origin, "AUTH0_CLI_LOGIN": "true"}
        settings = write(self.home / "bus.conf", BUS.format(folder=self.home))
        script = "echo $DBUS_SESSION_BUS_ADDRESS; exec cat"
        bus = self._start("dbus-run-session", f"--config-file={settings}", "--", "sh", "-c", script)
        self._variables["DBUS_SESSION_BUS_ADDRESS"] = bus.stdout.readline().strip()
        self.daemon = self._start("gnome-keyring-daemon", "--foreground", "--unlock", "--components=secrets")
        stack.callback(self.daemon.kill)
        self.daemon.stdin.write("a password")
        self.daemon.stdin.close()
        ask = f"dbus-send --print-reply --dest={SECRETS} / org.freedesktop.DBus.Peer.Ping"
        self._run("sh", "-c", f"until {ask}; do sleep 0.1; done", check=True)

    def log_in(self, token):
        """Stores the token with the attributes that go-keyring gives its items."""
        for number, start in enumerate(range(0, len(token), 2048)):
            attributes = ("service", f"Auth0 CLI Access Token {number}", "username", self.domain)
            chunk = token[start : start + 2048]
            self._run("secret-tool", "store", "--label=Password", *attributes, input=chunk, check=True)

    def put_in_the_file(self, token):
        content = {"tenants": {self.domain: {"access_token": token}}}
        write(self.home / ".config/auth0/config.json", json.dumps(content))

    def lock(self):
        method = ("/org/freedesktop/secrets", "org.freedesktop.Secret.Service.Lock")
        login = "array:objpath:/org/freedesktop/secrets/collection/login"
        self._run("dbus-send", "--print-reply", f"--dest={SECRETS}", *method, login, check=True)

    def apply(self):
        """The exit code, and all that was printed."""
        result = self._run(*LOGOUTCTL, "apply", "--yes")
        printed = " ".join((result.stdout + result.stderr).split())
        assert "hunter2" not in printed
        assert "Traceback" not in printed
        return result.returncode, printed

    def _start(self, *command):
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        return self._stack.enter_context(subprocess.Popen(command, env=self._variables, text=True, **pipes))

    def _run(self, *command, **options):
        return subprocess.run(
            command, env=self._variables, capture_output=True, text=True, timeout=60, **options
        )


@pytest.fixture
def sim(tenant):
    sim = tenant(live("Web", OFF))
    sim.state.api_tokens[TOKEN] = Credential(client_id="cli", scopes=["read:clients", "update:clients"])
    desire("Web", everything())
    return sim


@pytest.fixture
def desktop(sim, stack):
    return Desktop(sim, stack)


def test_the_keyrings_token_comes_first_and_a_longer_one_before_it_does_no_harm(desktop, sim):
    desktop.put_in_the_file("refused")
    desktop.log_in("old" * 3000)
    desktop.log_in(TOKEN)
    assert (desktop.apply()[0], sim.block()) == (0, everything())


def test_an_empty_keyring_says_to_log_in(desktop):
    code, printed = desktop.apply()
    assert code == 1
    assert "keyring has none" in printed
    assert "Run `auth0 login`" in printed


def test_a_locked_keyring_is_named_and_the_file_stands_in(desktop, sim):
    desktop.log_in(TOKEN)
    desktop.lock()
    assert "keyring is locked" in desktop.apply()[1]
    desktop.put_in_the_file(TOKEN)
    assert (desktop.apply()[0], sim.block()) == (0, everything())


def test_a_keyring_that_never_answers_is_given_up(desktop):
    desktop.log_in(TOKEN)
    desktop.daemon.send_signal(signal.SIGSTOP)
    code, printed = desktop.apply()
    assert code == 1
    assert "keyring did not answer" in printed
