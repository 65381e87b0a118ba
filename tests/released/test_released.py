"""What users stored with a release opens whole in every later one. Add samples here; never edit one."""

import json
from pathlib import Path

from reconciler.config.repository import load
from reconciler.model.project import Policy
from reconciler.planning import saved
from tests.support.blocks import OFF, custom, with_metadata

HERE = Path(__file__).parent


def test_a_plan_of_format_1():
    content = (HERE / "plan-1.json").read_bytes()
    expected = json.loads(content)
    for change in expected["changes"]:
        for names in (change["gains"], change["losses"]):
            if "account-deactivated" in names:  # Mode "all" covers an initiator that was not known then.
                names.append("profile-changed")
    assert saved.to_json(saved.from_json(content, "plan-1.json")) == expected


def test_the_first_client_and_project_files():
    repository = load(HERE / "repository-1")
    billing = with_metadata(
        custom("password-changed", "added-later", url="https://billing.example.com/logout")
    )
    assert repository.diagnostics == []
    assert repository.project.policy == Policy(["password-changed"], ["*.example.com"], 2)
    assert [(each.label, each.block, each.exempt) for each in repository.clients["production"]] == [
        ("Billing ${literal}", billing, None),
        ("0123", OFF, "retired"),
    ]
