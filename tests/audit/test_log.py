"""What an audit takes from the log, and which clients it counts."""

import json

import pytest

from tests.support.blocks import OFF, custom, desire, everything, live, url_only
from tests.support.log import FAILED, ago, delivered, edit_in_the_dashboard, write_with_terraform

FORMATS = ("text", "markdown", "json", "csv", "html")


def audit(cli, *flags):
    return json.loads(cli("audit", "--format", "json", *flags).out)


def deliveries(cli, *flags):
    return {each["name"]: each["delivery"] for each in audit(cli, *flags)["clients"]}


def test_a_client_with_no_type_and_a_callback_is_a_web_application(cli, tenant):
    tenant(
        live("Default App", app_type=None, grant_types=["authorization_code"]),
        live(
            "Portal", app_type=None, grant_types=["authorization_code"], callbacks=["https://a.example.com"]
        ),
        live("Script", app_type=None, grant_types=["client_credentials"]),
    )
    result = audit(cli)
    assert result["totals"]["web_applications"] == 1
    assert {each["name"] for each in result["findings"]} == {"Portal"}


@pytest.mark.parametrize(
    ("fields", "has_findings"),
    [
        ({"third_party_security_mode": "strict"}, False),
        ({"client_id": "tpc_1"}, False),
        ({"third_party_security_mode": "permissive"}, True),
    ],
)
def test_a_strict_third_party_client_cant_have_logout(cli, tenant, fields, has_findings):
    tenant(live("Partner", is_first_party=False, **fields))
    assert bool(audit(cli)["findings"]) == has_findings


def test_seen_working_needs_a_success_at_the_present_url_in_the_window(cli, tenant):
    sim = tenant(*(live(name, url_only()) for name in ("Web", "Quiet", "Moved", "Old")))
    delivered(sim, "Old", date="2020-01-01T00:00:00Z")
    delivered(sim, "Moved", url="https://before.example.com/")
    delivered(sim)
    assert deliveries(cli) == {"Web": "seen", "Old": "seen", "Quiet": "not-seen", "Moved": "not-seen"}
    assert deliveries(cli, "--days", "7")["Old"] == "not-seen"
    assert audit(cli)["failed_deliveries"] == []


def test_a_success_can_be_logged_as_sslo(cli, tenant):
    tenant(live("Web", url_only())).state.log("sslo", "", client_id="id-Web")
    assert (deliveries(cli), audit(cli)["failed_deliveries"]) == ({"Web": "seen"}, [])


def test_a_busy_client_does_not_hide_a_quiet_one(cli, tenant):
    sim = tenant(live("Web", url_only()), live("Quiet", url_only()), live("Never", url_only()))
    second = ago(hours=1)
    for name in ["Quiet", *["Web"] * 1100]:
        delivered(sim, name, at=second)
    assert deliveries(cli) == {"Web": "seen", "Quiet": "seen", "Never": "not-seen"}


def test_odd_entries_are_counted_with_a_note(cli, tenant):
    sim = tenant(live("Web", url_only()))
    sim.state.log("fslo", "", client_id="id-Web")
    sim.state.log(FAILED, "", client_id="id-Web")
    del sim.state.logs[-1]["date"]
    sim.state.log(FAILED, "", client_id=None, details="text", date="soon")
    result = audit(cli, "--days", "1")
    assert [(each["client_id"], each["count"]) for each in result["failed_deliveries"]] == [
        ("id-Web", 2),
        (None, 1),
    ]
    assert "time-out" in result["failed_deliveries"][0]["likely_cause"]
    assert "no date for 2 tokens" in result["not_checked"][0]
    assert [cli("audit", "--format", form).code for form in FORMATS] == [0] * 5


@pytest.mark.parametrize("fault", ["404", "500"])
def test_a_search_that_breaks_is_a_note_and_fails_a_strict_run(cli, tenant, fault):
    tenant(live("Web", url_only())).fail(fault, path="/api/v2/logs")
    desire("Web", url_only())
    code, out, _ = cli("audit", "--fail-on-findings")
    assert code == 1
    assert f"the log search answered {fault}" in out
    assert "not checked" in out
    assert out.startswith("No findings, but not everything was checked.\n")


def test_a_search_that_breaks_does_not_fail_a_plain_run(cli, tenant):
    tenant(live("Web", url_only())).fail("404", path="/api/v2/logs")
    assert cli("audit").code == 0


def test_drift_says_when_and_how_but_never_who(cli, tenant):
    sim = tenant(live("Web", custom()), live("Wiki", OFF), live("Pipeline", app_type="non_interactive"))
    desire("Web", custom())
    desire("Wiki", everything())
    edit_in_the_dashboard(sim, everything())
    write_with_terraform(sim, {"oidc_logout": {}}, "Wiki")
    write_with_terraform(sim, {"name": "Web"})
    for form in FORMATS:
        out = cli("audit", "--format", form).out
        assert "UTC in the Dashboard" in out
        assert "Pipeline" in out.partition("UTC by the application")[2]
        assert not any(each in out for each in ("administrator", "admin@", "hunter2"))
