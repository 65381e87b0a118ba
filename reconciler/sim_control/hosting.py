"""Starts a simulated tenant, for `sim serve` and `probe --run`."""

import ssl
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from joserfc.jwk import RSAKey

from reconciler.model.diagnostics import Diagnostic, Failure, did_you_mean, error, quoted, warning
from reconciler.operations.progress import Progress
from reconciler.sim_control.running_tenant import RunningTenant
from reconciler.simulator.routing import destination
from reconciler.simulator.seed import SECRET, Seed, operator_variables
from reconciler.simulator.server import serve_tenant
from reconciler.simulator.state_folder import kept_certificate, kept_key
from reconciler.simulator.tenant import Tenant, logout_urls
from reconciler.simulator.traffic import Traffic


@dataclass(frozen=True)
class ServeOptions:
    """The flags of `sim serve` that say how the tenant is served."""

    port: int = 0
    tls: bool = False
    state: Path | None = None
    login_page: bool = False


@contextmanager
def serving(
    seed: Seed, routes: dict[str, str], traffic: Traffic, options: ServeOptions, progress: Progress
) -> Iterator[RunningTenant]:
    """Runs a tenant for the length of a `with` block, and warns of mistakes in the seed and routes."""
    with ExitStack() as stack:
        folder = options.state or Path(stack.enter_context(TemporaryDirectory()))
        tenant = Tenant(seed, routes, _key(folder) if options.state else None)
        tenant.has_login_page, tenant.on_activity = options.login_page, progress.note
        progress.problems([*_repeated_ids(seed), *_idle_routes(tenant)])
        certificate = kept_certificate(folder) if options.tls else None
        try:
            origin = stack.enter_context(serve_tenant(tenant, traffic, options.port, certificate))
        except ssl.SSLError:
            message = f"the certificate in {folder} does not fit its key"
            raise Failure(error(message, "Delete both.")) from None
        except OSError as problem:
            message = f"can't listen on port {options.port}: {problem.strerror}"
            raise Failure(error(message, "Try another --port.")) from None
        if certificate and not options.state:
            certificate.key_path.unlink()
            folder.chmod(0o755)
        exports = operator_variables(origin)
        if certificate:
            path = str(certificate.path.resolve())
            exports |= {"SSL_CERT_FILE": path, "NODE_EXTRA_CA_CERTS": path}
        example = next(iter(tenant.clients_with_users()), {})
        secret = SECRET if example.get("client_secret") == SECRET else None  # A seed's own may be real.
        yield RunningTenant(origin, len(tenant.clients), exports, example.get("client_id"), secret)


def _key(folder: Path) -> RSAKey:
    try:
        return kept_key(folder)
    except ValueError as problem:
        raise Failure(error(str(problem), "Delete it to get a new one.")) from None


def _repeated_ids(seed: Seed) -> Iterator[Diagnostic]:
    for client_id, count in Counter(client.client_id for client in seed.clients).items():
        if client_id and count > 1:
            message = f"the seed has {count} clients with the id {quoted(client_id)}"
            yield warning(message, "Only the last one is served.")


def _idle_routes(tenant: Tenant) -> Iterator[Diagnostic]:
    urls = [url for client in tenant.clients.values() for url in logout_urls(client)]
    for configured, local in tenant.routes.items():
        if not any(destination({configured: local}, url) for url in urls):
            advice = did_you_mean(configured, urls) or "It will count once a client has that logout URL."
            yield warning(f"--route {quoted(configured)} matches no client", advice)
