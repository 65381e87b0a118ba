import json

import pytest

from tests.support.blocks import OFF, custom, desire, everything, live, url_only, write


def project(staging="staging.invalid", host="s.example.com", **more):
    environments = {
        "staging": {"domain": staging, "variables": {"host": host, "app": "Web"}},
        "production": {"domain": "production.invalid", "variables": {"host": "p.example.com", "app": "Web"}},
    }
    write("logoutctl.yaml", {"environments": environments, **more})


def test_each_environment_gets_its_own_values_and_clients(cli, tenant):
    sim = tenant(live())
    project(sim.origin)
    desire("${app}", url_only("https://${host}/logout"), file="web")
    desire("Production only", everything(), environments=["production"])
    assert cli("validate").out == "Valid: 1 client in staging.\nValid: 2 clients in production.\n"
    assert cli("apply", "--yes", "--env", "staging").code == 0
    assert sim.block() == url_only("https://s.example.com/logout")


def test_a_variable_works_in_client_id(cli, tenant):
    sim = tenant(live())
    project(sim.origin)
    write("clients.d/a.yaml", {"client_id": "id-${app}", "oidc_logout": everything()})
    assert json.loads(cli("plan", "--env", "staging", "--format", "json").out)["changes"][0]["name"] == "Web"


@pytest.mark.parametrize(
    ("host", "words"),
    [
        ("x.auth0.com", "under auth0.com"),
        ("a.example.com/]\nname: Other", "space"),
        ("", "the URL has no host"),
    ],
)
def test_what_a_variable_makes_is_validated(cli, host, words):
    project(host=host)
    desire("Web", url_only("https://${host}/logout"))
    code, _, err = cli("validate")
    assert (code, err.count("error: ")) == (1, 1)
    assert err.startswith("clients.d/web.yaml:4:5: ")
    assert words in err
    assert '"staging"' in err


def test_variables_never_come_from_the_process(cli, monkeypatch):
    monkeypatch.setenv("SECRET", "hunter2")
    project()
    desire("Web", url_only("https://example.com/${SECRET}"))
    err = cli("validate").err
    assert 'undefined variable "SECRET" in environment "staging"' in err
    assert 'undefined variable "SECRET" in environment "production"' in err


@pytest.mark.parametrize("command", [["plan"], ["apply", "--yes"], ["import"], ["audit"]])
@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ([], "staging, production"),
        (["--env", "stagin"], 'Did you mean "staging"?'),
        (["--env", "production"], "is production.invalid"),
    ],
)
def test_an_unclear_or_wrong_tenant_gets_no_request(cli, tenant, command, flags, words):
    sim = tenant(live())
    project(sim.origin)
    desire("Web", everything())
    code, _, err = cli(*command, *flags)
    assert (code, sim.requests()) == (1, [])
    takes_every_environment = command == ["audit"] and not flags
    assert ("is production.invalid" if takes_every_environment else words) in err


def test_a_single_environment_needs_no_flag(cli, tenant):
    sim = tenant(live())
    write("logoutctl.yaml", {"environments": {"only": {"domain": sim.origin + "/"}}})
    desire("Web", OFF)
    assert "(only)" in cli("plan").out


def test_one_client_may_have_a_file_for_each_environment(cli):
    project()
    desire("Web", OFF, file="a", environments=["staging"])
    desire("Web", everything(), file="b", environments=["production"])
    assert cli("validate").code == 0


def test_a_misspelt_environment_in_a_file_is_an_error(cli):
    project()
    desire("Web", OFF, environments=["producton"])
    assert (
        'web.yaml:3:3: error: unknown environment "producton"\n  Did you mean "production"?'
        in cli("validate").err
    )


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("polcy: {}", 'Did you mean "policy"?'),
        ("environments: {a: {}}", 'needs "domain"'),
        ("environments: {a: {domain: 'http://example.com'}}", "only for a loopback"),
        ("environments: {'a b': {domain: example.com}}", "an environment's name"),
        ("policy: {require_initiators: [password_changed]}", 'Did you mean "password-changed"?'),
        ("policy: {allowed_hosts: ['https://example.com']}", "no scheme"),
        ("policy:\n  allowed_hosts:\n    - *.example.com", "Put the value in quotes"),
        ("extra_initiators: [password_changed]", "misspelt"),
        ("policy: {max_disabled: many}", "a whole number"),
        ("policy: {max_disabled: -1}", "negative"),
    ],
)
def test_errors_in_the_project_file(cli, text, words):
    write("logoutctl.yaml", text)
    desire("Web", OFF)
    code, _, err = cli("validate")
    assert (code, err.count("error: ")) == (1, 1)
    assert err.startswith("logoutctl.yaml:")
    assert words in err


def test_an_extra_initiator_works_in_import_plan_and_verify(cli, tenant):
    tenant(live("Web", custom("brand-new")))
    write("logoutctl.yaml", {"extra_initiators": ["brand-new"]})
    assert "1 file written" in cli("import").out
    assert cli("plan", "--detailed-exitcode").code == 0
    (result,) = json.loads(cli("verify", "--format", "json").out)["environments"]
    assert result["clients"][0]["results"]["brand-new"] == "delivered"


@pytest.mark.parametrize("extra", [[], ["profile-changed"]])
def test_profile_changed_is_known_and_may_still_be_listed_as_extra(cli, tenant, extra):
    tenant(live("Web", custom("profile-changed")))
    write("logoutctl.yaml", {"extra_initiators": extra})
    assert "1 file written" in cli("import").out
    assert cli("plan", "--detailed-exitcode").code == 0
    (result,) = json.loads(cli("verify", "--format", "json").out)["environments"]
    assert result["initiators"].count("profile-changed") == 1
    assert result["clients"][0]["results"]["profile-changed"] == "delivered"
