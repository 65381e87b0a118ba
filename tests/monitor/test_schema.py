"""schemas/evidence.schema.json, against what `monitor` stores."""

import json

import pytest
from jsonschema import Draft202012Validator

from reconciler.monitor.evidence import Day, Memory
from tests.support.blocks import OFF, ROOT, desire, everything
from tests.support.log import ago, delivered

SCHEMA = json.loads((ROOT / "schemas/evidence.schema.json").read_text())
VALIDATOR = Draft202012Validator(SCHEMA)


def keys_in(schema):
    """Those of all the objects that a JSON Schema describes, at any depth."""
    if not isinstance(schema, dict):
        return set()
    return set(schema.get("properties", ())).union(*map(keys_in, schema.values()))


def test_what_monitor_stores_follows_the_schema_and_uses_all_of_it(watching, sim):
    exemption = {"reason": "a vendor's", "until": "2027-03-31", "initiators": ["password-changed"]}
    desire("Wiki", OFF, exempt=exemption)
    desire("Missing", OFF)
    watching.merge()
    for name, status in (("Web", 200), ("Wiki", 500), ("Deleted", 200)):
        delivered(sim, name, status=status, at=ago(minutes=10))
    watching.run()
    texts = list(watching.stored().values())
    sim.set_block("Web", everything("https://new.example.com/logout"))
    del sim.state.clients["id-Wiki"]
    watching.wait(days=4)
    watching.run()
    texts += watching.stored().values()

    assert [problem.message for text in texts for problem in VALIDATOR.iter_errors(json.loads(text))] == []
    assert {key for key in keys_in(SCHEMA) if f'"{key}":' not in "".join(texts)} == set()


def test_the_schema_has_every_key_that_can_be_stored():
    stored = keys_in(Memory.model_json_schema()) | keys_in(Day.model_json_schema())
    assert keys_in(SCHEMA) == stored | {"format_version"}


@pytest.mark.parametrize(
    "content",
    [
        {"format_version": 2},
        {"format_version": 1, "tenant": "acme.auth0.com"},
        {"format_version": 1, "looks": ["2026-10-01"]},
        {"format_version": 1, "deliveries": {"id-Web": {"rp-logout": [1]}}},
        {"format_version": 1, "deliveries": {"id-Web": {"rp-logout": [1, -1]}}},
    ],
)
def test_the_schema_refuses(content):
    assert not VALIDATOR.is_valid(content)
