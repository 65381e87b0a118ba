"""Draws the pictures of the docs from real output: `make pictures`. Arguments name the only ones to draw."""

import io
import json
import os
import pty
import random
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import chdir, redirect_stdout, suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

import time_machine
from rich.console import Console
from rich.terminal_theme import MONOKAI
from rich.text import Text

from reconciler.cli import run
from reconciler.simulator.server import serve
from tests.support.application import Application
from tests.support.blocks import LOGOUTCTL, OFF, ROOT, custom, desire, everything, live, url_only, write
from tests.support.chromium import chromium
from tests.support.git import commit
from tests.support.log import ago, delivered, edit_in_the_dashboard, log_begins
from tests.support.tenant import simulated_tenant

HERE = Path(__file__).parent
EXAMPLES = json.loads((ROOT / "examples/tenant.json").read_text())["clients"]
VARIABLES = {"PATH": os.environ["PATH"], "COLUMNS": "80", "TERM": "xterm"}


def logoutctl(*arguments, variables=None, stdout=subprocess.PIPE):
    return subprocess.run(
        [*LOGOUTCTL, *arguments], env=VARIABLES | (variables or {}), stdout=stdout, check=True
    ).stdout


def in_a_terminal(page, command, variables, *flags):
    screen, terminal = pty.openpty()  # Only a terminal gets colours.
    logoutctl(command, *flags, variables=variables, stdout=terminal)
    os.close(terminal)
    shown = b""
    with suppress(OSError):
        while more := os.read(screen, 4096):
            shown += more
    console = Console(record=True, width=80, file=io.StringIO())
    console.print(Text.from_ansi(f"$ logoutctl {command}\n" + shown.decode().replace("\r", "").rstrip()))
    page.set_content(console.export_html(theme=MONOKAI))
    page.add_style_tag(content="pre { width: 80ch; padding: 1.2em; font-size: 15px; line-height: 1.3 }")
    page.locator("pre").screenshot(path=HERE / f"{command}.png")


def plan(page):
    with simulated_tenant(EXAMPLES) as sim:
        in_a_terminal(page, "plan", sim.variables, "--dir", ROOT)


def status(page):
    clients = [
        live(name, custom("password-changed")) for name in ("Billing portal", "Support desk", "Team wiki")
    ]
    with simulated_tenant(clients) as staging, simulated_tenant(clients) as production:
        tenants = {"staging": staging, "production": production}
        write(
            "logoutctl.yaml",
            {"environments": {name: {"domain": sim.origin} for name, sim in tenants.items()}},
        )
        variables = {
            key.replace("AUTH0_", f"AUTH0_{name.upper()}_"): value
            for name, sim in tenants.items()
            for key, value in sim.variables.items()
        }
        for client in clients:
            desire(client["name"], client["oidc_logout"])
        commit()
        logoutctl("sync", variables=variables)
        desire("Billing portal", custom("password-changed", "account-deleted"))
        edit_in_the_dashboard(production, custom(), "Team wiki")
        in_a_terminal(page, "status", variables)


def console(page):
    with simulated_tenant(EXAMPLES) as sim, serve(Application(sim.http, client_id="billing").asgi) as origin:
        (url,) = sim.state.clients["billing"]["oidc_logout"]["backchannel_logout_urls"]
        sim.state.routes[url] = f"{origin}/logout"
        for user in ("first@example.com", "second@example.com"):
            sim.http.post("/sim/login", json={"user": user, "clients": ["billing"]})
        page.set_viewport_size({"width": 1100, "height": 800})  # The table scrolls in a low window.
        page.goto(sim.origin)
        page.get_by_role("button", name="rp-logout").last.click()
        page.get_by_text("accepted").click()
        page.screenshot(path=HERE / "console.png", full_page=True)


def audit(page):
    blocks = {"Billing portal": custom("password-changed", "account-deleted"), "Support desk": everything()}
    for (name, block), owner in zip(blocks.items(), ("payments", "support"), strict=True):
        desire(name, block, owner=owner)
    desire("Team wiki", url_only(), exempt="It is replaced in the spring.")
    clients = [*map(live, blocks, blocks.values()), live("Team wiki", url_only())]
    clients[1] |= {"grant_types": ["refresh_token"], "refresh_token": {"expiration_type": "non-expiring"}}
    with simulated_tenant(clients) as staging, simulated_tenant(clients) as production:
        tenants, variables = {"staging": staging, "production": production}, {}
        write(
            "logoutctl.yaml",
            {"environments": {name: {"domain": sim.origin} for name, sim in tenants.items()}},
        )
        for name, sim in tenants.items():
            log_begins(sim, ago(days=30))
            delivered(sim, "Billing portal")
            delivered(sim, "Billing portal", initiator="password-changed")
            delivered(sim, "Support desk", status=200 if sim is staging else 403)
            variables |= {
                key.replace("_", f"_{name.upper()}_", 1): text for key, text in sim.variables.items()
            }
        edit_in_the_dashboard(production, custom("password-changed"), "Billing portal")
        html = logoutctl("audit", "--format=html", variables=variables)
    page.set_content(html.decode())
    height = page.locator(".event").nth(3).bounding_box()["y"]  # Down to the password change.
    top = {"x": 0, "y": 0, "width": page.viewport_size["width"], "height": height}
    page.screenshot(path=HERE / "audit.png", full_page=True, clip=top)


def october(day, hour=0):
    return datetime(2026, 10, day, hour, tzinfo=UTC)


def run_on_the_moved_clock(*arguments):
    """In this process, as no other has its clock. Returns the output."""
    with redirect_stdout(io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True)) as output:
        assert run(list(arguments)) in (0, 2)
    return output.buffer.getvalue().decode()


def report_on_a_month():
    """The HTML after a month of hourly runs of `monitor`."""
    owners = {"Billing portal": "payments", "Shop": "shop", "Support desk": "support", "Team wiki": "it"}
    block, chance = custom("password-changed"), random.Random(1)
    clients = [live(name, block, client_metadata={"team": owner}) for name, owner in owners.items()]
    with (
        simulated_tenant(clients) as sim,
        patch.dict(os.environ, VARIABLES | sim.variables, clear=True),
        time_machine.travel(october(1) - timedelta(days=1)) as clock,
    ):
        project = {"policy": {"require_initiators": ["password-changed"]}, "owner_metadata": "team"}
        write("logoutctl.yaml", project | {"environments": {"production": {"domain": sim.origin}}})
        commit()
        log_begins(sim, ago(days=1))
        for now in (october(1) + timedelta(hours=hours) for hours in range(-1, 31 * 24 + 2)):
            clock.move_to(now)
            is_erased = october(14, 9) <= now < october(14, 11)
            sim.set_block("Team wiki", OFF if is_erased else block)
            for name in (name for name in owners if sim.block(name) != OFF):
                is_down = name == "Billing portal" and october(6, 8) <= now < october(6, 17)
                initiator = "password-changed" if chance.random() < 0.1 else "rp-logout"
                delivered(sim, name, status=500 if is_down else 200, initiator=initiator, at=ago(minutes=9))
            if not october(21) < now < october(25):
                run_on_the_moved_clock("monitor")
        return run_on_the_moved_clock("audit", "--since=2026-10-01", "--until=2026-10-31", "--format=html")


def period(page):
    with ThreadPoolExecutor() as thread:  # Playwright's event loop has this one.
        page.set_content(thread.submit(report_on_a_month).result())
    rows = page.locator(".picture").bounding_box()
    top = {"x": 0, "y": 0, "width": page.viewport_size["width"], "height": rows["y"] + rows["height"] + 16}
    page.screenshot(path=HERE / "period.png", full_page=True, clip=top)


if __name__ == "__main__":
    pictures = {draw.__name__: draw for draw in (plan, status, console, audit, period)}
    with chromium() as browser:
        for draw in (pictures[name] for name in sys.argv[1:] or pictures):
            with TemporaryDirectory() as folder, chdir(folder):
                draw(browser.new_page(viewport={"width": 1100, "height": 400}))
