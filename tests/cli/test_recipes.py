"""Follows docs/recipes.md from top to bottom: its commands run, and its diffs are applied."""

import re
import shlex
import subprocess
from pathlib import Path

import pytest

from tests.support.blocks import ROOT, custom, everything, live, write
from tests.support.log import edit_in_the_dashboard
from tests.support.pipeline import export_credentials

DRIFT = re.search(r"^## Settling drift.*?(?=^## )", (ROOT / "docs/sync.md").read_text(), re.S | re.M)[0]
PAGE = (ROOT / "docs/recipes.md").read_text() + DRIFT
HOSTS = {"Billing portal": "billing", "Support desk": "support", "Team wiki": "wiki"}
ZONES = {"staging": "staging.example.com", "production": "example.com"}
DOMAINS = {"staging": "acme-staging.eu.auth0.com", "production": "acme.eu.auth0.com"}


def block(name, *more, environment="production"):
    return custom(*more, url=f"https://{HOSTS[name]}.{ZONES[environment]}/logout")


@pytest.fixture
def tenants(tenant):
    return {each: tenant(*(live(name, block(name, environment=each)) for name in HOSTS)) for each in ZONES}


@pytest.fixture
def follow(cli, tenants, monkeypatch):
    for role in ("AUTHOR", "COMMITTER"):
        monkeypatch.setenv(f"GIT_{role}_NAME", "test")
        monkeypatch.setenv(f"GIT_{role}_EMAIL", "test@example.com")
    export_credentials(monkeypatch, tenants)
    subprocess.run(["git", "init", "-q"], check=True)

    def run(command):
        if command.startswith("git"):
            return subprocess.check_output(command, shell=True, text=True)
        command, _, file = command.partition(" > ")
        code, out, err = cli(*shlex.split(command)[1:])
        assert code == 0, out + err
        return write(file, out).read_text() if file else out

    def recipe(title):
        """Returns what its commands printed."""
        text, printed = sections.pop(title), ""
        for environment, domain in DOMAINS.items():
            text = text.replace(domain, tenants[environment].origin)
        for match in re.finditer(r"```(\w+)\n(.*?)```", text, re.S):
            file = re.findall(r"`([\w./-]+\.yaml)`", text[: match.start()])[-1:]
            if match[1] == "yaml":
                write(*file, match[2])
            elif match[1] == "diff":
                patch(Path(*file), match[2].splitlines(keepends=True))
            else:
                printed += "".join(map(run, match[2].splitlines()))
        return printed

    sections = dict(re.findall(r"^## (.*?)\n(.*?)(?=^## |\Z)", PAGE, re.S | re.M))
    yield recipe
    assert sections == {}


def patch(path, lines):
    old, new = ("".join(each[1:] for each in lines if each[0] != sign) for sign in "+-")
    text = path.read_text()
    assert old in text, text
    path.write_text(text.replace(old, new, 1))


def test_every_recipe(follow, tenants, cli):
    staging, production = tenants.values()
    assert "In sync: 3 applications" in follow("Adopt tenants")
    assert len(list(Path("clients.d").iterdir())) == 3

    assert "3 pending" in follow("Roll out a change")
    assert staging.block("Team wiki") == block("Team wiki", "password-changed", environment="staging")
    assert production.block("Team wiki") == block("Team wiki", "password-changed")

    follow("Launch an application")
    production.state.add_client(live("Partner portal"))
    assert cli("sync", "--yes").code == 0
    assert production.block("Partner portal") == custom(
        "password-changed", url="https://partners.example.com/logout"
    )

    follow("Hot-fix one client")
    assert production.block("Billing portal")["backchannel_logout_urls"] == ["https://pay.example.com/logout"]
    follow("Roll back")
    assert production.block("Billing portal") == block("Billing portal", "password-changed")

    wiki = everything("https://wiki.example.com/logout")
    edit_in_the_dashboard(production, wiki, "Team wiki")
    edit_in_the_dashboard(production, block("Support desk"), "Support desk")
    assert "Team wiki has drifted" in follow("Settling drift or a conflict")
    assert production.block("Support desk") == block("Support desk", "password-changed")
    assert cli("status", "--detailed-exitcode").code == 0
    assert production.block("Team wiki") == wiki

    follow("Grant an exception")
    assert production.block("Billing portal") == block("Billing portal")
    assert staging.block("Billing portal") == block("Billing portal", environment="staging")

    for environment, name in (("staging", "Shop (staging)"), ("production", "Shop")):
        callbacks = [f"https://shop.{ZONES[environment]}/auth/callback"]
        tenants[environment].state.add_client(
            live(name, callbacks=callbacks, client_metadata={"team": "@acme/shop"})
        )
    assert "@acme/shop: Shop" in follow("Get a whole tenant covered")
    url = "https://shop.example.com/auth/backchannel-logout"
    assert production.block("Shop") == custom("password-changed", "account-deleted", url=url)

    follow("Move an application to a new host")
    assert production.block("Shop")["backchannel_logout_urls"] == [url.replace("shop", "store")]
    del staging.state.clients["id-Shop (staging)"], production.state.clients["id-Shop"]
    assert "Shop" not in follow("Retire an application").partition("shop.yaml")[2]
