import json

import pytest
from starlette.responses import RedirectResponse, Response

from reconciler.probe.checks import ADVICE, CHECKS, CIRCUMSTANCES
from reconciler.simulator.server import serve
from tests.probe.conftest import LOGIN, having
from tests.support.blocks import OFF, URL, custom, desire, everything, live, write

BAD_TOKENS = (
    *("no exp", "a nonce", "a wrong key", "an unknown kid", "alg: none", "another algorithm", "a wrong iss"),
    *("a wrong aud", "an expired token", "no event", "another event", "a null event", "neither sub nor sid"),
    *("an ID token", "five segments", "not a JWT", "a replay"),
    *("no iat", "no jti", "a bad signature", "a key in its own header", "another issuer's key"),
)
BY_ANSWERS = {"accepts a valid token", "accepts typ: logout+jwt", "answers Cache-Control: no-store"}
BY_ANSWERS |= {f"rejects {defect}" for defect in BAD_TOKENS}
BY_ANSWERS |= {"acts on a token with only sub"}
BY_SESSIONS = {"keeps other users logged in", "lets the user log in again", "keeps the user's other sessions"}
BY_SESSIONS |= {"keeps the user logged out", "ends a session that is in use", "ends every session of a sid"}
BY_A_RESTART = {"ends a session from before a restart", "remembers a logout after a restart"}
# A busy session takes as many requests as there is time for, so tests that count requests leave it out.
COUNTABLE = [name for name in CHECKS if name not in CIRCUMSTANCES]


@pytest.mark.parametrize(("habit", "log_in"), [(None, True), (None, False), ("204 for visitors", True)])
def test_a_correct_receiver_passes_everything(probe, start, habit, log_in):
    application = start(habit)
    verdict, checks = probe(url=application.url, log_in=log_in)
    assert (verdict, having(checks, "pass")) == ("pass", BY_ANSWERS | (BY_SESSIONS if log_in else set()))
    assert set(checks) - having(checks, "pass") == (BY_A_RESTART if log_in else set())
    assert ("not checked" in checks["acts on a token with only sub"]["detail"]) != log_in


def test_a_probe_takes_few_requests(probe, start):
    application = start()
    probe(url=application.url, only=COUNTABLE)
    assert application.requests < 175


def test_a_choice_of_checks_sends_no_other_bad_token(probe, start):
    application = start("has exp")
    verdict, checks = probe(url=application.url, log_in=False, only=["rejects no iat"])
    assert (verdict, set(checks)) == ("pass", {"accepts a valid token", "rejects no iat"})


def test_the_management_api_may_be_down(probe, start):
    application = start()
    application.sim.fail("500")
    assert probe(url=application.url, log_in=False)[0] == "pass"


def test_a_cookie_for_the_domain_localhost_is_kept(probe, start):
    url = start("a cookie for the domain").url.replace("127.0.0.1", "localhost")
    assert probe(url=url, only=[])[0] == "pass"


@pytest.mark.parametrize(
    ("fault", "caught"),
    [
        (
            "signature",
            [
                "a wrong key",
                "an unknown kid",
                "alg: none",
                "another algorithm",
                "five segments",
                "a bad signature",
                "a key in its own header",
            ],
        ),
        ("alg none", ["alg: none"]),
        ("any RSA algorithm", ["another algorithm"]),
        ("the secret as a key", ["another algorithm"]),
        ("iss", ["a wrong iss"]),
        ("aud", ["a wrong aud"]),
        ("a prefix of iss", ["a wrong iss"]),
        ("a part of aud", ["a wrong aud"]),
        ("expiry", ["an expired token"]),
        ("only the age", ["an expired token"]),
        ("events if any", ["no event"]),
        ("has exp", ["no exp"]),
        ("has iat", ["no iat"]),
        ("has jti", ["no jti"]),
        ("event", ["no event", "another event", "a null event"]),
        ("any event", ["another event"]),
        ("nonce", ["a nonce"]),
        ("an empty nonce", ["a nonce"]),
        ("subject", ["neither sub nor sid"]),
        ("crashes on five segments", ["five segments"]),
        ("crashes on an unknown kid", ["an unknown kid", "a key in its own header", "another issuer's key"]),
    ],
)
@pytest.mark.filterwarnings("ignore:Key size")
def test_each_fault_fails_exactly_its_checks(probe, fault, caught):
    verdict, checks = probe(fault, log_in=fault in ("has exp", "event", "any RSA algorithm"))
    assert (verdict, having(checks, "fail")) == ("fail", {f"rejects {defect}" for defect in caught})


@pytest.mark.parametrize(
    ("fault", "check", "words"),
    [
        ("logs everybody out", "keeps other users logged in", "ended another user's session"),
        ("locks the user out", "lets the user log in again", "answered 401"),
        (200, "accepts a valid token", "the session is still alive"),
        ("ends the oldest", "accepts a valid token", "the session is still alive"),
        ("ends the newest", "accepts a valid token", "the session is still alive"),
        ("only clears the cookie", "accepts a valid token", "the session is still alive"),
        ("ends it anyway", "rejects a wrong key", "answered 400, and the bad token ended the session"),
        ("ends it a moment later", "rejects an ID token", "the bad token ended the session"),
        ("crashes", "rejects not a JWT", "a crash is not a rejection"),
        ("slow", "accepts a valid token", "over 5 s"),
        (302, "accepts a valid token", "login page"),
        (403, "accepts a valid token", "CSRF"),
        (419, "accepts a valid token", "CSRF"),
        (404, "accepts a valid token", "no route"),
        (405, "accepts a valid token", "no route"),
        (415, "accepts a valid token", "read as JSON"),
        (422, "accepts a valid token", "read as JSON"),
    ],
)
def test_a_fault_is_named(probe, fault, check, words):
    settle = "0.4" if fault == "ends it a moment later" else "0"
    verdict, checks = probe(fault, "--settle", settle, only=[check])
    assert (verdict, checks[check]["result"]) == ("fail", "fail")
    assert words in checks[check]["detail"]


def test_advice_does_not_fail_the_run(probe):
    for habit, check in [("replay", "rejects a replay"), ("cacheable", "answers Cache-Control: no-store")]:
        verdict, checks = probe(habit, log_in=False, only=ADVICE)
        assert (verdict, having(checks, "advice")) == ("pass", {check})


@pytest.mark.parametrize(
    ("habit", "check"),
    [
        ("ends all sessions", "keeps the user's other sessions"),
        ("needs a sid", "acts on a token with only sub"),
    ],
)
def test_advice_about_sessions(probe, habit, check):
    verdict, checks = probe(habit, only=ADVICE)
    assert (verdict, having(checks, "advice")) == ("pass", {check})


@pytest.mark.parametrize("limit", [3, 26, 45, 135])
def test_a_rate_limiter_makes_it_inconclusive_and_the_results_so_far_are_kept(probe, limit):
    verdict, checks = probe(limit=limit, only=COUNTABLE)
    assert (verdict, having(checks, "fail")) == ("inconclusive", set())
    assert ("accepts a valid token" in having(checks, "pass")) == (limit > 3)
    assert ("rejects not a JWT" in having(checks, "pass")) == (limit == 135)


def test_a_failure_before_the_limiter_stands(probe):
    verdict, checks = probe("has exp", limit=110, only=COUNTABLE)
    assert (verdict, having(checks, "fail")) == ("fail", {"rejects no exp"})


@pytest.mark.filterwarnings("ignore:Key size")
def test_a_client_with_a_secret_of_its_own_is_tried_with_that(probe, start):
    application = start("the secret as a key")
    application.secret = application.sim.state.clients["id-Web"]["client_secret"] = "its own"
    _, checks = probe(url=application.url, log_in=False, only=["rejects another algorithm"])
    assert having(checks, "fail") == {"rejects another algorithm"}


@pytest.mark.parametrize("fault", ["a firewall", "a firewall, then a limiter"])
@pytest.mark.parametrize("log_in", [True, False])
def test_a_refusal_of_everything_is_no_rejection_of_a_bad_token(probe, fault, log_in):
    verdict, checks = probe(fault, limit=3 if fault == "a firewall" else 1000, log_in=log_in, only=COUNTABLE)
    assert verdict == "inconclusive"
    assert not [name for name in having(checks, "pass") if name.startswith("rejects")]


@pytest.mark.parametrize("fault", ["one session in all", "the page breaks"])
def test_a_session_that_looks_ended_for_another_reason_is_no_logout(probe, fault):
    verdict, checks = probe(fault)
    assert (verdict, having(checks, "pass")) == ("inconclusive", set())


def test_without_a_login_a_refused_valid_token_is_inconclusive(probe):
    verdict, checks = probe("rejects unknown sid", log_in=False)
    assert (verdict, having(checks, "pass")) == ("inconclusive", set())
    assert probe("rejects unknown sid")[0] == "pass"


def test_an_answer_is_shown_as_inert_text_without_tokens(cli, start):
    url = start(lambda token: Response(f"No store\x1b[2J is set\n::error::for {token}", 500)).url
    out = cli("probe", url, *LOGIN).out
    assert "answered 500" in out
    assert "is set ::error::for [token]" in out
    assert "\x1b" not in out
    assert "crash" not in out


def test_a_redirect_that_adds_a_slash_is_no_login_page(probe):
    detail = probe(lambda _: RedirectResponse("/logout/", 308))[1]["accepts a valid token"]["detail"]
    assert detail.startswith("answered 308 with Location: /logout/: use that very URL")


@pytest.mark.parametrize("log_in", [True, False])
def test_a_mistyped_url_is_no_unknown_sid(probe, start, log_in):
    verdict, checks = probe(url=f"{start().url}t", log_in=log_in)
    assert verdict == "fail"
    assert "no route" in checks["accepts a valid token"]["detail"]


@pytest.mark.parametrize(
    ("setting", "reason"), [({"fault": "wrong secret"}, "secret"), ({"client_id": "nobody"}, "client")]
)
def test_a_refused_login_gives_the_tenants_reason(cli, start, setting, reason):
    code, _, err = cli("probe", start(**setting).url, *LOGIN)
    assert code == 1
    assert reason in err.partition("The tenant refused")[2]


def test_an_allowed_failure_is_shown_and_passes(cli, start):
    url = start("has exp").url
    code, out, _ = cli("probe", url, "--client-id", "id-Web", "--allow", "rejects no exp")
    assert code == 0
    assert "allowed  rejects no exp" in out
    assert "Passed, with 1 allowed failure" in out
    assert cli("probe", url, "--client-id", "id-Web", "--allow", "rejects a nonce").code == 1
    for slip in ("reject no exp", "no exp"):
        assert 'mean "rejects no exp"' in cli("probe", url, "--client-id", "id-Web", "--allow", slip).err


def test_each_initiator_is_held_against_the_file_and_the_tenant_is_left_as_it_was(cli, start):
    application = start()
    desire("Web", custom("password-changed"))
    application.sim.set_block("Web", everything())
    application.sim.state.routes[URL] = "http://127.0.0.1:1/earlier"
    code, out, _ = cli("probe", application.url, *LOGIN, "--client", "Web", "--format", "json")
    ended = {row["initiator"]: (row["should_end"], row["ended"]) for row in json.loads(out)["initiators"]}
    assert code == 0
    assert ended.pop("password-changed") == ended.pop("rp-logout") == ended.pop("idp-logout") == (True, True)
    assert set(ended.values()) == {(False, False)}
    assert application.sim.block() == everything()
    assert application.sim.state.routes == {URL: "http://127.0.0.1:1/earlier"}


def test_a_file_that_the_tenant_refuses_costs_no_other_result(cli, start):
    write("logoutctl.yaml", {"extra_initiators": ["brand-new"]})
    desire("Web", custom("brand-new"))
    code, out, _ = cli("probe", start().url, *LOGIN, "--client", "Web", "--format", "json")
    result = json.loads(out)
    assert (code, result["verdict"], result["checks"][0]["result"]) == (1, "inconclusive", "pass")
    assert "extra_initiators" in result["stopped_because"]


def test_a_file_with_logout_off_is_no_pass(cli, start):
    desire("Web", OFF)
    code, out, err = cli("probe", start().url, *LOGIN, "--client", "Web")
    assert (code, out) == (1, "")
    assert "this file logs nobody out" in err


@pytest.mark.parametrize("location", ["mailto:a@example.com", "http://127.0.0.1:1/back#id_token=hunter2"])
def test_a_login_that_leads_nowhere_is_an_error_without_its_tokens(cli, tenant, servers, location):
    tenant(live())
    app = servers.enter_context(serve(Response(status_code=302, headers={"Location": location})))
    code, _, err = cli("probe", app, "--login-url", app, "--session-url", app)
    assert (code, err.startswith("error: "), "hunter2" in err) == (1, True, False)


def test_a_client_that_no_file_names_is_an_error(cli, start):
    desire("Web", custom())
    code, _, err = cli("probe", start().url, *LOGIN, "--client", "Wep")
    assert code == 1
    assert "--client" in err


def test_it_stays_on_loopback(cli, tenant, servers):
    tenant(live())
    assert "--allow-remote" in cli("probe", "https://app.invalid/logout", "--client-id", "a").err
    app = servers.enter_context(serve(RedirectResponse("https://acme.invalid/authorize")))
    assert "will not contact" in cli("probe", app, "--login-url", app, "--session-url", app).err


def test_an_unusable_proxy_is_explained_before_anything_is_sent(cli, tenant, monkeypatch):
    tenant(live())
    monkeypatch.setenv("HTTPS_PROXY", "gopher://127.0.0.1:1")
    code, _, err = cli("probe", "https://app.invalid/logout", "--client-id", "a", "--allow-remote")
    assert code == 1
    assert "HTTPS_PROXY" in err


def test_a_session_url_that_is_always_open_is_an_error(cli, tenant, servers):
    tenant(live())
    app = servers.enter_context(serve(Response()))
    code, _, err = cli("probe", app, "--login-url", app, "--session-url", app)
    assert code == 1
    assert "2xx without a login" in err
