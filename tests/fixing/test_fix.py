"""`validate --fix` adds what the policy asks for to the list that each client uses, and nothing else."""

import codecs
import json
import random
from pathlib import Path

import pytest
import yaml

from tests.support.blocks import OFF, URL, commands, custom, desire, everything, initiators, url_only, write

NEW = "account-deleted"
BASIC = {"rp-logout", "idp-logout"}
REQUIRED = {"require_initiators": [NEW]}
LATER = {"require_by": {NEW: "2999-03-31"}}
WEB = {"web": initiators(custom())}


def project(staging=None, production=None, **keys):
    own = {"staging": staging, "production": production}
    environments = {name: {"domain": f"{name}.eu.auth0.com", **(own[name] or {})} for name in own}
    write("logoutctl.yaml", {"environments": environments, **keys})


def files():
    return {path.as_posix(): path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def edited_since(before):
    return {name for name, content in files().items() if content != before[name]}


def lists(cli):
    """The initiators of each client that has logout on, by its name and environment."""
    found = {}
    for client in json.loads(cli("show", "--format", "json").out)["clients"]:
        block = client["oidc_logout"]
        if block["backchannel_logout_urls"]:
            listed = block.get("backchannel_logout_initiators", {"selected_initiators": ["rp-logout"]})
            found[client["name"], client["environment"]] = set(listed.get("selected_initiators", ["all"]))
    return found


def having(cli):
    return {key for key, listed in lists(cli).items() if NEW in listed}


@pytest.mark.parametrize("policy", [REQUIRED, LATER])
def test_a_profile_is_one_edit_and_one_line(cli, policy):
    project(profiles=WEB, policy=policy)
    for number in range(37):
        desire(f"App{number}", url_only(), profile="web")
    before = files()
    code, out, err = cli("validate", "--fix")
    assert (code, err) == (0, "")
    assert out.splitlines()[:-2] == [f'Added {NEW} to the profile "web", for 37 clients: logoutctl.yaml']
    assert edited_since(before) == {"logoutctl.yaml"}


@pytest.mark.parametrize("profile", [{}, {"profile": "web"}])
@pytest.mark.parametrize("block", [custom(), url_only()])
@pytest.mark.parametrize(
    ("keys", "flags"),
    [({"production": {"policy": REQUIRED}}, []), ({"policy": LATER}, ["--env", "production"])],
)
def test_only_the_environment_that_asks_gains(cli, profile, block, keys, flags):
    project(profiles=WEB, **keys)
    desire("Web", block, **profile)
    before = lists(cli)
    assert cli("validate", "--fix", *flags).code == 0
    assert lists(cli) == before | {("Web", "production"): BASIC | {NEW}}


def test_an_exempt_client_keeps_its_list_while_its_profile_grows(cli):
    project(profiles=WEB, policy=REQUIRED)
    desire("Web", url_only(), profile="web")
    desire("Old", url_only(), profile="web", exempt="It can't")
    before = files()
    assert "Kept 1 exempt client" in cli("validate", "--fix").out
    assert edited_since(before) == {"logoutctl.yaml", "clients.d/old.yaml"}
    assert having(cli) == {("Web", "staging"), ("Web", "production")}


def test_a_profile_stays_if_its_exempt_client_can_not_be_edited(cli):
    project(profiles=WEB, policy=REQUIRED)
    desire("Web", url_only(), profile="web")
    desire("Old", url_only(), profile="web", exempt="It can't").chmod(0o444)
    before = files()
    code, _, err = cli("validate", "--fix")
    assert (code, files()) == (1, before)
    assert "clients.d/old.yaml:1:1: warning: not fixed: the file is read-only" in err


@pytest.mark.parametrize(
    ("block", "exempt", "reason"),
    [
        (OFF, {}, "logout is off"),
        (custom(), {"exempt": {"reason": "Soon", "until": "2998-01-01"}}, "only until 2998-01-01"),
        (url_only(), {"exempt": {"reason": "No", "initiators": ["idp-logout"]}}, "must hold idp-logout"),
    ],
)
def test_what_only_a_person_can_mend_is_named(cli, block, exempt, reason):
    project(policy=LATER)
    desire("Web", block, **exempt)
    before = files()
    code, _, err = cli("validate", "--fix")
    assert (code, files()) == (0, before)
    assert err.startswith("clients.d/web.yaml:")
    assert reason in err
    assert commands(err) == []


@pytest.mark.parametrize("other", ["name: [", "name: Web\noidc_logout: {backchannel_logout_urls: []}"])
def test_nothing_is_edited_beside_another_error(cli, other):
    project(policy=REQUIRED)
    desire("Web", custom())
    write("clients.d/other.yaml", other)
    before = files()
    assert cli("validate", "--fix").code == 1
    assert files() == before


HEAD = f"# Café\nname: Web  # ours\noidc_logout:\n  backchannel_logout_urls: ['{URL}']\n"
LIST = f"{HEAD}  backchannel_logout_initiators:\n    mode: custom\n    selected_initiators:"
LAYOUTS = [  # What the fix adds stands between « and ».
    f"{LIST} [idp-logout, 'rp-logout'«, '{NEW}'»]  # why",
    f'{LIST}\n    - rp-logout\n    - "idp-logout"  # why\n«    - "{NEW}"\n»# end\n',
    f"name: Off\nexempt: Gone\noidc_logout: {OFF}\n---\n{LIST} [rp-logout, idp-logout«, {NEW}»]\n...\n",
    f"{LIST} &list [rp-logout, idp-logout«, {NEW}»]\noverrides:\n  staging:\n    oidc_logout:\n"
    "      backchannel_logout_initiators: {mode: custom, selected_initiators: *list}\n",
]


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(
    ("mark", "encoding", "newline"),
    [
        (b"", "utf-8", "\n"),
        (codecs.BOM_UTF8, "utf-8", "\r\n"),
        (codecs.BOM_UTF16_LE, "utf-16-le", "\r\n"),
        (b"", "cp1252", "\n"),
    ],
)
def test_every_other_byte_stays(cli, layout, mark, encoding, newline):
    project(policy=REQUIRED)
    start, added, end = layout.replace("\n", newline).replace("»", "«").split("«")
    path = write("clients.d/web.yaml", mark + (start + end).encode(encoding))
    assert cli("validate", "--fix").code == 0
    assert path.read_bytes() == mark + (start + added + end).encode(encoding)


@pytest.mark.parametrize("indent", [None, 2, "\t"])
def test_json_stays_json(cli, indent):
    project(policy=REQUIRED)
    path = write("clients.d/web.json", json.dumps({"name": "Web", "oidc_logout": custom()}, indent=indent))
    cli("validate", "--fix")
    assert path.read_text() == json.dumps({"name": "Web", "oidc_logout": custom(NEW)}, indent=indent)


def test_an_anchor_that_another_environment_shares_is_named(cli):
    project(staging={"policy": REQUIRED})
    path = write("clients.d/web.yaml", text := LAYOUTS[-1].replace(f"«, {NEW}»", ""))
    code, _, err = cli("validate", "--fix")
    assert (code, path.read_bytes()) == (1, text.encode())
    assert "shared through the anchor &list" in err


def test_a_cause_in_forty_places_is_told_once_and_marked_in_each(cli, monkeypatch):
    project(policy=REQUIRED, production={"policy": {"require_by": {"password-changed": "2999-03-31"}}})
    paths = [desire(f"App{number}", custom()) for number in range(40)]
    err = cli("validate").err
    assert len(err.splitlines()) < 10
    assert all(f"{path.as_posix()}:5:3" in err for path in paths)
    assert commands(err) == [["validate", "--fix"]]
    monkeypatch.setenv("GITHUB_ACTIONS", "true")
    assert cli("validate").err.count("::error file=") == 40


def test_the_fix_is_not_suggested_where_it_can_not_help(cli):
    project(policy=REQUIRED)
    desire("Web", OFF)
    assert commands(cli("validate").err) == []


@pytest.mark.parametrize("seed", range(30))
def test_any_mix_of_layers_gains_just_what_is_asked_and_only_once(cli, seed):
    pick = random.Random(seed).choice
    blocks = [url_only(), url_only(), custom(), custom("password-changed"), everything()]
    asked = {name: pick([[], [NEW], [NEW, "password-changed"]]) for name in ("staging", "production")}
    own = {
        name: {"policy": {"require_initiators": required}} | pick([{}, {"profiles": {"web": pick(blocks)}}])
        for name, required in asked.items()
    }
    project(**own, profiles={"web": pick(blocks), "other": pick(blocks)})
    exempt = {}
    for name in "ABCDE":
        keys = pick([{}, {"profile": "web"}, {"profile": "web"}])
        override = pick([None, None, {"oidc_logout": pick(blocks)}, {"profile": "other"}, {"exempt": "Here"}])
        keys |= {"overrides": {"staging": override}} if override else {}
        excused = pick([[], [], [NEW], ["password-changed"]])
        keys |= {"exempt": {"reason": "Old", "initiators": excused}} if excused else {}
        desire(name, json.loads(json.dumps(pick(blocks))), **keys)
        exempt[name, "production"] = excused
        exempt[name, "staging"] = asked["staging"] if override == {"exempt": "Here"} else excused
    # YAML would write a block that is used twice as an alias.
    write("logoutctl.yaml", json.loads(json.dumps(yaml.safe_load(Path("logoutctl.yaml").read_text()))))
    expected = {}
    for key, listed in lists(cli).items():
        gains = set() if "all" in listed else set(asked[key[1]]) - set(exempt[key])
        expected[key] = listed | gains | (BASIC if gains else set())
    assert cli("validate", "--fix").code == 0
    assert lists(cli) == expected
    after = files()
    cli("validate", "--fix")
    assert files() == after
