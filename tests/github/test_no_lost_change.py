"""With the record, a merged change is written or fails the run. These stories use today's workflows."""

import re
import time
from pathlib import Path

import pytest

from tests.support.blocks import OFF, custom, desire, everything, live, url_only, write
from tests.support.git import commit, git
from tests.support.pipeline import BRANCH, refuse_pushes

pytestmark = pytest.mark.workflows
strict = pytest.mark.parametrize("team", ["strict"], indirect=True)


def open_pull_request(team, number, name, block, **options):
    desire(name, block)
    return team.push(number, **options)


def test_what_is_undone_in_staging_waits_and_other_changes_pass_it(team, github, both):
    staging, production = both
    open_pull_request(team, 1, "Web", custom(), plan=False)
    team.runner.before_job["preview", "production-read"] = lambda: production.fail("403", times=1)
    assert not team.merge(1).ok
    staging.set_block("Web", url_only())
    open_pull_request(team, 2, "Wiki", everything(), plan=False)
    jobs = team.merge(2)
    assert (jobs.ok, jobs.last.outputs["result"]) == (False, "waiting")
    assert [(sim.block(), sim.block("Wiki")) for sim in both] == [(url_only(), everything())] * 2
    assert "1 client waiting:** the change must reach `staging`" in github.bodies(1)[-1]


def test_production_gets_a_change_that_staging_had_by_another_way(team):
    staging, production = team.connect_two()
    project = Path("logoutctl.yaml").read_text()
    initiators = {"backchannel_logout_initiators": custom()["backchannel_logout_initiators"]}

    def profile(settings):
        return f"profiles: {{web: {settings}}}\n"

    write("clients.d/web.yaml", {"name": "Web", "profile": "web", "oidc_logout": url_only()})
    write("logoutctl.yaml", project + profile({}))
    assert team.push_directly().ok
    write("logoutctl.yaml", project + profile(initiators))
    team.push(2)
    own = project.replace("  staging:\n", f"  staging:\n    {profile(initiators)}")
    write("logoutctl.yaml", own + profile({}))
    team.push(1, plan=False)
    assert (team.merge(1).ok, staging.block(), production.block()) == (True, custom(), url_only())
    team.merge(2, cancelled=True)
    assert (team.run_on_the_timer().ok, production.block()) == (True, custom())


def test_a_revert_with_an_empty_plan_and_a_lost_run_is_written(team, github, recorded):
    open_pull_request(team, 1, "Web", OFF, plan=False)
    team.merge(1, cancelled=True)
    bad = team.main
    open_pull_request(team, 2, "Web", url_only())
    assert (github.bodies(2), team.apply(bad).ok, recorded.block()) == ([], True, OFF)
    team.merge(2, cancelled=True)
    assert (team.run_on_the_timer().ok, recorded.block()) == (True, url_only())
    assert "1 applied." in github.bodies(2)[0]


def test_a_client_that_is_created_after_its_file_is_written_and_the_pull_request_is_told(team, github, sim):
    desire("Shop", everything(), if_missing="wait")
    assert (team.push(1).ok, team.merge(1).ok, len(github.bodies(1))) == (True, True, 1)
    sim.state.add_client(live("Shop", OFF))
    assert (team.run_on_the_timer().ok, sim.block("Shop")) == (True, everything())
    assert "| `Shop` | applied |" in github.bodies(1)[1]


def test_an_early_approval_a_fork_and_two_pull_requests_for_one_client_need_no_manual_step(
    team, github, recorded
):
    open_pull_request(team, 1, "Web", custom(), plan=False)
    github.approve(1)
    team.plan(1)
    open_pull_request(team, 2, "Web", everything(), repository="stranger/logout", plan=False)
    assert (team.merge(1).ok, recorded.block()) == (True, custom())
    assert (team.merge(2).ok, recorded.block()) == (True, everything())


def test_an_environment_that_is_added_meanwhile_gets_the_change(team):
    staging, production = (team.connect(name) for name in ("staging", "production"))
    environments = {"staging": {"domain": staging.origin}}
    write("logoutctl.yaml", {"environments": environments})
    commit()
    open_pull_request(team, 1, "Web", custom())
    write("logoutctl.yaml", {"environments": environments | {"production": {"domain": production.origin}}})
    team.push(2, plan=False)
    assert (team.merge(2).ok, team.merge(1).ok, production.block()) == (True, True, custom())


@pytest.mark.parametrize(("team", "asks_first"), [("today", False), ("strict", True)], indirect=["team"])
def test_a_pull_request_that_github_names_late_is_waited_for(team, github, recorded, asks_first):
    open_pull_request(team, 1, "Web", custom())
    before, seen = team.main, []
    team.merge(1, cancelled=True)
    github.unindexed = 1
    team.runner.before_job["write"] = lambda: seen.append(github.unindexed == 0)
    jobs = team.runner.run(
        "apply", team.main, {"before": before, "repository": {"pushed_at": int(time.time())}}
    )
    assert (jobs.ok, recorded.block(), seen) == (True, custom(), [asks_first])
    assert "1 applied." in github.bodies(1)[1]


@strict
def test_with_the_strict_gate_a_direct_push_stays_held_until_it_is_approved_or_reverted(team, recorded):
    desire("Web", custom())
    held = team.push_directly()
    desire("Wiki", custom())
    team.push_directly(cancelled=True)
    assert team.run_on_the_timer().log.count("error: 1 client held") == 2
    assert (team.follow(held.log).ok, recorded.block(), recorded.block("Wiki")) == (
        True,
        custom(),
        url_only(),
    )
    assert team.run_on_the_timer().last.outputs["result"] == "held"
    desire("Wiki", url_only())
    assert (team.push_directly().ok, len(recorded.patches())) == (True, 1)


@strict
def test_a_bots_or_a_readers_approval_is_none(team, github, sim):
    open_pull_request(team, 1, "Web", custom(), plan=False)
    github.approve(1)
    team.plan(1)
    github.readers.add("a-visitor")
    for login in ("a-visitor", "an-app[bot]"):
        github.approve(1, login)
    assert "changed after its last approval" in team.merge(1).log
    assert sim.patches() == []


def test_a_client_that_is_held_in_staging_holds_no_other_and_only_staging_gets_the_digest(team, github, both):
    staging, production = both
    desire("Web", custom())
    open_pull_request(team, 1, "Wiki", custom(), plan=False)
    staging.set_block("Web", OFF)
    jobs = team.merge(1)
    assert (jobs.ok, "1 client held" in jobs.log) == (False, True)
    assert [(sim.block(), sim.block("Wiki")) for sim in both] == [(OFF, custom()), (url_only(), custom())]
    assert "logoutctl import --force --env staging --only id-Web" in jobs.log
    assert team.run_by_hand(environment="production").last.outputs["result"] == "waiting"
    assert (team.follow(jobs.log).ok, production.block()) == (True, custom())
    assert "job-index" not in Path(".github/workflows/logoutctl-apply.yml").read_text()


def test_pending_changes_are_not_drift_in_the_issue_or_in_a_plan(team, github, recorded):
    desire("Web", custom())
    team.push_directly(cancelled=True)
    job = team.check_drift().last
    assert (job.ok, "not written yet: 1 change" in job.summary) == (True, True)
    open_pull_request(team, 1, "Wiki", custom())
    open_pull_request(team, 2, "Web", everything())
    assert "drift" not in (github.bodies(1)[0] + github.bodies(2)[0]).lower()

    recorded.set_block("Wiki", OFF)
    job = team.check_drift().last
    drift, _, rest = github.issues[0]["body"].partition("#### Not drift")
    assert ("`Web`" in drift, "`Web` is pending" in rest, "import" in rest) == (False, True, False)
    assert (team.follow(job.log).ok, recorded.block("Wiki"), recorded.block()) == (
        True,
        url_only(),
        url_only(),
    )


def test_a_conflict_gets_no_command_that_would_write_a_merged_change_as_a_revert(team, github, recorded):
    desire("Web", custom())
    team.push_directly(cancelled=True)
    for name in ("Web", "Wiki"):
        recorded.set_block(name, OFF)
    job = team.check_drift().last
    body = github.issues[0]["body"]
    assert (body.count("gh workflow run"), "id-Web" in body, "that conflict" in body) == (1, False, True)
    assert (team.follow(job.log).ok, recorded.block(), recorded.block("Wiki")) == (True, OFF, url_only())


def test_the_plan_for_reverting_a_held_change_promises_no_write(team, github, recorded):
    desire("Web", custom())
    team.push_directly(cancelled=True)
    recorded.set_block("Web", OFF)
    job = open_pull_request(team, 1, "Web", url_only()).last
    assert (job.outputs["changed"], "Drift in 1 client" in job.summary) == ("false", True)


def test_after_a_lost_first_run_a_manual_one_asks_before_it_writes_a_direct_push(team, sim):
    """To that run, it looks just like a change that was written and undone before the record was lost."""
    desire("Web", custom())
    team.push_directly(cancelled=True)
    held = team.run_by_hand()
    assert (held.last.outputs["result"], sim.patches()) == ("held", [])
    assert (team.follow(held.log).ok, sim.block()) == (True, custom())


def test_a_locked_pull_request_fails_no_run_and_a_finished_one_hears_of_no_later_error(team, github, sim):
    open_pull_request(team, 1, "Web", custom())
    github.faults.append({"method": "POST", "status": 403, "message": "Issue is locked"})
    jobs = team.merge(1)
    assert (jobs.ok, "warning: the outcome stands" in jobs.log) == (True, True)
    assert (team.apply().ok, "1 already applied" in github.bodies(1)[1]) == (True, True)
    sim.fail("403", times=1)
    assert (team.apply().ok, len(github.bodies(1))) == (False, 2)


def test_a_pull_request_that_changes_no_settings_reads_no_tenant(team, github, sim):
    write("logoutctl.yaml", {"policy": {"require_initiators": ["account-deleted"]}})
    for name in ("Web", "Wiki"):
        desire(name, url_only(), exempt={"reason": "a reason", "until": "2020-01-01"})
    commit()
    write("README.md", "text")
    for jobs in (team.push(1), team.push(2, repository="stranger/logout")):
        assert (jobs.ok, sim.requests(), github.comments) == (True, [], [])


def test_a_pull_request_that_takes_its_change_back_loses_its_plan(team, github, sim):
    open_pull_request(team, 1, "Web", custom())
    git("switch", "-q", "topic-1")
    desire("Web", url_only())
    commit()
    git("switch", "-q", "main")
    team.push(1)
    (body,) = github.bodies(1)
    assert ("changes no settings" in body, "shown" in body) == (True, False)


def test_what_is_merged_after_the_run_began_fails_nothing(team, recorded):
    desire("Web", custom())
    team.push_directly(cancelled=True)
    first = team.main
    recorded.set_block("Wiki", OFF)
    desire("Wiki", custom())
    desire("Missing", custom())
    team.push_directly(cancelled=True)
    jobs = team.apply(first)
    assert (jobs.ok, recorded.block(), "1 change left to a later run" in jobs.log) == (True, custom(), True)
    assert team.apply().last.outputs["result"] == "error"


def test_a_record_that_cannot_be_pushed_stops_the_write_and_names_the_cause(team, recorded):
    refuse_pushes(".git")
    desire("Web", custom())
    jobs = team.push_directly()
    assert (jobs.ok, recorded.patches(), "ruleset" in jobs.log) == (False, [], True)


def test_a_revert_after_an_unrecorded_write_and_an_edit_by_hand_is_held(team, recorded):
    refuse_pushes(".git", "wrote")
    desire("Web", custom())
    assert (team.push_directly().ok, recorded.block()) == (False, custom())
    refuse_pushes(".git", None)
    recorded.set_block("Web", everything())
    desire("Web", url_only())
    held = team.push_directly()
    assert (held.last.outputs["result"], recorded.block()) == ("held", everything())
    assert (team.follow(held.log).ok, recorded.block()) == (True, url_only())


def test_a_run_that_changes_nothing_adds_no_commit_to_the_record(team, recorded):
    before = git("rev-parse", BRANCH)
    jobs = team.run_on_the_timer()
    assert (jobs.ok, git("rev-parse", BRANCH), "--upgrade" in jobs.last.summary) == (True, before, False)


@pytest.mark.parametrize("team", ["0.2"], indirect=True)
def test_the_first_record_starts_from_the_comments(team, cli, sim):
    open_pull_request(team, 1, "Web", custom())
    assert team.merge(1).last.summary.count("init --upgrade") == 1
    sim.set_block("Web", url_only())
    open_pull_request(team, 2, "Wiki", custom())
    team.merge(2, cancelled=True)
    assert cli("init", "--upgrade", "--source", "acme/logoutctl@v3").code == 0
    assert (team.push_directly().ok, sim.block(), sim.block("Wiki")) == (True, url_only(), custom())
    assert re.findall(r'"state": "(.*)"', git("show", f"{BRANCH}:default.json")) == ["drifted", "in-sync"]


@strict
def test_a_job_says_when_its_comments_are_an_apps(team, github, sim):
    open_pull_request(team, 1, "Web", custom())
    github.comments[0]["user"] = {"login": "acme-app[bot]"}
    assert 'set comment-author (or --author) to "acme-app[bot]"' in team.merge(1).log
