"""Correct applications that are built in other ways, and what the probe says when it can't log in."""

import asyncio
import json
import re
import time

import httpx
import pytest
from joserfc import jwt
from starlette.responses import HTMLResponse, JSONResponse, RedirectResponse, Response
from starlette.routing import Mount, Route, Router

from reconciler.simulator.seed import SECRET
from reconciler.simulator.server import serve
from reconciler.simulator.tls import generate_certificate
from tests.probe.conftest import LOGIN, having
from tests.support.application import Application
from tests.support.blocks import custom, desire, live

VALID = "accepts a valid token"


def logs_in(probe, application, *flags):
    """Quicker than a whole probe: the application has no logout route, which shows only after the logins."""
    application.fault = 404
    return "no route" in probe(None, *flags, url=application.url)[1][VALID]["detail"]


def test_ending_a_deleted_users_session_at_a_refused_refresh_is_right(cli, start):
    class Refreshes(Application):
        login_query = (("scope", "openid offline_access"),)

        def admits(self, claims, tokens):
            claims["refresh_token"] = tokens["refresh_token"]
            return True

        def me(self, request):
            token = self.sessions.get(request.cookies.get("session"), {}).get("refresh_token")
            form = {"grant_type": "refresh_token", "client_id": self.client_id, "client_secret": SECRET}
            works = token and self.http.post("/oauth/token", data=form | {"refresh_token": token}).is_success
            return Response(status_code=200 if works else 401)

    desire("Web", custom())
    code, out, _ = cli("probe", start(Refreshes).url, *LOGIN, "--client", "Web")
    assert code == 0
    assert "pass on account-deleted stays ended no token; the tenant refused its refresh" in " ".join(
        out.split()
    )


@pytest.mark.parametrize(("blocks_visitors_too", "verdict"), [(False, "pass"), (True, "inconclusive")])
def test_a_403_for_a_revoked_session_is_a_logout_unless_everybody_gets_it(
    probe, blocks_visitors_too, verdict
):
    class Forbids(Application):
        def me(self, request):
            response = super().me(request)
            is_revoked = "session" in request.cookies and response.status_code == 401
            return (
                Response(status_code=403) if is_revoked or (blocks_visitors_too and self.tokens) else response
            )

    assert probe(Forbids, only=[])[0] == verdict


def test_a_session_that_ends_late_is_timed_and_passes_with_settle(probe):
    class Queues(Application):
        def end_sessions(self, claims):
            asyncio.get_running_loop().call_later(0.15, super().end_sessions, claims)

    verdict, checks = probe(Queues, "--watch", "2")
    assert (verdict, having(checks, "fail"), having(checks, "inconclusive")) == ("fail", {VALID}, set())
    late, settle = re.search(r"ended only (\S+) s after.*--settle (\d+)", checks[VALID]["detail"]).groups()
    assert 0 < float(late) < float(settle)
    assert probe(Queues, "--settle", settle)[0] == "pass"


FORM = """<a href="/">Home</a> <a href="/signup">Sign up</a> <form action="/search"><input name="q"></form>
<form method="POST"><input type="hidden" name="csrf" value="a&amp;b">
<button name="with" value="auth0">Go</button></form>"""


class HasAButton(Application):
    async def login(self, request):
        if request.method == "GET":
            return HTMLResponse(FORM, headers={"Set-Cookie": "csrf=1"})
        sent = (await request.body(), request.cookies, f"{request.headers['origin']}/")
        is_whole = sent == (b"csrf=a%26b&with=auth0", {"csrf": "1"}, str(request.base_url))
        return super().login(request) if is_whole else Response(status_code=403)


def with_login(answer):
    """An application whose login page gives this answer, and whose route /other starts the login."""
    return type("Custom", (Application,), {"login": answer, "other": Application.login})


@pytest.mark.parametrize(
    "kind",
    [
        HasAButton,
        with_login(lambda *_: HTMLResponse('<a href="other">Continue</a>')),
        with_login(lambda *_: HTMLResponse('<form action="/other"><button>Go</button></form>', 403)),
        with_login(
            lambda self, request: HTMLResponse(
                f'<a href="/a">A</a><a href="{self.authorize_url(request)}">B</a>'
            )
        ),
        with_login(
            lambda self, request: (
                self.other(request) if request.method == "POST" else Response(status_code=405)
            )
        ),
        with_login(
            lambda self, request: (
                self.other(request) if request.method == "POST" else Response(status_code=404)
            )
        ),
        with_login(
            lambda self, request: JSONResponse(
                {"docs": "/docs", "data": {"url": self.authorize_url(request)}}
            )
        ),
    ],
    ids=["button", "link", "get-form", "link-among-others", "post-405", "post-404", "json"],
)
def test_a_login_that_is_no_redirect(probe, start, kind):
    assert logs_in(probe, start(kind))


def test_a_session_page_that_answers_200_to_visitors_needs_logged_in(cli, probe, start):
    class NullUser(Application):
        def me(self, request):
            return JSONResponse({"user": self.sessions.get(request.cookies.get("session"))})

    url = start(NullUser).url
    assert "--logged-in" in cli("probe", url, *LOGIN).err
    assert "2xx without a login" in cli("probe", url, *LOGIN, "--logged-in", "user").err
    assert 'does not hold "absent"' in cli("probe", url, *LOGIN, "--logged-in", "absent").err
    assert probe(None, "--logged-in", "email", url=url, only=[])[0] == "pass"


def admitting(rule, **query):
    return type("Choosy", (Application,), {"admits": rule, "login_query": tuple(query.items())})


def has_an_api_token(self, _claims, tokens):
    claims = jwt.decode(tokens["access_token"], self.keys).claims
    return "https://api.example.com" in claims["aud"] and claims["permissions"] == ["read"]


def posts_to_userinfo(self, claims, tokens):
    return (
        self.http.post("/userinfo", data={"access_token": tokens["access_token"]}).json()["sub"]
        == claims["sub"]
    )


@pytest.mark.parametrize(
    ("kind", "flags"),
    [
        (
            admitting(lambda _, claims, __: claims["https://x.test/roles"] == ["a=b"]),
            ["--claim", 'https://x.test/roles=["a=b"]'],
        ),
        (
            admitting(
                lambda _, claims, __: claims["org_name"] == "acme" and claims["org_id"].startswith("org_"),
                organization="Acme",
            ),
            [],
        ),
        (
            admitting(has_an_api_token, audience="https://api.example.com"),
            ["--claim", 'permissions=["read"]'],
        ),
        (admitting(posts_to_userinfo), []),
    ],
    ids=["role", "organization", "audience", "userinfo"],
)
def test_an_application_that_needs_more_of_its_users(probe, start, kind, flags):
    assert logs_in(probe, start(kind), *flags)


class KnowsItsUsers(Application):
    """Admits two addresses. Like many applications, it refuses sessions from before a user's last logout."""

    def admits(self, claims, tokens):
        return claims["email"] in ("ann@example.com", "bob@example.com")

    def end_sessions(self, claims):
        self.logged_out.add((claims["sub"], claims["iat"]))

    def me(self, request):
        session = self.sessions.get(request.cookies.get("session"))
        is_out = not session or any(
            sub == session["sub"] and at >= session["iat"] for sub, at in list(self.logged_out)
        )
        return Response(status_code=401 if is_out else 200)


@pytest.mark.parametrize("flags", [[], ["--user", "bob@example.com", "--client", "Web"]])
def test_known_addresses(probe, flags):
    desire("Web", custom("password-changed"))
    verdict, checks = probe(KnowsItsUsers, "--user", "ann@example.com", *flags)
    assert (verdict, checks["keeps other users logged in"]["result"]) == ("pass", "pass")


def test_one_address_for_an_application_with_one_account_per_address_leaves_other_users_unchecked(probe):
    class ByAddress(Application):
        def end_sessions(self, claims):
            self.sessions.clear()

    verdict, checks = probe(ByAddress, "--user", "ann@example.com", only=[])
    assert (verdict, having(checks, "inconclusive")) == ("inconclusive", {"keeps other users logged in"})
    assert "--user twice" in checks["keeps other users logged in"]["detail"]


@pytest.mark.parametrize(
    ("prefix", "endpoint", "path", "flags"),
    [
        ("/shop", "/shop/backchannel-logout", "/shop", []),
        ("/shop", "/shop/backchannel-logout", "/shop/", ["--session-url", "/me"]),
        ("/shop", "/shop/backchannel-logout", "/shop/backchannel-logout", ["--session-url", "/shop/me"]),
        ("", "/api/backchannel-logout", "/api/backchannel-logout", []),
        ("", "/hooks/auth0", "/hooks/auth0", []),
    ],
)
def test_with_an_sdk_a_path_is_a_prefix_or_the_endpoint(cli, tenant, servers, prefix, endpoint, path, flags):
    application = Application(tenant(live()).http, 419)
    routes = [
        Route(endpoint, application.logout, methods=["POST"]),
        Route(f"{prefix}/profile", application.me),
    ]
    origin = servers.enter_context(serve(Router([*routes, Mount(prefix, application.asgi)])))
    assert "answered 419" in cli("probe", origin + path, "--sdk", "express", *flags).out


def test_an_application_at_a_name_under_localhost(probe, start):
    class Named(Application):
        def refusal(self, request):
            return None if request.url.hostname == "app.localhost" else Response(status_code=421)

    desire("Web", custom())
    url = start(Named).url.replace("127.0.0.1", "app.localhost")
    assert probe(None, "--client", "Web", url=url, only=[])[0] == "pass"


@pytest.mark.parametrize("early", [Response(status_code=502), Response(headers={"Content-Length": "9"})])
def test_a_port_that_opens_before_the_application_is_ready(cli, probe, tenant, servers, early):
    application = Application(tenant(live()).http)
    ready_at = float("inf")

    async def proxy(scope, receive, send):
        await (application.asgi if time.monotonic() > ready_at else early)(scope, receive, send)

    application.url = f"{servers.enter_context(serve(proxy))}/logout"
    assert "raise --wait" in cli("probe", application.url, *LOGIN, "--wait", "0.2").err
    ready_at = time.monotonic() + 0.5
    assert logs_in(probe, application)


def with_callback(answer):
    return type("Custom", (Application,), {"callback": answer})


def keeps_a_bearer_token(self, request):
    Application.callback(self, request)
    return JSONResponse({"token": "for the script"})


BEARER = "bearer token in the browser, and no session, can't be probed"


@pytest.mark.parametrize(
    ("kind", "words"),
    [
        (admitting(lambda *_: False), ["at the callback: http", 'answered 403 "Not for you"', "--claim"]),
        (
            with_login(lambda *_: HTMLResponse('<div id="app"></div><script src="a.js"></script>')),
            ["at the login page", BEARER],
        ),
        (
            with_login(lambda *_: HTMLResponse('<a href="/a">A</a><a href="/b">B</a>')),
            ["no single button or link"],
        ),
        (
            with_login(lambda *_: Response("Out of order", 500)),
            ["at the login page: http", '500 "Out of order"'],
        ),
        (with_callback(lambda *_: HTMLResponse("<script></script>")), ["did not exchange its code", BEARER]),
        (with_callback(keeps_a_bearer_token), ["at the session page", "set no cookie", BEARER]),
        (
            with_callback(lambda *_: RedirectResponse("/denied?code=hunter2")),
            ["answered 307 with Location: /denied", "/denied answered 404"],
        ),
    ],
)
def test_a_failed_login_gives_the_step_and_the_answer(cli, start, kind, words):
    code, _, err = cli("probe", start(kind).url, *LOGIN)
    assert (code, [text for text in words if text not in err]) == (1, [])
    assert not re.search("share cookies|--session-url|hunter2", err)


def test_cookies_are_blamed_only_where_two_hosts_were_used(cli, start):
    application = start()
    page = f"{application.origin.replace('127.0.0.1', 'localhost')}/me"
    err = cli("probe", application.url, "--login-url", "/login", "--session-url", page).err
    assert "127.0.0.1 and localhost, which don't share cookies" in err


def test_an_untrusted_certificate_is_not_blamed_on_the_session_url(cli, tenant, servers, tmp_path):
    sim = tenant(live(), certificate=generate_certificate(tmp_path))
    application = servers.enter_context(serve(Router([Route("/me", lambda _: httpx.get(sim.origin))])))
    err = cli("probe", application, *LOGIN).err
    assert ("answered 500" in err, "certificate" in err, "--session-url" in err) == (True, True, False)


def test_a_refusal_by_the_tenant_is_not_blamed_on_extra_initiators(cli, start):
    application = start()
    application.sim.fail("403")
    desire("Web", custom())
    out = cli("probe", application.url, *LOGIN, "--client", "Web", "--format", "json").out
    assert json.loads(out)["stopped_because"] == "the simulated tenant refused: This operation is not allowed"


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--claim", "role=admin"], "Text needs its quotes"),
        (["--claim", "role"], "is not NAME=JSON"),
        (["--claim", "=1"], "is not NAME=JSON"),
        (["--claim", "age=NaN"], "is not NAME=JSON"),
        (["--claim", 'sub="me"'], "which the tenant sets"),
        (["--user", "ann"], "is not an email address"),
        (["--logged-in", ""], "needs a text"),
        (["--settle", "2s"], "a number without a unit"),
    ],
)
def test_a_mistake_in_a_flag_is_explained(cli, start, flags, words):
    code, _, err = cli("probe", start().url, *LOGIN, *flags)
    assert (code, words in err) == (1, True)
