"""What the stock SDKs need from a provider, beyond the code flow."""

import base64
import hashlib
import re
from urllib.parse import parse_qsl

import httpx
import pytest
from joserfc import jwt

from reconciler.sim_control.remote import RemoteTenant, loopback_client
from reconciler.simulator.seed import SECRET
from reconciler.simulator.server import serve
from reconciler.simulator.tls import generate_certificate
from reconciler.verify.receiver import Receiver
from tests.support.blocks import URL, everything, live

QUERY = {"client_id": "id-Web", "redirect_uri": "http://localhost:1/back", "nonce": "n", "state": 's"<'}
CLIENT = {"client_id": "id-Web", "client_secret": SECRET}


def authorize(browser, **query):
    answer = browser.get("/authorize", params=QUERY | query)
    if answer.is_redirect:
        url = httpx.URL(answer.headers["location"])
        return dict(parse_qsl(url.fragment or url.query.decode()))
    return dict(re.findall(r'name="(\w+)" value="([^"]*)"', answer.text))


def claims(sim, token):
    return jwt.decode(token, sim.state.key).claims


@pytest.mark.parametrize("host", ["localhost", "127.0.0.1"])
def test_the_issuer_is_the_name_that_the_application_uses(tenant, servers, host):
    receiver = Receiver()
    sim = tenant(live("Web", everything()), routes={URL: servers.enter_context(serve(receiver))})
    origin = sim.origin.replace("127.0.0.1", host)
    browser = servers.enter_context(loopback_client(base_url=origin))
    token = authorize(browser, response_type="id_token")["id_token"]
    sim.http.post("/sim/fire", json={"initiator": "rp-logout"})
    issuers = (browser.get("/.well-known/openid-configuration").json()["issuer"], claims(sim, token)["iss"])
    assert {*issuers, receiver.take()[0].claims["iss"]} == {f"{origin}/"}


@pytest.mark.parametrize("mode", [{}, {"response_mode": "form_post"}])
def test_a_hybrid_login_binds_its_code_and_has_the_profile(tenant, mode):
    sim = tenant(live())
    fields = authorize(sim.http, response_type="code id_token", organization="org_1", **mode)
    found = claims(sim, fields["id_token"])
    half = (
        base64.urlsafe_b64encode(hashlib.sha256(fields["code"].encode()).digest()[:16]).decode().rstrip("=")
    )
    assert [found[key] for key in ("c_hash", "nonce", "org_id", "email_verified")] == [
        half,
        "n",
        "org_1",
        True,
    ]
    assert (found["name"], fields["state"]) == ("user@example.com", "s&#34;&lt;" if mode else 's"<')


@pytest.mark.parametrize(
    "query", [{"nonce": ""}, {"response_mode": "query"}, {"response_type": "magic"}, {"scope": "email"}]
)
def test_a_refused_login_gets_no_token_and_is_recorded(tenant, query):
    sim = tenant(live())
    fields = authorize(sim.http, **{"response_type": "id_token"} | query)
    assert ("id_token" in fields, sim.state.sessions) == (False, {})
    assert sim.http.get("/sim/refusals").json()["refusals"][0]["reason"] == fields["error_description"]


def test_a_refresh_token_needs_offline_access_and_dies_with_the_account(tenant):
    sim = tenant(live())

    def tokens(**form):
        return sim.http.post(
            "/oauth/token", data=CLIENT | {"redirect_uri": QUERY["redirect_uri"]} | form
        ).json()

    plain, offline = (
        tokens(
            grant_type="authorization_code", code=authorize(sim.http, response_type="code", **scope)["code"]
        )
        for scope in ({}, {"scope": "openid offline_access"})
    )
    refresh = {"grant_type": "refresh_token", "refresh_token": offline["refresh_token"]}
    assert "refresh_token" not in plain
    assert claims(sim, tokens(**refresh)["id_token"])["sid"] == claims(sim, plain["id_token"])["sid"]
    sim.http.post("/sim/fire", json={"initiator": "account-deleted"})
    assert tokens(**refresh)["error"] == "invalid_grant"


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "https://other.test"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "same-site"},
        {"Host": "rebound.test"},
        {"Host": "localhost:1@rebound.test"},
    ],
)
def test_another_site_can_neither_drive_the_tenant_nor_have_it_sign(tenant, headers):
    sim = tenant(live())
    answers = [
        sim.http.post("/", data={"user": "a"}, headers=headers),
        sim.http.post("/sim/login", json={}, headers=headers),
        sim.http.post("/sim/sign", json={"claims": {}}, headers=headers),
        sim.http.get("/sim/refusals", headers=headers),
    ]
    assert ({answer.is_client_error for answer in answers}, sim.state.sessions) == ({True}, {})
    assert sim.http.post("/", data={"user": "a"}, headers={"Origin": sim.origin}).status_code == 303


def test_the_console_escapes_names_and_answers(tenant):
    sim = tenant(live("<script>a</script>", everything(), client_id="a"))
    sid = sim.http.post("/sim/login", json={"user": "<img src=x>"}).json()["sid"]
    pages = [
        sim.http.get("/").text,
        sim.http.post("/", data={"sid": sid, "initiator": "<b>"}, follow_redirects=True).text,
    ]
    assert all("&lt;script&gt;a" in page and not re.search("<script>|<img|<b>", page) for page in pages)


def test_the_console_and_a_login_without_a_browser_have_the_issuer_that_the_application_uses(tenant, servers):
    receiver = Receiver()
    sim = tenant(live("Web", everything()), routes={URL: servers.enter_context(serve(receiver))})
    by_name = sim.origin.replace("127.0.0.1", "localhost")
    authorize(servers.enter_context(loopback_client(base_url=by_name)), response_type="code")
    sim.http.post("/sim/login", json={})
    sim.http.post("/sim/fire", json={"initiator": "password-changed"})
    assert [arrival.claims["iss"] for arrival in receiver.take()] == [f"{by_name}/"] * 2
    assert f"The issuer is <code>{by_name}/</code>." in sim.http.get("/").text


@pytest.mark.parametrize("origin", ["https://localhost", "https://localhost:443", "https://127.0.0.1"])
def test_on_port_443_the_issuer_has_no_port_and_the_management_api_works(tenant, stack, tmp_path, origin):
    sim = tenant(live(), certificate=generate_certificate(tmp_path))
    # A test can't count on having that port, so both sides only name it.
    http = loopback_client(base_url=sim.origin, headers={"Host": origin.removeprefix("https://")})
    sim.state.origin = "https://127.0.0.1:443"
    remote = RemoteTenant(stack.enter_context(http), origin)
    assert remote.issuer == f"{origin.removesuffix(':443')}/"
    with remote.configured("id-Web", everything(), "http://127.0.0.1:1/"):
        assert sim.block() == everything()
