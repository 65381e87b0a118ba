import json
import os
import sys

import pytest

from reconciler.cli.commands.probe import command
from reconciler.operations.progress import Progress
from reconciler.probe import operation
from reconciler.probe.checks import CHECKS
from reconciler.probe.options import ProbeOptions, parse_claim
from reconciler.probe.render import probe_json
from reconciler.simulator.server import serve
from tests.support.application import Application
from tests.support.blocks import ROOT, live
from tests.support.ports import free_port

PAGES = ("--login-url", "/login", "--session-url", "/me")
# Most applications here end a session at once, so there is nothing to wait for. A later flag wins.
LOGIN = (*PAGES, "--settle", "0", "--watch", "0")
RUN_MODULE = f"PYTHONPATH={ROOT} {sys.executable} -m"


@pytest.fixture
def url():
    """A logout URL for an application that --run starts."""
    return f"http://localhost:{free_port()}/logout"


@pytest.fixture
def start(tenant, servers):
    """Serves a tenant and an application. `fault` is one of Application's, or a subclass of it."""

    def run(fault=None, **more):
        sim = tenant(live())
        application = (
            fault(sim.http, **more) if isinstance(fault, type) else Application(sim.http, fault, **more)
        )
        application.sim, application.origin = sim, servers.enter_context(serve(application.asgi))
        application.url = f"{application.origin}/logout"
        return application

    return run


@pytest.fixture
def probe(cli, start):
    """Probes an application, and returns the verdict and the checks by name, those not checked too.

    With `only`, it runs just the named checks, and those of the login and the valid token.
    """

    def run(fault=None, *flags, log_in=True, url=None, only=None, **more):
        url = url or start(fault, **more).url
        arguments = [url, *(LOGIN if log_in else ("--client-id", "id-Web")), *flags]
        result = by_the_command(cli, arguments) if only is None else by_the_operation(arguments, only)
        unchecked = {
            check["name"]: {"result": "unchecked", "detail": check["reason"]}
            for check in result["not_checked"]
        }
        return result["verdict"], {check["name"]: check for check in result["checks"]} | unchecked

    return run


def by_the_command(cli, arguments):
    code, out, err = cli("probe", *arguments, "--format", "json")
    assert out, err
    result = json.loads(out)
    assert code == (0 if result["verdict"] == "pass" else 1)
    return result


def by_the_operation(arguments, checks):
    """The command has no flag that chooses checks, so it only reads the arguments here."""
    assert set(checks) <= set(CHECKS)
    flags = command.make_context("probe", arguments).params
    del flags["form"]
    claims = dict(map(parse_claim, flags.pop("claims")))
    options = ProbeOptions(variables=os.environ, claims=claims, **flags)
    return probe_json(operation.probe(options, Progress(), checks))


def having(checks, result):
    return {name for name, check in checks.items() if check["result"] == result}
