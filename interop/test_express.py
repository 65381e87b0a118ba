"""Auth0's Express SDK, unmodified, against the simulated tenant over TLS."""

import json
import os
import subprocess
from pathlib import Path

import pytest

from reconciler.checks.remote import loopback_client
from reconciler.simulator.tls import generate_certificate
from tests.support.blocks import URL, custom, desire, live


@pytest.fixture
def world(tenant, stack, tmp_path, monkeypatch):
    certificate = generate_certificate(tmp_path)
    monkeypatch.setenv("SSL_CERT_FILE", str(certificate.path))
    sim = tenant(live("Billing", client_id="billing"), certificate=certificate)
    variables = os.environ | {"PORT": "0", "NODE_EXTRA_CA_CERTS": str(certificate.path)}
    command = ["node", Path(__file__).with_name("app.js")]
    node = stack.enter_context(subprocess.Popen(command, env=variables, stdout=subprocess.PIPE, text=True))
    stack.callback(node.terminate)
    app = node.stdout.readline().strip()
    sim.state.routes[URL] = f"{app}/backchannel-logout"
    return sim, app


@pytest.mark.parametrize(("initiators", "afterwards"), [(["password-changed"], 401), ([], 200)])
def test_a_password_change_ends_the_session_only_with_that_initiator(
    cli, world, stack, initiators, afterwards
):
    sim, app = world
    browser = stack.enter_context(loopback_client(base_url=app, follow_redirects=True))
    assert browser.get("/").status_code == 401
    assert browser.get("/login").status_code == 200

    desire("Billing", custom(*initiators))
    assert cli("apply", "--yes").code == 0
    (user,) = sim.api("GET", "users-by-email?email=user@example.com").json()
    assert sim.api("PATCH", f"users/{user['user_id']}", json={"password": "new"}).is_success

    assert browser.get("/").status_code == afterwards


def test_the_probe_finds_what_the_docs_report(cli, world, capfd):
    _, app = world
    probe = ["probe", f"{app}/backchannel-logout", "--login-url", f"{app}/login", "--session-url", f"{app}/"]
    checks = json.loads(cli(*probe, "--format", "json").out)["checks"]
    report = cli(*probe).out
    with capfd.disabled():
        print(f"\n{report}")
    assert {each["name"]: each["result"] for each in checks if each["result"] != "pass"} == {
        "rejects no exp": "fail",
        "rejects a replay": "advice",
        "keeps the user's other sessions": "advice",
    }
