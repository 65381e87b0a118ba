"""AUTH0_CLI_LOGIN on a system without a keyring. interop/test_keyring.py has one."""

import base64
import json
from datetime import timedelta

import pytest

from reconciler.auth0.cli_login import joined_chunks
from tests.support.blocks import OFF, desire, everything, live, write

FILE = "home/.config/auth0/config.json"
WAYS_IN = (
    "DOMAIN",
    "CLI_LOGIN=true",
    "CLIENT_ID",
    "CLIENT_SECRET",
    "CLIENT_SIGNING_KEY_PATH",
    "CLIENT_ASSERTION_PRIVATE_KEY",
    "ACCESS_TOKEN",
    "API_TOKEN",
)


@pytest.fixture
def sim(tenant, monkeypatch, tmp_path):
    sim = tenant(live("Web", OFF))
    desire("Web", everything())
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path / "home"))
    monkeypatch.setenv("AUTH0_CLI_LOGIN", "true")
    return sim


def log_in(origin, token, expires_at="2999-01-01T10:00:00.123456789+01:00"):
    domain = origin.removeprefix("http://")
    login = {"domain": domain, "access_token": token, "expires_at": expires_at}
    write(FILE, json.dumps({"default_tenant": domain, "tenants": {domain: login}}))


def words(text):
    return " ".join(text.split())


@pytest.mark.parametrize(
    ("project", "prefix"),
    [({}, "AUTH0_"), ({"environments": {"staging": {"domain": "acme.invalid"}}}, "AUTH0_STAGING_")],
)
def test_without_credentials_the_error_names_every_way_in(cli, project, prefix):
    write("logoutctl.yaml", project)
    desire("Web", OFF)
    code, _, err = cli("plan")
    assert code == 1
    assert [name for name in WAYS_IN if prefix + name not in err] == []


def test_the_files_token_is_used_before_a_client_secret_and_is_not_shown(cli, sim):
    log_in(sim.origin, token := sim.token())
    sim.traffic.record.clear()
    code, out, err = cli("apply", "--yes", "--verbose")
    assert (code, sim.block()) == (0, everything())
    assert sim.requests("POST") == []
    assert token not in out + err


def test_it_works_for_one_environment(cli, sim, monkeypatch):
    write("logoutctl.yaml", {"environments": {"staging": {"domain": sim.origin}}})
    for name in (*sim.variables, "AUTH0_CLI_LOGIN"):
        monkeypatch.delenv(name)
    monkeypatch.setenv("AUTH0_STAGING_DOMAIN", sim.origin)
    monkeypatch.setenv("AUTH0_STAGING_CLI_LOGIN", "true")
    assert "AUTH0_STAGING_CLI_LOGIN is true, but" in cli("plan").err
    log_in(sim.origin, sim.token())
    assert "1 to change" in cli("plan").out


def test_another_tenants_token_is_never_sent(cli, sim):
    log_in("acme.invalid", "hunter2")
    assert "config.json has none" in cli("plan").err
    assert sim.requests() == []


@pytest.mark.parametrize("who_says_so", ["file", "token"])
def test_an_expired_token_is_not_sent_and_says_to_log_in(cli, sim, clock, who_says_so):
    if who_says_so == "file":
        log_in(sim.origin, token := sim.token(), expires_at="2026-10-01T09:00:00Z")
    else:
        log_in(sim.origin, token := sim.token())
        clock.shift(timedelta(days=2))
    code, _, err = cli("plan")
    assert (code, sim.api_requests()) == (1, [])
    assert "has expired. Run `auth0 login`" in words(err)
    assert token not in err


@pytest.mark.parametrize("command", ["plan", "doctor"])
def test_a_refused_token_says_to_log_in(cli, sim, command):
    log_in(sim.origin, "hunter2")
    code, out, err = cli(command)
    assert code == 1
    assert "Run `auth0 login`" in words(out + err)
    assert "hunter2" not in out + err


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (None, "can't be read: No such file"),
        (b'{"tenants": {"hunter2', "is damaged"),
        (b"\xff\x00hunter2", "is damaged"),
        (b'["hunter2"]', "is damaged"),
        (b'{"tenants": {"DOMAIN": "hunter2"}}', "is damaged"),
        (b'{"tenants": {"DOMAIN": {"access_token": "hunter2", "expires_at": 5}}}', "is damaged"),
        (b'{"tenants": {"DOMAIN": {"access_token": "hunter2\\n"}}}', "has one that is damaged"),
        (b'{"tenants": null}', "has none"),
    ],
)
def test_a_missing_or_damaged_file_is_named(cli, sim, content, reason):
    if content:
        write(FILE, content.replace(b"DOMAIN", sim.origin.removeprefix("http://").encode()))
    code, _, err = cli("plan")
    assert code == 1
    assert f"keyring is not available. ~/.config/auth0/config.json {reason}" in words(err)
    assert "hunter2" not in err


def test_false_turns_it_off_and_another_word_is_an_error(cli, sim, monkeypatch):
    monkeypatch.setenv("AUTH0_CLI_LOGIN", "false")
    assert "1 to change" in cli("plan").out
    monkeypatch.setenv("AUTH0_CLI_LOGIN", "please")
    assert "AUTH0_CLI_LOGIN must be true or false" in cli("plan").err


@pytest.mark.parametrize(
    ("platform", "suffix", "as_read"),
    [
        ("linux", "", bytes.decode),
        ("darwin", "", lambda chunk: f"go-keyring-base64:{base64.b64encode(chunk).decode()}"),
        ("darwin", "", lambda chunk: f"go-keyring-encoded:{chunk.hex()}"),
        ("win32", ":acme.invalid", lambda chunk: chunk.decode("utf-16")),
    ],
)
def test_go_keyrings_names_and_encodings(platform, suffix, as_read):
    chunks = [b"ey" * 1024, b"J.-_", b"left over."]
    items = {
        (f"Auth0 CLI Access Token {number}{suffix}", "acme.invalid"): as_read(chunk)
        for number, chunk in enumerate(chunks)
    }
    assert joined_chunks(lambda *key: items.get(key), "acme.invalid", platform) == "ey" * 1024 + "J.-_"
