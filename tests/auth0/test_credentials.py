import socket
import socketserver
import threading

import pytest
from joserfc.jwk import ECKey, RSAKey

from reconciler.model.domain import Domain
from reconciler.simulator.seed import Credential
from reconciler.simulator.tls import generate_certificate
from tests.support.blocks import OFF, desire, everything, fleet, live, write
from tests.support.tenant import credential


@pytest.mark.parametrize(
    ("text", "origin"),
    [
        ("Acme.EU.auth0.com", "https://acme.eu.auth0.com"),
        ("https://acme.eu.auth0.com:443/", "https://acme.eu.auth0.com"),
        ("login.example.com:8443", "https://login.example.com:8443"),
        ("http://localhost:8400/", "http://localhost:8400"),
        ("http://[::1]:8400", "http://[::1]:8400"),
    ],
)
def test_forms_of_a_domain(text, origin):
    assert Domain.parse(text).origin == origin


@pytest.mark.parametrize(
    ("variables", "words"),
    [
        ({"AUTH0_DOMAIN": ""}, "AUTH0_DOMAIN is empty"),
        ({"AUTH0_DOMAIN": "http://acme.invalid"}, "only for a loopback"),
        ({"AUTH0_DOMAIN": "https://me:hunter2@acme.invalid"}, "no path or user name"),
        ({"AUTH0_CLIENT_SECRET": ""}, "missing or incomplete"),
        ({"AUTH0_CLIENT_SECRET": "hunter2"}, "Check AUTH0_CLIENT_ID and its secret"),
        ({"AUTH0_AUDIENCE": "https://wrong.invalid/"}, "set AUTH0_AUDIENCE"),
        ({"AUTH0_ACCESS_TOKEN": "hunter2"}, "expired or invalid"),
        ({"AUTH0_ACCESS_TOKEN": "hunter2\nmore"}, "Give the token alone"),
        ({"AUTH0_CLIENT_SECRET": "", "AUTH0_CLIENT_SIGNING_KEY_PATH": "hunter2"}, "can't read the file"),
        (
            {"AUTH0_CLIENT_SECRET": "", "AUTH0_CLIENT_SIGNING_KEY_PATH": "clients.d/web.yaml"},
            "not a private key",
        ),
        ({"AUTH0_CLIENT_ID": "summary"}, "lack the scope read:clients"),
    ],
)
def test_each_mistake_says_what_to_do_and_shows_no_secret(cli, tenant, monkeypatch, variables, words):
    tenant(live(), credentials=[credential("summary", "read:client_summary")])
    desire("Web", OFF)
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    code, out, err = cli("plan")
    assert (code, out) == (1, "")
    assert words in err
    assert "hunter2" not in err


def test_an_unreachable_host_says_what_to_check(cli, tenant, monkeypatch):
    tenant()
    desire("Web", OFF)
    with socket.socket() as not_listening:
        not_listening.bind(("127.0.0.1", 0))
        monkeypatch.setenv("AUTH0_DOMAIN", f"http://127.0.0.1:{not_listening.getsockname()[1]}")
        code, _, err = cli("plan")
    assert code == 1
    assert "Check AUTH0_DOMAIN and the network" in err


def test_a_forgotten_http_is_explained(cli, tenant, monkeypatch):
    monkeypatch.setenv("AUTH0_DOMAIN", tenant().origin.removeprefix("http://"))
    desire("Web", OFF)
    assert "start AUTH0_DOMAIN with http://" in cli("plan").err


def test_a_ready_token_is_used_as_it_is(cli, tenant, monkeypatch):
    sim = tenant(live("Web", OFF))
    desire("Web", everything())
    monkeypatch.setenv("AUTH0_ACCESS_TOKEN", sim.token() + "\n")
    sim.traffic.record.clear()
    assert cli("apply", "--yes").code == 0
    assert [each.method for each in sim.requests()] == ["GET", "PATCH"]


@pytest.mark.parametrize("algorithm", ["RS256", "PS256", "ES256"])
def test_private_key_jwt_signs_anew_for_each_token(cli, tenant, monkeypatch, algorithm):
    key = ECKey.generate_key() if algorithm == "ES256" else RSAKey.generate_key(2048)
    public = {
        "client_id": "signer",
        "scopes": ["read:clients"],
        "public_key": key.as_pem(private=False).decode(),
    }
    sim = tenant(live(), credentials=[public])
    sim.fail("expire-tokens", times=1)
    desire("Web", OFF)
    monkeypatch.delenv("AUTH0_CLIENT_SECRET")
    monkeypatch.setenv("AUTH0_CLIENT_ID", "signer")
    monkeypatch.setenv("AUTH0_CLIENT_SIGNING_KEY_PATH", str(write("key.pem", key.as_pem(private=True))))
    monkeypatch.setenv("AUTH0_CLIENT_SIGNING_ALGORITHM", algorithm)
    assert cli("plan").code == 0
    assert len(sim.state.used_assertions) == 2


@pytest.mark.parametrize(("expiries", "tokens", "code"), [(0, 1, 0), (1, 2, 0), (None, 2, 1)])
def test_one_token_a_run_renewed_once(cli, tenant, expiries, tokens, code):
    sim = tenant(*fleet(30, wanted=everything()))
    sim.fail("expire-tokens", after=0 if expiries is None else 12, times=expiries)
    assert (cli("apply", "--yes").code, len(sim.requests("POST"))) == (code, tokens)


def test_an_opaque_token_that_cannot_see_the_block_is_not_read_as_off(cli, tenant, monkeypatch):
    sim = tenant(live("Web", everything()))
    sim.state.api_tokens["opaque"] = Credential(client_id="opaque", scopes=["read:client_summary"])
    monkeypatch.setenv("AUTH0_ACCESS_TOKEN", "opaque")
    desire("Web", OFF)
    code, _, err = cli("plan")
    assert code == 1
    assert "can't see oidc_logout" in err


def test_a_redirect_carries_nothing_to_another_host(cli, tenant):
    elsewhere, sim = tenant(), tenant(live())
    desire("Web", OFF)
    for path in ("/api/v2/", "/oauth/token"):
        sim.fail("redirect", path=path, location=elsewhere.origin + path)
        assert "follows no redirect" in cli("plan").err
    assert elsewhere.requests() == []


def test_tls_is_verified_and_ssl_cert_file_works(cli, tenant, tmp_path, monkeypatch):
    certificate = generate_certificate(tmp_path)
    tenant(live(), certificate=certificate)
    desire("Web", OFF)
    assert "certificate of 127.0.0.1" in cli("plan").err
    monkeypatch.setenv("SSL_CERT_FILE", str(certificate.path))
    assert cli("plan").code == 0


def test_https_proxy_and_no_proxy_work(cli, tenant, tmp_path, monkeypatch, stack):
    asked = []

    class Proxy(socketserver.StreamRequestHandler):
        def handle(self):
            asked.append(self.request.recv(4096).split()[0])
            self.wfile.write(b"HTTP/1.1 403 Forbidden\r\n\r\n")

    proxy = stack.enter_context(socketserver.TCPServer(("127.0.0.1", 0), Proxy))
    threading.Thread(target=proxy.serve_forever, kwargs={"poll_interval": 0.01}, daemon=True).start()
    stack.callback(proxy.shutdown)
    certificate = generate_certificate(tmp_path)
    tenant(live(), certificate=certificate)
    desire("Web", OFF)
    monkeypatch.setenv("SSL_CERT_FILE", str(certificate.path))
    monkeypatch.setenv("HTTPS_PROXY", f"http://127.0.0.1:{proxy.server_address[1]}")
    assert "HTTPS_PROXY" in cli("plan").err
    assert set(asked) == {b"CONNECT"}
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    assert cli("plan").code == 0
