"""The hidden markers in comments and issues. tests/github/test_review_check.py has those of version 0.1."""

import pytest

from tests.support.blocks import OFF, custom, desire, everything, url_only
from tests.support.git import commit
from tests.support.github import BOT
from tests.support.log import ago, delivered, log_begins
from tests.support.samples import sample

pytestmark = pytest.mark.workflows

SECOND, FOURTH = sample("comments-2.json"), sample("comments-4.json")


def open_issue(github, body):
    issue = {"number": 500 + len(github.issues), "state": "open", "user": {"login": BOT}, "body": body}
    github.issues.append(issue | {"title": "From an earlier run"})


def test_a_plans_comment_is_found_and_updated(team, github, sim):
    desire("Web", custom("session-revoked"))
    team.push(1, plan=False)
    github.say(1, BOT, SECOND["plan"])
    team.plan(1)
    (body,) = github.bodies(1)
    assert "1 to change" in body


@pytest.mark.parametrize("team", ["0.2"], indirect=True)
@pytest.mark.parametrize(("has_outcome", "block"), [(True, url_only()), (False, custom())])
def test_what_an_outcome_calls_done_is_not_written_again(team, github, sim, has_outcome, block):
    desire("Web", custom())
    desire("Wiki", everything())
    team.push(1)
    team.merge(1, cancelled=True)
    if has_outcome:
        github.say(1, BOT, SECOND["applied"][1].replace(SECOND["tenant"], sim.origin.removeprefix("http://")))
    assert (team.apply().ok, sim.block()) == (True, block)


@pytest.mark.parametrize("team", ["0.2"], indirect=True)
def test_a_drift_issue_is_closed_when_the_drift_is_gone(team, github, sim):
    open_issue(github, SECOND["drift"])
    team.check_drift()
    assert github.issues[0]["state"] == "closed"


def test_the_monitors_issues_are_left_alone_while_their_alarms_hold_and_are_then_closed(team, github, sim):
    log_begins(sim, ago(days=1))
    assert team.run_on_the_timer().ok
    desire("Web", url_only(), owner="@acme/payments")
    commit()
    delivered(sim, status=500, at=ago(minutes=1))
    sim.set_block("Wiki", OFF)
    for name in ("failing", "other alarms"):
        open_issue(github, FOURTH[name]["body"])
    assert team.monitor().last.outputs["result"] == "alarm"
    assert {method for method, _ in github.requests} == {"GET"}

    delivered(sim)
    sim.set_block("Wiki", url_only())
    team.monitor()
    assert [issue["state"] for issue in github.issues] == ["closed", "closed"]
