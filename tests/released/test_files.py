"""Client and project files. Each repository's number is that of the release that first read it."""

import json
from pathlib import Path

import pytest

from tests.support.blocks import OFF, custom, everything, live, url_only, with_metadata, write
from tests.support.git import git
from tests.support.samples import SAMPLES, copy_repository

WEB = custom("password-changed", "profile-changed")
FOURTH = pytest.mark.parametrize("unrecorded", [("dev", "staging", "production")], indirect=True)


def shown(cli, name):
    code, out, err = cli("show", "--dir", SAMPLES / name, "--format", "json")
    assert (code, err) == (0, "")
    return json.loads(out)["clients"]


def urls(clients):
    return {
        (
            each["environment"],
            each["client_id"] or each["name"],
            *each["oidc_logout"]["backchannel_logout_urls"],
        )
        for each in clients
    }


def edit_the_clients(old, new):
    file = Path("clients.d/clients.yaml")
    write(file, file.read_text().replace(old, new))


def test_the_first_client_files(cli):
    billing, retired = shown(cli, "repository-1")
    block = with_metadata(custom("password-changed", "added-later", url="https://billing.example.com/logout"))
    assert (billing["name"], billing["oidc_logout"], billing["exempt"]) == ("Billing ${literal}", block, None)
    assert (retired["client_id"], retired["oidc_logout"]) == ("0123", OFF)
    assert retired["exempt"]["reason"] == "retired"


@pytest.mark.parametrize(
    ("old", "new", "words"), [("password-changed, ", "", "password-changed"), ("${host}", "a.test", "a.test")]
)
def test_the_first_policy_is_enforced(cli, old, new, words):
    copy_repository("repository-1", {})
    assert cli("validate").code == 0
    edit_the_clients(old, new)
    code, _, err = cli("validate")
    assert (code, words in err) == (1, True)


def test_the_first_policy_limits_how_many_are_turned_off(cli, tenant):
    sim = tenant(live("Billing ${literal}", client_id="billing"), live("Old", client_id="0123"))
    copy_repository("repository-1", {"production": sim})
    assert json.loads(cli("plan", "--format", "json").out)["max_disabled"] == 2


def test_profiles_overrides_and_exemptions(cli):
    clients = shown(cli, "repository-2")
    assert urls(clients) == {
        ("staging", "Billing", "https://app.staging.example.com/logout"),
        ("staging", "0123"),
        ("production", "Payments", "https://pay.example.com/logout"),
        ("production", "Wiki", "https://app.example.com/logout"),
    }
    assert sum(bool(each["exempt"]) for each in clients) == 3


def test_an_empty_variable(cli):
    assert urls(shown(cli, "repository-3")) == {
        ("staging", "CRM (staging)", "https://crm-staging.example.com/logout"),
        ("staging", "Shop", "https://shop.example.com/logout"),
        ("production", "CRM", "https://crm.example.com/logout"),
        ("production", "Shop", "https://shop.example.com/logout"),
    }


@pytest.mark.parametrize(("environment", "absent"), [("staging", ["Shop"]), ("production", ["CRM", "Shop"])])
def test_if_missing_and_ignore(cli, tenant, environment, absent):
    copy_repository("repository-3", {environment: tenant(live("CRM (staging)"), live("Load test 1"))})
    assert json.loads(cli("plan", "--env", environment, "--format", "json").out)["absent"] == absent
    assert json.loads(cli("audit", "--env", environment, "--format", "json").out)["ignored"] == 1


def test_owners_and_a_deadline(cli, tenant):
    sim = tenant(
        *(live(name, url_only(), client_metadata={"team": "@acme/docs"}) for name in ("Web", "Wiki"))
    )
    copy_repository("repository-4", {"production": sim})
    clients = json.loads(cli("audit", "--env", "production", "--format", "json").out)["clients"]
    assert {each["name"]: each["owner"] for each in clients} == {
        "Web": "@acme/payments",
        "Wiki": "@acme/docs",
    }
    assert "account-deleted after 2999-03-31" in cli("validate").err


@pytest.fixture
def fourth(unrecorded):
    """A pipeline whose tenants match the files of repository-4, and have a record."""
    copy_repository("repository-4", unrecorded.tenants)
    for sim in unrecorded.tenants.values():
        sim.set_block("Web", WEB)
        sim.set_block("Wiki", everything())
    unrecorded.merge()
    assert unrecorded.sync().code == 0
    return unrecorded


@FOURTH
def test_the_branches_their_messages_and_an_environment_that_is_not_monitored(fourth):
    watched = json.loads(fourth.run("monitor", "--format", "json").out)["environments"]
    assert [each["environment"] for each in watched] == ["staging", "production"]
    for branch in ("bot/logout-applied", "bot/logout-evidence"):
        assert git("log", "-1", "--format=%s", branch, folder=fourth.origin).startswith("chore: ")


@FOURTH
def test_the_order_of_environments_and_the_drift_that_is_reverted(fourth):
    edit_the_clients(", profile-changed", "")
    fourth.merge()
    fourth.tenants["dev"].fail("403", method="PATCH")
    fourth.tenants["staging"].set_block("Wiki", OFF)
    fourth.tenants["production"].set_block("Wiki", WEB)
    fourth.sync()
    assert fourth.blocks("Web") == [WEB, custom("password-changed"), custom("password-changed")]
    assert fourth.blocks("Wiki") == [everything(), everything(), WEB]
