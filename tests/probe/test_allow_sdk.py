"""`--allow sdk` covers an SDK's known flaws, and no more."""

import pytest
from starlette.responses import Response

from tests.probe.conftest import having
from tests.support.application import Application


class Answers500(Application):
    """Refuses a token as the Next.js SDK does."""

    async def logout(self, request):
        response = await super().logout(request)
        return Response(status_code=500) if response.status_code == 400 else response


class AnswersWith500AndActs(Answers500):
    def is_valid(self, token, claims):
        self.end_sessions(claims)
        return super().is_valid(token, claims)


@pytest.mark.parametrize(
    ("sdk", "kind", "check", "verdict"),
    [
        ("express", "has exp", "rejects no exp", "pass"),
        ("express", "nonce", "rejects a nonce", "fail"),
        ("express", Answers500, "rejects an expired token", "fail"),
        ("express", 200, "accepts a valid token", "fail"),
        ("nextjs", Answers500, "rejects a wrong key", "pass"),
        ("nextjs", "signature", "rejects a wrong key", "fail"),
        ("nextjs", "expiry", "rejects an expired token", "fail"),
        ("nextjs", AnswersWith500AndActs, "rejects an expired token", "fail"),
    ],
)
def test_only_a_flaw_that_this_sdk_has_is_allowed(probe, sdk, kind, check, verdict):
    found, checks = probe(kind, "--sdk", sdk, "--allow", "sdk", only=[check])
    assert (found, having(checks, "fail")) == (verdict, {check})


def test_naming_the_sdk_allows_nothing(probe):
    assert probe("has exp", "--sdk", "express", only=["rejects no exp"])[0] == "fail"


def test_it_needs_the_name_of_the_sdk(cli, url):
    assert "needs --sdk" in cli("probe", url, "--client-id", "a", "--allow", "sdk").err
