"""The console and the login page. What takes a real browser is in interop/test_browser.py."""

import asyncio
from concurrent.futures import ThreadPoolExecutor

import pytest
from starlette.responses import HTMLResponse, RedirectResponse, Response

from reconciler.simulator.server import serve
from tests.support.blocks import URL, everything, live

LOGIN = {"client_id": "id-Web", "redirect_uri": "http://localhost:1/back", "response_type": "code"}
BROWSER = {"Accept": "text/html"}


@pytest.fixture
def logged_in(tenant, servers):
    """A tenant with one session, whose one client has this receiver, or no route."""

    def start(receiver=None):
        routes = {URL: servers.enter_context(serve(receiver))} if receiver else {}
        sim = tenant(live("Web", everything()), routes=routes)
        sim.http.post("/sim/login", json={})
        return sim, next(iter(sim.state.sessions))

    return start


def click(sim, sid, initiator="rp-logout"):
    return sim.http.post("/", data={"sid": sid, "initiator": initiator}, follow_redirects=True)


def test_both_clicks_of_a_double_click_show_the_one_event(logged_in):
    async def slow(scope, receive, send):
        await asyncio.sleep(0.3)
        await Response()(scope, receive, send)

    sim, sid = logged_in(slow)
    with ThreadPoolExecutor() as pool:
        pages = list(pool.map(lambda _: click(sim, sid), range(2)))
    assert [page.status_code for page in pages] == [200, 200]
    assert [page.text.count("accepted, 200") for page in pages] == [1, 1]


def test_another_event_on_an_ended_session_says_what_ended_it(logged_in):
    sim, sid = logged_in()
    click(sim, sid)
    assert "rp-logout had already ended that session" in click(sim, sid, "account-deleted").text


@pytest.mark.parametrize(
    ("answer", "shown"),
    [
        (
            HTMLResponse(f"<style>{'p {}' * 900}</style><h1>No</h1><p>CSRF verification failed</p>", 403),
            "<pre>No CSRF verification failed</pre>",
        ),
        (Response("x" * 5000, 500), "x [The rest is cut off.]</pre>"),
        (HTMLResponse("&lt;b&gt; eyJhbGciOi.e30.x", 400), "<pre>&lt;b&gt; [token]</pre>"),
        (HTMLResponse("Broken <![what]>", 400), "<pre>Broken"),
        (RedirectResponse("/login?state=hunter2", 302), "It redirects to <code>/login</code>"),
    ],
)
def test_an_answer_can_be_read(logged_in, answer, shown):
    assert shown in click(*logged_in(answer)).text


@pytest.mark.parametrize(("status", "is_listed"), [(500, True), (200, False)])
def test_a_client_whose_delivery_failed_is_still_logged_in(logged_in, status, is_listed):
    page = click(*logged_in(Response(status_code=status))).text
    assert ("Still logged in, because no token was accepted: Web" in page) == is_listed


def test_a_delivery_without_a_route_says_how_to_get_one(logged_in):
    page = click(*logged_in()).text
    assert "not routed, so nothing was sent" in page
    assert f"--route {URL}=http://127.0.0.1:" in page


def test_spaces_around_a_login_name_make_no_second_user(tenant):
    sim = tenant(live())
    for name in ("ann@example.com", " ann@example.com "):
        sim.http.get("/authorize", params=LOGIN | {"login_hint": name})
    assert [user.email for user in sim.state.users.values()] == ["ann@example.com"]


def test_a_login_name_of_spaces_is_asked_for_again(tenant):
    sim = tenant(live())
    sim.state.has_login_page = True
    assert "Choose a user" in sim.http.get("/authorize", params=LOGIN | {"login_hint": "  "}).text
    assert sim.state.users == {}


def test_an_unknown_client_gets_a_page_in_a_browser(tenant):
    answer = tenant(live()).http.get("/authorize", params={"client_id": "<b>"}, headers=BROWSER)
    assert answer.status_code == 400
    assert "Unknown client: &lt;b&gt;</p>" in answer.text


def test_an_unknown_client_gets_json_in_a_program(tenant):
    assert tenant(live()).http.get("/authorize").json()["error"] == "invalid_request"
