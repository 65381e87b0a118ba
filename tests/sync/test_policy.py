"""The policy as it covers a whole tenant: breaches, revert_drift, deadlines and owners."""

import json
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest
import yaml

from tests.support.blocks import OFF, commands, custom, desire, everything, fleet, live, url_only, write
from tests.support.git import git
from tests.support.log import write_with_terraform
from tests.support.pipeline import BRANCH

GOOD, HOT_FIX = custom("password-changed"), everything()
REQUIRED = {"require_initiators": ["password-changed"]}


def day(days):
    return str(datetime.now(UTC).date() + timedelta(days))


def set_policy(**policy):
    project = yaml.safe_load(Path("logoutctl.yaml").read_text())
    write("logoutctl.yaml", project | {"policy": REQUIRED | policy, "owner_metadata": "team"})


def breaches(result):
    return {tenant["environment"]: tenant["breaches"] for tenant in json.loads(result.out)["environments"]}


@pytest.fixture(autouse=True)
def within_the_policy(ci):
    set_policy()
    for name in ("Web", "Wiki"):
        desire(name, GOOD)
    ci.merge()
    assert ci.sync().code == 0
    for sim in ci.tenants.values():
        sim.traffic.record.clear()


@pytest.mark.parametrize("command", ["status --detailed-exitcode", "sync --yes"])
def test_an_application_without_a_file_is_named_with_its_owner_and_a_command(ci, cli, production, command):
    production.state.add_client(live("Shop", client_metadata={"team": "@acme/shop"}))
    code, out, _ = ci.run(*command.split())
    assert code == 0
    assert out.startswith("In sync: 2 applications in staging, production. 1 application breaks the policy.")
    assert "@acme/shop: Shop (in production)" in out
    assert "✅" not in ci.run(*command.split(), "--format", "markdown").out
    detail = "lacks the required password-changed"
    assert breaches(ci.run(*command.split(), "--format", "json")) == {
        "staging": [],
        "production": [{"name": "Shop", "client_id": "id-Shop", "owner": "@acme/shop", "detail": detail}],
    }
    (start,) = commands(out)
    assert cli(*start).code == 0
    assert yaml.safe_load(Path("clients.d/shop.yaml").read_text())["name"] == "Shop"


def test_twenty_breaches_take_a_few_lines(ci):
    for sim in ci.tenants.values():
        for number in range(20):
            sim.state.add_client(live(f"App{number}", client_metadata={"team": f"team-{number % 4}"}))
    lines = ci.run("status").out.splitlines()
    assert len(lines) == 9
    assert "  - team-3: App11, App15, App19, App3, App7" in lines


def test_status_and_audit_find_the_same_breaches(ci, production):
    grant = {"grant_types": ["authorization_code"]}
    for client in (
        live("Default App", app_type=None, **grant),
        live("Untyped", app_type=None, callbacks=["https://a.example.com"], **grant),
        live("Script", app_type="non_interactive"),
        live("Phone", app_type="native"),
        live("Phone with logout", url_only(), app_type="native"),
        live("Intranet", addons={"samlp": {"audience": "a"}}),
        live("Load test 1"),
        live("Elsewhere", custom("password-changed", url="https://other.test/logout")),
        live("Static"),
    ):
        production.state.add_client(client)
    desire("Static", OFF, environments=["production"], exempt="A static site")
    set_policy(ignore=["Load test *"], allowed_hosts=["*.example.com"])
    ci.merge()
    found = {each["name"] for each in breaches(ci.run("status", "--format", "json"))["production"]}
    findings = json.loads(ci.run("audit", "--env", "production", "--format", "json").out)["findings"]
    assert found == {"Untyped", "Phone with logout", "Elsewhere"}
    assert found == {each["name"] for each in findings if each["kind"] == "policy"}


def test_files_that_go_by_id_hide_no_breach_on_a_later_page(ci, production):
    for name in ("Web", "Wiki"):
        desire(name, GOOD, client_id=f"id-{name}")
    ci.merge()
    for client in (*fleet(350, GOOD), live("Shop")):
        production.state.add_client(client)
    assert "No owner: Shop" in ci.run("status").out


@pytest.fixture
def erased_and_hot_fixed(production):
    production.set_block("Web", OFF)
    write_with_terraform(production, {"oidc_backchannel_logout": None})
    production.set_block("Wiki", HOT_FIX)


@pytest.mark.usefixtures("erased_and_hot_fixed")
@pytest.mark.parametrize(("rule", "wiki"), [("breaches", HOT_FIX), ("always", GOOD)])
def test_revert_drift_writes_the_file_back_and_says_who_wrote_last(ci, production, rule, wiki):
    set_policy(revert_drift=rule)
    ci.merge()
    assert "sync reverts it" in ci.run("status").out
    code, out, _ = ci.sync()
    assert code == 0
    assert (production.block(), production.block("Wiki")) == (GOOD, wiki)
    assert "Reverted the drift" in out
    assert "with Terraform" in out
    assert "breaks the policy" not in out
    message = git("log", "-1", "--format=%B", BRANCH, folder=ci.origin)
    assert "reverting drift" in message.splitlines()[0]
    assert "with Terraform" in message


@pytest.mark.usefixtures("erased_and_hot_fixed")
def test_without_revert_drift_nothing_is_written_and_the_drift_is_said_to_break_the_policy(ci):
    code, out, _ = ci.sync()
    assert (code, ci.patches()) == (0, 0)
    assert "it has logout off in the tenant. That breaks the policy." in out
    assert out.count("That breaks the policy") == 1


def test_drift_is_reverted_where_the_log_cannot_be_read(ci, production):
    set_policy(revert_drift="breaches")
    ci.merge()
    production.set_block("Web", OFF)
    production.fail("403", path="/api/v2/logs")
    assert ci.sync().code == 0
    assert production.block() == GOOD


def test_a_conflict_is_never_reverted(ci, production):
    set_policy(revert_drift="always")
    desire("Web", GOOD, overrides={"production": {"oidc_logout": HOT_FIX}})
    ci.merge()
    production.set_block("Web", OFF)
    assert (ci.sync().code, ci.patches()) == (1, 0)


def test_drift_that_may_be_a_rollback_stays_while_production_awaits_the_change(ci, staging):
    set_policy(revert_drift="always")
    desire("Web", HOT_FIX)
    ci.merge()
    assert ci.sync("--env", "staging").code == 0
    for name in ("Web", "Wiki"):
        staging.set_block(name, GOOD if name == "Web" else OFF)
    for _ in range(2):
        code, out, _ = ci.sync()
        assert code == 1
    assert "this may be a rollback" in out
    assert (ci.blocks(), ci.blocks("Wiki")) == ([GOOD, GOOD], [GOOD, GOOD])


def test_a_revert_waits_for_no_earlier_environment(ci, staging, production):
    set_policy(revert_drift="breaches")
    ci.merge()
    production.set_block("Web", OFF)
    staging.fail("403")
    ci.sync()
    assert production.block() == GOOD


def test_reverts_count_toward_max_disabled(ci, staging):
    set_policy(revert_drift="always", max_disabled=0)
    desire("Web", OFF, exempt="Retired")
    ci.merge()
    assert ci.sync("--allow-mass-disable").code == 0
    staging.set_block("Web", GOOD)
    code, _, err = ci.sync()
    assert (code, staging.block()) == (1, GOOD)
    assert "1 client held" in err


@pytest.mark.parametrize("days", [0, 90])
def test_until_a_deadline_has_passed_no_run_is_red_and_one_warning_counts(ci, production, days):
    set_policy(require_by={"account-deleted": day(days)})
    desire("Wiki", GOOD, exempt={"reason": "Ends too early", "until": day(days)})
    ci.merge()
    for command in ("validate", "plan --env staging", "status --detailed-exitcode", "sync --yes"):
        code, _, err = ci.run(*command.split())
        assert code == 0
        assert err.count(f"requires account-deleted after {day(days)}, and 2 applications still lack it") == 1


def test_after_a_deadline_the_initiator_is_required(ci):
    set_policy(require_by={"account-deleted": day(-1)})
    ci.merge()
    assert "the policy requires account-deleted" in ci.run("validate").err
    assert len(breaches(ci.run("status", "--format", "json"))["staging"]) == 2


@pytest.mark.parametrize(
    ("policy", "words"),
    [
        ({"require_by": {"account-deleted": "2027-02-30"}}, "there is no day"),
        ({"require_by": {"account-deleted": "end of March"}}, "YEAR-MONTH-DAY"),
        ({"require_by": {"account_deleted": "2027-03-31"}}, 'Did you mean "account-deleted"?'),
        ({"require_by": ["account-deleted"]}, "mapping"),
        ({"revert_drift": "true"}, "breaches"),
    ],
)
def test_a_wrong_key_of_the_policy_is_an_error_at_its_place(cli, policy, words):
    set_policy(**policy)
    code, _, err = cli("validate")
    assert code == 1
    assert err.startswith("logoutctl.yaml:")
    assert words in err


@pytest.mark.parametrize(
    ("then", "now", "words"),
    [
        ({}, {"revert_drift": "always"}, "revert_drift goes from never to always"),
        ({"revert_drift": "always"}, {}, "revert_drift goes from always to never"),
        ({"require_by": {"account-deleted": day(9)}}, {}, "the deadline for account-deleted is later"),
        (
            {"require_by": {"account-deleted": day(9)}},
            {"require_by": {"account-deleted": day(10)}},
            "is later",
        ),
        ({}, {"require_initiators": [], "require_by": {"password-changed": day(9)}}, "no longer requires"),
    ],
)
def test_a_plan_marks_these_changes_of_the_policy(ci, cli, then, now, words):
    set_policy(**then)
    ci.merge()
    set_policy(**now)
    assert words in cli("plan", "--env", "staging", "--base", "HEAD").out


def test_one_change_stands_above_the_question_among_twenty_exemptions(ci, cli, staging, monkeypatch):
    for number in range(20):
        staging.state.add_client(live(f"App{number}"))
        desire(f"App{number}", OFF, environments=["staging"], exempt="A static site")
    desire("Web", HOT_FIX, owner="@acme/web", exempt={"reason": "For now", "until": day(99)})
    ci.merge()
    monkeypatch.setenv("COLUMNS", "80")
    out = cli("plan", "--env", "staging").out
    assert len(out.splitlines()) < 20
    assert f"Web [@acme/web] until {day(99)}: For now" in out
    assert "20 standing exemptions." in out
    desire("App0", OFF, environments=["staging"], exempt="Another reason")
    assert "App0: Another reason" in cli("plan", "--env", "staging", "--base", "HEAD").out


def test_an_owner_shows_beside_its_client_and_chooses_it(ci, production):
    for name in ("Web", "Wiki"):
        production.state.clients[f"id-{name}"]["client_metadata"] = {"team": "@acme/docs"}
        production.set_block(name, HOT_FIX)
    desire("Web", GOOD, owner="@acme/payments")
    ci.merge()
    for command in ("status", "audit --env production"):
        out = ci.run(*command.split(), "--owner", "@ACME/payments").out
        assert "Web [@acme/payments]" in out
        assert "Wiki" not in out
        assert "Wiki [@acme/docs]" in ci.run(*command.split()).out
        assert 'Did you mean "@acme/docs"?' in ci.run(*command.split(), "--owner", "@acme/doc").err
    assert "@acme/docs" in ci.run("explain", "Wiki", "--env", "production").out
    audited = json.loads(ci.run("audit", "--env", "production", "--format", "json").out)
    assert [client["owner"] for client in audited["clients"]] == ["@acme/payments", "@acme/docs"]


def test_a_new_owner_changes_no_digest_and_outlives_an_import(ci, cli, staging):
    desire("Web", HOT_FIX)
    digest = json.loads(cli("plan", "--env", "staging", "--format", "json").out)["digest"]
    desire("Web", HOT_FIX, owner="@acme/web")
    assert json.loads(cli("plan", "--env", "staging", "--format", "json").out)["digest"] == digest
    assert cli("import", "--force", "--env", "staging").code == 0
    assert yaml.safe_load(Path("clients.d/web.yaml").read_text())["owner"] == "@acme/web"


def test_an_owner_stays_text_and_other_metadata_is_never_shown_or_stored(ci, cli, production):
    metadata = {"team": "[x](https://evil.test) <b> @all \x1b[31m\n::error::", "api_key": "hunter2"}
    production.state.add_client(live("Shop", client_metadata=metadata))
    production.state.clients["id-Web"]["client_metadata"] = metadata
    production.set_block("Web", OFF)
    desire("Web", GOOD, exempt="For now")
    ci.merge()
    said = {}
    for command in ("status", "sync --yes", "audit", "plan", "explain Web", "import --all --update"):
        forms = {"audit": "text markdown json csv html", "explain": "text json", "import": ""}
        for form in forms.get(command.split()[0], "text markdown json").split() or [None]:
            result = cli(*command.split(), "--env", "production", *(["--format", form] if form else []))
            said[command, form] = result.out + result.err
    stored = git("log", "-p", BRANCH, folder=ci.origin) + Path("clients.d/shop.yaml").read_text()
    assert "hunter2" not in stored + "".join(said.values())
    assert not any("\x1b" in text or "\n::" in text for text in said.values())
    assert "- `[x](https://evil.test) <b> @all \\x1b[31m\\n::error::`: `Shop`" in said["status", "markdown"]
    assert "<b> @all" not in said["audit", "html"]
