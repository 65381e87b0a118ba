"""Saved plans and an undo file. Each one's number is that of the release that wrote it."""

import json

import pytest

from tests.support.blocks import live, write
from tests.support.github import REPOSITORY
from tests.support.samples import SAMPLES, sample, tenant_known_as

NOTES = {
    "plan-1.json": [
        "4 to change (2 weaken logout), 0 unchanged, 1 not managed",
        "`account-deactivated`, `profile-changed`",  # Mode "all" covers an initiator that was not known then.
        "keeps keys that logoutctl does not know: `future_key`",
        "clients.d/robot.yaml:1:7: warning",
        "`C`: `retired`",
    ],
    "plan-2.json": [
        "1 drifted",
        "New exemption for `Web` from `account-deleted` until 2999-03-31: `Vendor fix pending`",
        "overwrites drift, and so undoes the addition of `session-revoked`",
    ],
    "plan-3.json": ["match `Load test *`", "the profile `web`", "reaches them: `Wiki`", "is created: `Shop`"],
    "plan-4.json": [
        "waited for `staging`",
        "nothing would restore it: `Shop`",
        "`Kiosk [@acme/stores]`",
        "requires account-deleted after 2999-03-31",
    ],
}


@pytest.mark.parametrize("name", [*NOTES, "undo-4.json"])
def test_apply_sends_exactly_what_was_saved(cli, tenant, servers, monkeypatch, name):
    plan = sample(name)
    clients = [live(change["name"], change["before"]) for change in plan["changes"]]
    sim = tenant_known_as(plan["tenant"], clients, tenant, servers, monkeypatch)
    if plan["environment"]:
        write("logoutctl.yaml", {"environments": {plan["environment"]: {"domain": plan["tenant"]}}})
    cli("apply", SAMPLES / name, "--yes", "--expect", plan["digest"])
    sent = {request.path.rpartition("/")[2]: json.loads(request.body) for request in sim.requests("PATCH")}
    assert sent == {change["client_id"]: change["patch"] for change in plan["changes"]}


@pytest.mark.parametrize("name", NOTES)
def test_comment_shows_what_was_saved_beside_the_changes(cli, github, monkeypatch, name):
    for key, value in {"API_URL": github.url, "REPOSITORY": REPOSITORY, "TOKEN": "workflow-token"}.items():
        monkeypatch.setenv(f"GITHUB_{key}", value)
    github.push(1, "a" * 40)
    assert cli("comment", SAMPLES / name, "--pr", 1).code == 0
    (body,) = github.bodies(1)
    assert [words for words in (*NOTES[name], sample(name)["digest"]) if words not in body] == []
