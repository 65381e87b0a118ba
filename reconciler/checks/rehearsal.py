"""A simulated tenant whose logout URLs all lead to the built-in receiver."""

import hashlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from reconciler.checks.receiver import Receiver
from reconciler.checks.remote import Remote
from reconciler.simulator.server import serve, serve_tenant
from reconciler.simulator.tenant import Tenant


@contextmanager
def rehearsal(tenant: Tenant, urls: Iterable[str]) -> Iterator[tuple[Remote, Receiver]]:
    receiver = Receiver()
    with serve(receiver) as receiver_origin:
        tenant.routes = {url: receiver_origin + receiver_path(url) for url in urls}
        with serve_tenant(tenant) as origin, Remote.find(origin) as remote:
            receiver.trust(remote.discovery["issuer"], remote.keys())
            yield remote, receiver


def receiver_path(url: str) -> str:
    """Tells the receiver which configured URL a token was sent to."""
    return "/" + hashlib.sha256(url.encode()).hexdigest()
