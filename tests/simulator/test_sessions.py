"""Logins through the OpenID provider, and the tokens that follow when their sessions end."""

import asyncio
import socket
from urllib.parse import parse_qs

import httpx
import pytest
from joserfc import jwt
from joserfc.jwk import KeySet
from starlette.requests import Request
from starlette.responses import RedirectResponse, Response

from reconciler.sim_control.remote import loopback_client
from reconciler.simulator.seed import SECRET
from reconciler.simulator.server import serve
from tests.support.blocks import TEN, URL, custom, everything, live, url_only, with_metadata

CALLBACK = "http://127.0.0.1:1/callback"
# The pair from RFC 7636, appendix B.
VERIFIER, CHALLENGE = (
    "dBjftJeZ4CVP-mB92K27uhbUJU1p1r_wW1gFWFOEjXk",
    "E9Melhoa2OwvFrEMTJguCHaoeK1t8URWbuGJSstw-cM",
)


class Inbox:
    def __init__(self, response=None):
        self.requests, self.response = [], response or Response(status_code=204)

    async def __call__(self, scope, receive, send):
        request = Request(scope, receive)
        self.requests.append((request, parse_qs((await request.body()).decode())))
        await self.response(scope, receive, send)


@pytest.fixture
def inbox():
    return Inbox()


@pytest.fixture
def start(tenant, servers, inbox):
    local = servers.enter_context(serve(inbox))
    return lambda *clients: tenant(*clients, routes={URL: f"{local}/in"})


def decode(sim, token):
    return jwt.decode(token, KeySet.import_key_set(sim.http.get("/.well-known/jwks.json").json()), ["RS256"])


def received(sim, inbox):
    return [decode(sim, form["logout_token"][0]).claims for _, form in inbox.requests]


def authorize(browser, name="Web", **query):
    query = {
        "client_id": f"id-{name}",
        "redirect_uri": CALLBACK,
        "response_type": "code",
        "scope": "openid",
        **query,
    }
    answer = browser.get(
        "/authorize", params={"code_challenge": CHALLENGE, "code_challenge_method": "S256", **query}
    )
    return httpx.URL(answer.headers["location"]).params if answer.is_redirect else answer.status_code


def exchange(sim, code, name="Web", **changes):
    form = {
        "grant_type": "authorization_code",
        "code": code,
        "redirect_uri": CALLBACK,
        "code_verifier": VERIFIER,
    }
    return sim.http.post(
        "/oauth/token", data=form | {"client_id": f"id-{name}", "client_secret": SECRET} | changes
    )


def log_in(sim, browser, name="Web", **query):
    token = exchange(sim, authorize(browser, name, **query)["code"], name).json()["id_token"]
    return decode(sim, token).claims | {"token": token}


def test_discovery_has_both_back_channel_flags(start):
    sim = start()
    document = sim.http.get("/.well-known/openid-configuration").json()
    assert (
        document["backchannel_logout_supported"] is document["backchannel_logout_session_supported"] is True
    )
    assert document["issuer"] == f"{sim.origin}/"
    assert "d" not in sim.http.get(document["jwks_uri"]).json()["keys"][0]


def test_the_code_flow_and_userinfo(start):
    sim = start(live())
    redirect = authorize(sim.http, login_hint="test@example.com", state="s", nonce="n")
    tokens = exchange(sim, redirect["code"]).json()
    claims = decode(sim, tokens["id_token"]).claims
    assert (redirect["state"], claims["nonce"], claims["aud"]) == ("s", "n", "id-Web")
    userinfo = sim.http.get("/userinfo", headers={"Authorization": f"Bearer {tokens['access_token']}"}).json()
    assert (userinfo["sub"], userinfo["email"]) == (claims["sub"], "test@example.com")
    assert exchange(sim, redirect["code"]).json()["error"] == "invalid_grant"


@pytest.mark.parametrize(
    "change",
    [{"code_verifier": "wrong"}, {"client_secret": "wrong"}, {"redirect_uri": URL}, {"client_id": "id-Wiki"}],
)
def test_a_code_is_bound_to_its_request(start, change):
    sim = start(live(), live("Wiki"))
    assert exchange(sim, authorize(sim.http)["code"], **change).is_client_error


def test_it_redirects_only_to_known_callbacks(start):
    sim = start(live(), live("Strict", callbacks=[URL]))
    assert authorize(sim.http, redirect_uri=URL) == authorize(sim.http, "Strict") == 400
    assert authorize(sim.http, prompt="none")["error"] == "login_required"


def test_one_cookie_is_one_session_across_clients(start):
    sim = start(live(), live("Wiki"))
    first, second = log_in(sim, sim.http), log_in(sim, sim.http, "Wiki")
    assert first["sid"] == second["sid"] != log_in(sim, sim.http, login_hint="other@example.com")["sid"]


@pytest.mark.parametrize(
    ("end", "initiator", "sessions"),
    [
        (lambda sim, me: sim.http.get("/v2/logout"), "rp-logout", 1),
        (lambda sim, me: sim.http.get("/oidc/logout"), "rp-logout", 1),
        (lambda sim, me: sim.http.post("/oidc/logout", data={"id_token_hint": me["token"]}), "rp-logout", 1),
        (lambda sim, me: sim.api("DELETE", f"sessions/{me['sid']}"), "session-revoked", 1),
        (lambda sim, me: sim.api("POST", f"sessions/{me['sid']}/revoke"), "session-revoked", 1),
        (lambda sim, me: sim.api("DELETE", f"users/{me['sub']}/sessions"), "session-revoked", 2),
        (
            lambda sim, me: sim.api("PATCH", f"users/{me['sub']}", json={"password": "new"}),
            "password-changed",
            2,
        ),
        (
            lambda sim, me: sim.api("PATCH", f"users/{me['sub']}", json={"email": "new@example.com"}),
            "email-identifier-changed",
            2,
        ),
        (lambda sim, me: sim.api("DELETE", f"users/{me['sub']}"), "account-deleted", 2),
    ],
)
def test_auth0s_own_routes_end_sessions(start, inbox, stack, end, initiator, sessions):
    sim = start(live("Web", everything()))
    me = log_in(sim, sim.http)
    other_device = log_in(sim, stack.enter_context(loopback_client(base_url=sim.origin)))
    log_in(sim, stack.enter_context(loopback_client(base_url=sim.origin)), login_hint="bystander@example.com")
    assert end(sim, me).is_success
    assert {claims["sid"] for claims in received(sim, inbox)} == set(
        [me["sid"], other_device["sid"]][:sessions]
    )
    assert {entry["details"]["initiator"] for entry in sim.api("GET", "logs?q=NOT type:s").json()} == {
        initiator
    }
    assert len(sim.state.sessions) == 3 - sessions


def test_a_token_has_auth0s_header_and_claims(start, inbox, cli):
    sim = start(live("Web", url_only(URL + "?app=web&x=%20")))
    me = log_in(sim, sim.http)
    cli("sim", "fire", "rp-logout")
    ((request, form),) = inbox.requests
    token = decode(sim, form["logout_token"][0])
    assert (request.method, request.url.path, request.url.query) == ("POST", "/in", "app=web&x=%20")
    assert (request.headers["content-type"], list(form)) == (
        "application/x-www-form-urlencoded",
        ["logout_token"],
    )
    assert token.header == {"alg": "RS256", "typ": "JWT", "kid": token.header["kid"]}
    assert token.claims == {
        "iss": f"{sim.origin}/",
        "sub": me["sub"],
        "aud": "id-Web",
        "sid": me["sid"],
        "exp": token.claims["iat"] + 120,
        "events": {"http://schemas.openid.net/event/backchannel-logout": {}},
        **{name: token.claims[name] for name in ("iat", "jti", "trace_id")},
    }


@pytest.mark.parametrize(
    ("initiator", "expected"),
    [
        ("rp-logout", {"All", "Custom", "Plain"}),
        ("password-changed", {"All", "Custom"}),
        (TEN[-1], {"All"}),
        ("not-invented-yet", {"All"}),
    ],
)
def test_only_subscribers_that_took_part_get_a_token(start, inbox, cli, initiator, expected):
    blocks = {
        "All": with_metadata(everything()),
        "Custom": custom("password-changed"),
        "Plain": url_only(),
        "Off": None,
    }
    sim = start(*(live(name, block) for name, block in blocks.items()), live("Unvisited", everything()))
    cli("sim", "login", *blocks)
    assert cli("sim", "fire", initiator).out.count("delivered, 204") == len(expected)
    assert {(claims["aud"], "session_metadata" in claims) for claims in received(sim, inbox)} == {
        (f"id-{name}", name == "All") for name in expected
    }


def test_bad_receivers_are_logged_and_hold_nobody_up(tenant, servers, inbox, cli):
    order = []

    async def silent(scope, receive, send):
        await asyncio.sleep(4)
        order.append(len(inbox.requests))
        await asyncio.sleep(2)

    good = servers.enter_context(serve(inbox))
    closed = servers.enter_context(socket.socket())
    closed.bind(("127.0.0.1", 0))
    local = {
        "Silent": servers.enter_context(serve(silent)),
        "Dead": f"http://127.0.0.1:{closed.getsockname()[1]}",
        "Moved": servers.enter_context(serve(RedirectResponse(good))),
        "Created": servers.enter_context(serve(Response(status_code=201))),
        "Good": good,
    }
    clients = [live(name, url_only(f"{URL}/{name}")) for name in [*local, "Unrouted"]]
    sim = tenant(*clients, routes={f"{URL}/{name}": url for name, url in local.items()})
    cli("sim", "login")
    cli("sim", "fire", "rp-logout")
    assert (order, len(inbox.requests)) == ([1], 1)
    failed = sim.api("GET", "logs?q=type:oidc_backchannel_logout_failed").json()
    assert {entry["client_name"]: entry["details"]["errors"] for entry in failed} == {
        "Silent": ["timed out after 5 s"],
        "Dead": ["connection failed"],
        "Moved": ["answered 307"],
        "Created": ["answered 201"],
        "Unrouted": ["not routed"],
    }
    (entry,) = sim.api("GET", "logs?q=type:oidc_backchannel_logout_succeeded").json()
    assert (entry["client_id"], entry["details"]["response"]) == ("id-Good", {"statusCode": 204})
    assert entry["details"]["request"]["backchannel_logout_uri"] == f"{URL}/Good"


def test_a_configured_url_is_not_contacted_even_on_loopback(tenant, servers, inbox, cli):
    tenant(live("Web", url_only(servers.enter_context(serve(inbox)))))
    cli("sim", "login")
    assert "Web: not routed" in cli("sim", "fire", "rp-logout").out
    assert inbox.requests == []
