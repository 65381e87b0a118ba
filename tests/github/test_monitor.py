"""The monitor's workflow, and the issues that it keeps."""

from datetime import timedelta

import pytest

from tests.support.blocks import OFF, custom, desire, everything, fleet, url_only, write
from tests.support.git import commit, git
from tests.support.log import ago, delivered, log_begins

pytestmark = pytest.mark.workflows


@pytest.fixture
def sim(team, clock):
    sim = team.connect()
    log_begins(sim, ago(days=1))
    assert team.run_on_the_timer().ok
    return sim


def writes(github):
    return sum(method != "GET" for method, _ in github.requests)


def open_issues(github):
    return [issue for issue in github.issues if issue["state"] == "open"]


def test_one_issue_opens_stays_quiet_and_closes_and_the_job_stays_green(team, github, sim, clock):
    desire("Web", url_only(), owner="@acme/payments")
    commit()
    delivered(sim, status=500)
    jobs = team.monitor()
    assert (jobs.ok, jobs.last.outputs["result"]) == (True, "alarm")
    (issue,) = github.issues
    assert issue["title"].endswith(": Web")
    assert "\nFor @acme/payments\n" in issue["body"]
    assert "logoutctl probe" in issue["body"]

    clock.shift(timedelta(hours=1))
    delivered(sim, status=500)
    assert team.monitor().ok
    assert writes(github) == 1

    clock.shift(timedelta(hours=1))
    delivered(sim)
    assert team.monitor().last.outputs["result"] == "ok"
    assert (issue["state"], github.comments) == ("closed", [])


@pytest.mark.parametrize("what", ["log", "tenant", "evidence"])
def test_an_issue_stays_open_and_the_job_is_red_while_something_cannot_be_read(team, github, sim, what):
    delivered(sim, status=500)
    team.monitor()
    delivered(sim)
    if what == "evidence":
        git("branch", "-f", "logoutctl-evidence", "main")
    else:
        sim.fail("403", path={"log": "/api/v2/logs", "tenant": "/api/v2/clients"}[what])
    assert not team.monitor().ok
    assert len(open_issues(github)) == 1


def test_when_every_application_fails_there_are_six_issues_and_it_stays_so(team, github, sim):
    for client in fleet(12, url_only()):
        sim.state.add_client(client)
        delivered(sim, client["name"], status=500)
    for _ in range(2):
        team.monitor()
        assert len(github.issues) == 6
    assert github.issues[0]["body"].count(": failing") == 7
    assert github.comments == []
    for number in range(12):
        delivered(sim, f"App{number}")
    team.monitor()
    assert open_issues(github) == []


def test_the_environments_issue_gets_a_comment_only_for_an_alarm_that_it_does_not_list(team, github, sim):
    sim.set_block("Web", OFF)
    team.monitor()
    sim.set_block("Wiki", OFF)
    team.monitor()
    sim.set_block("Web", url_only())
    team.monitor()
    (issue,) = github.issues
    (comment,) = github.bodies(issue["number"])
    assert ("`Wiki`" in comment, "`Web`" in comment) == (True, False)
    assert "`Web`" not in issue["body"]
    asked = team.follow(issue["body"])
    assert team.follow(asked.log).ok
    team.monitor()
    assert (sim.block("Wiki"), issue["state"]) == (url_only(), "closed")


def test_a_team_with_only_a_policy_hears_of_an_erased_block(team, github, sim):
    git("rm", "-qr", "clients.d")
    write("logoutctl.yaml", {"policy": {"require_initiators": ["rp-logout"]}})
    commit()
    sim.set_block("Web", OFF)
    assert team.monitor().ok
    assert "`Web`: breach" in github.issues[0]["body"]


def test_a_deployment_that_has_waited_for_three_days_has_stalled(team, github, sim, clock):
    desire("Web", custom())
    team.push_directly(cancelled=True)
    team.monitor()
    assert github.issues == []
    clock.shift(timedelta(days=3))
    team.monitor()
    assert "`Web`: stalled" in github.issues[0]["body"]


def test_an_owner_that_is_no_handle_mentions_nobody(team, github, sim):
    desire("Web", url_only(), owner="@all [x](https://evil.test) -->")
    commit()
    sim.set_block("Web", everything())
    team.monitor()
    assert "For @" not in github.issues[0]["body"]
    assert "`@all [x](https://evil.test) -->`" in github.issues[0]["body"]


def test_an_issue_follows_its_environments_new_name_and_monitor_false_starts_no_job(team, github, sim):
    sim.set_block("Web", OFF)
    team.monitor()
    team.rename_environment("default", "live")
    environments = {"dev": {"domain": "dev.invalid", "monitor": False}, "live": {"domain": sim.origin}}
    write("logoutctl.yaml", {"environments": environments})
    commit()
    sim.set_block("Web", url_only())
    assert list(team.monitor()) == ["environments", ("monitor", "live")]
    assert open_issues(github) == []


def test_a_broken_file_fails_the_job_and_an_outage_still_gets_its_issue(team, github, sim):
    write("clients.d/broken.yaml", "name: [oops")
    commit()
    delivered(sim, status=500)
    assert not team.monitor().ok
    assert [issue["title"].endswith(": Web") for issue in open_issues(github)] == [True]
