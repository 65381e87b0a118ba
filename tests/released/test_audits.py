"""Saved audits. Each one's number is that of the release that wrote it."""

import json

import pytest

from tests.support.samples import SAMPLES, holds, sample


def report(cli, name, form="text"):
    return cli("audit", "--from", SAMPLES / name, "--format", form).out


@pytest.mark.parametrize("name", sorted(path.name for path in SAMPLES.glob("audit-*.json")))
def test_nothing_that_was_saved_is_lost(cli, name):
    saved = sample(name)
    assert holds(json.loads(report(cli, name, "json"))["audits"], saved.get("audits", [saved]))


@pytest.mark.parametrize(("name", "delivery"), [("audit-1.json", "not-checked"), ("audit-2.json", "seen")])
def test_the_first_audits_claim_no_delivery_that_they_did_not_check(cli, name, delivery):
    assert json.loads(report(cli, name, "json"))["audits"][0]["clients"][0]["delivery"] == delivery
    for form in ("text", "markdown", "csv", "html"):
        assert "id-Wiki" in report(cli, name, form)


def test_an_older_audit_is_not_taken_to_have_no_refresh_tokens(cli):
    assert "did not look at refresh tokens" in report(cli, "audit-2.json")
    assert report(cli, "audit-2.json", "csv").endswith(",,,\n")


@pytest.mark.parametrize("form", ["text", "markdown", "html"])
@pytest.mark.parametrize(
    ("name", "expected"),
    [
        (
            "audit-3.json",
            ["up to 30 days", "only in staging: session metadata", "Pending", "SAML", "policy.ignore: 1"],
        ),
        ("audit-4.json", ["@acme/docs", "@acme/stores", "1 failing, 1 recovered, 1 seen working"]),
        ("audit-4-no-files.json", ["There are no client files"]),
    ],
)
def test_people_can_read_what_each_release_added(cli, name, expected, form):
    out = report(cli, name, form)
    assert [words for words in expected if words not in out] == []
