"""Serves a tenant, or any ASGI application, on loopback for the length of a `with` block."""

import logging
import os
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import uvicorn
from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.middleware import Middleware
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response
from starlette.types import ASGIApp

from reconciler.simulator import (
    authorize,
    clients_api,
    console,
    control,
    logs_api,
    provider,
    token_endpoint,
    users_api,
)
from reconciler.simulator.guard import Guard
from reconciler.simulator.tenant import Tenant
from reconciler.simulator.tls import Certificate
from reconciler.simulator.traffic import Traffic, TrafficMiddleware
from reconciler.simulator.web import Refusal, tenant_of, without_default_port


@contextmanager
def serve_tenant(
    tenant: Tenant, traffic: Traffic | None = None, port: int = 0, certificate: Certificate | None = None
) -> Iterator[str]:
    """Serves the tenant, and yields its origin."""
    with serve(tenant_app(tenant, traffic), port, certificate) as tenant.origin:
        yield tenant.origin


def tenant_app(tenant: Tenant, traffic: Traffic | None = None) -> ASGIApp:
    traffic = traffic or Traffic()
    parts = (clients_api, users_api, logs_api, token_endpoint, authorize, provider, control, console)
    app = Starlette(
        routes=[route for part in parts for route in part.ROUTES],
        middleware=[Middleware(Guard), Middleware(TrafficMiddleware, traffic=traffic)],
        exception_handlers={Refusal: _refuse, HTTPException: _refuse, Exception: _refuse},
    )
    app.state.tenant, app.state.traffic = tenant, traffic
    return app


@contextmanager
def serve(app: ASGIApp, port: int = 0, certificate: Certificate | None = None) -> Iterator[str]:
    """Serves the application in a thread, and yields its origin. Early connections wait for the thread."""
    config = uvicorn.Config(
        app,
        lifespan="off",
        ws="none",
        proxy_headers=False,
        log_config=None,
        log_level="critical",
        timeout_graceful_shutdown=1,
        ssl_certfile=certificate.path if certificate else None,
        ssl_keyfile=certificate.key_path if certificate else None,
    )
    config.load()
    server = uvicorn.Server(config)
    # asyncio turns Nagle's algorithm off only for a socket that names its protocol.
    with socket.socket(socket.AF_INET, socket.SOCK_STREAM, socket.IPPROTO_TCP) as listener:
        if os.name == "posix":
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind(("127.0.0.1", port))
        listener.listen(1024)
        scheme = "https" if certificate else "http"
        origin = without_default_port(f"{scheme}://127.0.0.1:{listener.getsockname()[1]}")

        def run() -> None:
            if not server.should_exit:  # After an interrupt that came first, the listener is closed.
                server.run([listener])

        thread = threading.Thread(target=run, daemon=True)
        try:
            thread.start()
            yield origin
        finally:
            server.should_exit = True
            if thread.is_alive():
                thread.join()


async def _refuse(request: Request, problem: Exception) -> Response:
    if isinstance(problem, HTTPException):
        problem = Refusal(problem.status_code, problem.detail)
    if not isinstance(problem, Refusal):
        if not isinstance(problem, ClientDisconnect):
            logging.getLogger(__name__).error("The simulated tenant has a bug", exc_info=problem)
        problem = Refusal(500, f"The simulated tenant has a bug: {type(problem).__name__}")
    tenant_of(request).note_refusal(request.method, request.scope["path"], str(problem))
    return problem.response()
