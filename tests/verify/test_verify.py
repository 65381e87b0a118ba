import json
from dataclasses import replace
from pathlib import Path

import pytest
from joserfc import jwt
from joserfc.jwk import RSAKey

from reconciler.config.repository import load
from reconciler.planning.planner import make_plan
from reconciler.simulator.tenant import Tenant
from reconciler.verify.check import verify_clients
from reconciler.verify.render import verify_json, verify_markdown, verify_text
from tests.support.blocks import OFF, TEN, URL, custom, desire, everything, url_only, with_metadata, write

EVENT = "http://schemas.openid.net/event/backchannel-logout"


@pytest.fixture(autouse=True)
def files(clean_surroundings):
    desire("All", with_metadata(everything(URL + "?app=all&é=1")))
    desire("Custom", custom("password-changed"))
    desire("Plain", url_only())
    write("clients.d/off.yaml", {"client_id": "off", "oidc_logout": OFF})


def verify(**broken):
    repository = load(Path())
    return verify_clients(repository.clients[None], repository.project, **broken)


def test_the_matrix_is_what_the_files_say_and_no_real_tenant_is_asked(cli, tenant):
    real = tenant()
    code, out, _ = cli("verify", "--format", "json")
    (result,) = json.loads(out)["environments"]
    delivered = {
        row["name"]: [name for name, cell in row["results"].items() if cell == "delivered"]
        for row in result["clients"]
    }
    assert (code, real.requests()) == (0, [])
    assert delivered == {
        "All": [*TEN, "any-future-initiator"],
        "Custom": TEN[:3],
        "Plain": TEN[:1],
        "off": [],
    }


def test_text_and_markdown(cli):
    assert "+ + + . . . . . . . .  Custom" in cli("verify").out
    assert "| `Custom` | ✅ | ✅ | ✅ | · |" in cli("verify", "--format", "markdown").out


def test_every_environment_is_verified(cli):
    write("logoutctl.yaml", {"environments": {"a": {"domain": "a.invalid"}, "b": {"domain": "b.invalid"}}})
    assert [cli("verify", *flags).out.count("Verified") for flags in ([], ["--env", "b"])] == [2, 1]


def test_an_id_like_those_of_the_rehearsal_hides_no_client(cli):
    write("clients.d/twin.yaml", {"client_id": "verify:0", "oidc_logout": url_only()})
    assert "Verified: 5 clients" in cli("verify").out


def test_an_environment_without_clients_is_not_called_verified(cli):
    write("logoutctl.yaml", {"environments": {"a": {"domain": "a.invalid"}, "b": {"domain": "b.invalid"}}})
    for file in Path("clients.d").iterdir():
        file.write_text(f"environments: [a]\n{file.read_text()}")
    out = cli("verify", "--env", "b", "--format", "markdown").out
    assert ("Nothing to verify" in out, "✅" in out) == (True, False)


def sending(choose):
    class Broken(Tenant):
        def recipients(self, session, initiator):
            return choose(super().recipients, session, initiator)

    return Broken


def claiming(**changes):
    class Broken(Tenant):
        def logout_claims(self, session, client):
            claims = super().logout_claims(session, client) | changes
            return {name: value for name, value in claims.items() if value is not None}

    return Broken


class WrongKey(Tenant):
    """It publishes the usual key, and names that in the token."""

    other_key = RSAKey.generate_key(2048)

    def sign(self, claims):
        return jwt.encode({"alg": "RS256", "kid": self.key.kid}, claims, self.other_key)


class EndsEverybody(Tenant):
    def sessions_of(self, user):
        return list(self.sessions.values())


class TellsEverybody(Tenant):
    def recipients(self, session, initiator):
        return super().recipients(replace(session, issuers=dict.fromkeys(self.clients)), initiator)


@pytest.mark.parametrize(
    ("broken", "words"),
    [
        (sending(lambda right, session, initiator: right(session, initiator)[1:]), '"All" got no token'),
        (sending(lambda right, session, initiator: right(session, initiator) * 2), "got 2 tokens"),
        (sending(lambda right, session, initiator: right(session, "rp-logout")), "does not subscribe"),
        (sending(lambda right, *event: [(client, URL) for client, _ in right(*event)]), "another URL"),
        (TellsEverybody, "which should get none"),
        (EndsEverybody, "a bystander's session ended"),
        (WrongKey, "not a JWT that the issuer signed"),
        (claiming(iss="https://other.invalid/"), "iss is not"),
        (claiming(aud="other"), 'a token came for "other"'),
        (claiming(exp=1), "exp is missing or past"),
        (claiming(iat=None), "iat is missing"),
        (claiming(nonce="n"), "nonce"),
        (claiming(events={EVENT: []}), "logout event"),
        (claiming(sub=None, sid=None), "neither sub nor sid"),
        (claiming(sid="other"), "another session"),
        (claiming(jti="same"), "used before"),
        (claiming(session_metadata={}), "session metadata"),
    ],
)
def test_a_broken_tenant_fails(broken, words):
    assert any(words in problem for problem in verify(tenant_type=broken).problems)


def planning(rewrite):
    def planner(*inputs):
        plan = make_plan(*inputs)
        return plan.model_copy(update={"changes": tuple(filter(None, map(rewrite, plan.changes)))})

    return planner


def only_the_url(change):
    return change.with_blocks(
        change.before, {"backchannel_logout_urls": change.after["backchannel_logout_urls"]}
    )


@pytest.mark.parametrize(
    ("rewrite", "words"),
    [
        (only_the_url, 'password-changed: "Custom" got no token'),
        (lambda change: None if change.after == OFF else change, '"off" got a token, but does not subscribe'),
        (lambda change: change.with_blocks(change.before, custom("made-up")), "was not applied"),
    ],
)
def test_a_broken_reconciler_fails_in_every_format(rewrite, words):
    result = verify(planner=planning(rewrite))
    assert words in verify_text([result]).plain
    assert words in verify_markdown([result])
    assert verify_json([result])["ok"] is False
