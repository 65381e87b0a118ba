import os
import signal
from contextlib import ExitStack
from typing import Any

import click

from reconciler.cli import options
from reconciler.cli.terminal import Terminal, print_as
from reconciler.probe.operation import probe
from reconciler.probe.options import ProbeOptions, parse_claim
from reconciler.probe.render import probe_json, probe_text
from reconciler.probe.sdks import SDKS


@click.command("probe")
@click.argument("url")
@click.option("--run", metavar="COMMAND", help="Start a tenant and this command, probe, and stop both.")
@click.option("--sdk", type=click.Choice(list(SDKS)), help="Use this SDK's paths and variable names.")
@click.option(
    "--client", metavar="NAME", help="Also fire each initiator, with this client's settings from the files."
)
@options.repeatable(
    "--allow",
    "allow",
    "CHECK",
    'Do not fail on this check, such as "rejects no exp". "sdk" stands for the known flaws of --sdk.',
)
@click.option("--login-url", metavar="URL", help="Where the application starts a login. A path will do.")
@click.option("--session-url", metavar="URL", help="A page that answers 200 only to a user. A path will do.")
@click.option("--logged-in", metavar="TEXT", help="The session page shows a user only if it holds this text.")
@click.option(
    "--user", "users", multiple=True, metavar="EMAIL", help="Log in with this address. Give two if you can."
)
@options.repeatable("--claim", "claims", "NAME=JSON", "Give the test users this claim.")
@options.seconds("--settle", 1, "How long a session may outlive its token.", most=3600)
@options.seconds("--watch", 5, "How long to watch for a session that ends late, or comes back.", most=3600)
@click.option("--client-id", metavar="ID", help="The application's client id. Needed without a login.")
@options.seconds("--wait", 60, "How long the application may take to start answering.")
@click.option(
    "--tls/--no-tls", default=True, help="Whether the tenant of --run serves HTTPS. Default: it does."
)
@click.option("--allow-remote", is_flag=True, help="Allow URLs that are not on loopback.")
@options.sim
@options.directory()
@options.env
@options.formats("text", "json")
def command(form: str, claims: tuple[str, ...], **arguments: Any) -> int:
    """URL is the logout endpoint, or, with --sdk, the application's address:

    \b
      logoutctl probe http://localhost:3000 --sdk express --run "npm start"

    Without --run, the application must trust a running `logoutctl sim serve` as its issuer.
    """
    chosen = ProbeOptions(variables=os.environ, claims=dict(map(parse_claim, claims)), **arguments)
    with ExitStack() as handlers:
        for number in (signal.SIGTERM, signal.SIGHUP):  # As on Ctrl-C, the application is stopped first.
            handlers.callback(signal.signal, number, signal.signal(number, signal.default_int_handler))
        result = probe(chosen, Terminal())
    print_as(form, result, text=probe_text, json=probe_json)
    return 0 if result.verdict == "pass" else 1
