"""What a team with several tenants does every day."""

import json
from pathlib import Path

import pytest

from tests.support.blocks import commands, custom, desire, live, url_only, write
from tests.support.pipeline import Pipeline

ELSEWHERE = "https://elsewhere.example.com/logout"


@pytest.fixture
def ci(cli, stack, monkeypatch, tmp_path_factory):
    return Pipeline(cli, stack, monkeypatch, tmp_path_factory.mktemp("pipeline"))


@pytest.fixture
def conflict(ci):
    """The file has gained initiators, and production has another URL."""
    ci.start_the_record()
    desire("Web", custom("password-changed"))
    ci.merge()
    ci.tenants["production"].set_block("Web", url_only(ELSEWHERE))
    ci.sync()


def test_doctor_checks_every_environment(ci, cli, monkeypatch):
    monkeypatch.setenv("AUTH0_PRODUCTION_CLIENT_SECRET", "wrong")
    code, out, _ = cli("doctor", "--format", "json")
    checks = json.loads(out)["checks"]
    assert {check["environment"] for check in checks} == {"staging", "production"}
    assert (code, {one["environment"] for one in checks if one["result"] == "fail"}) == (1, {"production"})


@pytest.mark.parametrize("name", ["production", "prod"])
def test_an_undo_file_names_its_environment_even_after_a_rename(ci, cli, monkeypatch, name):
    desire("Web", custom("password-changed"))
    assert cli("apply", "--env", "production", "--yes", "--undo-out", "undo.json").code == 0
    Path("logoutctl.yaml").write_text(Path("logoutctl.yaml").read_text().replace("production", name))
    for variable, value in ci.tenants["production"].variables.items():
        monkeypatch.setenv(variable, value)
    assert cli("apply", "undo.json", "--yes").code == 0
    assert (ci.blocks(), ci.patches()) == ([url_only(), url_only()], 2)


def test_a_conflict_shows_both_changes_and_its_first_command_keeps_them(ci, cli, conflict):
    out = cli("status").out
    assert "The file's change starts logging users out on: idp-logout, password-changed." in out
    assert "The tenant's change sends logout tokens to another host: elsewhere.example.com" in out
    (write_it,) = commands(cli(*commands(out)[0]).err)
    ci.merge()
    assert commands(cli("status", "--env", "production").out)[0] == write_it
    assert cli(*write_it, "--yes").code == 0
    assert ci.blocks() == [custom("password-changed"), custom("password-changed", url=ELSEWHERE)]


def test_force_says_what_it_drops(cli, conflict):
    err = cli("import", "--force", "--env", "production", "--only", "Web").err
    assert "Dropped: the change that starts logging users out on: idp-logout, password-changed." in err


def test_without_a_record_nothing_promises_to_keep_both(ci, cli):
    desire("Web", custom("password-changed"))
    ci.merge()
    ci.tenants["staging"].set_block("Web", url_only(ELSEWHERE))
    out = cli("status", "--base", "HEAD~", "--env", "staging").out
    assert [command[:2] for command in commands(out)] == [["import", "--force"], ["sync", "--overwrite"]]


def test_every_command_takes_a_name_from_another_environment(ci, cli):
    ci.tenants["staging"].state.clients["id-Web"]["name"] = "Trial shop"
    desire("Web", custom("password-changed"), overrides={"staging": {"name": "Trial shop"}})
    ci.merge()
    cli("monitor")
    cli("plan", "--env", "staging", "--out", "plan.json")
    for command in (
        *("plan", "show", "verify", "audit", "status", "monitor", "audit --since 2020-01-01"),
        *("import --force --dry-run", "apply plan.json --yes", "apply --yes", "sync --yes"),
    ):
        for environment, name in (("staging", "Web"), ("production", "Trial shop")):
            if "plan.json" not in command or environment == "staging":
                result = cli(*command.split(), "--env", environment, "--only", name)
                assert (command, "matches no" in result.err, "Wiki" in result.out) == (command, False, False)
    assert ci.blocks() == [custom("password-changed")] * 2


def test_a_name_that_one_environment_has_chooses_no_other_for_a_write(ci):
    ci.tenants["staging"].state.clients["id-Web"]["name"] = "Trial shop"
    desire("Web", custom("password-changed"), overrides={"staging": {"name": "Trial shop"}})
    ci.merge()
    ci.sync("--only", "Trial shop", "--overwrite")
    assert [len(sim.patches()) for sim in ci.tenants.values()] == [1, 0]


@pytest.mark.parametrize(
    ("project", "code"),
    [
        ({"policy": {"require_initiators": ["password-changed"]}}, 0),
        ({"policy": {"require_initiators": ["pasword"]}}, 1),
        ({"owner_metadata": "team"}, 1),
    ],
)
def test_validate_takes_a_policy_with_no_client_files(cli, project, code):
    write("logoutctl.yaml", project)
    assert cli("validate").code == code


def test_a_mark_that_all_names_share_does_not_make_a_deleted_client_a_typo(cli, tenant):
    tenant(live("Docs (staging)"), live("App49 (staging)"))
    desire("Shop (staging)", url_only())
    err = cli("plan").err
    assert ("probably deleted" in err, "Did you mean" in err) == (True, False)


def test_a_deadline_does_not_send_you_to_mend_files_that_meet_it(ci, cli):
    policy = "policy: {require_by: {password-changed: 2999-01-01}}\n"
    write("logoutctl.yaml", Path("logoutctl.yaml").read_text() + policy)
    assert ["validate", "--fix"] in commands(cli("status").err)
    for name in ("Web", "Wiki"):
        desire(name, custom("password-changed"))
    err = cli("status").err
    assert ("The files have it" in err, "--fix" in err) == (True, False)
