"""The forms that version 0.2 added. Add samples here; never edit one."""

import json
from pathlib import Path

import pytest

from reconciler.auditing import evidence
from reconciler.github import markers
from reconciler.planning import saved

HERE = Path(__file__).parent
COMMENTS = json.loads((HERE / "comments-2.json").read_text())


def holds(whole, part):
    """Later versions may add keys."""
    if isinstance(part, dict):
        return all(key in whole and holds(whole[key], value) for key, value in part.items())
    if isinstance(part, list):
        return len(whole) == len(part) and all(map(holds, whole, part))
    return whole == part


def test_a_plan_with_a_base_and_drift():
    content = (HERE / "plan-2.json").read_bytes()
    assert holds(saved.to_json(saved.from_json(content, "plan-2.json")), json.loads(content))


@pytest.mark.parametrize(("name", "delivery"), [("audit-1.json", "not-checked"), ("audit-2.json", "seen")])
def test_a_saved_audit(cli, name, delivery):
    content = (HERE / name).read_bytes()
    (audit,) = evidence.from_json(content, name)
    assert holds(evidence.to_json(audit), json.loads(content))
    assert audit.clients[0].delivery == delivery
    for form in ("text", "markdown", "csv", "html"):
        assert "id-Wiki" in cli("audit", "--from", HERE / name, "--format", form).out


def test_profiles_overrides_and_exemptions(cli):
    clients = json.loads(cli("show", "--dir", HERE / "repository-2", "--format", "json").out)["clients"]
    assert {
        (
            each["environment"],
            each["client_id"] or each["name"],
            *each["oidc_logout"]["backchannel_logout_urls"],
        )
        for each in clients
    } == {
        ("staging", "Billing", "https://app.staging.example.com/logout"),
        ("staging", "0123"),
        ("production", "Payments", "https://pay.example.com/logout"),
        ("production", "Wiki", "https://app.example.com/logout"),
    }
    assert sum(bool(each["exempt"]) for each in clients) == 3


def test_the_markers_of_a_plan_an_outcome_and_a_drift_issue():
    plan, outcome, drift = map(markers.read, (COMMENTS["plan"], COMMENTS["applied"][1], COMMENTS["drift"]))
    assert (plan.kind, outcome.kind, drift.kind) == ("plan", "outcome", "drift")
    assert [each.result for each in markers.unpack(plan.data.shown, 0)] == outcome.data.spent.split() != []
    assert (outcome.data.tenant, outcome.data.done, drift.data.signature) == (
        COMMENTS["tenant"],
        True,
        "jpg8MxVlW5uK",
    )
