"""The apply job through renames, moves and a lost record. tests/sync/test_renames.py has more of each."""

from copy import deepcopy
from pathlib import Path

import pytest

from tests.support.blocks import LOGOUTCTL, OFF, custom, desire, everything, url_only, write
from tests.support.git import git
from tests.support.pipeline import BRANCH, export_credentials

pytestmark = pytest.mark.workflows

OLD, NEW, BY_HAND = url_only(), custom("password-changed"), everything()


def project(sims, own=None, folder=".", **more):
    environments = {name: {"domain": sim.origin, **(own or {}).get(name, {})} for name, sim in sims.items()}
    write(f"{folder}/logoutctl.yaml", {"environments": environments, **more})


@pytest.fixture
def sims(both):
    return dict(zip(("staging", "production"), both, strict=True))


def test_a_change_that_was_undone_in_staging_waits_when_it_is_promoted(team, sims):
    write("clients.d/web.yaml", {"name": "Web", "profile": "web"})
    project(sims, {"staging": {"profiles": {"web": NEW}}}, profiles={"web": OLD})
    assert team.push_directly().ok
    sims["staging"].set_block("Web", OLD)
    project(sims, profiles={"web": NEW})
    team.push(1)
    assert team.merge(1).last.outputs["result"] == "waiting"
    assert sims["production"].patches() == []


@pytest.mark.parametrize("is_reviewed", [True, False])
def test_a_file_that_comes_back_to_an_edited_client_is_written_only_after_a_review(
    team, recorded, is_reviewed
):
    Path("clients.d/web.yaml").unlink()
    assert team.push_directly().ok
    recorded.set_block("Web", OFF)
    desire("Web", OLD)
    team.push(1, plan=is_reviewed)
    assert team.merge(1).last.outputs["result"] == ("ok" if is_reviewed else "held")
    assert recorded.block() == (OLD if is_reviewed else OFF)


@pytest.mark.parametrize("moves", ["domain", "folder"])
def test_an_edit_by_hand_stays_and_a_pending_change_is_written_after_a_move(team, cli, github, sims, moves):
    sims["production"].set_block("Wiki", OFF)
    desire("Web", NEW)
    if moves == "domain":
        sims["production"] = team.connect(
            "production", deepcopy(list(sims["production"].state.clients.values()))
        )
        project(sims)
    else:
        Path("auth").mkdir()
        git("mv", "clients.d", "logoutctl.yaml", "auth")
        assert cli("init", "--dir", "auth", "--source", "acme/logoutctl@v1").code == 0
        team.suffix = "-auth"
    team.push(1)
    assert "Drift in 1 client" in github.bodies(1)[1]
    github.approve(1)
    assert team.merge(1).ok
    assert sims["production"].patches() == [{"oidc_logout": NEW}]


@pytest.mark.parametrize("then", ["undo", "revert"])
def test_an_environment_is_renamed_twice(team, sims, then):
    production = sims["production"]
    team.rename_environment("production", "live")
    project({"staging": sims["staging"], "live": production})
    desire("Web", NEW)
    assert team.push_directly().ok
    team.rename_environment("live", "production")
    project(sims)
    production.set_block("Web", OLD) if then == "undo" else desire("Web", OLD)
    assert team.push_directly().ok
    assert production.block() == OLD


def test_the_timer_holds_two_clients_that_have_swapped_names(team, recorded):
    desire("Wiki", url_only("https://wiki.example.com/logout"))
    team.push(1)
    assert team.merge(1).ok
    for client, name in (("Web", "Wiki"), ("Wiki", "Web")):
        recorded.state.clients[f"id-{client}"]["name"] = name
    assert team.run_on_the_timer().last.outputs["result"] == "held"
    assert len(recorded.patches()) == 1


@pytest.mark.parametrize("team", ["strict"], indirect=True)
def test_a_renamed_client_is_planned_reviewed_and_written_with_a_warning(team, github, recorded):
    recorded.state.clients["id-Web"]["name"] = "Web portal"
    desire("Web", NEW)
    assert team.push(1).ok
    jobs = team.merge(1)
    assert jobs.ok
    assert recorded.block() == NEW
    assert "logoutctl import --update --only 'Web portal'" in jobs.log
    assert "| `Web portal` | applied |" in github.bodies(1)[1]


def test_a_client_that_was_there_and_is_gone_gets_a_warning(team, recorded):
    desire("Web", NEW, if_missing="wait")
    del recorded.state.clients["id-Web"]
    for jobs in (team.push_directly(), team.run_on_the_timer()):
        assert jobs.ok
        assert '"Web" was in the tenant, and is gone' in jobs.log


def test_a_job_stops_when_a_laptop_has_synced_a_newer_fix(team, sims, monkeypatch, tmp_path_factory):
    """A hook lets the laptop merge and sync just after the write job has fetched the default branch."""
    export_credentials(monkeypatch, sims)
    desire("Web", NEW)
    team.push_directly(cancelled=True)
    desire("Web", BY_HAND)
    hooks = tmp_path_factory.mktemp("hooks")
    clean = 'unset $(env | grep -o "^\\(GIT\\|GITHUB\\)_[A-Z_0-9]*") AUTH0_DOMAIN'
    laptop = f"git -c user.name=a -c user.email=a@b commit -qam fix && {' '.join(LOGOUTCTL)} sync --yes"
    script = f'#!/bin/sh\n[ "$1" = committed ] || exit 0\nrm "$0"\n{clean}\ncd {Path.cwd()} && {laptop} >&2\n'
    monkeypatch.setenv("GIT_CONFIG_GLOBAL", str(write(hooks / "config", f"[core]\nhooksPath = {hooks}")))
    team.runner.before_job["write"] = lambda: write(hooks / "reference-transaction", script).chmod(0o755)
    jobs = team.apply()
    assert "since this run began" in jobs["write", "staging"].log
    assert [sim.patches() for sim in sims.values()] == [[{"oidc_logout": BY_HAND}]] * 2


@pytest.mark.parametrize("trigger", ["run_on_the_timer", "run_by_hand", "repeat"])
@pytest.mark.parametrize("fate", ["lost", "undone"])
def test_without_its_record_a_direct_push_is_neither_drift_nor_written_again(team, recorded, trigger, fate):
    desire("Web", NEW)
    team.push_directly(cancelled=fate == "lost")
    recorded.set_block("Web", OLD)
    git("update-ref", "-d", f"refs/heads/{BRANCH}")
    team.runner.attempt = 2 if trigger == "repeat" else 1
    held = team.apply() if trigger == "repeat" else getattr(team, trigger)()
    assert held.last.outputs["result"] == "held"
    assert recorded.block() == OLD
    assert team.follow(held.log).ok
    assert recorded.block() == NEW


def test_a_direct_push_that_was_lost_with_the_record_outlives_a_later_pull_request(team, recorded):
    desire("Web", NEW)
    team.push_directly(cancelled=True)
    recorded.fail("ignore-write", method="PATCH", path="/api/v2/clients/id-Web")
    desire("Wiki", NEW)
    team.push(1)
    team.merge(1)
    recorded.set_block("Wiki", OLD)
    git("update-ref", "-d", f"refs/heads/{BRANCH}")
    log = team.run_on_the_timer().log
    assert "1 client held" in log
    assert "? Wiki" in log


def test_the_first_files_turn_logout_on_only_after_a_review(team):
    sims = dict(zip(("staging", "production"), team.connect_two(), strict=True))
    sims["staging"].set_block("Wiki", OFF)
    jobs = team.runner.run("apply", team.main, {"before": git("rev-parse", "HEAD~1")})
    assert jobs["preview", "staging"].outputs["result"] == "held"
    assert sims["staging"].patches() == []


def test_with_after_an_environment_does_not_wait_for_one_that_is_down(team):
    sims = {name: team.connect(name) for name in ("staging", "eu", "us")}
    project(sims, {"us": {"after": ["staging"]}})
    assert team.push_directly().ok
    desire("Web", NEW)
    sims["eu"].fail("403")
    assert not team.push_directly().ok
    assert [sim.block() for sim in sims.values()] == [NEW, OLD, NEW]


def test_a_pull_request_that_changes_only_the_order_gets_a_comment(team, github, sims):
    project(sims, {"production": {"after": []}})
    team.push(1)
    (body,) = github.bodies(1)
    assert "waited for `staging`, and now waits for no other" in body
