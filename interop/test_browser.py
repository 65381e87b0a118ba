"""The pages for people, in headless Chromium."""

import re
import subprocess

import pytest
from playwright.sync_api import expect
from starlette.responses import HTMLResponse

from reconciler.simulator.server import serve
from tests.support.application import Application
from tests.support.audited import varied_tenants
from tests.support.blocks import URL, custom, live
from tests.support.chromium import chromium
from tests.support.log import delivered
from tests.support.watching import Watching

HOSTILE = "<img src=x onerror=\"document.title='taken'\">"


@pytest.fixture
def page(stack):
    return stack.enter_context(chromium()).new_page()


@pytest.fixture
def world(tenant, stack):
    sim = tenant(live("Web", custom("password-changed")), live(HOSTILE, client_id="other"))
    sim.state.has_login_page = True
    origin = stack.enter_context(serve(Application(sim.http).asgi))
    sim.state.routes[URL] = f"{origin}/logout"
    return sim, origin


def test_a_logout_can_be_seen_with_the_keyboard_alone(world, page):
    sim, application = world
    requested = []
    page.on("request", lambda request: requested.append(request.url))
    page.goto(f"{application}/login")
    expect(page.get_by_role("heading", name="Log in to Web")).to_be_visible()
    expect(page.get_by_role("button").first).to_be_focused()
    page.keyboard.press("Enter")
    page.wait_for_url(f"{application}/me")
    assert page.reload().status == 200

    page.goto(sim.origin)
    button = page.get_by_role("button", name="password-changed")
    for _ in range(20):
        if not button.evaluate("each => each === document.activeElement"):
            page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    expect(page.get_by_text("Nobody is logged in.")).to_be_visible()
    page.get_by_text("accepted, 204").click()
    expect(page.get_by_text("backchannel-logout").last).to_be_visible()
    expect(page.get_by_text(HOSTILE)).to_be_visible()
    assert page.title() == "Simulated tenant"
    with page.expect_response(f"{application}/me") as answer:
        page.evaluate("url => { location = url }", f"{application}/me")
    assert answer.value.status == 401
    assert all(url.startswith((sim.origin, application)) for url in requested)


@pytest.fixture(params=[1280, 390])
def crowded(request, tenant, page):
    """The console of a tenant with 40 clients and two sessions, in a wide window or a narrow one."""
    sim = tenant(*(live(f"App {number}", custom()) for number in range(40)))
    for user in ("ann@example.com", "bob@example.com"):
        sim.http.post("/sim/login", json={"user": user})
    page.set_viewport_size({"width": request.param, "height": 800})
    page.goto(sim.origin)
    return sim


@pytest.mark.usefixtures("crowded")
def test_with_40_clients_the_sessions_come_first_and_the_table_keeps_its_headings(page):
    expect(page.get_by_role("button", name="rp-logout").first).to_be_in_viewport()
    page.get_by_role("link", name="Clients").click()
    page.get_by_role("cell").last.scroll_into_view_if_needed()
    expect(page.get_by_role("columnheader").last).to_be_in_viewport()
    expect(page.get_by_role("rowheader").last).to_be_in_viewport()


def test_a_double_click_fires_one_event_whose_clients_can_all_be_read(crowded, page):
    page.get_by_role("button", name="session-expired").first.dblclick()
    expect(page.get_by_role("heading", name="session-expired for bob")).to_be_in_viewport()
    assert len(crowded.state.sessions) == 1
    page.get_by_text("Still logged in").click()
    expect(page.get_by_text("App 38, App 39").last).to_be_visible()


def test_a_second_click_that_lands_on_the_next_page_ends_no_other_session(crowded, page):
    button = page.get_by_role("button", name="session-expired").first
    button.click()
    expect(page.get_by_role("heading", name="session-expired for bob")).to_be_visible()
    button.hover()
    page.mouse.down(click_count=2)
    page.mouse.up(click_count=2)
    page.get_by_role("button", name="Start a session").click()
    expect(page.get_by_role("heading", name="user@example.com")).to_be_visible()
    assert len(crowded.state.events) == 1


def test_light_and_dark_differ(world, page):
    page.goto(world[0].origin)
    colours = set()
    for scheme in ("light", "dark"):
        page.emulate_media(color_scheme=scheme)
        colours.add(page.evaluate("getComputedStyle(document.body).backgroundColor"))
    assert len(colours) == 2


def test_another_site_can_neither_drive_the_tenant_nor_have_it_sign(world, page, stack):
    sim, _ = world
    form = (
        f'<form method="post" action="{sim.origin}/"><input name="user" value="a"><button>Go</button></form>'
    )
    page.goto(stack.enter_context(serve(HTMLResponse(form))))
    post = """url => fetch(url, {method: "POST", headers: {"Content-Type": "application/json"},
        body: '{"claims": {}}'}).then(each => each.status, () => "blocked")"""
    assert page.evaluate(post, f"{sim.origin}/sim/sign") == "blocked"
    with page.expect_response(f"{sim.origin}/") as answer:
        page.get_by_role("button").click()
    assert (answer.value.status, sim.state.sessions) == (403, {})


@pytest.fixture
def report(cli, stack, monkeypatch):
    """The audit of two tenants of 60, whose table takes more than one page."""
    with varied_tenants(["staging", "production"], 60) as variables:
        for name, value in variables.items():
            monkeypatch.setenv(name, value)
        html = cli("audit", "--format", "html").out
    page = stack.enter_context(chromium()).new_page()  # Only now, as Playwright runs an event loop here.
    page.set_content(html)
    return page


@pytest.mark.parametrize("width", [390, 1280])
def test_the_audit_fits_the_window_and_its_bars_can_be_read(report, width):
    report.set_viewport_size({"width": width, "height": 800})
    assert report.evaluate("document.documentElement.scrollWidth") <= width
    cut_off = "cells => cells.filter(cell => cell.scrollWidth > cell.clientWidth).length"
    assert report.locator("td, th, dd").evaluate_all(cut_off) == 0
    assert min(report.locator(".bar").evaluate_all("bars => bars.map(bar => bar.clientWidth)")) > 200


@pytest.mark.parametrize("paper", ["A4", "Letter"])
def test_a_printed_audit_has_its_period_first_and_headings_on_every_page_of_the_table(report, paper):
    text = subprocess.check_output(["pdftotext", "-", "-"], input=report.pdf(format=paper)).decode()
    first, *_ = pages = text.split("\f")
    assert "Made at" in first
    assert "Deliveries cover" in first
    with_the_table = [page for page in pages if page.count("✓") > 1]
    assert len(with_the_table) > 1
    assert [page for page in with_the_table if not re.search(r"^Delivery$", page, re.M)] == []


@pytest.mark.parametrize("width", [390, 1280])
def test_an_hours_outage_can_be_seen_in_the_picture_of_a_year(
    cli, tenant, clock, stack, tmp_path_factory, width
):
    watching = Watching(cli, tenant, clock, tmp_path_factory.mktemp("watching") / "origin.git")
    for status in (500, 200):
        delivered(watching.sim, status=status)
        watching.run()
        watching.wait(hours=1)
    html = cli("audit", "--since", "2025-10-01", "--format", "html").out
    page = stack.enter_context(chromium()).new_page(viewport={"width": width, "height": 800})
    page.set_content(html)
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert page.locator(".lane .failing").first.bounding_box()["width"] >= 4
