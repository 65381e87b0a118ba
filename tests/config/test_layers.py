"""Profiles, overrides, policy by environment, and exemptions that end."""

import json
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest
from jsonschema import validate

from tests.support.blocks import (
    OFF,
    ROOT,
    URL,
    custom,
    desire,
    everything,
    initiators,
    live,
    url_only,
    with_metadata,
    write,
)
from tests.support.git import commit

BASIC, STRICT = initiators(custom()), initiators(custom("password-changed"))


def project(staging="staging.invalid", here=(), **more):
    environments = {
        "staging": {"domain": staging, **dict(here)},
        "production": {"domain": "production.invalid"},
    }
    write("logoutctl.yaml", {"profiles": {"web": BASIC}, "environments": environments, **more})


def shown(cli, *flags):
    return {
        client["environment"]: client
        for client in json.loads(cli("show", "--format", "json", *flags).out)["clients"]
    }


def day(offset):
    return (datetime.now(UTC) + timedelta(days=offset)).date().isoformat()


@pytest.mark.parametrize("layers", range(4))
def test_the_first_layer_that_has_a_key_wins_it_whole(cli, layers):
    values = [
        custom(name) for name in ("session-expired", "session-revoked", "account-deleted", "password-changed")
    ]
    shared, own, client, override = (
        initiators(block) if n <= layers else {} for n, block in enumerate(values)
    )
    project(profiles={"web": with_metadata(shared)}, here={"profiles": {"web": own}})
    desire("Web", url_only() | client, profile="web", overrides={"staging": {"oidc_logout": override}})
    result = shown(cli)
    assert result["staging"]["oidc_logout"] == with_metadata(values[layers])
    assert result["production"]["oidc_logout"] == with_metadata(values[2 if layers > 1 else 0])
    origin = result["staging"]["origins"]["backchannel_logout_initiators"]
    assert origin["layer"] == ["profile", "environment profile", "client", "override"][layers]
    assert (
        "backchannel_logout_initiators:" in Path(origin["file"]).read_text().splitlines()[origin["line"] - 1]
    )
    assert f"from {origin['file']}:{origin['line']}" in cli("show", "--env", "staging", "--only", "Web").out


def test_an_override_takes_a_name_an_id_a_profile_and_an_exemption(cli):
    project(profiles={"web": url_only() | BASIC, "off": OFF})
    override = {"name": "no", "client_id": "0123", "profile": "off", "exempt": "retired"}
    write("clients.d/web.yaml", {"name": "Web", "profile": "web", "overrides": {"production": override}})
    staging, production = shown(cli).values()
    assert [staging[key] for key in ("name", "client_id", "oidc_logout", "exempt")] == [
        "Web",
        None,
        custom(),
        None,
    ]
    assert [production[key] for key in ("name", "client_id", "oidc_logout")] == ["no", "0123", OFF]
    assert (production["exempt"]["reason"], production["source"]) == ("retired", "clients.d/web.yaml")
    assert cli("verify").code == 0


@pytest.mark.parametrize(
    ("profile", "policy", "words"),
    [
        (url_only("https://x.auth0.com/"), {}, "under auth0.com"),
        (url_only() | initiators(custom("password_changed")), {}, 'Did you mean "password-changed"?'),
        (custom(), {"require_initiators": ["account-deleted"]}, "the policy requires account-deleted"),
        (url_only(), {"require_initiators": ["account-deleted"]}, "the policy requires account-deleted"),
        (url_only(), {"allowed_hosts": ["other.test"]}, "allows no logout tokens"),
        ({"oidc_logout": OFF}, {}, "holds the keys of"),
    ],
)
def test_an_error_in_a_profile_is_told_once_and_there(cli, tenant, profile, policy, words):
    project(tenant(*map(live, "abc")).origin, profiles={"web": profile}, policy=policy)
    for name in "abc":
        write(f"clients.d/{name}.yaml", {"name": name, "profile": "web"})
    for command in (["validate"], ["plan", "--env", "staging"]):
        code, _, err = cli(*command)
        assert (code, err.count("error: "), err.partition(":")[0]) == (1, 1, "logoutctl.yaml")
        assert words in err


@pytest.mark.parametrize(
    ("content", "line", "words"),
    [
        ("profile: wbe", 2, 'Did you mean "web"?'),
        ("profile: Web", 2, 'Did you mean "web"?'),
        ("profile: web", 1, "Its profile has no URL either"),
        ("profile: only-here", 2, 'not defined for environment "production"'),
        ("BLOCK\noverrides:\n  prod: {profile: web}", 4, "The environments are: staging, production"),
        ("BLOCK\noverrides:\n  productoin: {}", 4, 'Did you mean "production"?'),
        ("BLOCK\noverrides:\n  staging: {environments: [a]}", 4, 'unknown key "environments"'),
        ("BLOCK\noverrides:\n  staging:", 4, "is empty"),
        ("overrides:\n  staging: {BLOCK}", 1, 'needs "oidc_logout" for environment "production"'),
        (
            "BLOCK\noverrides:\n  staging: {oidc_logout: {backchannel_logout_urls: ['https://localhost']}}",
            4,
            "loopback",
        ),
        ("BLOCK\nexempt: {until: 2030-01-01}", 3, 'needs "reason"'),
        ("BLOCK\nexempt: {reason: a, until: 31/03/2030}", 3, "YEAR-MONTH-DAY"),
        ("BLOCK\nexempt: {reason: a, until: 2030-02-30}", 3, 'there is no day "2030-02-30"'),
        ("BLOCK\nexempt: {reason: a, initiators: [account_deleted]}", 3, 'Did you mean "account-deleted"?'),
    ],
)
def test_one_slip_gives_one_error(cli, content, line, words):
    project(here={"profiles": {"only-here": OFF}})
    write("clients.d/web.yaml", "name: Web\n" + content.replace("BLOCK", f"oidc_logout: {json.dumps(OFF)}"))
    code, _, err = cli("validate")
    assert (code, err.count("error: ")) == (1, 1)
    assert err.startswith(f"clients.d/web.yaml:{line}:")
    assert words in err


def test_what_is_never_used_gets_a_warning(cli):
    project(here={"profiles": {"wbe": STRICT}})
    desire(
        "Web", url_only(), profile="web", environments=["staging"], overrides={"production": {"name": "x"}}
    )
    code, _, err = cli("validate")
    assert (code, err.count("warning: ")) == (0, 2)
    assert 'no client uses the profile "wbe"' in err
    assert "this override is never used" in err


def test_each_key_of_an_environments_policy_replaces_the_projects(cli, tenant):
    sim = tenant(live("Web", everything()))
    policy = {"require_initiators": ["account-deleted"], "allowed_hosts": ["*.example.com"]}
    project(sim.origin, policy=policy, here={"policy": {"require_initiators": [], "max_disabled": 0}})
    desire("Web", OFF, profile="web")
    assert cli("validate").err.count("error: ") == 1
    assert "max_disabled is 0" in cli("apply", "--yes", "--env", "staging").err
    desire("Web", url_only("https://other.test/"), profile="web")
    assert 'allows no logout tokens to "other.test"' in cli("plan", "--env", "staging").err


@pytest.mark.parametrize("flags", [[], ["--base", "HEAD"]])
def test_a_plan_names_the_profile_and_who_does_not_follow_it(cli, tenant, flags):
    own = {"a": {}, "b": {}, "stubborn": BASIC, "ahead": STRICT}
    sim = tenant(*(live(name, custom() | block) for name, block in own.items()))
    project(sim.origin)
    for name, block in own.items():
        desire(name, url_only() | block, profile="web")
    commit()
    project(sim.origin, here={"profiles": {"web": STRICT}})
    command = ["plan", "--env", "staging", *flags]
    assert (
        """\
~ 2 applications start logging users out on password-changed
    and get this from the profile web
    a, b

These don't follow the profile web, because they set backchannel_logout_initiators themselves:
    stubborn

"""
        in cli(*command).out
    )
    assert "themselves: `stubborn`" in cli(*command, "--format", "markdown").out
    plan = json.loads(cli(*command, "--format", "json", "--out", "plan.json").out)
    validate(plan, json.loads((ROOT / "schemas/plan.schema.json").read_text()))
    assert [change["profile"] for change in plan["changes"]] == ["web", "web"]
    assert cli("apply", "plan.json", "--env", "staging", "--yes", "--undo-out", "undo.json").code == 0
    assert "profile" not in Path("undo.json").read_text()


@pytest.mark.parametrize(
    ("days", "code", "words"),
    [
        (31, 0, None),
        (30, 0, "ends in 30 days"),
        (0, 0, "ends today"),
        (-1, 1, 'The exemption of "Web" ended on'),
    ],
)
def test_an_exemption_ends_by_itself(cli, tenant, days, code, words):
    tenant(live())
    write("logoutctl.yaml", {"policy": {"require_initiators": ["account-deleted"]}})
    write(
        "clients.d/web.yaml",
        f"name: Web\noidc_logout: {json.dumps(OFF)}\nexempt: {{reason: r, until: {day(days)}}}",
    )
    result = cli("validate")
    assert (result.code, words in result.err if words else not result.err) == (code, True)
    assert cli("audit", "--fail-on-findings").code == code
    assert code or f"Web until {day(days)}: r" in cli("plan", "--verbose").out


@pytest.mark.parametrize(("block", "code"), [(custom("password-changed"), 0), (custom(), 1), (OFF, 1)])
def test_an_exemption_from_some_initiators_leaves_the_others_required(cli, tenant, block, code):
    tenant(live("Web", block))
    write("logoutctl.yaml", {"policy": {"require_initiators": ["password-changed", "account-deleted"]}})
    desire("Web", block, exempt={"reason": "vendor", "initiators": ["account-deleted"]})
    result = cli("validate")
    assert (result.code, cli("audit", "--fail-on-findings").code, "account-deleted" in result.err) == (
        code,
        code,
        False,
    )


SOME = {"reason": "r", "until": day(90), "initiators": ["account-deleted"]}


@pytest.mark.parametrize(
    ("then", "now", "status"),
    [
        (None, "r", "new"),
        (SOME, SOME | {"until": day(91)}, "extended"),
        (SOME, SOME | {"initiators": ["password-changed"]}, "extended"),
        (SOME, "r", "extended"),
        (SOME | {"until": day(-5)}, SOME, "extended"),
        (SOME, SOME | {"reason": "in other words", "until": day(60)}, None),
        ("r", SOME, None),
    ],
)
def test_a_new_or_extended_exemption_is_marked(cli, tenant, then, now, status):
    tenant(live("Web", url_only()))
    desire("Web", url_only(), **({"exempt": then} if then else {}))
    commit()
    desire("Web", url_only(), exempt=now)
    plan = json.loads(cli("plan", "--base", "HEAD", "--format", "json", "--out", "plan.json").out)
    validate(plan, json.loads((ROOT / "schemas/plan.schema.json").read_text()))
    assert plan["exemptions"][0].get("status") == status
    assert (f"! {str(status).capitalize()} exemption for Web" in cli("apply", "plan.json").out) == bool(
        status
    )


@pytest.mark.parametrize(
    ("now", "words"),
    [
        ({"require_initiators": []}, "it no longer requires account-deleted"),
        ({"allowed_hosts": ["*.example.com", "example.com"]}, "tokens may now go to example.com"),
        ({"max_disabled": 6}, "max_disabled goes from 5 to 6"),
        ({"allowed_hosts": ["app.example.com", "*.eu.example.com"], "max_disabled": 1}, None),
    ],
)
def test_a_loosened_policy_is_marked(cli, tenant, now, words):
    sim, policy = (
        tenant(live("Web", everything())),
        {"require_initiators": ["account-deleted"], "allowed_hosts": ["*.example.com"]},
    )
    desire("Web", everything(URL))
    project(sim.origin, policy=policy)
    commit()
    project(sim.origin, policy=policy, here={"policy": now})
    out = cli("plan", "--env", "staging", "--base", "HEAD").out
    assert f"! The policy is loosened: {words}" in out if words else "loosened" not in out


def test_a_variable_that_is_empty_is_not_called_unset(cli, monkeypatch):
    project(here={"variables": {"host": None}})
    desire("Web", url_only("https://${host}/"), environments=["staging"])
    assert '"host" is empty, but must be text\n  If you mean the empty text, write "".' in cli("validate").err
    project(here={"variables": {"host": ""}})
    desire("Web", OFF, client_id="${host}", environments=["staging"])
    assert '"${host}" is empty with the variables of environment "staging"' in cli("validate").err
    desire("Web${host}", OFF, file="web", environments=["staging"])
    assert cli("show").out.startswith("Web in staging")
    monkeypatch.setenv("AUTH0_DOMAIN", "")
    assert "AUTH0_DOMAIN is empty" in cli("plan", "--env", "staging").err
