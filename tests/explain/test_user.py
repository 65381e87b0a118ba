"""`explain --user`: from a ticket's address to the application that kept the user in."""

import json
from datetime import timedelta

import pytest

from reconciler.simulator.users import now, timestamp
from tests.support.blocks import OFF, custom, everything, fleet, live
from tests.support.log import delivered, edit_in_the_dashboard, write_with_terraform
from tests.support.tenant import credential

JANE, ADDRESS = "auth0|jane", "jane@example.com"
SCOPES = ["read:clients", "read:logs", "read:users", "read:sessions", "read:refresh_tokens"]


def log_in(sim, *clients, user=JANE, days_ago=0, **more):
    body = {"user": user, "email": ADDRESS, "clients": clients, **more}
    logged = len(sim.state.logs)
    session = sim.state.sessions[sim.http.post("/sim/login", json=body).json()["sid"]]
    session.created_at -= timedelta(days=days_ago, seconds=1)
    for entry in sim.state.logs[logged:]:
        entry["date"] = timestamp(session.created_at)


def change_password(sim, days_ago=0, **statuses):
    """Ends Jane's sessions, and logs a token with each of these statuses."""
    sim.state.sessions.clear()
    date = timestamp(now() - timedelta(days=days_ago))
    for name, answers in statuses.items():
        for status in answers:
            delivered(sim, name, status=status, initiator="password-changed", user_id=JANE, date=date)


def explain(cli, *flags, user=ADDRESS):
    code, out, err = cli("explain", "--user", user, "--format", "json", *flags)
    assert code == 0, err
    return json.loads(out)


def causes(cli, **options):
    return [(found["name"], found["cause"]) for found in explain(cli, **options)["applications"]]


def test_the_suspects_come_first_and_nothing_is_written(cli, tenant):
    sim = tenant(live("Billing", everything()), live("Unused"), live("Wiki", custom()))
    log_in(sim, "Billing", "Wiki")
    change_password(sim, Billing=[200])
    assert causes(cli, user="Jane@Example.com") == [("Wiki", "not-subscribed"), ("Billing", "application")]
    user, first, second, _, *evidence = cli("explain", "--user", ADDRESS).out.splitlines()
    assert (user, first.split()[:2], "Billing" in second) == (
        f"{ADDRESS} ({JANE}).",
        ["suspect", "Wiki:"],
        True,
    )
    assert evidence[0].startswith("Wiki is not subscribed to password-changed")
    assert "Billing" not in "".join(evidence)
    assert {request.method for request in sim.requests() if request.path.startswith("/api")} == {"GET"}


@pytest.mark.parametrize(
    ("kind", "block"), [("spa", everything()), ("native", everything()), ("native", OFF)]
)
def test_a_refresh_token_outlives_the_logout(cli, tenant, kind, block):
    sim = tenant(live("Web", block, app_type=kind))
    log_in(sim, "Web", refresh_tokens=["Web"])
    change_password(sim, Web=[200] * (block != OFF))
    assert causes(cli) == [("Web", "refresh-token")]
    route = explain(cli)["to_end_access"][0].partition("DELETE /api/v2/")[2]
    sim.api("DELETE", route).raise_for_status()
    assert causes(cli) == [("Web", "cannot-have-logout" if block == OFF else "application")]


@pytest.mark.parametrize("limit", ["expires_at", "idle_expires_at"])
def test_an_expired_refresh_token_is_no_cause(cli, tenant, limit):
    sim = tenant(live("Web", everything(), app_type="spa"))
    log_in(sim, "Web", refresh_tokens=["Web"])
    change_password(sim, Web=[200])
    setattr(*sim.state.refresh_tokens.values(), limit, now() - timedelta(hours=1))
    assert causes(cli) == [("Web", "application")]


@pytest.mark.parametrize("fields", [{"app_type": "native"}, {"addons": {"samlp": {"audience": "urn:web"}}}])
def test_native_and_saml_applications_are_not_told_to_turn_logout_on(cli, tenant, fields):
    log_in(tenant(live("Web", **fields)), "Web")
    for arguments in (["Web"], ["--user", ADDRESS]):
        out = cli("explain", *arguments).out
        assert ("native application" in out) != ("SAML application" in out)
        assert not any(words in out.lower() for words in ("off", "import", "apply"))


def test_an_event_is_judged_and_not_its_newest_token(cli, tenant):
    sim = tenant(live("Web", everything()))
    log_in(sim, "Web", days_ago=3)
    change_password(sim, days_ago=0.1, Web=[503, 200])
    assert causes(cli) == [("Web", "delivery-failed")]
    log_in(sim, "Web")  # With the new password.
    assert causes(cli) == [("Web", "delivery-failed")]
    change_password(sim, Web=[200])
    (found,) = explain(cli)["applications"]
    assert (found["cause"], "An earlier token failed" in found["answer"]) == ("application", True)


@pytest.mark.parametrize("status", [200, 503])
def test_an_old_token_says_nothing_of_a_newer_login(cli, tenant, status):
    sim = tenant(live("Web", everything()))
    change_password(sim, days_ago=25, Web=[status])
    log_in(sim, "Web", days_ago=2)
    assert causes(cli) == [("Web", "session-alive")]
    sim.state.sessions.clear()
    assert causes(cli) == [("Web", "no-delivery")]


@pytest.mark.parametrize("has_ended", [False, True])
@pytest.mark.parametrize("is_older", [False, True])
def test_a_session_from_before_logout_was_turned_on_may_get_no_token(cli, tenant, is_older, has_ended):
    sim = tenant(live("Web"))
    edit_in_the_dashboard(sim, custom())
    sim.state.logs[-1]["date"] = timestamp(now() - timedelta(days=2))
    log_in(sim, "Web", days_ago=3 if is_older else 1)
    edit_in_the_dashboard(sim, everything())  # It was on already.
    if has_ended:
        sim.state.sessions.clear()
    assert ("may get no token" in explain(cli, "Web")["answer"]) == is_older


def block(sim):
    sim.api("PATCH", f"users/{JANE}", json={"blocked": True}).raise_for_status()


def test_a_blocked_user_is_said_to_be(cli, tenant):
    sim = tenant(live("Web", everything()))
    log_in(sim, "Web")
    block(sim)
    assert explain(cli)["users"] == [{"user_id": JANE, "email": ADDRESS, "blocked": True}]
    for client in ([], ["Web"]):
        assert "is blocked" in cli("explain", *client, "--user", ADDRESS).out


def test_a_refresh_token_does_not_keep_a_blocked_user_in(cli, tenant):
    sim = tenant(live("Web", everything(), app_type="spa"))
    log_in(sim, "Web", refresh_tokens=["Web"])
    block(sim)
    result = explain(cli, "Web")
    assert result["cause"] == "no-delivery"
    assert "Whether a block sends a token is not known" in result["advice"]
    assert [step["state"] for step in result["steps"] if step["topic"] == "refresh tokens"] == ["note"]


def test_a_refresh_token_is_in_doubt_if_a_block_could_not_be_seen(cli, tenant, monkeypatch):
    narrow = credential("narrow", *(scope for scope in SCOPES if scope != "read:users"))
    log_in(tenant(live("Web", app_type="spa"), credentials=[narrow]), "Web", refresh_tokens=["Web"])
    monkeypatch.setenv("AUTH0_CLIENT_ID", "narrow")
    assert "unless they are blocked" in explain(cli, "Web")["answer"]


@pytest.mark.parametrize("settings", [everything(), custom("session-revoked")])
def test_a_deactivation_by_scim_may_have_any_initiator(cli, tenant, settings):
    sim = tenant(live("Web", settings))
    log_in(sim, "Web")
    block(sim)
    delivered(sim, initiator="session-revoked", user_id=JANE)
    assert causes(cli) == [("Web", "application")]
    answer = explain(cli, "Web", "--initiator", "account-deactivated")["answer"]
    assert "gets no token" not in answer
    assert "under which initiator is not known" in answer


def test_session_deleted_in_the_log_is_session_revoked(cli, tenant):
    sim = tenant(live("Web", everything()), live("Wiki", custom("session-revoked")))
    log_in(sim, "Web", "Wiki")
    sim.state.sessions.clear()
    delivered(sim, initiator="session-deleted", user_id=JANE)
    assert causes(cli) == [("Wiki", "no-delivery"), ("Web", "application")]
    assert explain(cli, "Web", "--initiator", "session-revoked")["cause"] == "application"


def test_an_empty_saml_add_on_does_not_hide_that_logout_is_off(cli, tenant):
    log_in(tenant(live("Web", addons={"samlp": {}})), "Web")
    assert causes(cli) == [("Web", "logout-off")]
    assert cli("audit", "--fail-on-findings").code != 0
    assert "SAML" not in cli("audit").out


def test_an_application_that_was_entered_silently_is_listed(cli, tenant):
    sim = tenant(live("Billing", everything()), live("Wiki"))
    query = {"response_type": "code", "redirect_uri": "http://localhost:1/back"}
    sim.http.get("/authorize", params=query | {"client_id": "id-Billing", "login_hint": JANE})
    sim.http.get("/authorize", params=query | {"client_id": "id-Wiki", "prompt": "none"})
    assert [entry["type"] for entry in sim.state.logs] == ["s", "ssa"]
    change_password(sim, Billing=[200])
    assert causes(cli, user=JANE) == [("Wiki", "logout-off"), ("Billing", "application")]


@pytest.mark.parametrize("kind", ["scoa", "sepft", "sens"])
def test_every_type_of_successful_login_counts(cli, tenant, kind):
    sim = tenant(live("Wiki"))
    log_in(sim, "Wiki")
    sim.state.logs[-1]["type"] = kind
    change_password(sim)
    assert causes(cli) == [("Wiki", "logout-off")]


def test_several_users_with_one_address_are_each_named(cli, tenant):
    sim = tenant(live("Web", everything()), live("Wiki"))
    log_in(sim, "Wiki")
    log_in(sim, "Web", user="google-oauth2|1")
    found = [(found["user_id"], found["name"]) for found in explain(cli)["applications"]]
    assert found == [(JANE, "Wiki"), ("google-oauth2|1", "Web")]
    one_client = explain(cli, "Web")
    assert (one_client["user_id"], len(one_client["applications"])) == ("google-oauth2|1", 2)
    for client in ([], ["Web"]):
        out = cli("explain", *client, "--user", ADDRESS).out
        assert (f"({JANE})" in out, "(google-oauth2|1)" in out) == (True, True)


def test_the_log_still_knows_a_deleted_user(cli, tenant):
    sim = tenant(live("Web", custom()))
    log_in(sim, "Web")
    sim.api("DELETE", f"users/{JANE}")
    assert explain(cli, "--initiator", "account-deleted")["applications"][0]["cause"] == "not-subscribed"
    assert "is not in the tenant" in cli("explain", "--user", ADDRESS).out


@pytest.mark.parametrize("scope", SCOPES[1:])
def test_a_missing_scope_is_named_and_the_rest_is_used(cli, tenant, monkeypatch, scope):
    narrow = credential("narrow", *(other for other in SCOPES if other != scope))
    log_in(tenant(live("Web"), credentials=[narrow]), "Web")
    monkeypatch.setenv("AUTH0_CLIENT_ID", "narrow")
    result = explain(cli)
    assert [other for other in SCOPES if other in " ".join(result["not_seen"])] == [scope]
    assert [found["cause"] for found in result["applications"]] == ["logout-off"]


def test_a_user_who_could_not_be_looked_up_is_not_said_to_be_missing(cli, tenant, monkeypatch):
    tenant(live("Web", everything()), credentials=[credential("narrow", "read:clients", "read:logs")])
    monkeypatch.setenv("AUTH0_CLIENT_ID", "narrow")
    out = cli("explain", "--user", ADDRESS).out
    assert ("read:users" in out, "not in the tenant" in out) == (True, False)
    result = explain(cli, "Web")
    unknown = [step["topic"] for step in result["steps"] if step["state"] == "unknown"]
    assert (result["cause"], unknown) == ("unknown", ["deliveries", "sessions", "refresh tokens", "user"])


def test_the_requests_do_not_grow_with_the_applications_or_their_earlier_writes(cli, tenant):
    counts = []
    for size in (2, 90):
        sim = tenant(*fleet(size, everything()))
        for _ in range(5 * size):
            write_with_terraform(sim, {"oidc_logout": everything()}, "App0")
            sim.state.logs[-1]["date"] = timestamp(now() - timedelta(days=1))
        log_in(sim)
        assert len(causes(cli)) == size
        counts.append(len(sim.requests("GET")))
    assert counts[1] <= counts[0]


def test_it_needs_a_user_or_a_client(cli):
    assert "--user" in cli("explain").err
