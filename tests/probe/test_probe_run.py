"""`probe --run`: the application's settings, its output, and its end."""

import os
import signal
import socket
import subprocess
import time
from pathlib import Path

import pytest

from tests.probe.conftest import LOGIN, RUN_MODULE
from tests.support.blocks import LOGOUTCTL, custom, desire
from tests.support.ports import free_port

APPLICATION = f"{RUN_MODULE} tests.support.application"
A_CHILD = "sh -c 'echo $$ > child; exec sleep 600' &"


def is_alive(pid_file):
    state = subprocess.run(
        ["ps", "-o", "stat=", "-p", pid_file.read_text().strip()], capture_output=True, check=False
    )
    return state.stdout.strip()[:1] not in (b"", b"Z")


def test_one_command_proves_a_file_and_leaves_no_process(cli, url):
    desire("Web", custom("account-deleted"))
    code, out, _ = cli("probe", url, *LOGIN, "--client", "Web", "--run", f"{A_CHILD} {APPLICATION}")
    rows = [" ".join(row.split()) for row in out.splitlines()]
    assert code == 0
    assert "pass on account-deleted ends ended answered 204" in rows
    assert "pass on password-changed stays stayed no token" in rows
    assert not is_alive(Path("child"))


def test_the_warning_about_an_error_shows_only_the_output_of_that_request(cli, url):
    command = f"echo starting up; {RUN_MODULE} tests.probe.started_applications CrashesOnFiveSegments"
    err = cli("probe", url, "--no-tls", "--run", command).err
    assert "| ValueError: too many segments" in err
    assert "starting up" not in err
    assert "| read not-a-jwt" not in err  # The next token.


def test_an_application_that_dies_has_the_last_word(cli, url):
    code, _, err = cli(
        "probe", url, "--run", f"{A_CHILD} sleep 0.2; seq 100; echo no such module >&2; exit 3"
    )
    assert code == 1
    assert "exit code 3" in err
    assert "| 100\n" in err
    assert "no such module" in err
    assert "| 50\n" not in err
    assert not is_alive(Path("child"))


def test_an_application_that_has_died_but_is_not_collected_counts_as_ended(cli, url, stack):
    """Its parent here is like the first process of many containers, which leaves zombies as they are."""
    stack.callback(lambda: os.kill(int(Path("parent").read_text()), signal.SIGKILL))
    command = "sh -c 'echo $$ > parent; sleep 0.2 & exec setsid sleep 60' &"
    assert "ended with exit code 0" in cli("probe", url, "--wait", "10", "--run", command).err


def test_an_application_that_never_listens_is_stopped(cli, url):
    code, _, err = cli("probe", url, "--wait", "0.5", "--run", f"{A_CHILD} echo compiling; wait")
    assert code == 1
    assert "did not listen" in err
    assert "| compiling" in err
    assert not is_alive(Path("child"))


def test_another_program_on_the_port_is_not_probed(cli):
    with socket.create_server(("127.0.0.1", 0)) as other:
        code, _, err = cli("probe", f"http://127.0.0.1:{other.getsockname()[1]}/", "--run", "touch ran")
    assert (code, Path("ran").exists()) == (1, False)
    assert "already" in err


def test_the_application_gets_its_sdks_variables_and_none_of_the_operators(cli, url, monkeypatch):
    monkeypatch.setenv("AUTH0_CLIENT_SECRET", "of-the-real-tenant")
    monkeypatch.setenv("AUTH0_API_TOKEN", "of-the-real-tenant")
    cli("probe", url, "--sdk", "nextjs", "--run", "env > variables; exit 1")
    text = Path("variables").read_text()
    assert "of-the-real-tenant" not in text
    assert "\nAUTH0_DOMAIN=https://localhost:" in f"\n{text}"
    assert f"APP_BASE_URL={url.removesuffix('/logout')}\n" in text


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_stops_the_whole_group(url, tmp_path, number):
    command = [*LOGOUTCTL, "probe", url, "--run", f"{A_CHILD} wait"]
    child = tmp_path / "child"
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as probe:
        while probe.poll() is None and not (child.exists() and child.read_text()):
            time.sleep(0.05)
        assert is_alive(child)
        probe.send_signal(number)
        assert "Traceback" not in probe.communicate()[1]
    assert probe.returncode != 0
    assert not is_alive(child)


def test_a_path_prefix_is_part_of_the_base_url(cli):
    url = f"http://app.localhost:{free_port()}/shop"
    cli("probe", url, "--sdk", "express", "--run", "env > variables; exit 1")
    assert f"BASE_URL={url}" in Path("variables").read_text().splitlines()
