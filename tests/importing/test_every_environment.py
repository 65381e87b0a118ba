"""Without --env, one `import --update` takes every environment."""

import shlex
from pathlib import Path

import pytest

from tests.importing.test_pairing import app, company, documents
from tests.support.blocks import OFF, custom, desire, everything, initiators, live, url_only, write
from tests.support.pipeline import Pipeline, export_credentials
from tests.support.tenants import ZONES, files

SUFFIXES = {"dev": " (dev)", "staging": " (staging)", "prod": ""}
CRM = """\
# Sales owns this.
name: "CRM"   # as in Terraform

oidc_logout:
    backchannel_logout_urls: ['https://app.example.com/logout']
"""


@pytest.fixture
def update(cli, tenants, monkeypatch):
    export_credentials(monkeypatch, tenants)
    return lambda *flags: cli("import", "--update", *flags)


@pytest.fixture
def ci(cli, stack, monkeypatch, tmp_path_factory):
    pipeline = Pipeline(cli, stack, monkeypatch, tmp_path_factory.mktemp("pipeline"), tuple(ZONES))
    pipeline.start_the_record()
    return pipeline


def hold(tenants, name, off=None, suffixes=None):
    """Gives every tenant one client of this name, with logout on unless it is `off`."""
    for environment in ZONES:
        called = name + (suffixes[environment] if suffixes else "")
        block = OFF if environment == off else url_only()
        tenants.hold(environment, live(called, block, client_id=f"id-{environment}"))


def test_one_command_adopts_three_tenants_with_productions_names(tenants, update):
    for environment in ZONES:
        tenants.hold(environment, *company(environment))
    assert update().code == 0
    names = sorted(document["name"] for document in documents().values())
    assert names == sorted(client["name"] for client in company("prod"))
    assert [tenants.run(name, "plan", "--detailed-exitcode").code for name in ZONES] == [0, 0, 0]
    assert update().out.endswith("\n0 files written.\n")


@pytest.mark.parametrize(
    "text",
    [
        CRM,
        CRM.rstrip(),
        CRM.replace("\n", "\r\n"),
        CRM + "# The end.\n",
        CRM + "overrides:\n  # Until June.\n  prod: {exempt: legacy}\n",
        '{"name": "CRM",  "oidc_logout": {"backchannel_logout_urls": ["https://app.example.com/logout"]}}',
    ],
)
def test_a_rename_in_every_tenant_changes_only_the_name(tenants, update, text):
    file = write(f"clients.d/crm.{'json' if text.startswith('{') else 'yaml'}", text)
    hold(tenants, "Sales")
    assert update().code == 0
    assert file.read_bytes().decode() == text.replace("CRM", "Sales")


@pytest.mark.parametrize("only", ["CRM", "Sales", "Sales (dev)", "id-staging", "clients.d/all.yaml", "Sal*"])
def test_only_chooses_the_application_in_every_environment(tenants, update, only):
    tenants.project({name: {"suffix": suffix} for name, suffix in SUFFIXES.items()})
    text = CRM.replace("CRM", "CRM${suffix}")
    write("clients.d/all.yaml", text)
    desire("Wiki", OFF)
    before = files()
    hold(tenants, "Sales", suffixes=SUFFIXES)
    for sim in tenants.values():
        sim.state.add_client(app("Wiki", "wiki.example.com"))
        sim.state.add_client(app("New", "new.example.com"))
    assert update("--only", only).code == 0
    assert files() == before | {"all.yaml": text.replace("CRM", "Sales")}


def test_only_keeps_apart_the_documents_of_one_file_while_their_lines_move(tenants, update):
    texts = [CRM.replace("CRM", name).replace("app.", f"{name}.") for name in "abc"]
    write("clients.d/all.yaml", "---\n".join(texts))
    for environment in ZONES:
        tenants.hold(environment, *(app(f"{name}2", f"{name}.example.com") for name in "abc"))
    assert update("--only", "a2", "--only", "c2").code == 0
    assert files()["all.yaml"] == "---\n".join(texts).replace('"a"', '"a2"').replace('"c"', '"c2"')


@pytest.mark.parametrize("only", ["Shop", "Shop (dev)", "id-staging"])
def test_only_adopts_a_new_application_by_any_of_its_clients(tenants, update, only):
    hold(tenants, "Shop", suffixes=SUFFIXES)
    update("--only", only)
    overrides = {name: {"name": f"Shop ({name})"} for name in ("dev", "staging")}
    assert documents() == {"shop.yaml": {"name": "Shop", "oidc_logout": url_only(), "overrides": overrides}}


def test_where_the_new_names_differ_the_file_gets_productions(tenants, update):
    write("clients.d/crm.yaml", CRM)
    hold(tenants, "Sales", suffixes=SUFFIXES)
    update()
    overrides = {name: {"name": f"Sales ({name})"} for name in ("dev", "staging")}
    assert documents() == {"crm.yaml": {"name": "Sales", "oidc_logout": url_only(), "overrides": overrides}}


def test_only_that_matches_nowhere_is_an_error(tenants, update):
    hold(tenants, "Shop")
    result = update("--only", "Shop", "--only", "Shoq")
    assert result.code == 1
    assert result.err.count('--only "Shoq" matches no client') == 1
    assert not Path("clients.d").exists()


@pytest.mark.parametrize("reached", [["dev"], ["prod"], ["dev", "staging"], ["staging", "prod"]])
def test_a_rename_that_has_reached_some_tenants_is_followed_there_and_later_everywhere(
    tenants, update, reached
):
    write("clients.d/crm.yaml", CRM)
    for environment in ZONES:
        tenants.hold(environment, live("Sales" if environment in reached else "CRM", url_only()))
    assert update("--only", "Sales").code == 0
    assert documents()["crm.yaml"]["overrides"] == {name: {"name": "Sales"} for name in reached}
    hold(tenants, "Sales")
    update("--only", "Sales")
    assert files() == {"crm.yaml": CRM.replace("CRM", "Sales")}


@pytest.mark.parametrize("flags", [["--only", "Sales"], ["--all"], ["--force"]])
@pytest.mark.parametrize("name", ["CRM", "CRM${suffix}"])
@pytest.mark.parametrize("off", ZONES)
def test_a_rename_is_followed_where_the_file_says_logout_off(tenants, update, off, name, flags):
    tenants.project({name: {"suffix": suffix} for name, suffix in SUFFIXES.items()})
    text = desire(name, url_only(), file="crm", overrides={off: {"oidc_logout": OFF}}).read_text()
    hold(tenants, "Sales", off, SUFFIXES if "$" in name else None)
    assert update(*flags).code == 0
    assert files() == {"crm.yaml": text.replace("CRM", "Sales")}


@pytest.mark.parametrize("off", ZONES)
def test_a_rename_is_followed_where_logout_is_off_by_hand(ci, cli, off):
    for sim in ci.tenants.values():
        sim.state.clients["id-Web"]["name"] = "Site"
    ci.tenants[off].state.clients["id-Web"]["oidc_logout"] = dict(OFF)
    assert cli("import", "--update", "--only", "Site").code == 0
    overrides = {off: {"oidc_logout": OFF}}
    assert documents()["web.yaml"] == {"name": "Site", "oidc_logout": url_only(), "overrides": overrides}
    ci.merge()
    assert ci.states() == {}


def test_the_record_finds_a_client_that_is_off_and_renamed_in_one_tenant_only(ci, cli):
    ci.tenants["dev"].state.clients["id-Web"].update(name="Site", oidc_logout=dict(OFF))
    cli("import", "--update", "--only", "Site")
    assert documents()["web.yaml"]["overrides"] == {"dev": {"name": "Site", "oidc_logout": OFF}}


def test_a_rename_keeps_a_change_that_is_not_applied_yet(ci, cli):
    desire("Web", everything())
    for sim in ci.tenants.values():
        sim.state.clients["id-Web"]["name"] = "Site"
    cli("import", "--update", "--only", "Site")
    assert documents()["web.yaml"] == {"name": "Site", "oidc_logout": everything()}


def test_the_command_that_settles_a_conflict_names_its_environment(ci, cli):
    desire("Web", everything())
    ci.tenants["prod"].set_block("Web", url_only("https://moved.example.com/logout"))
    assert "logoutctl sync --overwrite --env prod --only Web" in cli("import", "--update").err


def test_a_dry_run_shows_one_diff_from_the_first_text_to_the_last(tenants, update):
    write("clients.d/crm.yaml", CRM)
    hold(tenants, "Sales")
    changed = [line for line in update("--dry-run").out.splitlines()[2:] if line[0] in "+-"]
    assert changed == ['-name: "CRM"   # as in Terraform', '+name: "Sales"   # as in Terraform']
    assert files() == {"crm.yaml": CRM}


def test_no_override_is_reported_that_the_saved_file_lacks(tenants, update):
    desire("Web", custom())
    for environment in ZONES:
        tenants.hold(environment, live("Web", everything()))
    assert "override" not in update().out
    assert documents() == {"web.yaml": {"name": "Web", "oidc_logout": everything()}}


@pytest.mark.parametrize("broken", ZONES)
@pytest.mark.parametrize("secret", ["", "wrong"])
def test_a_tenant_that_cannot_be_read_changes_no_file(tenants, update, monkeypatch, broken, secret):
    write("clients.d/crm.yaml", CRM)
    hold(tenants, "Sales")
    monkeypatch.delenv("AUTH0_DOMAIN", raising=False)
    monkeypatch.setenv(f"AUTH0_{broken.upper()}_CLIENT_SECRET", secret)
    result = update()
    assert result.code == 1
    assert f"error: in {broken}: " in result.err
    assert files() == {"crm.yaml": CRM}


def test_an_error_in_one_environments_files_changes_no_file(tenants, update):
    desire("CRM", url_only(), overrides={"dev": {"profile": "unknown"}})
    before = files()
    hold(tenants, "Sales")
    assert update().code == 1
    assert files() == before


def test_a_file_whose_client_no_tenant_has_stays_whole(update):
    write("clients.d/crm.yaml", CRM)
    result = update()
    assert result.code == 1
    assert 'in prod, staging, dev: skipped "CRM": the tenant has no such client' in result.err
    assert files() == {"crm.yaml": CRM}


def test_a_file_whose_client_one_tenant_lacks_loses_that_environment(tenants, update):
    write("clients.d/crm.yaml", CRM)
    hold(tenants, "Sales")
    tenants.hold("staging", live("Other"))
    assert update().code == 0
    expected = {"name": "Sales", "environments": ["dev", "prod"], "oidc_logout": url_only()}
    assert documents() == {"crm.yaml": expected}


def test_the_lines_that_join_a_doubtful_pair_fit_the_saved_file(tenants, update):
    tenants.hold("prod", app("Billing", "billing.example.com"))
    tenants.hold("staging", app("Billing (staging)", "pay.example.com"))
    tenants.hold("dev", app("Billing", "billing.example.com"))
    lines = update().out.partition("serve this tenant too:\n")[2].partition("\n\n")[0].splitlines()
    assert "".join(f"{line[3:]}\n" for line in lines if line[2] != "+") in files()["billing.yaml"]


def test_the_command_shown_moves_every_environment_onto_a_new_profile(tenants, update, cli):
    for environment in ZONES:
        tenants.hold(
            environment, *(live(name, custom(url=f"https://{name}.example.com/x")) for name in "abc")
        )
    (command,) = (line for line in update().out.splitlines() if line.startswith("  logoutctl "))
    tenants.project(profiles={"shared": initiators(custom())})
    assert cli(*shlex.split(command)[1:]).code == 0
    expected = {"name": "a", "profile": "shared", "oidc_logout": url_only("https://a.example.com/x")}
    assert documents()["a.yaml"] == expected
