"""A platform team's weeks, with a bare repository as origin, fresh clones of depth 1, and no git identity."""

import json
from pathlib import Path

import pytest

from reconciler.model.logout import Logout
from reconciler.planning.states import state_of
from tests.support.blocks import OFF, commands, custom, desire, everything, fleet, live, url_only, write
from tests.support.pipeline import refuse_pushes

OLD, NEW, BY_HAND = url_only(), custom("password-changed"), everything()


@pytest.mark.parametrize(
    ("files", "tenant", "last", "state"),
    [
        (NEW, NEW, OLD, "in-sync"),
        (NEW, NEW, None, "in-sync"),
        (NEW, OLD, OLD, "pending"),
        (OLD, BY_HAND, OLD, "drifted"),
        (NEW, BY_HAND, OLD, "conflict"),
        (NEW, OFF, None, "conflict"),
    ],
)
def test_three_values_decide(files, tenant, last, state):
    assert state_of(Logout.of(files), Logout.of(tenant), last and Logout.of(last)) == state


def test_a_change_and_an_edit_by_hand_are_told_apart_and_only_the_change_is_written(ci, staging, production):
    desire("Web", NEW)
    merged = ci.merge()
    production.set_block("Wiki", BY_HAND)
    before = ci.record_log()
    assert ci.states() == {
        ("staging", "Web"): "pending",
        ("production", "Web"): "waiting",
        ("production", "Wiki"): "drifted",
    }
    assert (ci.patches(), ci.record_log()) == (0, before)

    assert ci.sync().code == 0
    assert (ci.blocks(), ci.blocks("Wiki")) == ([NEW, NEW], [OLD, BY_HAND])
    assert staging.state.logs[-1]["date"] <= production.state.logs[-1]["date"]
    log = ci.record_log()
    assert log[0] == f"production: wrote 1 client, from {merged[:7]}"
    assert (ci.sync().code, ci.patches(), ci.record_log()) == (0, 2, log)


def test_an_undo_in_staging_stays_and_holds_only_its_own_change(ci, staging):
    desire("Web", NEW)
    ci.merge()
    assert ci.sync("--env", "staging").code == 0
    staging.set_block("Web", OLD)
    desire("Wiki", NEW)
    ci.merge()
    code, out, _ = ci.sync()
    assert (code, ci.blocks(), ci.blocks("Wiki")) == (1, [OLD, OLD], [NEW, NEW])
    assert "Web is waiting in production: the change must reach staging" in out
    assert (ci.sync("--env", "production").code, ci.blocks()) == (1, [OLD, OLD])


def test_a_change_for_production_alone_does_not_wait_for_drift_in_staging(ci, staging):
    staging.set_block("Web", BY_HAND)
    desire("Web", OLD, overrides={"production": {"oidc_logout": NEW}})
    ci.merge()
    assert (ci.sync().code, ci.blocks()) == (0, [BY_HAND, NEW])


def test_a_file_waits_for_its_client_and_is_written_once_that_is_there(ci, cli, staging, production):
    file = desire("Shop", NEW, if_missing="wait")
    text, _ = file.read_text(), ci.merge()
    for command in ("validate", "sync --yes", "status --detailed-exitcode", "verify"):
        assert ci.run(*command.split()).code == 0
    for command in ("plan", "apply --yes", "doctor", "import --update", "explain Web"):
        assert cli(*command.split(), "--env", "production").code == 0
    assert "no-client" not in cli("audit", "--env", "staging", "--format", "json").out
    assert (file.read_text(), set(ci.states().values())) == (text, {"absent"})

    production.state.add_client(live("Shop"))  # Staging never gets one, and holds nothing back.
    assert (ci.sync().code, production.block("Shop")) == (0, NEW)
    staging.state.add_client(live("Shop"))
    assert (ci.sync().code, staging.block("Shop")) == (0, NEW)


def test_a_launch_is_not_lost_when_its_first_write_fails(ci, staging):
    desire("Shop", NEW, environments=["staging"])
    ci.merge()
    code, _, err = ci.sync()
    assert (code, "if_missing: wait" in err, '"environments"' in err) == (1, True, True)
    staging.state.add_client(live("Shop"))
    staging.fail("403", method="PATCH", times=1)
    assert [ci.sync().code, ci.sync().code, staging.block("Shop")] == [1, 0, NEW]


@pytest.mark.parametrize("is_seen_missing", [False, True])
def test_a_client_that_is_created_again_gets_its_settings_back(ci, production, is_seen_missing):
    del production.state.clients["id-Web"]
    assert not is_seen_missing or ci.sync().code == 1
    production.state.add_client(live("Web", client_id="id-again"))
    assert (ci.sync().code, production.block("again")) == (0, OLD)
    assert "id-Web" not in ci.record("production.json")


@pytest.mark.parametrize("is_seen_missing", [False, True])
def test_a_new_client_beside_the_renamed_old_one_is_a_conflict_until_it_is_settled(
    ci, production, is_seen_missing
):
    production.state.clients["id-Web"]["name"] = "Web (old)"
    assert not is_seen_missing or "was renamed" in ci.sync().err
    production.state.add_client(live("Web", client_id="id-again"))
    assert "stood for another client" in ci.sync().out
    del production.state.clients["id-Web"]
    assert (ci.sync().code, ci.patches(), ci.states()) == (1, 0, {("production", "Web"): "conflict"})


def test_a_new_client_that_has_other_settings_stays_a_conflict_when_it_is_turned_off(ci, staging):
    staging.state.add_client(live("Shop", BY_HAND))
    desire("Shop", NEW, environments=["staging"])
    ci.merge()
    assert ci.sync().code == 1
    staging.set_block("Shop", OFF)
    assert (ci.sync().code, ci.sync("--base", "HEAD").code, ci.patches()) == (1, 1, 0)


def test_logout_that_is_turned_off_in_the_dashboard_stays_off(ci, production):
    production.set_block("Web", OFF)
    assert (ci.sync().code, ci.patches(), ci.states()) == (0, 0, {("production", "Web"): "drifted"})


@pytest.mark.parametrize("winner", ["tenant", "files"])
def test_a_conflict_fails_the_run_and_either_command_settles_it(ci, cli, production, winner):
    desire("Web", NEW)
    desire("Wiki", NEW)
    ci.merge()
    production.set_block("Web", BY_HAND)
    code, out, _ = ci.sync()
    assert (code, ci.blocks(), ci.blocks("Wiki")) == (1, [NEW, BY_HAND], [NEW, NEW])
    _, keep, overwrite = commands(out)
    if winner == "tenant":
        assert cli(*keep).code == 0
        ci.merge()
    else:
        assert "overwrites drift" in ci.run(*overwrite, "--yes").out
    assert (ci.sync().code, ci.states()) == (0, {})
    assert ci.blocks() == [NEW, BY_HAND if winner == "tenant" else NEW]


def test_nothing_is_written_if_the_first_push_is_refused(ci):
    desire("Web", NEW)
    ci.merge()
    refuse_pushes(ci.origin)
    code, _, err = ci.sync()
    assert (code, ci.patches(), "locked" in err, "nothing was written" in err) == (1, 0, True, True)


def test_a_write_that_was_never_recorded_is_taken_back_by_a_revert(ci):
    desire("Web", NEW)
    ci.merge()
    refuse_pushes(ci.origin, "wrote")
    code, out, err = ci.sync()
    assert (code, ci.blocks(), "1 applied" in out) == (1, [NEW, OLD], True)
    assert "the tenant was written, but the result is not in the record" in err
    refuse_pushes(ci.origin, None)
    ci.revert()
    assert (ci.sync().code, ci.blocks()) == (0, [OLD, OLD])


def test_a_revert_is_a_conflict_if_an_edit_by_hand_hides_whether_the_write_arrived(ci):
    desire("Web", NEW)
    ci.merge()
    refuse_pushes(ci.origin, "wrote")
    assert ci.sync().code == 1
    refuse_pushes(ci.origin, None)
    ci.tenants["staging"].set_block("Web", BY_HAND)
    ci.revert()
    for _ in range(2):
        code, out, err = ci.sync()
        assert (code, "conflict" in out + err, ci.blocks()) == (1, True, [BY_HAND, OLD])
    assert ci.sync("--env", "staging", "--only", "Web", "--overwrite").code == 0
    ci.tenants["staging"].set_block("Web", BY_HAND)
    assert (ci.sync().code, ci.blocks()) == (0, [BY_HAND, OLD])  # Now it is plain drift.


def test_production_waits_for_staging_however_often_it_runs_and_needs_no_credentials_for_it(ci, monkeypatch):
    desire("Web", NEW)
    ci.merge()
    with monkeypatch.context() as without:
        without.delenv("AUTH0_STAGING_CLIENT_SECRET")
        assert [ci.sync("--env", "production").code for _ in range(2)] == [1, 1]
    assert (ci.patches(), ci.sync("--env", "staging").code) == (0, 0)
    monkeypatch.delenv("AUTH0_STAGING_CLIENT_SECRET")
    assert (ci.sync("--env", "production").code, ci.blocks()) == (0, [NEW, NEW])


def test_overwrite_ends_a_wait_and_touches_only_what_it_names(ci, production):
    desire("Web", NEW)
    ci.merge()
    production.set_block("Wiki", BY_HAND)
    assert "--overwrite needs --only" in ci.sync("--overwrite").err
    assert ci.sync("--env", "production", "--only", "Web", "--overwrite").code == 0
    assert (ci.blocks(), production.block("Wiki")) == ([OLD, NEW], BY_HAND)


def test_every_client_is_recorded_whatever_only_says(ci, staging):
    desire("Wiki", NEW)
    ci.merge()
    staging.set_block("Wiki", NEW)
    assert ci.sync("--only", "Web").code == 0
    staging.set_block("Wiki", OLD)
    assert ci.states("--env", "staging") == {("staging", "Wiki"): "drifted"}
    assert 'Did you mean "Web"' in ci.sync("--only", "Wbe").err


def test_without_a_record_a_difference_is_a_conflict_until_base_says_more(unrecorded, cli, production):
    desire("Web", NEW)
    unrecorded.merge()
    production.set_block("Wiki", OFF)
    code, out, _ = cli("sync", "--yes")
    assert (code, "--base" in out, set(unrecorded.states().values())) == (1, True, {"conflict"})
    assert cli("sync", "--yes", "--base", "HEAD~1").code == 0
    assert (unrecorded.blocks(), unrecorded.states()) == ([NEW, NEW], {("production", "Wiki"): "drifted"})


def test_the_guards_of_apply_hold(ci, cli, staging, production):
    desire("Web", NEW)
    ci.merge()
    assert "no terminal to ask on" in cli("sync").err
    assert "not the expected" in cli("sync", "--yes", "--env", "staging", "--expect", "0" * 64).err
    assert "one --env" in cli("sync", "--yes", "--expect", "0" * 64).err
    assert ci.patches() == 0
    undo_staging, _ = commands(cli("sync", "--yes", "--undo-out", "undo.json").err)
    code, _, err = cli(*undo_staging, "--yes")
    assert (code, ci.blocks(), "this is an edit by hand" in err) == (0, [OLD, NEW], True)
    assert ci.states() == {("staging", "Web"): "drifted"}

    for client in fleet(6, NEW, wanted=NEW):
        staging.state.add_client(client)
        production.state.add_client(dict(client))
    ci.merge()
    ci.sync()
    fleet(6, wanted=OFF)
    ci.merge()
    assert ("max_disabled is 5" in ci.sync().err, ci.blocks("App0")) == (True, [NEW, NEW])
    assert (ci.sync("--allow-mass-disable").code, ci.blocks("App0")) == (0, [OFF, OFF])


def test_a_client_that_breaks_the_policy_is_left_and_fails_the_run(ci):
    write("logoutctl.yaml", Path("logoutctl.yaml").read_text() + "policy: {allowed_hosts: [app.example.com]}")
    desire("Web", url_only("https://other.example.com/logout"))
    desire("Wiki", NEW)
    ci.merge()
    code, out, _ = ci.sync("--format", "json")
    web, wiki = json.loads(out)["environments"][1]["clients"]
    assert (code, web["state"], wiki["state"], wiki["outcome"]) == (1, "error", "in-sync", "applied")
    assert ci.blocks() == [OLD, OLD]


def test_an_environment_that_is_renamed_keeps_its_record(ci, monkeypatch, production):
    write("logoutctl.yaml", Path("logoutctl.yaml").read_text().replace("production", "live"))
    desire("Web", NEW)
    ci.merge()
    for name, value in production.variables.items():
        monkeypatch.setenv(name, value)
    assert (ci.sync().code, ci.blocks()) == (0, [NEW, NEW])


@pytest.mark.parametrize(
    ("fields", "is_shared"),
    [
        ({"oidc_logout": NEW}, True),
        ({"oidc_logout": url_only("https://app.example.com/bye")}, True),
        ({"oidc_logout": OLD, "overrides": {"staging": {"oidc_logout": NEW}}}, False),
    ],
)
def test_apply_says_when_the_edit_is_for_other_environments_too(unrecorded, cli, fields, is_shared):
    write("clients.d/web.yaml", {"name": "Web", **fields})
    code, _, err = cli("apply", "--env", "staging", "--yes")
    assert (code, "also changes production" in err, "edit by hand" in err) == (0, is_shared, False)
