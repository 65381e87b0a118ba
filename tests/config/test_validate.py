import subprocess
import sys

import pytest

from tests.support.blocks import OFF, ROOT, URL, custom, desire, live, url_only, write

HEAD = "name: Web\noidc_logout:\n"
URLS = f"{HEAD}  backchannel_logout_urls: [{URL}]\n"
CUSTOM = f"{URLS}  backchannel_logout_initiators:\n    mode: custom\n    selected_initiators:"


def test_the_examples_are_valid(cli):
    assert cli("validate", "--dir", ROOT) == (0, "Valid: 3 clients.\n", "")


def test_an_error_says_where_what_and_what_to_do(cli):
    write(
        "clients.d/web.yaml", f"{CUSTOM}\n      - rp-logout\n      - idp-logout\n      - password_changed\n"
    )
    expected = """\
clients.d/web.yaml:9:9: error: unknown initiator "password_changed"
  Did you mean "password-changed"?
"""
    assert cli("validate") == (1, "", expected)


@pytest.mark.parametrize(
    ("text", "place", "words"),
    [
        ("name: Web\n", "1:1", 'needs "oidc_logout"'),
        ("oidc_logout: {backchannel_logout_urls: []}\n", "1:1", 'needs "name" or "client_id"'),
        (URLS.replace("name", "Name"), "1:1", 'Did you mean "name"?'),
        (
            URLS.replace("oidc_logout", "oidc_backchannel_logout"),
            "2:1",
            'deprecated that key. Use "oidc_logout"',
        ),
        (
            URLS.replace("backchannel_logout_urls", "backchannel-logout-urls"),
            "3:3",
            '"backchannel_logout_urls"?',
        ),
        (
            URLS.replace("backchannel_logout_urls", "backchannelLogoutUrl"),
            "3:3",
            '"backchannel_logout_urls"?',
        ),
        (f"{URLS}  mode: all\n", "4:3", 'belongs directly under "backchannel_logout_initiators"'),
        (f"{URLS}name: Other\n", "4:1", 'duplicate key "name"'),
        (f"{HEAD}  backchannel_logout_urls:\n", "3:27", "To turn back-channel logout off, write"),
        (f"{HEAD}  backchannel_logout_urls: ##URLS##\n", "3:27", "unresolved auth0-deploy-cli marker"),
        (f"{HEAD}  backchannel_logout_urls: @@URLS@@\n", "3:28", "unresolved auth0-deploy-cli marker"),
        (URLS.replace(URL, "https://##HOST##/bcl"), "3:29", "unresolved auth0-deploy-cli marker"),
        (f"{HEAD}  backchannel_logout_urls: {URL}\n", "3:28", "must be a list, not text"),
        (URLS.replace(URL, f"{URL}, {URL}2"), "3:61", "at most one URL"),
        (f"{URLS}  backchannel_logout_initiators: {{}}\n", "4:3", 'needs "mode"'),
        (f"{URLS}  backchannel_logout_initiators: {{mode: ALL}}\n", "4:41", 'Did you mean "all"?'),
        (f"{URLS}  backchannel_logout_initiators: {{mode: custom}}\n", "4:3", 'needs "selected_initiators"'),
        (f"{CUSTOM} [rp-logout]\n", "6:5", 'requires "idp-logout"'),
        (f"{CUSTOM} [rp-logout, IDP_LOGOUT]\n", "6:38", 'Did you mean "idp-logout"?'),
        (f"{CUSTOM} [rp-logout, idp-logout, rp-logout]\n", "6:50", '"rp-logout" is listed twice'),
        (f"{CUSTOM} [rp-logout, idp-logout, zzz]\n", "6:50", "extra_initiators"),
        (f"{CUSTOM} rp-logout, idp-logout\n", "6:26", "Comma-separated"),
        (f"{CUSTOM}\n      - rp-logout, idp-logout\n", "7:9", "comma-separated initiators"),
        (f"{CUSTOM.replace('custom', 'all')} [rp-logout]\n", "6:5", 'mode "all" takes no'),
        (f"{URLS}  backchannel_logout_session_metadata: {{include: maybe}}\n", "4:50", "true or false"),
        (f"{URLS}exempt: false\n", "4:1", "takes the reason in words"),
        (f"{HEAD}\tbackchannel_logout_urls: []\n", "3:1", "a tab as indentation"),
        (URLS.replace("Web", "\u201cWeb\u201d"), "1:7", "curly quotes"),
        (URLS.replace("name: ", "name:\u00a0"), "1:6", "no-break space"),
        (URLS.replace("  back", "\u00a0\u00a0back"), "3:1", "no-break space"),
        (f"<<<<<<< HEAD\n{URLS}=======\n>>>>>>> theirs\n", "1:1", "merge-conflict markers"),
        (URLS.replace(URL, "https://${host}/x"), "3:37", "Put the value in quotes"),
        (URLS.replace("]", ""), "4:1", "closing bracket"),
        (URLS.replace("Web", "We\x1bb"), "1:9", "a control character"),
        (f"```yaml\n{URLS}```\n", "1:1", "a Markdown code fence"),
        ("- name: Web\n", "1:1", "Separate clients with a line of ---"),
    ],
)
def test_one_slip_gives_one_error_that_names_it(cli, text, place, words):
    write("clients.d/web.yaml", text)
    code, _, err = cli("validate")
    assert code == 1
    assert err.startswith(f"clients.d/web.yaml:{place}: error: ")
    assert err.count("error: ") == 1
    assert words in err


@pytest.mark.parametrize(
    "host",
    [
        "notauth0.com",
        "auth0.com.example.com",
        "app.example.com:8443",
        "bücher.example",
        "app.example.com/a?b=c&d=",
    ],
)
def test_accepted_urls(cli, host):
    desire("Web", url_only(f"https://{host}"))
    assert cli("validate") == (0, "Valid: 1 client.\n", "")


@pytest.mark.parametrize(
    ("url", "words"),
    [
        ("http://app.example.com/", "must start with https://"),
        ("https://x.AUTH0.com./", "under auth0.com"),
        ("https://auth0.com/", "under auth0.com"),
        ("https://x.auth0\u3002com/", "under auth0.com"),
        ("https://x.auth0app.com/", "under auth0app.com"),
        ("https://x.webtask.io/", "under webtask.io"),
        ("https://x.webtask.run/", "under webtask.run"),
        ("https://localhost:3000/", "loopback"),
        ("https://127.0.0.1/", "loopback"),
        ("https://10.1.2.3/", "private"),
        ("https://[::ffff:10.1.2.3]/", "private"),
        ("https://2130706433/", "not a valid host"),
        ("https://user:hunter2@app.example.com/", "user name or password"),
        ("https://app.example.com/#top", "fragment"),
        ("https://app.example.com:99999/", "port"),
        ("https://evil.test\\.example.com/", "backslash"),
        ("https://https://app.example.com/", "two URLs"),
        ("https://a.example.com/x,https://b.example.com/y", "two URLs"),
        ("https:///logout", "no host"),
    ],
)
def test_refused_urls(cli, url, words):
    desire("Web", url_only(url))
    code, _, err = cli("validate")
    assert code == 1
    assert err.startswith("clients.d/web.yaml:4:5: error: ")
    assert words in err
    assert "hunter2" not in err


@pytest.mark.parametrize(
    ("url", "words"),
    [
        ("https://{organization_name}.example.com/", "placeholder"),
        ("https://8.8.8.8/", "IP address"),
        ("https://billing/", "no domain"),
        ("https://{org}/", 'may not find "{org}"'),
        ("https://a.example.com/$APP", "plain $"),
    ],
)
def test_urls_that_pass_with_a_warning(cli, url, words):
    desire("Web", url_only(url))
    code, _, err = cli("validate")
    assert code == 0
    assert "warning" in err
    assert words in err


def test_all_errors_come_in_one_run_and_no_request_is_sent(cli, tenant):
    sim = tenant(live())
    desire("A", custom("nope", url="https://x.auth0.com/"), surprise=1)
    write("clients.d/deep/b.yaml", "name: [")
    desire("Web", url_only())
    code, _, err = cli("apply", "--yes")
    assert (code, err.count("error: "), sim.api_requests()) == (1, 4, [])


@pytest.mark.parametrize("identity", [{}, {"client_id": "abc"}])
def test_two_documents_for_one_client_are_an_error(cli, identity):
    desire("Web", OFF, file="a", **identity)
    desire("Web", OFF, file="b", **identity)
    code, _, err = cli("validate")
    assert code == 1
    assert err.startswith("clients.d/b.yaml:")
    assert "The first is at clients.d/a.yaml:" in err


def test_a_repeated_mistake_is_reported_in_every_file(cli):
    for name in ("A", "B"):
        desire(name, custom("nope"))
    assert cli("validate").err.count("unknown initiator") == 2


def test_a_missing_or_empty_folder_is_an_error(cli):
    assert "clients.d: error: the folder does not exist" in cli("validate").err
    write("clients.d/empty.yaml", "# nothing yet\n---\n")
    code, _, err = cli("validate")
    assert code == 1
    assert "holds no clients" in err


def test_places_lead_through_dir(cli):
    write("infra/clients.d/web.yaml", "name: Web\n")
    assert cli("validate", "--dir", "infra").err.startswith("infra/clients.d/web.yaml:1:1: ")


def modules_loaded_by(*arguments):
    command = [sys.executable, "-X", "importtime", "-m", "reconciler", *arguments]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 0
    return {line.split("|")[-1].strip() for line in result.stderr.splitlines()}


@pytest.mark.parametrize("arguments", [["--help"], ["validate", "--dir", str(ROOT)]])
def test_offline_commands_load_no_http_server_or_crypto_code(arguments):
    loaded = modules_loaded_by(*arguments)
    assert "click" in loaded
    assert not loaded & {
        "reconciler.editing",
        "httpx",
        "http.client",
        "ssl",
        "asyncio",
        "starlette",
        "uvicorn",
        "joserfc",
        "cryptography",
    }
