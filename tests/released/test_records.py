"""The record that version 0.3 wrote, read today, and today's, read by version 0.3."""

import json
import os
import subprocess
import sys

import pytest

from tests.support.blocks import OFF, ROOT, custom, desire, everything, live, url_only, write
from tests.support.git import commit, git
from tests.support.pipeline import BRANCH
from tests.support.samples import SAMPLES, holds, moved

SENDING = custom("password-changed")
RELEASE = "6c0c114"  # Version 0.3.0.


@pytest.fixture
def ci(unrecorded):
    """The files and tenants that record-3 describes, with that record on the branch."""
    branch = unrecorded.origin.with_name("branch")
    for file in (SAMPLES / "record-3").iterdir():
        write(branch / file.name, moved(file.read_text(), unrecorded.tenants))
    commit(branch)
    git("push", "-q", unrecorded.origin, f"main:{BRANCH}", folder=branch)
    desire("Web", SENDING)
    desire("Old", url_only())
    desire("Shop", url_only(), if_missing="wait")
    unrecorded.merge()
    for sim in unrecorded.tenants.values():
        sim.state.add_client(live("Old", everything()))
        sim.state.add_client(live("Gone", url_only()))
    unrecorded.tenants["staging"].set_block("Web", SENDING)
    unrecorded.tenants["production"].set_block("Wiki", OFF)
    return unrecorded


def test_status_finds_the_states_that_were_recorded(ci):
    assert ci.states() == {
        ("production", "Web"): "pending",
        ("production", "Wiki"): "drifted",
        **{(environment, "Old"): "conflict" for environment in ci.tenants},
        **{(environment, "Shop"): "absent" for environment in ci.tenants},
    }


def test_a_write_that_was_announced_and_arrived_is_no_edit_by_hand(ci):
    ci.tenants["production"].set_block("Web", SENDING)
    desire("Web", everything())
    ci.merge()
    ci.sync()
    assert ci.blocks("Web") == [everything(), everything()]


def test_sync_goes_on_from_it_and_keeps_the_other_entries(ci):
    before = json.loads(ci.record("production.json"))
    ci.sync()
    after = json.loads(ci.record("production.json"))
    assert after["clients"]["id-Web"]["synced"] == before["clients"].pop("id-Web")["sending"]
    assert holds(after, before)


@pytest.mark.installs
def test_version_0_3_goes_on_from_a_record_that_was_written_today(unrecorded, tmp_path_factory):
    ci, source = unrecorded, tmp_path_factory.mktemp("release")
    archive = subprocess.run(["git", "-C", ROOT, "archive", RELEASE], capture_output=True)
    if archive.returncode:
        pytest.skip(f"this clone lacks the commit {RELEASE} of version 0.3: {archive.stderr.decode()}")
    subprocess.run(["tar", "-x", "-C", source], input=archive.stdout, check=True)

    def release(*arguments):
        command = [sys.executable, "-m", "reconciler", *arguments]
        variables = os.environ | {"PYTHONPATH": str(source)}
        return subprocess.run(command, cwd=ci.clone(), env=variables, capture_output=True, text=True).stdout

    assert "0.3.0" in release("--version")
    assert ci.sync().code == 0
    desire("Web", SENDING)
    desire("Shop", url_only(), if_missing="wait")
    ci.merge()
    ci.tenants["production"].set_block("Wiki", OFF)
    ci.tenants["production"].fail("403", method="PATCH", times=1)
    ci.sync()

    production = json.loads(release("status", "--format", "json"))["environments"][1]
    states = {client["name"]: client["state"] for client in production["clients"]}
    assert states == {"Web": "pending", "Wiki": "drifted", "Shop": "absent"}
    release("sync", "--yes")
    assert (ci.blocks("Web"), ci.blocks("Wiki")) == ([SENDING, SENDING], [url_only(), OFF])
