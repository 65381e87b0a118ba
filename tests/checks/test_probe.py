import json

import pytest
from starlette.responses import RedirectResponse, Response

from reconciler.simulator.server import serve
from tests.support.application import application
from tests.support.blocks import live


@pytest.fixture
def probe(cli, tenant, stack):
    def run(fault=None, *, log_in=True):
        app = stack.enter_context(serve(application(tenant(live()), fault)))
        flags = (
            ["--login-url", f"{app}/login", "--session-url", f"{app}/me"]
            if log_in
            else ["--client-id", "id-Web"]
        )
        code, out, _ = cli("probe", f"{app}/logout", *flags, "--format", "json")
        result = json.loads(out)
        assert code == (0 if result["verdict"] == "pass" else 1)
        return result["verdict"], {each["name"]: each for each in result["checks"]}

    return run


def having(checks, result):
    return {name for name, check in checks.items() if check["result"] == result}


@pytest.mark.parametrize("log_in", [True, False])
def test_a_correct_receiver_passes_everything(probe, log_in):
    verdict, checks = probe(log_in=log_in)
    assert (verdict, len(having(checks, "pass"))) == ("pass", len(checks))


@pytest.mark.parametrize(
    ("skipped", "caught"),
    [
        ("signature", ["a wrong key", "alg: none"]),
        ("alg none", ["alg: none"]),
        ("iss", ["a wrong iss"]),
        ("aud", ["a wrong aud"]),
        ("expiry", ["an expired token"]),
        ("has exp", ["no exp"]),
        ("event", ["no event", "a null event", "an ID token"]),
        ("nonce", ["a nonce"]),
        ("subject", ["neither sub nor sid"]),
    ],
)
def test_each_skipped_rule_fails_exactly_its_checks(probe, skipped, caught):
    verdict, checks = probe(skipped)
    assert (verdict, having(checks, "fail")) == ("fail", {f"rejects {each}" for each in caught})


@pytest.mark.parametrize(
    ("fault", "check", "words"),
    [
        (200, "accepts a valid token", "the session is still alive"),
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
    verdict, checks = probe(fault)
    assert (verdict, checks[check]["result"]) == ("fail", "fail")
    assert words in checks[check]["detail"]


@pytest.mark.parametrize(
    ("habit", "check"),
    [
        ("replay", "rejects a replay"),
        ("ends all sessions", "keeps the user's other sessions"),
        ("cacheable", "answers Cache-Control: no-store"),
    ],
)
def test_advice_does_not_fail_the_run(probe, habit, check):
    verdict, checks = probe(habit)
    assert (verdict, having(checks, "advice")) == ("pass", {check})


def test_without_a_login_a_refused_valid_token_is_inconclusive(probe):
    verdict, checks = probe("rejects unknown sid", log_in=False)
    assert (verdict, having(checks, "pass")) == ("inconclusive", set())
    assert probe("rejects unknown sid")[0] == "pass"


def test_it_stays_on_loopback(cli, tenant, stack):
    tenant(live())
    assert "--allow-remote" in cli("probe", "https://app.invalid/logout", "--client-id", "a").err
    app = stack.enter_context(serve(RedirectResponse("https://acme.invalid/authorize")))
    assert "will not contact" in cli("probe", app, "--login-url", app, "--session-url", app).err


def test_an_unusable_proxy_is_explained_before_anything_is_sent(cli, tenant, monkeypatch):
    tenant(live())
    monkeypatch.setenv("HTTPS_PROXY", "gopher://127.0.0.1:1")
    code, _, err = cli("probe", "https://app.invalid/logout", "--client-id", "a", "--allow-remote")
    assert code == 1
    assert "HTTPS_PROXY" in err


def test_a_session_url_that_is_always_open_is_an_error(cli, tenant, stack):
    tenant(live())
    app = stack.enter_context(serve(Response()))
    code, _, err = cli("probe", app, "--login-url", app, "--session-url", app)
    assert code == 1
    assert "2xx without a login" in err
