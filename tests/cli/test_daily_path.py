"""What a team with several tenants does every day."""

import json
from pathlib import Path

import pytest

from tests.support.blocks import OFF, commands, custom, desire, everything, fleet, live, url_only, write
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


def test_a_file_that_turns_logout_off_is_not_said_to_keep_the_tenants_new_initiator(ci, cli):
    ci.start_the_record()
    desire("Web", OFF)
    ci.merge()
    ci.tenants["staging"].set_block("Web", custom())
    out = cli("status", "--env", "staging").out
    assert "writing it keeps both" not in out
    assert commands(out)[0][:2] == ["import", "--update"]


@pytest.fixture
def production_fleet(ci):
    """Twelve more applications, which are recorded as in sync."""
    for sim in ci.tenants.values():
        for client in fleet(12, custom(), wanted=custom()):
            sim.state.add_client(client)
    ci.merge()
    assert ci.sync().code == 0
    return ci.tenants["production"]


@pytest.mark.parametrize("verb", ["import", "sync"])
def test_one_command_settles_many_drifts(ci, cli, production_fleet, verb):
    for number in range(12):
        production_fleet.set_block(f"App{number}", everything() if number else url_only(ELSEWHERE))
    out = cli("status").out
    assert "Each of these 12 clients has drifted in production." in out
    assert "  - App0: Unlike its file, it does not log users out on: idp-logout; sends" in out
    (command,) = (command for command in commands(out) if command[0] == verb)
    assert cli(*command, *(["--yes"] if verb == "sync" else [])).code == 0
    assert cli("status", "--detailed-exitcode").code == 0


def test_a_command_for_many_breaches_leaves_a_hot_fix_and_a_conflict_alone(ci, cli, production_fleet):
    write("logoutctl.yaml", Path("logoutctl.yaml").read_text() + "policy: {require_initiators: [rp-logout]}")
    desire("Web", custom())
    ci.merge()
    for name in ("Web", *(f"App{number}" for number in range(10))):
        production_fleet.set_block(name, OFF)
    production_fleet.set_block("App10", custom(url=ELSEWHERE))
    (restore, _) = commands(cli("status").out.partition("Each of these 10 clients")[2])[:2]
    cli(*restore, "--yes")
    assert ci.states("--env", "production") == {
        ("production", "Web"): "conflict",
        ("production", "App10"): "drifted",
    }


@pytest.fixture
def named_for_staging(ci):
    """Web is called "Web (staging)" there."""
    ci.tenants["staging"].state.clients["id-Web"]["name"] = "Web (staging)"
    desire("Web", url_only(), overrides={"staging": {"name": "Web (staging)"}})
    ci.merge()
    assert ci.sync().code == 0


def test_one_rename_in_every_tenant_is_one_warning_with_one_command(ci, cli, named_for_staging):
    for environment, name in (("staging", "Shop (staging)"), ("production", "Shop")):
        ci.tenants[environment].state.clients["id-Web"]["name"] = name
    err = cli("status").err
    assert err.count("warning:") == 1
    assert 'in production: "Web" was renamed to "Shop"' in err
    assert 'Also in staging: "Web (staging)" was renamed to "Shop (staging)"' in err
    (follow,) = commands(err)
    assert cli(*follow).code == 0
    ci.merge()
    assert cli("status") == (0, "In sync: 2 applications in staging, production.\n", "")


@pytest.mark.parametrize("environment", ["staging", "production"])
@pytest.mark.parametrize("command", ["status", "plan"])
def test_a_client_deleted_in_one_tenant_keeps_its_file(ci, cli, named_for_staging, environment, command):
    del ci.tenants[environment].state.clients["id-Web"]
    (narrow,) = commands(cli(command, *(["--env", environment] if command == "plan" else [])).err)
    assert cli(*narrow).code == 0
    ci.merge()
    assert ci.sync() == (0, "In sync: 2 applications in staging, production.\n", "")


@pytest.mark.parametrize("command", ["status", "import --update"])
def test_a_client_deleted_in_every_tenant_is_one_error(ci, cli, named_for_staging, command):
    for sim in ci.tenants.values():
        del sim.state.clients["id-Web"]
    err = cli(*command.split()).err
    assert err.count("error:") == 1
    assert "delete" in err.partition("error:")[2].replace("deleted", "")


def test_a_file_for_one_tenant_gets_no_command_that_would_fail(cli, tenant):
    tenant(live("Wiki"))
    desire("Shop", url_only())
    err = cli("plan").err
    assert "delete this file" in err
    assert commands(err) == []


@pytest.mark.parametrize(
    "names", [("Shop - Staging", "Shop"), ("shop-stg", "shop-prod"), ("Video production", "Video production")]
)
def test_status_and_audit_count_and_name_an_application_without_a_file_alike(ci, cli, names):
    for sim, name in zip(ci.tenants.values(), names, strict=True):
        sim.state.add_client(live(name))
    policy = "policy: {require_initiators: [rp-logout], require_by: {idp-logout: 2999-01-01}}"
    write("logoutctl.yaml", Path("logoutctl.yaml").read_text() + policy)
    _, out, err = cli("status")
    assert "1 application with no file breaks the policy" in out
    assert f"No owner: {names[-1]}\n" in out
    assert "3 applications still lack it" in err
    assert f"Logout is off: 1 application\n  - {names[-1]}\n" in cli("audit").out


def test_a_deadline_that_no_file_can_meet_leads_to_the_applications_that_lack_it(ci, cli):
    policy = "policy: {require_by: {password-changed: 2999-01-01}}"
    write("logoutctl.yaml", Path("logoutctl.yaml").read_text() + policy)
    ci.tenants["production"].state.add_client(live("Shop", url_only()))
    assert cli("validate", "--fix").code == 0
    ci.merge()
    (command,) = commands(cli("status").err)
    assert command[0] == "audit"
    assert "Shop" in cli(*command).out.partition("stay logged in")[2]


def test_status_keeps_its_exit_codes_for_a_client_in_error(ci, cli):
    desire("Gone", url_only("https://gone.example.com/logout"))
    assert cli("status").code == 0
    assert cli("status", "--detailed-exitcode").code == 2


def test_the_help_leads_every_day_to_status_sync_and_plan(cli):
    every_day = cli("--help").out.partition("Every day:\n")[2].partition("\n\n")[0]
    assert [line.split()[0] for line in every_day.splitlines()] == ["status", "sync", "plan"]


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("apply", "It reverts edits by hand"),
        ("plan", "sync leaves drift alone"),
        ("verify", "Test the files, not an application"),
    ],
)
def test_the_help_says_what_a_command_is_mistaken_for(cli, command, words):
    assert words in " ".join(cli(command, "--help").out.split())


def test_leaving_one_tenant_out_of_a_file_does_not_accept_anothers_erased_block(ci, cli, named_for_staging):
    del ci.tenants["staging"].state.clients["id-Web"]
    ci.tenants["production"].set_block("Web", OFF)
    (narrow,) = commands(cli("status").err)
    assert cli(*narrow).code == 0
    ci.merge()
    assert ci.states() == {("production", "Web"): "drifted"}


@pytest.mark.parametrize("drifted_in", ["staging", "production"])
def test_a_rename_beside_drift_says_what_to_do_first(ci, cli, drifted_in):
    ci.start_the_record()
    ci.tenants["production"].state.clients["id-Web"]["name"] = "Shop"
    assert "Settle its drift first" not in cli("status").err
    ci.tenants[drifted_in].set_block("Web", OFF)
    assert "Settle its drift first" in cli("status").err
