"""Runs the commands of docs/other-ci.md in a shell, each in a shallow clone of its own."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import yaml

from tests.support.blocks import OFF, ROOT, custom, desire, everything, live, url_only, write
from tests.support.git import commit, git

PAGE = (ROOT / "docs/other-ci.md").read_text()
GITLAB, CRON, TERRAFORM = re.findall(r"```\w+\n(.*?)```", PAGE, re.S)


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


def test_cron_follows_the_default_branch_with_only_the_variables_that_cron_sets(ci, tmp_path_factory):
    folder, home = ci.clone(), tmp_path_factory.mktemp("home")
    (home / ".local/bin").mkdir(parents=True)
    (home / ".local/bin/logoutctl").symlink_to(Path(sys.executable).with_name("logoutctl"))
    credentials = (f"{name}={shlex.quote(os.environ[name])}\n" for name in os.environ if "AUTH0_" in name)
    write(folder.parent / "logout.env", "".join(credentials))
    write(folder.parent / "sync-logout.sh", CRON).chmod(0o755)
    desire("Wiki", everything())
    ci.merge()
    command = re.search(r"\* cd .*", CRON)[0][2:].replace("/srv/logout", shlex.quote(str(folder)))
    variables = {"HOME": str(home), "LOGNAME": "logout", "PATH": "/usr/bin:/bin", "SHELL": "/bin/sh"}
    subprocess.run(["/bin/sh", "-c", command], cwd=home, env=variables, check=True)
    assert ci.blocks("Wiki") == [everything(), everything()]


def test_terraforms_pipeline_turns_logout_on_for_the_client_that_it_created(ci, tmp_path_factory):
    desire("Shop", url_only(), if_missing="wait")
    ci.merge()
    assert ci.sync().code == 0
    production = ci.tenants["production"]
    production.state.add_client(live("Shop", OFF))
    shell(TERRAFORM, tmp_path_factory.mktemp("terraform"), LOGOUT_REPOSITORY=ci.origin.as_uri())
    assert production.block("Shop") == url_only()
