"""The screen that a team looks at daily, and the credentials that it takes."""

import json
import shlex

import pytest
from joserfc.jwk import RSAKey

from tests.support.blocks import custom, desire, everything, fleet, live, url_only

FOUR = ("dev", "test", "staging", "production")
LONG = tuple(f"{name}_in_europe_west" for name in FOUR)


def test_one_line_when_all_is_well(ci):
    assert ci.run("status", "--detailed-exitcode") == (
        0,
        "In sync: 2 applications in staging, production.\n",
        "",
    )


def test_one_table_with_equal_rows_grouped_and_then_what_to_do(ci, production):
    for sim in ci.tenants.values():
        for client in fleet(3, wanted=custom()):
            sim.state.add_client(client)
    ci.merge()
    production.set_block("Wiki", custom())
    assert ci.run("status").out.splitlines() == [
        "Application         staging      production",
        "Wiki                in-sync      drifted",
        "3 applications      pending      waiting",
        "    App0, App1, App2",
        "",
        "3 in sync, 3 pending, 3 waiting, 1 drifted.",
        "",
        "3 changes pending.",
        "  To write:",
        "    logoutctl sync",
        "",
        "App0, App1, App2 are waiting in production: the change must reach staging first.",
        "",
        "Wiki has drifted in production. Unlike its file, it also logs users out on: idp-logout.",
        "  To keep what the tenant has, run this and commit:",
        "    logoutctl import --update --env production --only Wiki",
        "  To write what the file says:",
        "    logoutctl sync --overwrite --env production --only Wiki",
    ]
    assert (ci.run("status").code, ci.run("status", "--detailed-exitcode").code) == (0, 2)
    assert "| `Wiki` | in-sync | **drifted** |" in ci.run("status", "--format", "markdown").out


@pytest.mark.parametrize("unrecorded", [FOUR, LONG], indirect=True)
def test_four_environments_fit_80_columns(ci, monkeypatch):
    name = "The portal for partners and resellers \x1b[31m| everywhere"
    for sim in ci.tenants.values():
        sim.state.add_client(live(name))
    desire(name, everything(), file="portal")
    desire("Web", everything())
    desire("Wiki", everything(), environments=list(ci.tenants)[1:])
    ci.merge()
    monkeypatch.setenv("COLUMNS", "80")
    out = ci.run("status").out
    assert max(map(len, out.splitlines())) <= 80
    assert ("\x1b" in out, out.count("waiting      waiting")) == (False, 2)


@pytest.mark.parametrize("unrecorded", [FOUR[1:]], indirect=True)
@pytest.mark.parametrize("command", [["status"], ["sync", "--yes"]])
def test_a_tenant_without_credentials_is_not_checked_and_the_others_go_on(ci, monkeypatch, command):
    for name in ("DOMAIN", "CLIENT_ID", "CLIENT_SECRET"):
        monkeypatch.delenv(f"AUTH0_STAGING_{name}")
    code, out, err = ci.run(*command)
    assert (code, out) == (1, "In sync: 2 applications in test, production. Not checked: staging.\n")
    assert "AUTH0_STAGING_CLIENT_ID and AUTH0_STAGING_CLIENT_SECRET" in err
    environments = json.loads(ci.run(*command, "--format", "json").out)["environments"]
    assert [(tenant["checked"], len(tenant["clients"])) for tenant in environments] == [
        (True, 2),
        (False, 0),
        (True, 2),
    ]
    assert environments[0]["clients"][0].keys() >= {"name", "client_id", "source", "state"}


def test_sets_are_never_mixed_and_the_plain_one_wins_for_its_tenant(
    ci, cli, monkeypatch, staging, production
):
    for name, value in staging.variables.items():
        monkeypatch.setenv(name, value)
    monkeypatch.setenv("AUTH0_STAGING_CLIENT_SECRET", "wrong")
    assert cli("status").code == 0
    monkeypatch.setenv("AUTH0_PRODUCTION_CLIENT_SECRET", "wrong")
    assert "Check AUTH0_PRODUCTION_CLIENT_ID and its secret" in cli("plan", "--env", "production").err
    monkeypatch.delenv("AUTH0_PRODUCTION_CLIENT_SECRET")
    assert "AUTH0_PRODUCTION_CLIENT_SECRET is not set" in cli("plan", "--env", "production").err

    monkeypatch.setenv("AUTH0_PRODUCTION_CLIENT_SECRET", "anything")
    monkeypatch.delenv("AUTH0_PRODUCTION_DOMAIN")
    production.traffic.record.clear()
    assert "AUTH0_PRODUCTION_DOMAIN is not set" in cli("plan", "--env", "production").err
    assert production.requests() == []


@pytest.mark.parametrize("command", ["plan", "apply"])
def test_a_command_for_one_tenant_refuses_two_and_points_to_status(unrecorded, cli, command):
    code, out, err = cli(command, "--env", "staging", "--env", "production")
    assert (code, out, "logoutctl status" in err) == (1, "", True)


@pytest.mark.parametrize("unrecorded", [FOUR], indirect=True)
@pytest.mark.parametrize("command", ["validate", "show", "status", "verify"])
def test_a_command_for_several_takes_all_that_are_named(unrecorded, cli, command):
    out = cli(command, "--env", "production", "--env", "dev").out
    assert (out.index("dev") < out.index("production"), "staging" in out) == (True, False)


def test_terraforms_names_count_after_ours(cli, tenant, monkeypatch):
    key = RSAKey.generate_key(2048)
    public = {
        "client_id": "signer",
        "scopes": ["read:clients"],
        "public_key": key.as_pem(private=False).decode(),
    }
    sim = tenant(live("Web"), credentials=[public])
    desire("Web", url_only())
    monkeypatch.setenv("AUTH0_API_TOKEN", "expired")
    assert cli("plan").code == 0
    monkeypatch.delenv("AUTH0_CLIENT_SECRET")
    assert "AUTH0_API_TOKEN is expired or invalid" in cli("plan").err
    monkeypatch.setenv("AUTH0_API_TOKEN", sim.token())
    assert cli("plan").code == 0

    monkeypatch.delenv("AUTH0_API_TOKEN")
    monkeypatch.setenv("AUTH0_CLIENT_ID", "signer")
    monkeypatch.setenv("AUTH0_CLIENT_ASSERTION_PRIVATE_KEY", key.as_pem(private=True).decode())
    monkeypatch.setenv("AUTH0_CLIENT_ASSERTION_SIGNING_ALG", "PS256")
    assert (cli("plan").code, len(sim.state.used_assertions)) == (0, 1)
    monkeypatch.setenv("AUTH0_CLIENT_ASSERTION_PRIVATE_KEY", "hunter2")
    err = cli("plan").err
    assert ("AUTH0_CLIENT_ASSERTION_PRIVATE_KEY is not a private key" in err, "hunter2" in err) == (
        True,
        False,
    )


def test_only_takes_the_name_in_the_table_for_every_environment(ci, staging):
    staging.state.clients["id-Web"]["name"] = "Web (staging)"
    desire("Web", custom(), overrides={"staging": {"name": "Web (staging)"}})
    ci.merge()
    pending = {("staging", "Web (staging)"): "pending"}
    assert ci.states("--only", "Web") == {**pending, ("production", "Web"): "waiting"}
    assert ci.states("--only", "Web", "--env", "staging") == pending
    assert ci.states("--only", "Web (staging)") == pending


def test_only_leaves_a_name_to_the_client_that_has_it_in_this_environment(ci):
    desire("Web", custom(), overrides={"production": {"name": "Wiki"}})
    desire("Wiki", custom(), overrides={"production": {"name": "Web"}})
    ci.merge()
    assert ci.states("--only", "Web", "--env", "staging") == {("staging", "Web"): "pending"}


def test_an_environment_without_files_is_not_said_to_be_in_sync(ci):
    for name in ("Web", "Wiki"):
        desire(name, url_only(), environments=["staging"])
    ci.merge()
    assert (
        ci.run("status").out == "In sync: 2 applications in staging. No client was compared in production.\n"
    )


def test_a_clone_that_is_behind_gets_a_warning(ci):
    behind = ci.clone()
    desire("Web", custom())
    ci.merge()
    code, _, err = ci.run("status", folder=behind)
    assert (code, "differ from the tip of origin/main: clients.d/web.yaml" in err) == (0, True)


@pytest.mark.parametrize(
    ("flags", "blocks"), [((), [custom(), url_only()]), (("--only", "Web"), [url_only(), custom()])]
)
def test_a_client_that_waits_comes_with_a_way_on(ci, flags, blocks):
    desire("Web", custom())
    ci.merge()
    command = ci.sync("--env", "production", *flags).out.splitlines()[-1]
    assert (ci.run(*shlex.split(command)[1:], "--yes").code, ci.blocks()) == (0, blocks)


def test_an_absent_client_that_was_created_under_its_environments_name_gets_a_warning(ci, staging):
    desire("Shop", custom(), if_missing="wait")
    ci.merge()
    staging.state.add_client(live("Old shop"))
    assert ci.run("status").err == ""
    staging.state.add_client(live("[STG] Shop"))
    assert 'in staging: "Shop" is absent, but the tenant has "[STG] Shop"' in ci.run("status").err
