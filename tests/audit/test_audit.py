import json

import pytest
from starlette.responses import Response

from reconciler.simulator.server import serve
from tests.support.blocks import OFF, TEN, URL, custom, desire, everything, live, url_only, write
from tests.support.tenant import credential


def audit(cli, *flags):
    return json.loads(cli("audit", "--format", "json", *flags).out)


@pytest.fixture
def sim(tenant):
    write(
        "logoutctl.yaml",
        {"policy": {"require_initiators": ["password-changed"], "allowed_hosts": ["*.example.com"]}},
    )
    desire("Good", everything())
    desire("Drifted", custom("password-changed"))
    desire("Excused", OFF, exempt="static site")
    desire("Gone", everything())
    return tenant(
        live("Good", everything()),
        live("Drifted", custom("future-event")),
        live("Excused", app_type="spa"),
        live("Forgotten"),
        live("Leaky", everything("https://elsewhere.test/")),
        live("Robot", app_type="non_interactive"),
    )


def test_the_findings_cover_the_whole_tenant_and_nothing_is_written(cli, sim):
    result = audit(cli)
    assert sorted((each["kind"], each["name"]) for each in result["findings"]) == [
        ("drift", "Drifted"),
        ("logout-off", "Forgotten"),
        ("no-client", "clients.d/gone.yaml:1:7"),
        ("no-file", "Forgotten"),
        ("no-file", "Leaky"),
        ("policy", "Drifted"),
        ("policy", "Forgotten"),
        ("policy", "Leaky"),
    ]
    assert result["initiators"] == [*TEN, "future-event"]
    assert result["clients"][0]["initiators"] == ["rp-logout", "idp-logout", "future-event"]
    assert {each.method for each in sim.requests() if each.path != "/oauth/token"} == {"GET"}


@pytest.mark.parametrize("form", ["text", "markdown"])
def test_people_get_the_totals_and_the_exemptions(cli, sim, form):
    code, out, _ = cli("audit", "--format", form)
    assert code == 0
    assert "Configured for a password change: 2 of 5 web applications." in out
    assert "static site" in out
    assert cli("audit", "--format", form, "--fail-on-findings").code == 1


def test_a_clean_tenant_passes(cli, tenant):
    tenant(live("Web", everything()), live("Robot", app_type="non_interactive"))
    desire("Web", everything())
    assert cli("audit", "--fail-on-findings").code == 0


def test_a_receiver_that_answers_500_shows_up_without_its_users(cli, tenant, servers):
    broken, fine = (servers.enter_context(serve(Response(status_code=status))) for status in (500, 200))
    sim = tenant(
        live("Web", everything()), live("Wiki", everything(URL + "2")), routes={URL: broken, URL + "2": fine}
    )
    for _ in range(2):
        cli("sim", "login", "--user", "private@example.com")
        cli("sim", "fire", "password-changed", "--user", "private@example.com")
    (failures,) = audit(cli)["failed_deliveries"]
    assert (failures["name"], failures["count"], failures["last_status"]) == ("Web", 2, 500)
    assert failures["last_time"][:19] == max(e["date"] for e in sim.state.logs if "failed" in e["type"])[:19]
    for form in ("text", "markdown", "json"):
        out = cli("audit", "--format", form).out
        assert "crashed" in out
        assert "private" not in out
        assert "auth0|" not in out


def test_a_failure_without_a_status_gets_its_cause_from_the_description(cli, tenant):
    sim = tenant(live("Web", url_only()))
    sim.state.log("oidc_backchannel_logout_failed", "Timeout for auth0|123", client_id="id-Web")
    assert "over 5 s" in audit(cli)["failed_deliveries"][0]["likely_cause"]


def test_days_leaves_old_failures_out(cli, tenant):
    sim = tenant(live("Web", url_only()))
    sim.state.log("oidc_backchannel_logout_failed", "", client_id="id-Web", date="2020-01-01T00:00:00.000Z")
    sim.state.log("oidc_backchannel_logout_failed", "", client_id="id-Web")
    assert [audit(cli, *flags)["failed_deliveries"][0]["count"] for flags in ([], ["--days", "1"])] == [2, 1]


def test_without_read_logs_it_says_so_and_gives_the_rest(cli, tenant, monkeypatch):
    tenant(live(), credentials=[credential("narrow", "read:clients")])
    monkeypatch.setenv("AUTH0_CLIENT_ID", "narrow")
    code, out, _ = cli("audit")
    assert code == 0
    assert "lack the scope read:logs" in out
    assert "Logout is off: 1 application" in out
