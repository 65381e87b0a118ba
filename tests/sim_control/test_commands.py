import json
import os
import shlex
import ssl
import stat
import subprocess
from contextlib import contextmanager
from pathlib import Path

import httpx
import pytest
from starlette.responses import JSONResponse

from reconciler.sim_control.remote import loopback_client
from reconciler.simulator.server import serve
from reconciler.simulator.tls import generate_certificate
from tests.support.blocks import LOGOUTCTL, ROOT, desire, live, url_only, write


@pytest.mark.parametrize(
    ("flags", "lines"),
    [([], 3), (["--tls", "--latency", "1", "--rate-limit", "50/16", "--fault", "429:1"], 5)],
)
def test_serve_prints_variables_that_work(cli, monkeypatch, flags, lines):
    server = subprocess.Popen(
        [*LOGOUTCTL, "sim", "serve", "--port", "0", *flags], stdout=subprocess.PIPE, text=True
    )
    try:
        for _ in range(lines):
            monkeypatch.setenv(*shlex.split(server.stdout.readline())[1].split("=", 1))
        assert "2 to change" in cli("plan", "--dir", ROOT).out
        assert len(json.loads(cli("sim", "login", "--format", "json").out)["clients"]) == 3
    finally:
        server.terminate()
    assert server.wait() == 0


def test_with_tls_the_domain_works_for_a_tool_that_puts_https_before_it(stack):
    """As auth0-deploy-cli does, for the token's address and for its audience."""
    command = [*LOGOUTCTL, "sim", "serve", "--port", "0", "--tls"]
    server = stack.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE, text=True))
    stack.callback(server.terminate)
    given = dict(shlex.split(server.stdout.readline())[1].split("=", 1) for _ in range(5))
    origin = f"https://{given['AUTH0_DOMAIN']}"
    form = {"client_id": given["AUTH0_CLIENT_ID"], "client_secret": given["AUTH0_CLIENT_SECRET"]}
    form |= {"grant_type": "client_credentials", "audience": f"{origin}/api/v2/"}
    trusted = ssl.create_default_context(cafile=given["NODE_EXTRA_CA_CERTS"])
    assert "access_token" in httpx.post(f"{origin}/oauth/token", data=form, verify=trusted).json()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["serve", "--seed", "broken.json"], "broken.json:1:2: not valid JSON"),
        (["serve", "--seed", "nameless.yaml"], "nameless.yaml: clients.0.name"),
        (["serve", "--route", "https://a.example.com/=https://b.example.com/"], "must be on loopback"),
        (["serve", "--rate-limit", "fast"], "50/16"),
        (["serve", "--fault", "gremlins"], "lost-answer"),
        (["login", "Nobody"], "No clients have the name or id Nobody"),
        (["login", "Wep"], "Did you mean Web?"),
        (["serve", "--seed", "client.yaml"], "The smallest seed is"),
        (["serve", "--latency", "350ms"], "a number without a unit: 0 or more"),
        (["serve", "--port", "1.5"], "a whole number without a unit: 0 to 65535"),
        (["login", "--sim", "https://acme.invalid"], "must be a loopback address"),
        (["fire", "password_changed"], 'Did you mean "password-changed"?'),
        (["fire", "rp-logout"], "is not logged in"),
        (["fire", "rp-logout", "--user", "a b"], "\n  logoutctl sim login --user 'a b'\n"),
    ],
)
def test_mistakes_are_explained(cli, tenant, arguments, words):
    tenant(live())
    write("client.yaml", "name: Web")
    write("broken.json", "{")
    write("nameless.yaml", "- client_id: a")
    code, _, err = cli("sim", *arguments)
    assert code == 1
    assert words in err


def test_another_server_is_not_taken_for_a_tenant(cli, servers):
    other = servers.enter_context(serve(JSONResponse({})))
    for arguments in (["sim", "login"], ["sim", "fire", "rp-logout"], ["probe", other, "--client-id", "a"]):
        assert "no simulated tenant answers" in cli(*arguments, "--sim", other).err


def test_a_logout_can_be_fired_while_discovery_is_down(cli, tenant):
    tenant(live()).fail("500", path="/.well-known/")
    assert (cli("sim", "login").code, cli("sim", "fire", "password-changed").code) == (0, 0)


def test_the_wrong_scheme_is_explained(cli, tenant, monkeypatch, tmp_path):
    desire("Web", url_only())
    plain, secure = tenant(live()).origin, tenant(live(), certificate=generate_certificate(tmp_path)).origin
    for wrong in (plain.replace("http", "https"), secure.replace("https", "http")):
        monkeypatch.setenv("AUTH0_DOMAIN", wrong)
        assert "--tls" in cli("sim", "login").err
        assert "--tls" in cli("plan").err


def test_a_malformed_domain_on_loopback_does_not_lead_to_the_default_port(cli, tenant, monkeypatch):
    monkeypatch.setenv("AUTH0_DOMAIN", f"{tenant(live()).origin}/api/v2/")
    assert "AUTH0_DOMAIN must be an address with no path" in cli("sim", "login").err


def test_an_odd_seed_is_served_with_a_warning():
    odd = {"backchannel_logout_initiators": {"selected_initiators": 5}} | url_only()
    write("seed.json", json.dumps([live("Web"), live("Web", odd)]))
    with served("--seed", "seed.json") as (http, log):
        assert http.get("/").status_code == 200
    assert 'the seed has 2 clients with the id "id-Web"' in log[0]


def test_a_user_is_found_by_email(tenant):
    sim = tenant(live())
    user_id = sim.http.post("/sim/login", json={"user": "a@example.com"}).json()["user_id"]
    found = sim.api("GET", "users-by-email", params={"email": "a@example.com"}).json()
    assert [user["user_id"] for user in found] == [user_id]


def test_a_port_in_use_is_explained(cli, tenant):
    port = tenant().origin.rpartition(":")[2]
    result = subprocess.run(
        [*LOGOUTCTL, "sim", "serve", "--port", port], capture_output=True, text=True, timeout=60
    )
    assert result.returncode == 1
    assert "Try another --port" in result.stderr


@contextmanager
def served(*flags):
    """Yields a client for the tenant, and a list that gets its standard error in the end."""
    command, log = [*LOGOUTCTL, "sim", "serve", "--port", "0", *flags], []
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    # Without `env`, the child gets the COLUMNS that pytest's readline sets behind Python's back.
    with subprocess.Popen(command, env=os.environ, text=True, **pipes) as server:
        try:
            domain = server.stdout.readline().partition("=")[2].strip()
            with loopback_client(base_url=f"https://{domain}" if "--tls" in flags else domain) as http:
                yield http, log
        finally:
            server.terminate()
            log.append(server.communicate()[1])


def test_state_keeps_the_key_and_the_certificate_and_only_the_latter_is_public():
    seen = set()
    for _ in range(2):
        with served("--tls", "--state", "state") as (http, _):
            seen.add((http.get("/.well-known/jwks.json").text, Path("state/certificate.pem").read_text()))
    modes = {
        path.name: stat.S_IMODE(path.stat().st_mode) for path in (Path("state"), *Path("state").iterdir())
    }
    assert len(seen) == 1
    assert modes == {"state": 0o755, "certificate.pem": 0o644, "key.pem": 0o600, "signing-key.pem": 0o600}


def test_it_tells_of_an_applications_settings_idle_routes_refusals_and_deliveries():
    route = "https://biling.example.com/backchannel-logout=http://127.0.0.1:1/"
    with served("--route", route) as (http, log):
        http.get("/authorize", params={"client_id": "no\x1bbody"})
        http.post("/sim/login", json={})
        http.post("/sim/fire", json={"initiator": "session-revoked"})
    for words in (
        'matches no client\n  Did you mean "https://billing.example.com',
        "Issuer         http://localhost:",
        "Refused GET /authorize: Unknown client: no\\x1bbody",
        "Logout token for Billing portal on session-revoked: not routed",
    ):
        assert words in log[0]


@pytest.mark.parametrize(
    ("initiator", "words"),
    [
        ("rp-logout", "with --route"),
        ("account-deleted", "still logged in: Web.\nNothing was sent. Give a client"),
    ],
)
def test_fire_says_whose_session_ended_and_what_to_do_next(cli, tenant, initiator, words):
    tenant(live("Web", url_only()))
    cli("sim", "login", "--user", "test@example.com")
    assert "These users are: test@example.com" in cli("sim", "fire", initiator).err
    out = cli("sim", "fire", initiator, "--user", "test@example.com").out
    assert out.startswith("Ended 1 session of test@example.com")
    assert words in out
