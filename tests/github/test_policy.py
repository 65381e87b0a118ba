"""What the jobs do about the policy."""

from pathlib import Path

import pytest

from tests.support.blocks import OFF, custom, desire, everything, live, write
from tests.support.log import write_with_terraform

pytestmark = pytest.mark.workflows

GOOD, HOT_FIX = custom("password-changed"), everything()


def adopt(team, **policy):
    write("logoutctl.yaml", {"policy": {"require_initiators": ["password-changed"], **policy}})
    for name in ("Web", "Wiki"):
        desire(name, GOOD)
    team.push(1)
    assert team.merge(1).ok


@pytest.mark.parametrize("team", ["today", "strict"], indirect=True)
def test_the_timer_reverts_a_breach_without_a_review_and_its_summary_says_so(team, sim):
    adopt(team, revert_drift="breaches")
    sim.set_block("Web", OFF)
    write_with_terraform(sim, {"oidc_backchannel_logout": None})
    sim.set_block("Wiki", HOT_FIX)
    jobs = team.run_on_the_timer()
    assert jobs.ok
    assert (sim.block(), sim.block("Wiki")) == (GOOD, HOT_FIX)
    assert "Reverted the drift of 1 client" in jobs.last.summary
    assert "with Terraform" in jobs.last.summary


def test_without_revert_drift_the_jobs_name_the_breaches(team, github, sim):
    adopt(team)
    sim.set_block("Web", OFF)
    sim.state.add_client(live("Shop"))
    jobs = team.run_on_the_timer()
    assert jobs.ok
    assert sim.block() == OFF
    assert "1 application with no file breaks the policy" in jobs.last.summary
    team.check_drift()
    assert "This breaks the policy" in github.issues[0]["body"]


@pytest.mark.parametrize(("block", "verdict"), [(GOOD, "🟡 **Needs a second look"), (OFF, "✅")])
def test_deleting_the_file_of_a_client_with_logout_on_needs_a_second_look(team, github, sim, block, verdict):
    sim.set_block("Web", block)
    Path("clients.d/web.yaml").unlink()
    team.push(1)
    assert verdict in github.bodies(1)[0]


def test_a_deadline_takes_one_line_one_fix_and_one_pull_request(team, cli, sim):
    adopt(team)
    write(
        "logoutctl.yaml", Path("logoutctl.yaml").read_text() + "  require_by: {account-deleted: 2099-03-31}\n"
    )
    assert team.push(2).ok
    jobs = team.merge(2)
    assert jobs.ok
    assert "2 applications still lack it" in jobs.log
    assert cli("validate", "--fix").code == 0
    assert team.push(3).ok
    jobs = team.merge(3)
    assert jobs.ok
    assert sim.block() == custom("password-changed", "account-deleted")
    assert "still lack" not in jobs.last.log
