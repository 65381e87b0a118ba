"""Login libraries, unmodified, each through `probe --run`. The docs' table shows these results."""

import json
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest

from tests.support.blocks import custom, desire
from tests.support.ports import free_port

HERE = Path(__file__).parent
SUBSCRIBED = {"rp-logout", "idp-logout", "password-changed"}
MISSING_CLAIMS = {"rejects no exp", "rejects no iat", "rejects no jti"}


@pytest.fixture
def probe(cli):
    def run(command, *flags, path=""):
        desire("Web", custom("password-changed"))
        flags += ("--run", f"cd '{HERE}' && {command}", "--client", "Web", "--format", "json")
        _, out, err = cli("probe", f"http://localhost:{free_port()}{path}", *flags)
        assert out, err
        result = json.loads(out)
        assert not any(check["accepted_forgery"] for check in result["checks"])
        assert result["not_checked"] == []
        return result, err

    return run


def having(result, outcome):
    return {check["name"] for check in result["checks"] if check["result"] == outcome}


def ending(result):
    return {firing["initiator"] for firing in result["initiators"] if firing["ended"]}


def test_express(probe, tmp_path):
    result, _ = probe(f"STORE='{tmp_path}' node express/app.js", "--sdk", "express", "--allow", "sdk")
    assert (result["verdict"], ending(result), having(result, "fail")) == ("pass", SUBSCRIBED, MISSING_CLAIMS)
    assert having(result, "advice") == {"rejects a replay", "keeps the user's other sessions"}


def test_express_forgets_its_logouts_with_a_store_that_ends_with_the_process(probe, tmp_path):
    command = f"STORE=$(mktemp -d -p '{tmp_path}') node express/app.js"
    result, _ = probe(command, "--sdk", "express", "--allow", "sdk")
    assert result["verdict"] == "fail"
    assert having(result, "fail") - MISSING_CLAIMS == {"remembers a logout after a restart"}


def test_nextjs_logs_out_but_answers_500_to_most_bad_tokens(probe):
    command = "NEXT_TELEMETRY_DISABLED=1 node_modules/.bin/next start nextjs --hostname 127.0.0.1"
    result, _ = probe(command, "--sdk", "nextjs", "--allow", "sdk")
    errors = {check["name"] for check in result["checks"] if "answered 500" in check["detail"]}
    assert (result["verdict"], ending(result), having(result, "inconclusive")) == ("pass", SUBSCRIBED, set())
    assert {name.removeprefix("rejects ") for name in errors} == {
        *("a wrong key", "an unknown kid", "a key in its own header", "another issuer's key"),
        *("a bad signature", "alg: none", "another algorithm", "a wrong iss", "a wrong aud"),
        *("an expired token", "no iat", "five segments", "not a JWT"),
    }
    assert having(result, "fail") - errors == {"rejects no exp", "rejects no jti", "rejects a null event"}
    assert having(result, "advice") == {"rejects a replay", "answers Cache-Control: no-store"}


def test_fastapi_logs_in_but_reads_the_form_as_json(probe):
    result, err = probe("fastapi/.venv/bin/uvicorn --app-dir fastapi main:app --port $PORT", "--sdk=fastapi")
    valid = result["checks"][0]
    assert (result["verdict"], result["logged_in"], valid["result"]) == ("fail", True, "fail")
    assert valid["detail"].startswith("answered 500")
    assert "JSONDecodeError" in err


@pytest.mark.parametrize(("define", "more"), [("", set()), ("-DAnyAlgorithm", {"rejects another algorithm"})])
def test_apache_ends_one_session_of_a_sid_and_needs_its_algorithm_set(probe, stack, define, more):
    folder = Path(stack.enter_context(TemporaryDirectory()))
    (folder / "me").write_text("Logged in")
    for path in (folder, folder / "me"):  # Started by root, Apache reads them as www-data.
        path.chmod(0o755)
    command = f"RUN='{folder}' /usr/sbin/apache2 -DFOREGROUND {define} -f '{HERE}/apache/httpd.conf'"
    result, _ = probe(command, "--login-url=/me", "--session-url=/me", path="/callback?logout=backchannel")
    assert ending(result) == SUBSCRIBED
    # Its cache holds one session id for each sid: see oidc_session_save_cache in the module's source.
    assert having(result, "fail") == MISSING_CLAIMS | {"ends every session of a sid"} | more
    assert (having(result, "advice"), having(result, "inconclusive")) == (
        {"acts on a token with only sub"},
        set(),
    )
