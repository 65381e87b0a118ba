import json
import shlex
import subprocess

import pytest

from tests.support.blocks import LOGOUTCTL, ROOT, live, write


@pytest.mark.parametrize(
    ("flags", "lines"),
    [([], 3), (["--tls", "--latency", "1", "--rate-limit", "50/16", "--fault", "429:1"], 5)],
)
def test_serve_prints_variables_that_work(cli, monkeypatch, flags, lines):
    server = subprocess.Popen(
        [*LOGOUTCTL, "sim", "serve", "--port", "0", *flags], stdout=subprocess.PIPE, text=True
    )
    try:
        for _ in range(lines):
            monkeypatch.setenv(*shlex.split(server.stdout.readline())[1].split("=", 1))
        assert "2 to change" in cli("plan", "--dir", ROOT).out
        assert len(json.loads(cli("sim", "login", "--format", "json").out)["clients"]) == 3
    finally:
        server.terminate()
    assert server.wait() == 0


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["serve", "--seed", "broken.json"], "broken.json:1:2: not valid JSON"),
        (["serve", "--seed", "nameless.yaml"], "nameless.yaml: clients.0.name"),
        (["serve", "--route", "https://a.example.com/=https://b.example.com/"], "must be on loopback"),
        (["serve", "--rate-limit", "fast"], "50/16"),
        (["serve", "--fault", "gremlins"], "lost-answer"),
        (["login", "Nobody"], "No clients have the name or id Nobody"),
        (["login", "--sim", "https://acme.invalid"], "must be a loopback address"),
        (["fire", "password_changed"], 'Did you mean "password-changed"?'),
        (["fire", "rp-logout"], "is not logged in"),
    ],
)
def test_mistakes_are_explained(cli, tenant, arguments, words):
    tenant(live())
    write("broken.json", "{")
    write("nameless.yaml", "- client_id: a")
    code, _, err = cli("sim", *arguments)
    assert code == 1
    assert words in err


def test_a_port_in_use_is_explained(cli, tenant):
    port = tenant().origin.rpartition(":")[2]
    result = subprocess.run(
        [*LOGOUTCTL, "sim", "serve", "--port", port], capture_output=True, text=True, timeout=60
    )
    assert result.returncode == 1
    assert "Try another --port" in result.stderr
