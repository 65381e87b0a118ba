"""The samples in tests/released/, and ways to put them in front of a simulated tenant."""

import json
import select
import shutil
import socket
import socketserver
import threading
from pathlib import Path

from reconciler.simulator.seed import Credential
from reconciler.simulator.tls import generate_certificate
from tests.support.blocks import ROOT, write

SAMPLES = ROOT / "tests/released"
_DOMAINS = {
    "dev": "acme-dev.eu.auth0.com",
    "staging": "acme-staging.eu.auth0.com",
    "production": "acme.eu.auth0.com",
}


def sample(name):
    return json.loads((SAMPLES / name).read_bytes())


def holds(whole, part):
    """Later versions may add keys."""
    if isinstance(part, dict):
        return all(key in whole and holds(whole[key], value) for key, value in part.items())
    if isinstance(part, list):
        return len(whole) == len(part) and all(map(holds, whole, part))
    return whole == part


def moved(text, tenants):
    """A sample's text, with the addresses of these environments' tenants."""
    for environment, sim in tenants.items():
        text = text.replace(_DOMAINS[environment], sim.origin.removeprefix("http://"))
    return text


def copy_repository(name, tenants):
    """Makes a copy of the sample the current folder's project, on these tenants."""
    shutil.rmtree("clients.d", ignore_errors=True)
    shutil.copytree(SAMPLES / name, ".", dirs_exist_ok=True)
    write("logoutctl.yaml", moved(Path("logoutctl.yaml").read_text(), tenants))


def tenant_known_as(domain, clients, tenant, servers, monkeypatch):
    """Starts a tenant that logoutctl takes for `domain`, because a proxy leads every connection to it.

    A saved plan's digest covers its tenant's port, which need not be free today.
    """
    certificate = generate_certificate(Path.cwd())
    sim = tenant(*clients, certificate=certificate)
    sim.state.api_tokens["token"] = Credential(client_id="any", scopes=["read:clients", "update:clients"])

    class Tunnel(socketserver.BaseRequestHandler):
        def handle(self):
            self.request.recv(4096)
            with socket.create_connection(("127.0.0.1", sim.http.base_url.port)) as far:
                self.request.sendall(b"HTTP/1.1 200 OK\r\n\r\n")
                other_end = {self.request: far, far: self.request}
                while data := (ready := select.select(list(other_end), [], [])[0][0]).recv(65536):
                    other_end[ready].sendall(data)

    proxy = servers.enter_context(socketserver.ThreadingTCPServer(("127.0.0.1", 0), Tunnel))
    threading.Thread(target=proxy.serve_forever, daemon=True).start()
    servers.callback(proxy.shutdown)
    monkeypatch.setenv("HTTPS_PROXY", f"http://127.0.0.1:{proxy.server_address[1]}")
    monkeypatch.setenv("SSL_CERT_FILE", str(certificate.path))
    monkeypatch.setenv("AUTH0_DOMAIN", domain)
    monkeypatch.setenv("AUTH0_ACCESS_TOKEN", "token")
    return sim
