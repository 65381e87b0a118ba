"""What is kept, and what happens where it can't be."""

import json
from copy import deepcopy
from pathlib import Path

import pytest

from tests.support.blocks import URL, live, write
from tests.support.git import git
from tests.support.log import ago, delivered
from tests.support.watching import BRANCH, GOOD, POLICY


def counts(watching):
    """By client id and initiator, summed over the days."""
    total = {}
    for text in watching.stored().values():
        for client_id, by_initiator in json.loads(text).get("deliveries", {}).items():
            for initiator, (accepted, failed) in by_initiator.items():
                before = total.get((client_id, initiator), (0, 0))
                total[client_id, initiator] = (before[0] + accepted, before[1] + failed)
    return total


def test_a_delivery_is_counted_once_it_is_five_minutes_old_and_never_again(watching, sim):
    delivered(sim, initiator="password-changed")
    watching.run()
    assert counts(watching) == {}
    for minutes in (6, 0, 60):
        watching.wait(minutes=minutes)
        watching.run()
        assert counts(watching) == {("id-Web", "password-changed"): (1, 0)}


def test_a_page_that_was_counted_before_the_search_failed_is_not_counted_again(watching, sim):
    for minutes in range(10, 160):
        delivered(sim, at=ago(minutes=minutes))
    sim.fail("404", path="/api/v2/logs", after=1, times=1)
    watching.run()
    assert counts(watching) == {("id-Web", "rp-logout"): (99, 0)}
    watching.run()
    assert counts(watching) == {("id-Web", "rp-logout"): (150, 0)}


def test_it_holds_no_user_url_text_of_the_log_or_ignored_client(watching, sim):
    write("logoutctl.yaml", {"policy": {"ignore": ["Load*"], "allowed_hosts": ["other.test"]}})
    watching.merge()
    sim.state.add_client(live("Load test", GOOD))
    for name in ("Web", "Load test", "Deleted long ago"):
        delivered(sim, name, status=500, initiator="hunter2", url=URL, user_id="auth0|jane", at=ago(hours=1))
    watching.run()
    stored = git("log", "-p", BRANCH, folder=watching.origin)
    secrets = ("jane", "hunter2", "app.example", "Load", "Deleted", "A delivery")
    assert [word for word in secrets if word in stored] == []
    assert counts(watching) == {("id-Web", "unknown"): (0, 1), ("", "unknown"): (0, 1)}


@pytest.mark.parametrize(
    ("file", "edit", "words"),
    [
        ("memory.json", lambda text: text[:40], "memory.json is cut off"),
        ("memory.json", lambda text: text.replace('version": 1', 'version": 2'), "Upgrade logoutctl"),
        ("01.json", lambda text: text.replace('"looks"', '"lookz"'), "01.json was edited or damaged"),
        ("01.json", lambda text: text.replace('version": 1', 'version": 2'), "Upgrade logoutctl"),
    ],
)
def test_damaged_or_newer_evidence_is_an_error_that_hides_no_alarm_and_loses_nothing(
    watching, sim, cli, file, edit, words
):
    watching.run()
    path, text = next(pair for pair in watching.stored().items() if pair[0].endswith(file))
    watching.tamper(path, edit(text))
    before = watching.stored()
    delivered(sim, status=500)
    code, out, err = cli("monitor")
    assert code == 1
    assert words in err
    assert "failing" in out
    assert watching.stored() == before


def test_a_refused_push_is_an_error_and_the_next_run_counts_what_it_missed(watching, sim, cli):
    hook = write(watching.origin / "hooks/pre-receive", "#!/bin/sh\necho locked\nexit 1\n")
    hook.chmod(0o755)
    delivered(sim, status=500, at=ago(minutes=10))
    code, out, err = cli("monitor")
    assert code == 1
    assert "locked" in err
    assert "failing" in out
    hook.unlink()
    assert watching.run()[0] == 2
    assert counts(watching) == {("id-Web", "rp-logout"): (0, 1)}


def test_an_origin_that_cannot_be_reached_hides_no_alarm(watching, sim, cli):
    git("remote", "set-url", "origin", watching.origin / "nowhere")
    delivered(sim, status=500)
    code, out, _ = cli("monitor")
    assert code == 1
    assert "failing" in out


@pytest.mark.parametrize("moves", ["environment", "folder", "domain"])
def test_the_evidence_and_its_alarms_outlive_a_new_name(watching, sim, tenant, moves):
    def project(name, tenant, folder="."):
        write(f"{folder}/logoutctl.yaml", POLICY | {"environments": {name: {"domain": tenant.origin}}})
        watching.merge()

    project("production", sim)
    delivered(sim, status=500, at=ago(minutes=10))
    watching.run()
    folders = {path.partition("/2026")[0] for path in watching.stored()}
    if moves == "domain":
        logs, sim = sim.state.logs, tenant(*deepcopy(list(sim.state.clients.values())))
        sim.state.logs[:] = logs
    Path("logoutctl.yaml").unlink()
    folder = "auth" if moves == "folder" else "."
    project("live" if moves == "environment" else "production", sim, folder)
    watching.wait(hours=1)
    assert [alarm["is_new"] for alarm in watching.run("--dir", folder)[1]["alarms"]] == [False]
    assert counts(watching) == {("id-Web", "rp-logout"): (0, 1)}
    assert {path.partition("/2026")[0] for path in watching.stored()} == folders


def test_a_run_from_the_future_is_an_error(watching, cli):
    watching.run()
    watching.wait(days=-2)
    code, _, err = cli("monitor")
    assert code == 1
    assert "Check the clock" in err


def test_days_without_a_memory_are_not_counted_again(watching, sim):
    delivered(sim, at=ago(hours=1))
    watching.run()
    watching.tamper(next(path for path in watching.stored() if path.endswith("memory.json")), None)
    code, _, err = watching.cli("monitor")
    assert (code, "memory.json is missing" in err) == (1, True)
    assert counts(watching) == {("id-Web", "rp-logout"): (1, 0)}
