"""What the jobs must do just as `sync` does, and which jobs run at all."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.blocks import OFF, ROOT, custom, desire, everything, fleet, live, url_only, write
from tests.support.git import commit, git
from tests.support.pipeline import refuse_pushes

pytestmark = pytest.mark.workflows


@pytest.mark.parametrize("gate", ["conflicts", "false"])
def test_too_many_that_are_turned_off_are_held_whatever_the_gate(team, gate):
    others = [live(name, url_only()) for name in ("Web", "Wiki")]
    sim = team.connect(clients=[*fleet(6, everything(), everything()), *others])
    team.set_gate(gate)
    assert team.run_by_hand().ok
    fleet(6, wanted=OFF)
    desire("Web", custom())
    held = team.push_directly()
    assert held.last.outputs["result"] == "held"
    assert sim.patches() == [{"oidc_logout": custom()}]
    assert team.follow(held.log).ok
    assert sim.block("App5") == OFF


def test_a_manual_run_for_a_client_in_conflict_says_that_it_overwrites_an_edit(team, recorded):
    recorded.set_block("Web", everything())
    desire("Web", custom())
    team.push_directly(cancelled=True)
    asked = team.run_by_hand(only="Web")
    assert "overwrites drift" in asked.log
    written = team.follow(asked.log)
    assert "overwrites drift" in written.last.summary
    assert recorded.block() == custom()


def test_a_conflict_outlives_an_approved_write_that_fails(team, recorded):
    refuse_pushes(".git", "wrote")
    desire("Web", custom())
    assert not team.push_directly().ok
    refuse_pushes(".git", None)
    recorded.set_block("Web", everything())
    desire("Web", url_only())
    held = team.push_directly()
    recorded.fail("403", method="PATCH", times=1)
    assert team.follow(held.log).last.outputs["result"] == "error"
    assert team.run_on_the_timer().last.outputs["result"] == "held"


def test_pending_changes_alone_open_no_drift_issue_and_keep_none_open(team, github, recorded):
    desire("Web", custom())
    team.push_directly(cancelled=True)
    assert team.check_drift().ok
    assert github.issues == []
    recorded.set_block("Wiki", OFF)
    team.check_drift()
    recorded.set_block("Wiki", url_only())
    assert team.check_drift().ok
    assert [issue["state"] for issue in github.issues] == ["closed"]


def test_a_refused_push_advises_no_command(team, recorded):
    refuse_pushes(".git")
    desire("Web", custom())
    log = team.push_directly().log
    assert "contents: write" in log
    assert "gh workflow run" not in log


def test_a_pull_request_that_touches_none_of_our_files_enters_no_environment(team, github):
    team.connect_two()
    write("README.md", "text")
    jobs = team.push(1)
    assert jobs.ok
    assert {name: job.environment for name, job in jobs.items()} == {"environments": "", "result": ""}
    event = {"merge_group": {"base_sha": team.main}}
    assert list(team.runner.run("plan", git("rev-parse", "refs/pull/1/merge"), event)) == list(jobs)


@pytest.mark.parametrize(
    "file",
    ["clients.d/wiki.yaml", "logoutctl.yaml", ".github/workflows/logoutctl-apply.yml", "linked/web.yaml"],
)
def test_a_pull_request_that_touches_one_of_our_files_is_planned(team, sim, file):
    if file.startswith("linked/"):
        Path("clients.d").rename("linked")
        Path("clients.d").symlink_to("linked")
        commit()
    with Path(file).open("a") as stream:
        stream.write("# A comment\n")
    assert team.push(1)["plan", ""].environment == "default-read"


@pytest.mark.parametrize("team", ["0.2", "0.3"], indirect=True)
def test_a_released_plan_workflow_never_gets_an_empty_matrix(team, sim):
    write("README.md", "text")
    assert team.push(1)["plan", ""].ok


@pytest.mark.parametrize("team", ["0.2"], indirect=True)
def test_workflows_without_a_record_do_not_trust_one_that_a_laptop_left(team, sim, cli, monkeypatch):
    with monkeypatch.context() as laptop:
        for name, value in sim.variables.items():
            laptop.setenv(name, value)
        assert cli("sync", "--yes").code == 0
    desire("Web", custom())
    team.push(1)
    team.undo(team.merge(1), sim, monkeypatch)
    assert team.check_drift().last.outputs["result"] == "drift"
    desire("Wiki", custom())
    assert "Drift in 1 client" in team.push(2).last.summary


def test_todays_workflows_need_nothing_of_the_legacy_folder(team, recorded, tmp_path_factory, monkeypatch):
    source = tmp_path_factory.mktemp("source")
    shutil.copytree(ROOT / "reconciler", source / "reconciler", ignore=shutil.ignore_patterns("legacy"))
    (source / "schemas").symlink_to(ROOT / "schemas")
    monkeypatch.setenv("PYTHONPATH", str(source))
    missing = subprocess.run([sys.executable, "-c", "import reconciler.github.legacy"], capture_output=True)
    assert b"ModuleNotFoundError" in missing.stderr
    desire("Web", custom())
    team.push(1, plan=False)
    team.runner.real_shell = True
    assert team.merge(1).ok
    assert recorded.block() == custom()
