"""Runs the commands of docs/other-ci.md in a shell, each in a shallow clone of its own."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from tests.support.blocks import OFF, ROOT, custom, desire, everything, live, url_only, write
from tests.support.git import commit, git
from tests.support.log import delivered

PAGE = (ROOT / "docs/other-ci.md").read_text()
GITLAB, SCRIPT, CRONTAB, TERRAFORM = re.findall(r"```\w+\n(.*?)```", PAGE, re.S)


def shell(script, folder, **variables):
    variables["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        ["sh", "-ec", script], cwd=folder, env=os.environ | variables, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_gitlab_plans_a_merge_request_and_syncs_the_default_branch(ci):
    jobs, base = yaml.safe_load(GITLAB), git("rev-parse", "HEAD")
    desire("Web", custom())
    commit()
    git("push", "-q", "origin", "HEAD:topic")
    variables = {"TENANT": "production", "CI_MERGE_REQUEST_DIFF_BASE_SHA": base}
    assert "1 to change" in shell("\n".join(jobs["plan"]["script"]), ci.clone("topic"), **variables)

    ci.merge()
    folder = ci.clone()
    git("switch", "-q", "--detach", folder=folder)
    shell("\n".join(jobs["sync"]["script"]), folder)
    assert ci.blocks() == [custom(), custom()]
    assert len(list(folder.glob(*jobs["sync"]["artifacts"]["paths"]))) == 2


def test_a_merge_request_that_is_behind_shows_merged_work_as_drift(ci):
    script, base = "\n".join(yaml.safe_load(GITLAB)["plan"]["script"]), git("rev-parse", "HEAD")
    git("push", "-q", "origin", "HEAD:topic")
    desire("Wiki", everything())
    ci.merge()
    ci.sync()
    out = shell(script, ci.clone("topic"), TENANT="production", CI_MERGE_REQUEST_DIFF_BASE_SHA=base)
    assert "Wiki" in out.partition("Drift")[2]


def test_gitlabs_schedule_keeps_evidence_from_a_detached_clone(ci):
    folder = ci.clone()
    git("switch", "-q", "--detach", folder=folder)
    shell("\n".join(yaml.safe_load(GITLAB)["monitor"]["script"]), folder)
    assert git("branch", "--list", "logoutctl-evidence", folder=ci.origin)


@pytest.fixture
def cron(ci, tmp_path_factory):
    """Runs the crontab's line for a command, with only the variables that cron sets. Returns the mail."""
    folder, home = ci.clone(), tmp_path_factory.mktemp("home")
    (home / ".local/bin").mkdir(parents=True)
    (home / ".local/bin/logoutctl").symlink_to(Path(sys.executable).with_name("logoutctl"))
    credentials = (f"{name}={shlex.quote(os.environ[name])}\n" for name in os.environ if "AUTH0_" in name)
    write(folder.parent / "logout.env", "".join(credentials))
    write(folder.parent / "logoutctl.sh", SCRIPT).chmod(0o755)
    variables = {"HOME": str(home), "LOGNAME": "logout", "PATH": "/usr/bin:/bin", "SHELL": "/bin/sh"}

    def run(command):
        line = re.search(rf"cd .* {command} .*", CRONTAB)[0].replace("/srv/logout", shlex.quote(str(folder)))
        done = subprocess.run(
            ["/bin/sh", "-c", line], cwd=home, env=variables, capture_output=True, text=True
        )
        return done.stdout + done.stderr

    return run


def test_cron_follows_the_default_branch(ci, cron):
    desire("Wiki", everything())
    ci.merge()
    assert cron("sync") == ""
    assert ci.blocks("Wiki") == [everything(), everything()]


def test_cron_mails_an_alarm_only_when_it_is_new_and_when_it_clears(ci, cron):
    production = ci.tenants["production"]
    delivered(production, status=500)
    assert "failing (new) in production: Web" in cron("monitor")
    desire("Wiki", everything())
    ci.merge()
    assert cron("monitor") == ""
    delivered(production)
    assert "failing has cleared in production: Web" in cron("monitor")


def test_terraforms_pipeline_turns_logout_on_for_the_client_that_it_created(ci, tmp_path_factory):
    desire("Shop", url_only(), if_missing="wait")
    ci.merge()
    assert ci.sync().code == 0
    production = ci.tenants["production"]
    production.state.add_client(live("Shop", OFF))
    shell(TERRAFORM, tmp_path_factory.mktemp("terraform"), LOGOUT_REPOSITORY=ci.origin.as_uri())
    assert production.block("Shop") == url_only()
