"""The comment that `import --all` leaves in a file whose client has logout off."""

import re
from pathlib import Path

import pytest
import yaml

from tests.support.blocks import custom, everything, initiators, live, url_only, write
from tests.support.pipeline import export_credentials
from tests.support.tenants import ZONES, files

HOSTS = {"dev": "shop.dev.test", "staging": "try-shop.example.org", "prod": "shop.example.net"}
IN_THE_ZONES = {name: f"shop.{zone}" for name, zone in ZONES.items()}


def follow_the_comment():
    """Does just what it says."""
    text = Path("clients.d/shop.yaml").read_text()
    replaced = re.search(r"in place of (.*)\.", text)[1].split(" and ")
    lines = re.findall(r"(?m)^# ((?:profile:|oidc_logout:|overrides:| ).*\n)", text)
    kept = {key: value for key, value in yaml.safe_load(text).items() if key not in replaced}
    write("clients.d/shop.yaml", yaml.safe_dump(kept) + "".join(lines))


def shop(environment, host, block=None):
    callbacks = [f"https://{host}/callback"] if host else []
    name = "Shop" if environment == "prod" else f"Shop ({environment})"
    return live(name, block, client_id="id-Shop", callbacks=callbacks)


@pytest.fixture
def import_all(cli, tenants, monkeypatch):
    def run(clients):
        for environment, client in clients.items():
            tenants.hold(environment, client)
        export_credentials(monkeypatch, tenants)
        monkeypatch.delenv("AUTH0_DOMAIN")
        assert cli("import", "--update", "--all").code == 0

    return run


@pytest.mark.parametrize(
    ("project", "expected"),
    [
        ({}, custom()),
        ({"policy": {"require_initiators": ["account-deleted"]}}, custom("account-deleted")),
        ({"profiles": {"none": {}, "web": initiators(everything())}}, everything()),
    ],
)
def test_the_comment_in_a_file_that_is_off_turns_logout_on(tenants, project, expected):
    tenants.project(**project)
    callbacks = [
        "http://localhost:3000/callback",
        "https://*.example.com/callback",
        "https://me:hunter2@example.com/callback",
        "https://shop.example.com/auth/callback?key=hunter2",
    ]
    tenants.hold("prod", live("Shop", callbacks=callbacks))
    tenants.run("prod", "import", "--update", "--all")
    assert "shop.${zone}/auth/" in files()["shop.yaml"]
    assert "hunter2" not in files()["shop.yaml"]
    follow_the_comment()
    assert tenants.run("prod", "apply", "--yes").code == 0
    assert tenants["prod"].block("Shop") == expected | url_only(
        "https://shop.example.com/auth/backchannel-logout"
    )


@pytest.mark.parametrize("profiles", [{}, {"web": initiators(custom())}])
@pytest.mark.parametrize("hosts", [HOSTS, IN_THE_ZONES])
def test_each_tenant_gets_the_url_beside_its_own_callback(tenants, import_all, hosts, profiles):
    tenants.project(profiles=profiles)
    import_all({name: shop(name, host) for name, host in hosts.items()})
    follow_the_comment()
    for name, host in hosts.items():
        assert tenants.run(name, "apply", "--yes").code == 0
        assert tenants[name].block("Shop") == custom(url=f"https://{host}/backchannel-logout")
    text = files()["shop.yaml"]
    assert text.count("backchannel_logout_urls") == (1 if hosts is IN_THE_ZONES else 3)
    assert text.count("profile: web" if profiles else "selected_initiators") == 1


@pytest.mark.parametrize("on", list(HOSTS))
def test_a_tenant_that_has_logout_on_keeps_its_settings(tenants, import_all, on):
    block = everything(f"https://{HOSTS[on]}/bye")
    import_all({name: shop(name, host, block if name == on else None) for name, host in HOSTS.items()})
    follow_the_comment()
    for name, host in HOSTS.items():
        assert tenants.run(name, "apply", "--yes").code == 0
        expected = block if name == on else custom(url=f"https://{host}/backchannel-logout")
        assert tenants[name].block("Shop") == expected


def test_a_tenant_without_a_callback_never_gets_anothers_url(tenants, import_all):
    import_all({name: shop(name, host if name == "prod" else None) for name, host in HOSTS.items()})
    follow_the_comment()
    assert "https://<staging-host>/" in files()["shop.yaml"]
    assert tenants.run("staging", "apply", "--yes").code == 1
    assert tenants["staging"].patches() == []


def test_a_file_for_one_of_several_tenants_says_that_another_needs_its_own_url(tenants):
    tenants.hold("prod", shop("prod", HOSTS["prod"]))
    tenants.run("prod", "import", "--update", "--all")
    assert "give that its own URL" in files()["shop.yaml"]


def test_a_client_that_joins_an_older_file_gets_its_guess_in_a_warning(tenants):
    tenants.hold("prod", shop("prod", HOSTS["prod"], everything(f"https://{HOSTS['prod']}/bye")))
    tenants.update("prod")
    tenants.hold("dev", shop("dev", HOSTS["dev"]))
    err = tenants.run("dev", "import", "--update", "--all").err
    assert 'clients.d/shop.yaml: warning: "Shop (dev)" has logout off' in err
    assert "https://shop.dev.test/backchannel-logout" in err
