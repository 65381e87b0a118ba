import time
import uuid

import pytest
from auth0.management import ManagementClient
from joserfc import jwt
from joserfc.jwk import RSAKey

from reconciler.simulator.seed import OPERATOR, READER, SECRET
from reconciler.simulator.tls import generate_certificate
from reconciler.simulator.traffic import Bucket
from tests.support.blocks import NINE, URL, custom, everything, fleet, live, url_only


def test_the_official_sdk_lists_gets_creates_and_updates(tenant, tmp_path, monkeypatch):
    certificate = generate_certificate(tmp_path)
    monkeypatch.setenv("SSL_CERT_FILE", str(certificate.path))
    sim = tenant(*fleet(7), certificate=certificate)
    sdk = ManagementClient(
        domain=sim.origin.removeprefix("https://"), client_id=OPERATOR, client_secret=SECRET
    )

    created = sdk.clients.create(name="New", app_type="regular_web", oidc_logout=url_only())
    sdk.clients.update(created.client_id, oidc_logout=custom("password-changed"))

    stored = sdk.clients.get(created.client_id).oidc_logout
    assert stored.backchannel_logout_initiators.selected_initiators == NINE[:3]
    assert [client.name for client in sdk.clients.list(per_page=3)] == [*(f"App{n}" for n in range(7)), "New"]


def test_a_patch_replaces_the_block_whole_and_keeps_the_other_keys(tenant):
    sim = tenant(live("Web", everything(), callbacks=[URL]))
    answer = sim.api("PATCH", "clients/id-Web", json={"oidc_logout": url_only(URL + "2")}).json()
    assert answer["oidc_logout"] == answer["oidc_backchannel_logout"] == url_only(URL + "2")
    assert (answer["callbacks"], answer["client_secret"]) == ([URL], SECRET)
    assert sim.api("PATCH", "clients/id-Web", json={"oidc_logout": {}}).json()["oidc_logout"] == {}


@pytest.mark.parametrize(
    "block",
    [
        "text",
        {"backchannel_logout_urls": [URL, URL]},
        {"surprise": 1},
        *map(
            url_only,
            ["http://example.com", "https://x.auth0.com/", "https://10.0.0.1/", "https://localhost/"],
        ),
        custom("made-up"),
        {"backchannel_logout_initiators": {}},
        {"backchannel_logout_initiators": {"mode": "custom", "selected_initiators": ["rp-logout"]}},
        {"backchannel_logout_initiators": {"mode": "all", "selected_initiators": NINE}},
        {"backchannel_logout_session_metadata": {"include": "yes"}},
    ],
)
def test_an_invalid_block_is_refused(tenant, block):
    sim = tenant(live())
    answer = sim.api("PATCH", "clients/id-Web", json={"oidc_logout": block})
    assert (answer.status_code, answer.json()["errorCode"], sim.block()) == (400, "invalid_body", None)


def test_errors_have_auth0s_shape_and_scopes_are_enforced(tenant):
    sim = tenant(live())
    assert sim.api("GET", "clients/nobody").json() == {
        "statusCode": 404,
        "error": "Not Found",
        "message": "The client does not exist",
        "errorCode": "inexistent_client",
    }
    assert sim.http.get("/api/v2/clients").status_code == 401
    assert sim.api("PATCH", "clients/id-Web", client_id=READER, json={}).status_code == 403


def test_both_kinds_of_paging_and_fields(tenant):
    sim = tenant(*fleet(5))
    page = sim.api("GET", "clients?page=1&per_page=2&include_totals=true&fields=name").json()
    assert page == {"total": 5, "start": 2, "limit": 2, "clients": [{"name": "App2"}, {"name": "App3"}]}
    first = sim.api("GET", "clients?take=3").json()
    assert sim.api("GET", f"clients?take=3&from={first['next']}&fields=name").json() == {
        "clients": [{"name": "App3"}, {"name": "App4"}]
    }
    assert "name" not in sim.api("GET", "clients?fields=name&include_fields=false").json()[0]
    assert sim.api("GET", "clients?per_page=101").status_code == 400


def test_the_rate_limit_and_its_headers(tenant):
    sim = tenant(bucket=Bucket(2, 0.001))
    answers = [sim.api("GET", "clients") for _ in range(3)]
    assert [(each.status_code, each.headers["x-ratelimit-remaining"]) for each in answers] == [
        (200, "1"),
        (200, "0"),
        (429, "0"),
    ]
    assert answers[2].headers["x-ratelimit-limit"] == "2"
    assert int(answers[2].headers["x-ratelimit-reset"]) > time.time()


def test_a_client_assertion_must_follow_auth0s_rules(tenant):
    key = RSAKey.generate_key(2048)
    sim = tenant(
        credentials=[{"client_id": "app", "scopes": [], "public_key": key.as_pem(private=False).decode()}]
    )

    def status(signer=key, **changes):
        claims = {
            "iss": "app",
            "sub": "app",
            "aud": f"{sim.origin}/",
            "jti": uuid.uuid4().hex,
            "exp": int(time.time()) + 60,
        }
        form = {
            "grant_type": "client_credentials",
            "audience": f"{sim.origin}/api/v2/",
            "client_assertion_type": "urn:ietf:params:oauth:client-assertion-type:jwt-bearer",
            "client_assertion": jwt.encode({"alg": "RS256"}, claims | changes, signer),
        }
        return sim.http.post("/oauth/token", data=form).status_code

    assert status(jti="once") == 200
    defects = [
        {"jti": "once"},
        {"jti": "x" * 65},
        {"aud": sim.origin},
        {"sub": "other"},
        {"exp": int(time.time()) + 600},
    ]
    assert {status(**defect) for defect in defects} == {status(RSAKey.generate_key(2048))} == {401}


def test_faults_can_be_switched_while_it_runs(tenant):
    sim = tenant()
    sim.http.put("/sim/faults", json={"faults": [{"kind": "500", "after": 1, "times": 1}]})
    assert [sim.api("GET", "clients").status_code for _ in range(3)] == [200, 500, 200]
    assert sim.http.put("/sim/faults", json={"faults": [{"kind": "gremlins"}]}).status_code == 400


def test_a_429_fault_has_the_reset_that_it_was_given(tenant):
    sim = tenant()
    sim.fail("429", reset_in=3600)
    answer = sim.api("GET", "clients")
    assert answer.status_code == 429
    assert int(answer.headers["x-ratelimit-reset"]) > time.time() + 3000


def test_a_web_page_cannot_drive_it(tenant):
    sim = tenant()
    assert (
        sim.http.post("/sim/login", content="{}", headers={"Content-Type": "text/plain"}).status_code == 415
    )
    assert sim.http.post("/sim/login", json={}, headers={"Host": "rebound.test"}).status_code == 400
