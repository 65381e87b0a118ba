"""Everyday mistakes, and the way out that each message gives."""

import os
import shlex
import subprocess
from pathlib import Path

import pytest
import yaml

from tests.support.blocks import LOGOUTCTL, custom, desire, everything, live, url_only, write
from tests.support.git import commit
from tests.support.pipeline import export_credentials


@pytest.fixture
def sim(cli, tenant):
    sim = tenant(live("Web", custom()))
    desire("Web", custom("password-changed"))
    Path("plan.txt").write_text(cli("plan", "--out", "plan.json").out)
    Path("audit.json").write_text(cli("audit", "--format", "json").out)
    return sim


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("apply --dry-run", ":\n  logoutctl plan\n"),
        ("apply nothing.json", "comes from the --out of plan"),
        ("apply audit.json", "a saved audit, not a saved plan"),
        ("apply plan.txt", "the text that a plan prints"),
        ("audit --from plan.json", "a saved plan, not a saved audit"),
        ("audit audit.json", "give --from before each file"),
        ("plan Web", "give --only before each name"),
        ("plan --only wEB", 'Did you mean "Web"?'),
        ("plan --timeout 5s", "a number without a unit"),
        ("plan --max-rate nan", "a number without a unit"),
        ("validate clients.d/Web.yaml", "takes no file name"),
        ("explain Web portal", "in quotes"),
        ("explain jane@example.com", ":\n  logoutctl explain --user jane@example.com\n"),
        ("probe http://localhost:1 --sdk fastapi --no-tls --run true", "Leave out --no-tls"),
    ],
)
def test_a_slip_on_the_command_line(cli, sim, arguments, words):
    code, _, err = cli(*arguments.split())
    assert (code, sim.patches()) == (1, [])
    assert words in err


def test_a_leftover_token_is_named(cli, sim, monkeypatch):
    monkeypatch.setenv("AUTH0_ACCESS_TOKEN", "old")
    assert "AUTH0_ACCESS_TOKEN is expired or invalid" in cli("plan").err


def test_an_empty_secret_is_named(cli, sim, monkeypatch):
    monkeypatch.setenv("AUTH0_CLIENT_SECRET", "")
    assert "AUTH0_CLIENT_SECRET is empty" in cli("plan").err


def test_a_committed_change_is_explained_where_it_reads_as_drift(cli, sim):
    commit()
    assert "give --base an earlier commit" in cli("apply", "--base", "HEAD", "--yes").err
    desire("Web", everything())
    assert "earlier commit" not in cli("plan", "--base", "HEAD").err


def test_a_stale_plan_says_in_words_what_moved(cli, sim):
    sim.set_block("Web", url_only("https://other.example.com/"))
    assert "It has lost idp-logout.\n  It has another URL." in cli("apply", "plan.json", "--yes").err


def test_an_import_shows_the_edit_that_it_overwrites(cli, sim):
    assert "(Web)\n    - password-changed\n" in cli("import", "--update").out


def test_a_misspelt_project_file_gets_a_warning(cli):
    desire("Web", url_only())
    write("logout.yaml", "another: tool")
    assert cli("validate").err == ""
    write("logoutcl.yaml", {"policy": {"require_initiators": ["password-changed"]}})
    assert "logoutcl.yaml: warning: this file is not read" in cli("validate").err


def test_a_missing_space_is_named(cli):
    write("clients.d/web.yaml", "name:Web\n")
    assert 'Put a space after "name:"' in cli("validate").err


@pytest.mark.parametrize("arguments", ["import", "init", "sim serve --fault 503", "apply plan.json --yes"])
def test_prose_fits_a_narrow_terminal(cli, sim, monkeypatch, arguments):
    monkeypatch.setenv("COLUMNS", "80")
    _, out, err = cli(*arguments.split())
    assert 60 < max(map(len, (out + err).splitlines())) <= 80


@pytest.mark.parametrize(
    ("words", "offered"),
    [
        ("plan --env st", "staging"),
        ("explain --initiator pa", "password-changed"),
        ("sim fire rp", "rp-logout"),
    ],
)
def test_the_shell_completes_names(words, offered):
    write(
        "logoutctl.yaml", {"environments": {"staging": {"domain": "a.invalid"}, "b": {"domain": "b.invalid"}}}
    )
    asked = {"COMP_WORDS": f"logoutctl {words}", "COMP_CWORD": str(len(words.split()))}
    variables = os.environ | asked | {"_LOGOUTCTL_COMPLETE": "bash_complete"}
    assert subprocess.check_output(LOGOUTCTL, env=variables, text=True).split() == [f"plain,{offered}"]


def test_apply_prints_the_command_that_undoes_it(cli, sim):
    err = cli("apply", "--yes", "--undo-out", "my undo.json").err
    assert "To undo" not in cli("apply", "--yes", "--undo-out", "my undo.json").err
    _, *arguments = shlex.split(err.partition("To undo this run:\n")[2])
    assert (cli(*arguments, "--yes").code, sim.block()) == (0, custom())


def test_the_policy_gives_a_client_without_initiators_the_whole_line_to_add(cli):
    write("logoutctl.yaml", {"policy": {"require_initiators": ["password-changed"]}})
    desire("Web", url_only())
    line = cli("validate").err.split("`")[1]
    desire("Web", url_only() | yaml.safe_load(line))
    assert cli("validate").code == 0


@pytest.fixture
def two_tenants(cli, tenant, monkeypatch):
    tenants = {name: tenant(live(f"Web ({name})", custom())) for name in ("staging", "production")}
    export_credentials(monkeypatch, tenants)
    monkeypatch.delenv("AUTH0_DOMAIN")
    write("logoutctl.yaml", {"environments": {name: {"domain": sim.origin} for name, sim in tenants.items()}})


@pytest.mark.parametrize("command", ["doctor", "validate"])
def test_the_suggested_imports_give_an_application_one_file(cli, two_tenants, command):
    _, out, err = cli("doctor", "--env", "staging") if command == "doctor" else cli(command)
    (suggested,) = (line for line in (out + err).splitlines() if "logoutctl import" in line)
    for name in ("staging", "production"):
        assert cli(*shlex.split(suggested.replace("staging", name))[1:]).code == 0
    assert [file.name for file in Path("clients.d").iterdir()] == ["web.yaml"]


def test_a_plain_import_of_one_of_several_tenants_gets_a_warning(cli, two_tenants):
    assert "\n  logoutctl import --update --env staging\n" in cli("import", "--env", "staging").err
    assert cli("import", "--env", "staging").err == ""


def test_doctor_asks_for_the_environment_of_a_write_and_not_for_other_credentials(cli, two_tenants):
    code, out, _ = cli("doctor", "--write", "Web")
    assert (code, "The environments are: staging, production." in out, "AUTH0_" in out) == (1, True, False)
