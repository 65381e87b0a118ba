"""The published schemas, used on their own as an editor would."""

import json

import pytest
from jsonschema import Draft202012Validator

from reconciler.model.logout import KNOWN_INITIATORS
from reconciler.planning.request_body import OidcLogout
from tests.support.blocks import OFF, ROOT, TEN, URL, custom, everything, url_only, with_metadata


def schema(name):
    return json.loads((ROOT / "schemas" / f"{name}.schema.json").read_text())


def initiators(**content):
    return url_only() | {"backchannel_logout_initiators": content}


@pytest.mark.parametrize("name", ["client", "project", "plan"])
def test_is_a_valid_schema(name):
    Draft202012Validator.check_schema(schema(name))


@pytest.mark.parametrize(
    "block",
    [
        OFF,
        url_only(),
        everything(),
        custom(*TEN[2:]),
        with_metadata(url_only()),
        url_only("https://${host}/x"),
        url_only("${url}"),
    ],
)
def test_schema_and_model_accept_the_same_block_unchanged(block):
    document = {"name": "Web", "oidc_logout": block}
    assert Draft202012Validator(schema("client")).is_valid(document)
    assert OidcLogout.model_validate(block).model_dump(exclude_none=True) == block


@pytest.mark.parametrize(
    "block",
    [
        {},
        {"backchannel_logout_urls": None},
        {"backchannel_logout_urls": [URL, URL + "2"]},
        url_only("http://app.example.com/logout"),
        url_only() | {"surprise": 1},
        initiators(selected_initiators=TEN),
        initiators(mode="custom"),
        initiators(mode="custom", selected_initiators=["rp-logout"]),
        initiators(mode="custom", selected_initiators=["idp-logout"]),
        initiators(mode="all", selected_initiators=TEN),
        custom("rp-logout"),
        custom("made-up"),
    ],
)
def test_the_schema_alone_rejects(block):
    assert not Draft202012Validator(schema("client")).is_valid({"name": "Web", "oidc_logout": block})


def test_the_initiators_are_auth0s_seven_and_three():
    definitions = schema("client")["$defs"]
    assert definitions["documentedInitiator"]["enum"] == TEN[:7]
    assert definitions["specificationOnlyInitiator"]["enum"] == TEN[7:]
    assert list(KNOWN_INITIATORS) == TEN


def shape(node, definitions):
    """Keys, required keys, types and choices, however the schema spells them."""
    if "$ref" in node:
        is_initiator = node["$ref"].endswith("/initiator")
        return "string" if is_initiator else shape(definitions[node["$ref"].split("/")[-1]], definitions)
    if "anyOf" in node:
        return shape(node["anyOf"][0], definitions)
    if "properties" in node:
        keys = {key: shape(value, definitions) for key, value in node["properties"].items()}
        return keys, sorted(node.get("required", [])), node["additionalProperties"]
    if "items" in node:
        return node["type"], shape(node["items"], definitions)
    return node.get("enum") or node["type"]


def test_schema_and_model_have_the_same_shape():
    published, derived = schema("client")["$defs"], OidcLogout.model_json_schema()
    whole = published["oidcLogout"] | {"required": ["backchannel_logout_urls"]}  # A layer may leave it out.
    assert shape(whole, published) == shape(derived, derived["$defs"])


@pytest.mark.parametrize("name", ["oidcLogout", "text", "flag"])
def test_both_schemas_hold_the_same_definition(name):
    """Each schema stands alone, so that any validator can use it without fetching the other."""
    assert schema("client")["$defs"][name] == schema("project")["$defs"][name]
