"""When each alarm is raised, holds and clears."""

import shutil
from pathlib import Path

import pytest

from tests.support.blocks import OFF, URL, commands, custom, desire, everything, live, write
from tests.support.git import git
from tests.support.log import ago, delivered, expire, log_requests
from tests.support.watching import GOOD, POLICY

FAILING = [("failing", "Web")]


def test_a_failure_is_raised_with_its_cause_owner_and_command_then_holds_and_clears(watching, sim, cli):
    assert watching.run()[0] == 0
    watching.wait(hours=1)
    delivered(sim, status=500)
    code, out, _ = cli("monitor")
    assert code == 2
    assert "Web [@acme/web]" in out
    assert "the receiver crashed or is down" in out
    assert commands(out)[0][:2] == ["probe", "http://localhost:3000/logout"]

    watching.wait(hours=5)
    code, found = watching.run()
    (alarm,) = found["alarms"]
    assert (code, alarm["is_new"], alarm["since"][:13]) == (2, False, "2026-10-01T10")

    delivered(sim)
    code, found = watching.run()
    assert (code, found["alarms"]) == (0, [])
    assert [alarm["name"] for alarm in found["cleared"]] == ["Web"]
    assert watching.run()[1]["cleared"] == []


@pytest.mark.parametrize(
    ("deliveries", "is_raised"),
    [
        pytest.param([(61, 200), (0, 500)], True, id="none accepted in the hour before"),
        pytest.param([(59, 200), (0, 500)], False, id="one accepted in the hour before"),
        pytest.param([(900, 500)], True, id="a quiet application"),
        pytest.param([(30, 500), (20, 200)], False, id="a blip"),
        pytest.param([(10, 400)], False, id="a lone 400"),
        pytest.param([(20, 400), (10, 400)], False, id="two 400s"),
        pytest.param([(1460, 200), (30, 400), (20, 400), (10, 400)], True, id="three 400s in a quiet day"),
        pytest.param([(1400, 200), (30, 400), (20, 400), (10, 400)], False, id="three 400s after a success"),
        pytest.param([(30, 500)] * 3 + [(10, 200)] * 26, True, id="over a tenth"),
        pytest.param([(30, 500)] * 3 + [(10, 200)] * 27, False, id="just a tenth"),
        pytest.param([(30, 500)] * 2 + [(10, 200)], False, id="only two"),
        pytest.param([(30, 400)] * 9 + [(10, 200)], False, id="many 400s among successes"),
        pytest.param([(70, 500)] * 3 + [(65, 200)], False, id="over an hour ago"),
    ],
)
def test_the_rules_of_failing(watching, sim, deliveries, is_raised):
    for minutes, status in deliveries:
        delivered(sim, status=status, at=ago(minutes=minutes))
    assert watching.alarms() == (FAILING if is_raised else [])


def test_the_logs_very_first_entry_counts(watching, sim):
    sim.state.logs.clear()
    delivered(sim, status=500)
    assert watching.alarms() == FAILING


def test_the_rules_reach_back_over_earlier_runs(watching, sim):
    delivered(sim)
    for hours, alarms in ((8, []), (8, []), (7, []), (2, FAILING)):
        watching.wait(hours=hours)
        delivered(sim, status=400)
        assert watching.alarms() == alarms


def test_an_outage_between_two_runs_that_are_far_apart_is_raised(watching, sim):
    watching.run()
    watching.wait(hours=9)
    for status in (500, 500, 500):
        delivered(sim, status=status, at=ago(hours=5))
    delivered(sim, at=ago(hours=4))
    assert watching.alarms() == FAILING
    watching.wait(hours=1)
    assert watching.alarms() == []


def test_failures_at_another_url_are_skipped(watching, sim):
    delivered(sim, status=500, url="https://old.example.com/logout")
    assert watching.alarms() == []


@pytest.fixture
def failing(watching, sim):
    delivered(sim, status=500, at=ago(minutes=10))
    assert watching.alarms() == FAILING


@pytest.mark.usefixtures("failing")
@pytest.mark.parametrize("way", ["new URL", "logout off", "ignore", "deletion"])
def test_failing_clears_without_a_success(watching, sim, way):
    if way == "ignore":
        write("logoutctl.yaml", {"policy": {"ignore": ["W*"]}})
        watching.merge()
    elif way == "deletion":
        del sim.state.clients["id-Web"]
    else:
        sim.set_block("Web", OFF if way == "logout off" else custom("password-changed", url=f"{URL}/new"))
    assert [alarm["kind"] for alarm in watching.run()[1]["cleared"]] == ["failing"]
    assert ("failing", "Web") not in watching.alarms()


@pytest.mark.usefixtures("failing")
def test_failing_outlasts_the_log(watching, sim):
    watching.wait(days=40)
    expire(sim, ago(days=30))
    assert watching.alarms() == FAILING


@pytest.mark.usefixtures("failing")
@pytest.mark.parametrize("path", ["/api/v2/logs", "/api/v2/clients"])
def test_no_alarm_clears_because_something_cannot_be_read(watching, sim, path):
    delivered(sim)
    sim.fail("403", path=path)
    code, found = watching.run()
    assert (code, found["checked"], found["cleared"]) == (1, False, [])
    assert [alarm["kind"] for alarm in found["alarms"]] == ["failing"]
    sim.traffic.faults.clear()
    assert watching.run()[0] == 0


def test_a_breach_needs_no_client_file(watching, sim):
    sim.set_block("Wiki", OFF)
    assert watching.alarms() == [("breach", "Wiki")]
    sim.set_block("Wiki", GOOD)
    assert watching.run()[0] == 0
    assert sim.patches() == []


@pytest.fixture
def managed(watching, cli):
    for name in ("Web", "Wiki"):
        desire(name, GOOD)
    watching.merge()
    assert cli("sync", "--yes").code == 0


@pytest.mark.usefixtures("managed")
def test_drift_and_a_conflict_are_raised_and_outlive_an_unreadable_record(watching, sim):
    desire("Web", custom("password-changed", "account-deleted"))
    watching.merge()
    for name in ("Web", "Wiki"):
        sim.set_block(name, everything())
    assert watching.alarms() == [("drift", "Web"), ("drift", "Wiki")]
    git("branch", "-f", "logoutctl-applied", "main", folder=watching.origin)
    assert watching.run()[0] == 1
    assert watching.alarms() == [("drift", "Web"), ("drift", "Wiki")]


@pytest.mark.usefixtures("managed")
def test_what_is_pending_or_in_error_for_three_days_has_stalled(watching, cli):
    desire("Web", everything())
    desire("Missing", GOOD)
    watching.merge()
    for hours, alarms in ((0, []), (71, []), (1, [("stalled", "Missing"), ("stalled", "Web")])):
        watching.wait(hours=hours)
        assert watching.alarms() == alarms
    Path("clients.d/missing.yaml").unlink()
    watching.merge()
    assert cli("sync", "--yes").code == 0
    assert len(watching.run()[1]["cleared"]) == 2


def test_only_and_owner_narrow_what_is_shown_and_not_what_is_kept(watching, sim, cli):
    sim.set_block("Wiki", OFF)
    assert watching.run("--owner", "@acme/web")[0] == 0
    assert watching.run("--only", "Web")[0] == 0
    assert [alarm["is_new"] for alarm in watching.run("--only", "Wiki")[1]["alarms"]] == [False]
    assert 'Did you mean "Wiki"' in cli("monitor", "--only", "Wikki").err


def test_news_prints_only_what_is_new_or_cleared(watching, sim, cli):
    assert cli("monitor", "--news") == (0, "", "")
    sim.set_block("Wiki", OFF)
    assert "Wiki" in cli("monitor", "--news").out
    assert cli("monitor", "--news") == (2, "", "")
    sim.set_block("Web", OFF)
    assert "Wiki" not in cli("monitor", "--news").out
    sim.set_block("Web", GOOD)
    out = cli("monitor", "--news").out
    assert "breach has cleared" in out
    assert "No alarm" not in out


def test_an_environment_with_monitor_false_is_left_out_unless_it_is_named(watching, sim, cli):
    environments = {"dev": {"domain": "dev.invalid", "monitor": False}, "live": {"domain": sim.origin}}
    write("logoutctl.yaml", POLICY | {"environments": environments})
    watching.merge()
    assert cli("monitor")[:2] == (0, "No alarm in live.\n")
    assert cli("monitor", "--env", "dev")[:2] == (1, "Not fully checked: dev.\n")


def test_a_quiet_hour_takes_three_requests_to_the_log(watching, sim):
    for number in range(150):
        sim.state.add_client(live(f"App{number}", GOOD))
        delivered(sim, f"App{number}", at=ago(hours=3))
    watching.run()
    watching.wait(hours=1)
    sim.traffic.record.clear()
    watching.run()
    assert len(log_requests(sim)) <= 3


@pytest.mark.parametrize("flags", [(), ("--news",)])
@pytest.mark.parametrize("where", ["outside a repository", "with edits", "behind"])
def test_it_says_when_it_keeps_nothing(watching, sim, cli, where, flags):
    delivered(sim, status=500)
    write("logoutctl.yaml", POLICY | {"extra_initiators": ["new"]})
    if where == "outside a repository":
        shutil.rmtree(".git")
    elif where == "behind":
        watching.merge()
        git("reset", "-q", "--hard", "HEAD~1")
    code, _, err = cli("monitor", *flags)
    assert code == 2
    assert "keeps nothing" in err
    assert git("branch", "--list", "logoutctl-*", folder=watching.origin) == ""


def test_a_400_does_not_hide_the_failures_before_it(watching, sim):
    delivered(sim, at=ago(hours=3))
    for status in (500, 500, 400):
        delivered(sim, status=status)
    assert watching.alarms() == [("failing", "Web")]


def test_another_spelling_of_its_url_is_not_another_url(watching, sim):
    sim.set_block("Web", custom("password-changed", url="https://App.example.com:443"))
    delivered(sim, status=500, url="https://app.example.com/")
    assert watching.alarms() == [("failing", "Web")]


def test_an_alarm_shows_no_query_string(watching, sim):
    desire("Web", GOOD)
    watching.merge()
    assert watching.cli("sync", "--yes").code == 0
    sim.set_block("Web", custom("password-changed", url="https://other.example.com/out;hunter2?key=hunter2"))
    delivered(sim, status=500)
    out = watching.cli("monitor").out
    assert ("https://other.example.com/out" in out, "hunter2" in out) == (True, False)


def test_the_alarms_of_other_owners_are_counted(watching, sim):
    delivered(sim, "Wiki", status=500)
    code, out, _ = watching.cli("monitor", "--owner", "@acme/web")
    assert (code, out.strip()) == (0, "Not shown: 1 alarm of clients that were not chosen.")


def test_a_broken_file_hides_no_outage_and_changes_no_other_alarm(watching, sim):
    desire("Web", custom(), exempt="It holds no sessions")
    sim.set_block("Web", custom())
    sim.set_block("Wiki", custom())
    watching.merge()
    assert watching.alarms() == [("breach", "Wiki")]
    stored = watching.stored()
    write("clients.d/web.yaml", "name: [oops")
    watching.merge()
    delivered(sim, status=500)
    code, found = watching.run()
    assert (code, found["checked"], watching.stored()) == (1, False, stored)
    assert watching.alarms() == [("failing", "Web"), ("breach", "Wiki")]


def test_an_alarm_says_when_tokens_are_accepted_again(watching, sim):
    for status in (500, 500, 500, 200):
        delivered(sim, status=status)
    assert "Its newest token was accepted" in watching.run()[1]["alarms"][0]["detail"]


def test_a_run_by_somebody_else_does_not_take_the_news_away(watching, sim):
    assert watching.cli("monitor", "--news") == (0, "", "")
    delivered(sim, "Wiki", status=500)
    watching.wait(minutes=10)
    assert watching.cli("monitor", "--owner", "@acme/web").code == 0
    assert "failing (new) in" in watching.cli("monitor", "--news").out
    assert watching.cli("monitor", "--news") == (2, "", "")
    delivered(sim, "Wiki")
    watching.wait(hours=2)
    assert watching.cli("monitor").code == 0
    assert "failing has cleared" in watching.cli("monitor", "--news").out
    assert watching.cli("monitor", "--news") == (0, "", "")


def test_the_news_for_one_application_does_not_silence_that_for_another(watching, sim):
    def mails():
        return [bool(watching.cli("monitor", "--news", "--only", name).out) for name in ("Web", "Wiki")]

    delivered(sim, "Wiki", status=500)
    watching.wait(minutes=10)
    assert mails() == [False, True]
    assert mails() == [False, False]
    delivered(sim, "Web", status=500)
    watching.wait(minutes=10)
    assert mails() == [True, False]


def test_a_damaged_note_of_the_news_stops_nothing(watching, sim):
    watching.cli("monitor", "--news")
    (note,) = Path(".git").glob("logoutctl-news-*")
    note.write_text("[")
    delivered(sim, "Wiki", status=500)
    watching.wait(minutes=10)
    code, out, err = watching.cli("monitor", "--news")
    assert (code, err) == (2, "")
    assert "failing (new) in" in out


def test_a_name_that_is_not_valid_unicode_is_news_only_once(watching, sim):
    sim.state.add_client(live("A\ud800", client_id="odd"))
    assert "breach (new)" in watching.cli("monitor", "--news").out
    assert watching.cli("monitor", "--news") == (2, "", "")
