"""An audit must not call an application working, or a period covered, without the entries that show it."""

import csv
import json

import pytest

from tests.support.blocks import ROOT, desire, everything, live, write
from tests.support.log import after_search, ago, delivered, log_begins, log_requests

NOON, DELETION = ago(hours=5), ("--initiator", "account-deleted")


@pytest.fixture
def sim(tenant):
    for name in ("Web", "Noisy"):
        desire(name, everything())
    started = tenant(live("Web", everything()), live("Noisy", everything()))
    log_begins(started, ago(days=10))
    delivered(started, at=ago(days=2))
    return started


def audit(cli, *flags):
    return json.loads(cli("audit", "--format", "json", *flags).out)


def shown(cli, *flags):
    """What the matrix says of the deliveries to Web."""
    (row,) = [line for line in cli("audit", "--matrix", *flags).out.splitlines() if "*  Web  " in line]
    return row.partition("Web  ")[2]


def csv_row(cli, *flags):
    rows = csv.DictReader(cli("audit", "--format", "csv", *flags).out.splitlines())
    return next(row for row in rows if row["name"] == "Web")


def flood(sim, name="Noisy", status=500, **fields):
    """More deliveries in one second than a search can return."""
    for _ in range(1050):
        delivered(sim, name, status=status, at=NOON, **fields)


def test_a_thousand_later_failures_do_not_hide_an_earlier_one(cli, sim):
    delivered(sim, status=500, at=ago(days=1))
    for seconds in range(1050):
        delivered(sim, "Noisy", status=500, at=ago(seconds=seconds))
    counts = {each["name"]: each["count"] for each in audit(cli)["failed_deliveries"]}
    assert counts == {"Noisy": 1050, "Web": 1}
    assert cli("audit", "--only", "Web", "--fail-on-findings").code == 1


@pytest.mark.parametrize(("name", "status"), [("Noisy", 500), ("Noisy", 200), ("Web", 200)])
def test_an_overfull_second_does_not_hide_a_failure_in_it(cli, sim, name, status):
    delivered(sim, status=500, at=NOON)
    flood(sim, name, status)
    assert shown(cli) == "1 failed"


def test_a_count_that_may_be_too_low_says_so(cli, sim):
    flood(sim)
    result = audit(cli)
    assert result["findings"][0]["detail"].startswith("at least 1,000 failed")
    assert [gap["since"] for gap in result["log"]["gaps"]] == [NOON.isoformat()]


def test_another_clients_flood_does_not_fail_a_working_one(cli, sim):
    flood(sim)
    assert cli("audit", "--only", "Web", "--fail-on-findings").code == 0


def test_a_flood_that_no_search_gets_past_is_not_checked_and_fails_a_strict_run(cli, sim):
    flood(sim)
    for entry in sim.state.logs[2:]:
        entry["client_id"] = None
    assert shown(cli) == "not checked"
    assert cli("audit", "--only", "Web", "--fail-on-findings").code == 1
    assert csv_row(cli)["failed_deliveries"] == ""


def test_when_only_the_search_for_failures_breaks_nothing_is_seen_working(cli, sim):
    flood(sim, status=200)
    assert shown(cli) == "seen working"
    last_but_two = len(log_requests(sim)) - 3  # The search for failures takes the last three requests.
    after_search(sim, last_but_two, lambda: sim.fail("404", path="/api/v2/logs"))
    assert shown(cli) == "not checked"


@pytest.mark.parametrize("answered", [0, 1, 2])
def test_a_search_that_breaks_at_any_step_leaves_nothing_seen_working(cli, sim, answered):
    sim.fail("404", path="/api/v2/logs", after=answered)
    assert {client["delivery"] for client in audit(cli)["clients"]} == {"not-checked"}


def test_a_broken_search_covers_only_the_time_that_it_read(cli, sim):
    for minutes in range(150):
        delivered(sim, at=ago(minutes=minutes))
    sim.fail("404", path="/api/v2/logs", after=2)
    assert audit(cli)["log"]["since"] > f"{ago(minutes=101):%Y-%m-%d %H:%M}"


def test_a_token_for_one_event_does_not_show_that_another_works(cli, sim):
    assert "For an account's deletion: no token was seen." in cli("audit", *DELETION).out
    assert shown(cli, *DELETION) == "not seen working"
    assert csv_row(cli, *DELETION)["delivery"] == "not-seen"
    assert csv_row(cli, *DELETION)["last_success"] == ""


def test_a_token_for_the_event_shows_that_it_works(cli, sim):
    delivered(sim, initiator="account-deleted")
    assert "For an account's deletion: 1 seen working." in cli("audit", *DELETION).out


def test_a_success_for_another_event_is_no_recovery_for_the_one_that_failed(cli, sim):
    delivered(sim, status=500, initiator="account-deleted", at=ago(days=3))
    assert shown(cli) == "recovered"
    assert shown(cli, *DELETION) == "1 failed"


def test_a_failure_without_a_date_is_never_over(cli, sim):
    delivered(sim, status=500, at=ago(days=3))
    delivered(sim, status=500)
    del sim.state.logs[-1]["date"]
    assert shown(cli) == "2 failed"


def test_an_application_that_now_fails_is_not_counted_as_seen_working(cli, sim):
    delivered(sim, status=500)
    assert "Of 2 with logout on: 1 failing, 1 not seen working." in cli("audit").out


@pytest.mark.parametrize("form", ["text", "markdown", "html"])
def test_the_period_is_what_the_log_held_and_not_what_was_asked_for(cli, sim, form):
    out = cli("audit", "--days", "90", "--format", form).out
    assert f"Deliveries cover {sim.state.logs[0]['date'][:16].replace('T', ' ')} to " in out
    assert "does not reach as far back" in out
    assert "90 days" not in out


def test_an_empty_log_covers_no_period(cli, tenant):
    tenant(live("Web", everything()))
    assert "Deliveries cover no period" in cli("audit", "--days", "7").out


def test_free_text_in_place_of_an_initiator_is_not_kept(cli, sim):
    delivered(sim, "Noisy", initiator="jane@example.com")
    assert list(audit(cli)["clients"][0]["deliveries"]) == ["unknown"]


@pytest.mark.parametrize("name", ["audit-1.json", "audit-2.json", "audit-3.json"])
def test_an_older_audit_claims_no_period_and_no_event(cli, name):
    out = cli("audit", "--from", ROOT / "tests/released" / name, *DELETION).out
    assert "did not record the period" in out
    assert "For an account's deletion: deliveries not checked." in out


def test_an_older_audit_that_hit_the_cap_shows_nothing_as_working(cli):
    saved = json.loads((ROOT / "tests/released/audit-2.json").read_text())
    saved["log"]["capped"] = True
    write("capped.json", json.dumps(saved))
    assert "seen working" not in cli("audit", "--from", "capped.json", "--matrix").out
