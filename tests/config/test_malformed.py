"""No malformed document crashes a command, and no rule of a schema crashes the messages."""

from copy import deepcopy

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st
from jsonschema import Draft202012Validator

from reconciler.config.parsing import parse
from reconciler.config.schema_messages import describe_violation
from tests.support.blocks import custom, everything, initiators, live, url_only, with_metadata, write
from tests.support.git import commit

OVERRIDE = {"name": "Web", "client_id": "id-Web", "profile": "web", "oidc_logout": with_metadata(custom())}
CLIENT = {
    "name": "Web",
    "environments": ["a", "b"],
    "if_missing": "wait",
    "profile": "web",
    "exempt": {"reason": "why", "until": "2999-01-01", "initiators": ["rp-logout"]},
    "oidc_logout": custom(url="https://${host}/logout"),
    "overrides": {"a": {"exempt": "why"}, "b": OVERRIDE},
}
ODD = [None, "", "text", "${", "${none}", 1, True, [], [None], [[]], [{}], {}, {"mode": []}, {"b": None}]
COMMANDS = ["validate", "show --format json", "plan --env a --base HEAD", "import --update --force --env a"]
RARER_COMMANDS = ["status", "audit --env a", "explain Web --env a", "doctor --env a", "import --all --env a"]


def paths(value, path=()):
    yield path
    steps = value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ()
    for step in steps:
        yield from paths(value[step], (*path, step))


def spoilt(files, path, value):
    holder = files = deepcopy(files)
    for step in path[:-1]:
        holder = holder[step]
    holder[path[-1]] = value
    return files


def save(files):
    for file, content in files.items():
        write(file, yaml.dump(content, Dumper=yaml.CSafeDumper, sort_keys=False))


@pytest.fixture
def files(tenant):
    sim = tenant(live("Web", url_only("https://new.example.com/logout")), live("Off"))
    shared = {"profiles": {"web": initiators(everything())}, "policy": {"ignore": ["x"], "max_disabled": 1}}
    environments = {
        name: {"domain": domain, "variables": {"host": f"{name}.example.com"}, **deepcopy(shared)}
        for name, domain in (("a", sim.origin), ("b", "127.0.0.1:1"))
    }
    return {"clients.d/web.yaml": CLIENT, "logoutctl.yaml": {"environments": environments, **shared}}


def test_no_malformed_document_crashes_a_command(cli, files):
    save(files)
    commit()

    @settings(max_examples=60)
    @given(st.sampled_from(list(paths(files))[1:]), st.sampled_from(ODD), st.sampled_from(RARER_COMMANDS))
    def holds(path, value, rarer):
        save(spoilt(files, path, value))
        for command in (rarer, *COMMANDS):
            code, out, err = cli(*command.split())
            assert code == 0 or (code == 1 and out + err)

    holds()


@pytest.mark.parametrize("override", [None, "text", [], {"oidc_logout": None}, {"profile": []}, {"name": {}}])
def test_import_skips_a_file_whose_other_override_is_malformed(cli, files, override):
    save(spoilt(files, ("clients.d/web.yaml", "overrides", "b"), override))
    code, out, err = cli("import", "--update", "--env", "a")
    assert (code, "0 files written" in out) == (1, True)
    assert 'skipped "Web" (id-Web): its file has an error in another environment' in err


@pytest.mark.parametrize(
    ("rule", "words"),
    [
        ({"maxLength": 2}, 'rule "maxLength: 2"'),
        ({"anyOf": [{"$ref": "#/$defs/short"}, {"type": "array"}]}, 'rule "anyOf"'),
        ({"oneOf": [{}, {}]}, 'rule "oneOf"'),
        ({"const": "other"}, 'rule "const: other"'),
        ({"pattern": "^x"}, 'rule "pattern: ^x"'),
        ({"minLength": 99}, 'rule "minLength: 99"'),
        (False, 'rule "False"'),
    ],
)
def test_any_keyword_has_a_message_that_names_the_place_and_not_the_value(rule, words):
    (document,) = parse("web.yaml", "other: 1\nname: hunter2\n", [])
    schema = {"properties": {"name": rule}, "$defs": {"short": {"maxLength": 2}}}
    (violation,) = Draft202012Validator(schema).iter_errors(document.data)
    (problem,) = describe_violation(document, violation)
    assert (words in problem.message, "hunter2" in str(problem)) == (True, False)
    assert rule is False or str(problem.place) == "web.yaml:2:1"


@pytest.mark.parametrize("line", ["oidc_logout: !include web.yaml", "<<: !import a.yaml", "extends: a.yaml"])
def test_an_attempt_to_include_a_file_is_pointed_to_profiles(cli, line):
    write("clients.d/web.yaml", f"name: Web\n{line}\n")
    assert 'To share settings, put them under "profiles"' in cli("validate").err
