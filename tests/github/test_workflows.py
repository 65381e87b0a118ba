"""The workflows from `init`, run step by step against the simulated tenant and a stand-in for GitHub."""

import json
import os
import re
from pathlib import Path

import pytest
import yaml
from joserfc.jwk import RSAKey

from reconciler.simulator.seed import READER, SECRET
from tests.support.blocks import OFF, custom, desire, everything, live, url_only, write
from tests.support.git import commit, git

pytestmark = pytest.mark.workflows


@pytest.mark.parametrize("team", ["today", "0.1", "0.2", "0.3", "0.4"], indirect=True)
def test_open_push_again_merge_and_undo(team, github, sim, monkeypatch):
    desire("Web", custom("password_changed"))
    job = team.push(1)["plan", ""]
    assert not job.ok
    assert "::error file=clients.d/web.yaml,line=10,col=7::unknown initiator" in job.log
    assert 'Did you mean "password-changed"?' in github.bodies(1)[0]

    desire("Web", custom("password-changed"))
    job = team.push(1)["plan", ""]
    (reviewed,) = github.bodies(1)
    assert (job.ok, job.outputs["changed"], sim.patches()) == (True, "true", [])
    assert "Verified: 1 client got" in job.log
    assert job.outputs["digest"] in reviewed
    assert "Does not weaken logout" in job.summary

    team.runner.before_job["apply"] = lambda: setattr(
        team.runner, "real_shell", True
    )  # Only 0.1 has that job.
    jobs = team.merge(1)
    assert (jobs.ok, sim.block()) == (True, custom("password-changed"))
    assert team.main in json.dumps(sim.state.logs[-1])
    assert github.bodies(1)[0] == reviewed
    assert "1 applied." in github.bodies(1)[1]
    assert SECRET not in jobs.log + jobs.last.summary
    assert list(jobs.last.artifacts) == ["logoutctl-apply-default-1"]
    in_git = [path.read_bytes() for path in (jobs.last.workspace / ".git").rglob("*") if path.is_file()]
    assert not any(word in content.lower() for content in in_git for word in (b"ghs_", b"authorization"))

    team.undo(jobs, sim, monkeypatch)
    assert sim.block() == url_only()


def test_the_write_environment_is_entered_only_for_what_a_preview_has_shown(team, github, sim):
    write("README.md", "text")
    assert [job.environment for job in team.push_directly().values()] == ["", "default-read"]
    for number, name in ((1, "Web"), (2, "Wiki")):
        desire(name, custom())
        team.push(number, plan=False)
    team.runner.before_job["write"] = lambda: team.merge(2, cancelled=True)
    jobs = team.merge(1)
    assert [job.environment for job in jobs.values()] == ["", "default-read", "default-write"]
    assert "`Web` starts logging" in jobs["preview", ""].summary
    assert (jobs.ok, sim.block(), sim.block("Wiki")) == (True, custom(), url_only())
    assert (team.apply().ok, sim.block("Wiki")) == (True, custom())


def test_a_write_that_fails_in_staging_does_not_reach_production(team, github):
    staging, production = team.connect_two()
    desire("Web", custom())
    team.push(1)
    assert [name in body for name, body in zip(("staging", "production"), github.bodies(1), strict=True)] == [
        True
    ] * 2
    staging.fail("ignore-write", method="PATCH", times=1)
    assert (team.merge(1).ok, production.patches()) == (False, [])
    assert (team.apply().ok, staging.block(), production.block()) == (True, custom(), custom())


@pytest.mark.parametrize("team", ["0.2"], indirect=True)
def test_production_waits_for_what_staging_holds_and_follows_its_approval(team, github):
    staging, production = team.connect_two()
    desire("Web", custom())
    team.push(1)
    staging.set_block("Web", OFF)
    held = team.merge(1)
    assert team.run_by_hand(environment="production").last.outputs["result"] == "waiting"
    assert production.patches() == []
    assert (team.follow(held.log).ok, staging.block(), production.block()) == (True, custom(), custom())


def test_the_drift_issue_is_about_the_default_branch_as_it_is_now(team, github, sim):
    old = team.main
    desire("Web", custom())
    team.push_directly(cancelled=True)
    sim.set_block("Web", custom())
    assert team.runner.run("drift", old, {}, ref="topic") == {}
    assert (team.runner.run("drift", old, {}).ok, github.issues) == (True, [])


def test_a_later_merge_does_not_reach_production_before_staging(team):
    staging, production = team.connect_two()
    for number, name in ((1, "Web"), (2, "Wiki")):
        desire(name, custom())
        team.push(number, plan=False)
    team.runner.before_job["write"] = lambda: team.merge(2, cancelled=True)
    assert team.merge(1).ok
    assert [(sim.block(), sim.block("Wiki")) for sim in (staging, production)] == [(custom(), url_only())] * 2
    assert (team.apply().ok, production.block("Wiki")) == (True, custom())


def test_a_broken_project_file_withdraws_the_plans_and_fails_the_required_check(team, github):
    team.connect_two()
    desire("Web", custom())
    assert team.push(1)["result"].ok
    write("logoutctl.yaml", Path("logoutctl.yaml").read_text() + "polcy: {}\n")
    jobs = team.push(1)
    assert [(name, job.ok) for name, job in jobs.items()] == [("environments", False), ("result", False)]
    assert ["polcy" in body for body in github.bodies(1)] == [True, True]


def test_a_policy_that_the_files_break_fails_the_pull_request_that_brings_it(team, github, sim):
    write("logoutctl.yaml", {"policy": {"require_initiators": ["account-deleted"]}})
    assert not team.push(1).ok
    assert "the policy requires account-deleted" in github.bodies(1)[0]


def test_a_new_exemption_or_a_looser_policy_earns_a_comment_without_a_change(team, github, sim):
    desire("Web", url_only(), exempt="a reason")
    team.push(1)
    write("logoutctl.yaml", {"policy": {"max_disabled": 50}})
    team.push(2)
    assert "New exemption for `Web`: `a reason`" in github.bodies(1)[0]
    assert "Needs a second look" in github.bodies(2)[0]
    assert (team.merge(1).ok, len(github.bodies(1))) == (True, 1)


def test_a_merge_queues_entry_is_planned_without_a_comment(team, github, sim):
    sim.set_block("Wiki", OFF)
    desire("Web", custom())
    team.push(1, plan=False)
    event = {"merge_group": {"base_sha": team.main}}
    jobs = team.runner.run(
        "plan", git("rev-parse", "refs/pull/1/merge"), event, ref="gh-readonly-queue/main/pr-1"
    )
    assert (jobs.ok, github.comments) == (True, [])
    assert "1 to change, 1 drifted" in jobs.log
    workflow = yaml.safe_load(Path(".github/workflows/logoutctl-plan.yml").read_text())
    assert ("merge_group" in workflow[True], "github.ref" in workflow["concurrency"]["group"]) == (True, True)


def test_a_checkout_of_the_head_finds_its_base_too(team, github, sim):
    desire("Web", custom())
    team.push(1, plan=False)
    desire("Wiki", OFF)
    commit()
    sim.set_block("Wiki", OFF)
    pull = github.pulls[1] | {"base": {"ref": "main", "sha": team.main}}
    assert (
        "1 to change, 1 drifted" in team.runner.run("plan", pull["head"]["sha"], {"pull_request": pull}).log
    )


def test_two_folders_keep_their_comments_and_artifacts_apart(team, github, cli):
    sim = team.connect(clients=[live(name, url_only()) for name in ("Web", "Wiki", "Shop")])
    write("teams/shop/clients.d/shop.yaml", {"name": "Shop", "oidc_logout": url_only()})
    cli("init", "--dir", "teams/shop", "--source", "acme/logoutctl@v1")
    commit()
    desire("Web", custom())
    write("teams/shop/clients.d/shop.yaml", {"name": "Shop", "oidc_logout": everything()})
    team.push(1)
    team.suffix = "-teams-shop"
    team.plan(1)
    assert ["`Shop`" in body for body in github.bodies(1)] == [False, True]
    assert list(team.merge(1).last.artifacts) == ["logoutctl-apply-teams-shop-default-1"]
    assert (sim.block(), sim.block("Shop")) == (url_only(), everything())
    team.suffix = ""
    assert (team.apply().ok, sim.block()) == (True, custom())


def test_drift_keeps_one_issue_that_says_how_to_accept_and_revert(team, github, sim, cli, monkeypatch):
    def writes():
        return sum(method != "GET" for method, _ in github.requests)

    assert (team.check_drift().ok, github.issues) == (True, [])
    sim.set_block("Web", everything())
    job = team.check_drift().last
    assert (job.ok, job.outputs["result"], writes()) == (False, "drift", 1)
    team.check_drift()
    assert writes() == 1
    sim.http.post("/sim/dashboard", json={"client": "Wiki", "oidc_logout": OFF})
    team.check_drift()
    (issue,) = github.issues
    assert "`Wiki` has logout off in the tenant" in issue["body"]
    assert "UTC in the Dashboard" in issue["body"]
    assert "admin" not in issue["body"]

    sim.fail("403", times=1)
    broken = team.check_drift().last
    assert (broken.outputs["result"], "ended in an error" in broken.summary, issue["state"]) == (
        "error",
        True,
        "open",
    )

    web, wiki = (
        issue["body"].partition(f"#### `{name}`")[2].partition("####")[0] for name in ("Web", "Wiki")
    )
    assert (team.follow(wiki).ok, sim.block("Wiki"), sim.block()) == (True, url_only(), everything())
    for name, value in sim.variables.items():
        monkeypatch.setenv(name, value)
    assert cli(*re.search(r"^logoutctl (.*)", web, re.M)[1].split()).code == 0
    commit()
    assert (team.check_drift().ok, [each["state"] for each in github.issues]) == (True, ["closed"])


@pytest.mark.parametrize("team", ["0.1"], indirect=True)
def test_a_released_drift_workflow_fails_and_opens_no_issue(team, github, sim):
    sim.set_block("Web", everything())
    job = team.check_drift().last
    assert (job.outputs["result"], "### Logout plan" in job.summary, github.requests) == ("drift", True, [])


@pytest.mark.parametrize(
    ("team", "check"), [("0.2", "check_drift"), ("0.3", "check_drift"), ("0.4", "monitor")], indirect=["team"]
)
def test_a_released_workflow_opens_an_issue_for_drift_and_closes_it(team, github, sim, check):
    assert team.run_by_hand().ok
    sim.set_block("Web", everything())
    getattr(team, check)()
    (issue,) = github.issues
    assert "`Web`" in issue["body"]
    sim.set_block("Web", url_only())
    assert (getattr(team, check)().ok, issue["state"]) == (True, "closed")


def test_a_fork_gets_the_offline_steps_and_a_notice(team, github, sim):
    desire("Web", custom())
    jobs = team.push(1, repository="stranger/logout")
    assert (jobs.ok, sim.requests(), github.comments) == (True, [], [])
    assert "Verified: 1 client got" in jobs.log
    assert "::notice::This pull request comes from a fork" in jobs.log


@pytest.mark.parametrize(("team", "result"), [("today", "error"), ("0.1", "offline")], indirect=["team"])
def test_without_credentials_only_released_workflows_stay_green(team, result):
    desire("Web", custom())
    for jobs in (team.push(1), team.merge(1), team.check_drift()):
        assert (jobs.ok, jobs.last.outputs["result"]) == (result == "offline", result)
        assert {"error": "named default-read", "offline": "No tenant is configured"}[
            result
        ] in jobs.last.summary


@pytest.mark.parametrize("team", ["today", "0.1"], indirect=True)
def test_a_missing_secret_is_an_error_that_the_pull_request_hears_of(team, github, sim):
    desire("Web", custom())
    team.push(1)
    del team.runner.settings["default-write"]["AUTH0_WRITE_CLIENT_SECRET"]
    assert team.merge(1).last.outputs["result"] == "error"
    del team.runner.settings["default-write"]
    assert team.apply().last.outputs["result"] == "error"
    assert ["ended in an error" in body for body in github.bodies(1)] == [False, True, True]


def test_an_upload_that_fails_costs_neither_the_job_nor_the_undo_plan(team, sim, cli, monkeypatch):
    team.runner.uploads_work = False
    desire("Web", custom())
    assert team.push(1).ok
    jobs = team.merge(1)
    write("undo.json", re.search(r"::group::undo.json\n(.*)::endgroup::", jobs.log, re.S)[1])
    for name, value in sim.variables.items():
        monkeypatch.setenv(name, value)
    assert (jobs.ok, cli("apply", "undo.json", "--yes").code, sim.block()) == (True, 0, url_only())


def test_a_signing_key_works_and_is_never_on_disk(team):
    key, team.runner.real_shell = RSAKey.generate_key(2048), True
    public, private = (key.as_pem(private=each).decode() for each in (False, True))
    team.connect(credentials=[{"client_id": READER, "scopes": ["read:clients"], "public_key": public}])
    team.runner.settings["default-read"] |= {
        "AUTH0_READ_CLIENT_SECRET": "",
        "AUTH0_READ_SIGNING_KEY": private,
    }
    assert team.check_drift().last.outputs["result"] == "ok"
    written = [Path(folder, name) for folder, _, names in os.walk(team.runner.scratch) for name in names]
    assert written
    assert not any(b"PRIVATE KEY" in path.read_bytes() for path in written)
