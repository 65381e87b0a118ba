"""The workflows from `init`, run step by step against the simulated tenant and a stand-in for GitHub."""

import os
import shutil
import subprocess
import sys
import sysconfig
from itertools import count
from pathlib import Path

import pytest
from joserfc.jwk import RSAKey

from reconciler.simulator.seed import OPERATOR, READER, SECRET
from tests.support.blocks import OFF, ROOT, custom, desire, everything, live, url_only, write
from tests.support.runner import Runner
from tests.support.tenant import simulated_tenant


class Team:
    """What people do on GitHub. Each step returns the jobs that it set off."""

    def __init__(self, github, runner, stack):
        self.github, self.runner, self._stack = github, runner, stack
        self._commits = (f"{number:040x}" for number in count(1))
        self.main = next(self._commits)

    def connect(self, environment="default", **seed):
        sim = self._stack.enter_context(simulated_tenant([live("Web", url_only())], **seed))
        for access, client_id in (("READ", READER), ("WRITE", OPERATOR)):
            secrets = {f"AUTH0_{access}_CLIENT_ID": client_id, f"AUTH0_{access}_CLIENT_SECRET": SECRET}
            self.runner.settings[f"{environment}-{access.lower()}"] = {"AUTH0_DOMAIN": sim.origin, **secrets}
        return sim

    def push(self, number, token="workflow-token", **origin):
        self.github.push(number, next(self._commits), **origin)
        return self.runner.run("plan", "f" * 40, {"pull_request": self.github.pulls[number]}, token=token)

    def merge(self, number=None):
        self.main = next(self._commits)
        self.github.history[self.main] = ["clients.d/web.yaml"]
        if number:
            self.github.merge(number, self.main)
        return self.runner.run("apply", self.main, {})

    def approve(self, digest):
        return self.runner.run("apply", self.main, {}, {"digest": digest, "allow-mass-disable": False})

    def check_drift(self):
        return self.runner.run("drift", self.main, {})


@pytest.fixture
def team(cli, github, stack, tmp_path, tmp_path_factory):
    desire("Web", url_only())
    assert cli("init", "--source", "git+https://git.invalid/acme/logoutctl@v1").code == 0
    return Team(github, Runner(tmp_path, tmp_path_factory.mktemp("runner"), github.url), stack)


def test_open_push_again_merge_and_undo(team, github, cli, monkeypatch):
    sim = team.connect()
    desire("Web", custom("password_changed"))
    job = team.push(1)["plan", ""]
    assert not job.ok
    assert "::error file=clients.d/web.yaml,line=10,col=7::unknown initiator" in job.log
    assert 'Did you mean "password-changed"?' in github.bodies(1)[0]

    desire("Web", custom("password-changed"))
    job = team.push(1)["plan", ""]
    (reviewed,) = github.bodies(1)
    assert (job.ok, job.outputs["changed"], sim.patches()) == (True, "true", [])
    assert "Verified" in job.log
    assert job.outputs["digest"] in reviewed
    assert "Does not weaken logout" in job.summary

    job = team.merge(1)["apply", ""]
    assert (job.ok, sim.block()) == (True, custom("password-changed"))
    assert sim.state.logs[-1]["details"]["request"]["correlation_id"] == team.main
    assert github.bodies(1)[0] == reviewed
    assert "1 applied." in github.bodies(1)[1]
    assert SECRET not in job.log + job.summary

    for name, value in sim.variables.items():
        monkeypatch.setenv(name, value)
    assert cli("apply", job.artifacts["logoutctl-apply-default-1"] / "undo.json", "--yes").code == 0
    assert sim.block() == url_only()


def test_drift_between_review_and_merge_needs_a_manual_approval(team, github):
    sim = team.connect()
    desire("Web", custom())
    reviewed = team.push(1)["plan", ""].outputs["digest"]
    sim.set_block("Web", everything())

    held = team.merge(1)["apply", ""]
    assert (held.ok, held.outputs["result"]) == (False, "held")
    assert held.outputs["digest"] in github.bodies(1)[1]
    assert "Weakens logout" in github.bodies(1)[1]
    assert not team.runner.run("apply", team.main, {})["apply", ""].ok  # Showing a plan does not approve it.
    assert not team.approve(reviewed)["apply", ""].ok
    assert sim.patches() == []

    assert team.approve(held.outputs["digest"])["apply", ""].ok
    assert sim.block() == custom()
    assert ["1 applied." in body for body in github.bodies(1)] == [False, False, False, False, True]


@pytest.mark.parametrize(("later_change", "applied"), [("README.md", True), ("clients.d/web.yaml", False)])
def test_a_late_run_does_not_undo_a_newer_commit(team, github, later_change, applied):
    sim = team.connect()
    desire("Web", OFF)
    team.push(1)
    github.merge(1, "a" * 40)
    github.history |= {"a" * 40: ["clients.d/web.yaml"], "b" * 40: [later_change]}
    assert team.runner.run("apply", "a" * 40, {})["apply", ""].ok is applied
    assert sim.block() == (OFF if applied else url_only())


def test_a_digest_that_a_person_posts_approves_nothing(team, github):
    sim = team.connect()
    desire("Web", OFF)
    team.push(1)
    github.comments[0]["user"] = {"login": "the-author"}
    job = team.merge(1)["apply", ""]
    assert (job.outputs["result"], sim.patches()) == ("held", [])
    assert "shows no plan" in job.log


def test_a_direct_push_applies_only_an_empty_plan_or_with_the_gate_off(team):
    sim = team.connect()
    assert team.merge()["apply", ""].ok
    desire("Web", everything())
    assert team.runner.run("apply", team.main, {}, ref="topic") == {}
    assert (team.merge()["apply", ""].outputs["result"], sim.patches()) == ("held", [])
    workflow = Path(".github/workflows/logoutctl-apply.yml")
    workflow.write_text(workflow.read_text().replace("gate: true", "gate: false"))
    assert (team.merge()["apply", ""].ok, sim.block()) == (True, everything())


def test_drift_is_told_apart_from_an_error(team):
    sim = team.connect()
    clean = team.check_drift()["drift", ""]
    sim.set_block("Web", everything())
    drifted = team.check_drift()["drift", ""]
    sim.state.credentials.clear()
    broken = team.check_drift()["drift", ""]
    assert [(job.ok, job.outputs["result"]) for job in (clean, drifted, broken)] == [
        (True, "ok"),
        (False, "drift"),
        (False, "error"),
    ]
    assert "### Logout plan" in drifted.summary
    assert "ended in an error" in broken.summary


def test_a_fork_gets_the_offline_steps_and_a_notice(team, github):
    sim = team.connect()
    job = team.push(1, token="read-only-token", repository="stranger/logout")["plan", ""]
    assert (job.ok, sim.requests(), github.comments) == (True, [], [])
    assert "Verified" in job.log
    assert "::notice::This pull request comes from a fork" in job.log


def test_with_no_tenant_the_workflows_do_the_offline_steps_and_say_so(team):
    for job in (team.push(1)["plan", ""], team.merge(1)["apply", ""], team.check_drift()["drift", ""]):
        assert (job.ok, job.outputs["result"]) == (True, "offline")
        assert "No tenant is configured" in job.summary


def test_a_missing_secret_is_an_error_and_not_a_quiet_success(team):
    team.connect()
    del team.runner.settings["default-write"]["AUTH0_WRITE_CLIENT_SECRET"]
    assert team.merge()["apply", ""].outputs["result"] == "error"
    del team.runner.settings["default-write"]
    team.push(1)
    assert "no tenant to apply it to" in team.merge(1)["apply", ""].log


def test_each_environment_has_its_own_credentials_and_comment(team, github):
    sims = {name: team.connect(name) for name in ("staging", "production")}
    environments = {
        name: {"domain": sim.origin, "variables": {"host": f"{name}.example.com"}}
        for name, sim in sims.items()
    }
    write("logoutctl.yaml", {"environments": environments})
    desire("Web", url_only("https://${host}/"))
    team.push(1)
    assert all(f"{name}.example.com" in body for name, body in zip(sims, github.bodies(1), strict=True))

    write("logoutctl.yaml", {"environments": environments, "polcy": {}})
    assert not team.push(1)["environments"].ok
    assert ["polcy" in body for body in github.bodies(1)] == [True, True]

    write("logoutctl.yaml", {"environments": environments})
    team.push(1)
    team.merge(1)
    assert [sim.block() for sim in sims.values()] == [
        url_only(f"https://{name}.example.com/") for name in sims
    ]


def test_a_signing_key_works_and_is_never_on_disk(team):
    key = RSAKey.generate_key(2048)
    team.connect(
        credentials=[
            {
                "client_id": READER,
                "scopes": ["read:clients"],
                "public_key": key.as_pem(private=False).decode(),
            }
        ]
    )
    team.runner.settings["default-read"] |= {
        "AUTH0_READ_CLIENT_SECRET": "",
        "AUTH0_READ_SIGNING_KEY": key.as_pem(private=True).decode(),
    }
    assert team.check_drift()["drift", ""].outputs["result"] == "ok"
    written = [Path(folder, name) for folder, _, names in os.walk(team.runner.scratch) for name in names]
    assert written
    assert not any(b"PRIVATE KEY" in path.read_bytes() for path in written)


@pytest.mark.parametrize("kind", ["git URL", "action"])
def test_the_real_install_step_works_where_this_source_is_absent(
    cli, github, stack, tmp_path, tmp_path_factory, kind
):
    source = "acme/logoutctl@v1"
    if kind == "git URL":
        clone = tmp_path_factory.mktemp("source") / "logoutctl"
        shutil.copytree(
            ROOT,
            clone,
            ignore=shutil.ignore_patterns(".git", ".venv", ".*cache", "node_modules", "__pycache__"),
        )
        for command in (
            "init -q -b v1",
            "add .",
            "-c user.name=test -c user.email=test@example.com commit -qm source",
        ):
            subprocess.run(["git", *command.split()], cwd=clone, check=True)
        source = f"git+{clone.as_uri()}@v1"
    cli("init", "--source", source)
    # No registry is asked: this environment lends the dependencies, but not its editable logoutctl.
    lent = tmp_path_factory.mktemp("dependencies")
    for package in Path(sysconfig.get_path("purelib")).iterdir():
        if "oidc_logout" not in package.name:
            (lent / package.name).symlink_to(package)
    offline = {"PIP_NO_INDEX": "1", "PIP_NO_BUILD_ISOLATION": "0", "PYTHONPATH": str(lent)}
    team = Team(
        github, Runner(tmp_path, tmp_path_factory.mktemp("runner"), github.url, install_with=offline), stack
    )

    job = team.push(1)["plan", ""]
    assert job.outputs["result"] == "offline", job.log

    installed = next(team.runner.scratch.glob("*/logoutctl/bin/logoutctl"))
    for command, words in (
        ("demo", "logged out       Billing portal"),
        ("init --dir again --source a/b@c", "logoutctl-apply.yml"),
    ):
        result = subprocess.run(
            [installed, *command.split()], env=os.environ | offline, capture_output=True, text=True
        )
        assert words in result.stdout, result.stderr
    subprocess.run(
        [Path(sys.executable).with_name("actionlint"), *Path(".github/workflows").iterdir()], check=True
    )
