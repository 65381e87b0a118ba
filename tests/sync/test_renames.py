"""The record follows a client through new names for its file, folder, environment, domain and itself."""

import json
from copy import deepcopy
from pathlib import Path

import pytest
import yaml

from tests.support.blocks import OFF, commands, custom, desire, everything, live, url_only, write
from tests.support.git import commit, git
from tests.support.pipeline import BRANCH, export_credentials
from tests.support.tenant import simulated_tenant

OLD, NEW, BY_HAND = url_only(), custom("password-changed"), everything()
THREE = pytest.mark.parametrize("unrecorded", [("staging", "eu", "us")], indirect=True)


def project(ci, own=None, folder=".", **more):
    """Writes the project file for today's tenants. `own` has more keys for some of them."""
    environments = {
        name: {"domain": sim.origin, **(own or {}).get(name, {})} for name, sim in ci.tenants.items()
    }
    write(f"{folder}/logoutctl.yaml", {"environments": environments, **more})


def rename_environment(ci, monkeypatch, old, new):
    ci.tenants = {new if name == old else name: sim for name, sim in ci.tenants.items()}
    export_credentials(monkeypatch, ci.tenants)
    project(ci)


def move_to_a_new_domain(ci, stack, monkeypatch, name):
    clients = deepcopy(list(ci.tenants[name].state.clients.values()))
    ci.tenants[name] = stack.enter_context(simulated_tenant(clients))
    export_credentials(monkeypatch, ci.tenants)
    project(ci)


def move_the_files(old, new):
    Path(new).mkdir(exist_ok=True)
    git("mv", f"{old}/clients.d", f"{old}/logoutctl.yaml", new)


def record_files(ci):
    return git("ls-tree", "-r", "--name-only", BRANCH, folder=ci.origin).split()


def rename_client(sim, client, name):
    sim.state.clients[f"id-{client}"]["name"] = name


@pytest.mark.parametrize(
    ("before", "after"),
    [
        (OLD, NEW),
        (BY_HAND, NEW),
        (OLD, OFF),
        (OFF, OLD),
        (OLD, url_only("https://app.example.com/bye")),
    ],
)
def test_a_change_that_was_undone_in_staging_waits_when_it_is_promoted(ci, staging, before, after):
    write("clients.d/web.yaml", {"name": "Web", "profile": "web"})
    for own, shared in ((None, before), ({"staging": {"profiles": {"web": after}}}, before)):
        project(ci, own, profiles={"web": shared})
        ci.merge()
        assert ci.sync().code == 0
    staging.set_block("Web", before)
    project(ci, profiles={"web": after})
    ci.merge()
    assert ci.sync().code == 1
    assert ci.states() == {("staging", "Web"): "drifted", ("production", "Web"): "waiting"}
    assert ci.blocks() == [before, before]
    assert ci.sync("--overwrite", "--env", "staging", "--only", "Web").code == 0
    assert ci.sync().code == 0
    assert ci.blocks() == [after, after]


@pytest.fixture
def without_a_file(ci):
    Path("clients.d/web.yaml").unlink()
    ci.merge()
    assert ci.sync().code == 0


@pytest.mark.usefixtures("without_a_file")
def test_a_file_that_comes_back_to_an_edited_client_is_a_conflict_until_it_is_settled(ci, production):
    production.set_block("Web", OFF)
    ci.revert()
    for _ in range(2):
        assert ci.sync().code == 1
    assert ci.states() == {("production", "Web"): "conflict"}
    assert ci.sync("--overwrite", "--only", "Web").code == 0
    assert ci.blocks() == [OLD, OLD]


@pytest.mark.usefixtures("without_a_file")
def test_a_file_that_comes_back_with_a_change_is_written_if_nobody_touched_its_client(ci):
    desire("Web", NEW, file="another-name")
    ci.merge()
    assert ci.sync().code == 0
    assert ci.blocks() == [NEW, NEW]


@pytest.mark.parametrize(
    "moves", ["domain", "folder", "environment", "file", "domain folder", "environment folder"]
)
def test_an_edit_by_hand_stays_and_a_pending_change_is_written_after_a_move(ci, stack, monkeypatch, moves):
    ci.tenants["production"].set_block("Wiki", OFF)
    desire("Web", NEW)
    flags, name = (), "live" if "environment" in moves else "production"
    if "domain" in moves:
        move_to_a_new_domain(ci, stack, monkeypatch, "production")
    if "environment" in moves:
        rename_environment(ci, monkeypatch, "production", name)
    if "file" in moves:
        Path("clients.d/wiki.yaml").rename("clients.d/handbook.yaml")
    if "folder" in moves:
        move_the_files(".", "auth")
        flags = ("--dir", "auth")
    ci.merge()
    assert ci.states(*flags)[name, "Wiki"] == "drifted"
    assert ci.sync(*flags).code == 0
    assert ci.blocks() == [NEW, NEW]
    assert ci.states(*flags) == {(name, "Wiki"): "drifted"}
    assert record_files(ci) == [f"{'auth/' if flags else ''}{each}.json" for each in (name, "staging")]


def test_another_tenant_is_refused_and_neither_way_out_turns_logout_on(ci, stack, monkeypatch, cli):
    others = [live(name, OFF, client_id=f"other-{name}") for name in ("Web", "Wiki")]
    ci.tenants["production"] = stack.enter_context(simulated_tenant(others))
    export_credentials(monkeypatch, ci.tenants)
    project(ci)
    ci.merge()
    assert "the record is about the tenant" in ci.sync().err
    assert cli("sync", "--yes", "--base", "HEAD~1").code == 1
    assert ci.states() == {("production", name): "conflict" for name in ("Web", "Wiki")}
    assert ci.patches() == 0


def test_a_domain_that_is_another_environments_by_mistake_costs_no_record(
    ci, monkeypatch, staging, production
):
    production.set_block("Wiki", OFF)
    ci.tenants["production"] = staging
    export_credentials(monkeypatch, ci.tenants)
    project(ci)
    ci.merge()
    ci.sync()
    ci.tenants["production"] = production
    export_credentials(monkeypatch, ci.tenants)
    ci.revert()
    assert ci.states() == {("production", "Wiki"): "drifted"}


@pytest.mark.parametrize("order", [("staging", "production"), ("production", "staging")])
def test_two_environments_swap_their_names(ci, monkeypatch, staging, production, order):
    production.set_block("Wiki", OFF)
    desire("Web", NEW)
    ci.tenants = {"production": staging, "staging": production}
    export_credentials(monkeypatch, ci.tenants)
    project(ci)
    ci.merge()
    for name in order:
        ci.sync("--env", name)
    assert ci.sync().code == 0
    assert ci.blocks() == [NEW, NEW]
    assert ci.states() == {("staging", "Wiki"): "drifted"}
    assert record_files(ci) == ["production.json", "staging.json"]


@pytest.mark.parametrize("last_name", ["production", "prod"])
@pytest.mark.parametrize("is_left_over", [False, True])
@pytest.mark.parametrize("then", ["undo", "revert"])
def test_an_environment_is_renamed_twice(ci, monkeypatch, production, last_name, is_left_over, then):
    """Version 0.3 leaves the first name's file on the branch."""
    first = ci.record("production.json")
    rename_environment(ci, monkeypatch, "production", "live")
    ci.merge()
    assert ci.sync().code == 0
    if is_left_over:
        ci.tamper("production.json", first)
    desire("Web", NEW)
    ci.merge()
    if is_left_over:  # That version would have done this without tidying up.
        newer = json.loads(ci.record("live.json"))
        newer["clients"]["id-Web"]["synced"] = {"settings": NEW, "earlier": {"staging": NEW}}
        production.set_block("Web", NEW)
        ci.tamper("live.json", json.dumps(newer))
        ci.tamper("production.json", first.replace("wiki.yaml", "an-unrelated-edit.yaml"))
    assert ci.sync(*(("--env", "staging") if is_left_over else ())).code == 0
    rename_environment(ci, monkeypatch, "live", last_name)
    production.set_block("Web", OLD) if then == "undo" else desire("Web", OLD)
    ci.merge()
    assert ci.sync().code == 0
    assert production.block() == OLD
    assert record_files(ci) == [f"{last_name}.json", "staging.json"]


def test_renaming_an_earlier_environment_makes_nothing_wait(ci, monkeypatch, staging):
    staging.set_block("Web", BY_HAND)
    rename_environment(ci, monkeypatch, "staging", "test")
    desire("Web", OLD, overrides={"production": {"oidc_logout": NEW}})
    ci.merge()
    assert ci.sync().code == 0
    assert ci.blocks() == [BY_HAND, NEW]


@pytest.fixture
def two_folders(ci):
    for sim in ci.tenants.values():
        sim.state.add_client(live("Shop", OLD))
    write("team/clients.d/shop.yaml", {"name": "Shop", "oidc_logout": OLD})
    project(ci, folder="team")
    ci.merge()
    assert ci.sync("--dir", "team").code == 0


@pytest.mark.usefixtures("two_folders")
@pytest.mark.parametrize("order", [(".", "team"), ("team", ".")])
def test_a_file_moves_to_another_folder_whichever_runs_first(ci, production, order):
    production.set_block("Wiki", OFF)
    git("mv", "clients.d/wiki.yaml", "team/clients.d")
    ci.merge()
    assert [ci.sync("--dir", folder).code for folder in order] == [0, 0]
    assert ci.states("--dir", "team") == {("production", "Wiki"): "drifted"}
    assert "id-Wiki" not in ci.record("production.json")


@pytest.mark.usefixtures("two_folders")
def test_files_in_two_folders_for_one_client_are_a_conflict_until_one_goes(ci):
    write("team/clients.d/wiki.yaml", {"name": "Wiki", "oidc_logout": NEW})
    ci.merge()
    code, out, _ = ci.sync("--dir", "team")
    assert code == 1
    assert "another file is for it too (clients.d/wiki.yaml)" in out
    assert ci.sync().code == 0
    assert ci.patches() == 0
    Path("clients.d/wiki.yaml").unlink()
    ci.merge()
    assert ci.sync("--dir", "team").code == 0
    assert ci.blocks("Wiki") == [NEW, NEW]


@pytest.mark.usefixtures("two_folders")
def test_another_folders_damaged_record_stops_only_a_run_that_may_need_it(ci, production):
    ci.tamper("production.json", ci.record("production.json")[:-20])
    assert ci.sync("--dir", "team").code == 0
    production.set_block("Wiki", OFF)
    git("mv", "clients.d/wiki.yaml", "team/clients.d")
    ci.merge()
    assert "production.json is cut off" in ci.sync("--dir", "team").err
    assert ci.patches() == 0


@pytest.mark.parametrize("with_runs_between", [False, True])
def test_two_clients_that_swap_names_are_conflicts(ci, production, with_runs_between):
    desire("Wiki", url_only("https://wiki.example.com/logout"))
    ci.merge()
    assert ci.sync().code == 0
    for client, name in (("Web", "Temporary"), ("Wiki", "Web"), ("Web", "Wiki")):
        rename_client(production, client, name)
        if with_runs_between:
            ci.sync()
    assert [ci.sync().code for _ in range(2)] == [1, 1]
    assert ci.states() == {("production", name): "conflict" for name in ("Web", "Wiki")}
    assert len(production.patches()) == 1


@THREE
def test_sync_goes_on_with_a_renamed_client_and_one_import_follows_it(ci, cli):
    desire("Web", OLD, overrides={"eu": {"oidc_logout": OFF}})
    ci.merge()
    assert ci.sync().code == 0
    for sim in ci.tenants.values():
        rename_client(sim, "Web", "Web portal")
    desire("Web", NEW, overrides={"eu": {"oidc_logout": OFF}})
    ci.merge()
    for _ in range(2):
        code, _, err = ci.sync()
        assert code == 0
    assert ci.blocks() == [NEW, OFF, NEW]
    assert ci.states("--only", "Web portal") == {}
    (follow,) = commands(err)
    assert cli(*follow).code == 0
    assert yaml.safe_load(Path("clients.d/web.yaml").read_text()) == {
        "name": "Web portal",
        "overrides": {"eu": {"oidc_logout": OFF}},
        "oidc_logout": NEW,
    }
    ci.merge()
    assert ci.sync()[::2] == (0, "")


@pytest.mark.usefixtures("without_a_file")
def test_a_retired_client_is_not_written_for_a_new_file_with_its_old_name(ci, staging):
    rename_client(staging, "Web", "Web (retired)")
    desire("Web", NEW, if_missing="wait", environments=["staging"])
    ci.merge()
    ci.sync()
    assert ci.patches() == 0


def test_a_client_that_was_there_and_is_gone_gets_a_warning_for_as_long_as_that_lasts(ci, production):
    desire("Web", OLD, if_missing="wait")
    desire("Shop", OLD, if_missing="wait")
    ci.merge()
    del production.state.clients["id-Web"]
    for _ in range(2):
        code, _, err = ci.sync()
        assert code == 0
        assert 'in production: "Web" was in the tenant, and is gone' in err
        assert "Shop" not in err
    production.state.add_client(live("Web", client_id="id-again"))
    assert "is gone" not in ci.sync().err
    assert production.block("again") == OLD


def test_without_a_record_a_base_that_had_no_files_makes_every_difference_a_conflict(
    unrecorded, cli, production
):
    production.set_block("Wiki", OFF)
    move_the_files(".", "auth")
    unrecorded.merge()
    assert cli("sync", "--yes", "--dir", "auth", "--base", "HEAD~1").code == 1
    assert unrecorded.states("--dir", "auth") == {("production", "Wiki"): "conflict"}


@THREE
@pytest.mark.parametrize(
    ("after", "us"), [({"after": ["staging"]}, NEW), ({"after": ["eu"]}, OLD), ({}, OLD)]
)
def test_with_after_an_environment_does_not_wait_for_one_that_is_down(ci, after, us):
    project(ci, {"us": after})
    desire("Web", NEW)
    ci.merge()
    ci.tenants["eu"].fail("403")
    assert ci.sync().code == 1
    assert ci.blocks() == [NEW, OLD, us]


@THREE
def test_an_environment_also_waits_for_what_its_after_waits_for(ci):
    project(ci, {"us": {"after": ["eu"]}})
    desire("Web", NEW, environments=["staging", "us"])
    ci.merge()
    assert ci.sync("--env", "us").code == 1
    assert ci.patches() == 0


@THREE
@pytest.mark.parametrize(
    ("own", "words"),
    [
        ({"eu": {"after": ["us"]}}, "only for those above it"),
        ({"eu": {"after": ["eu"]}}, "only for those above it"),
        ({"us": {"after": ["stagign"]}}, 'Did you mean "staging"?'),
        ({"us": {"after": "staging"}}, "list"),
    ],
)
def test_a_wrong_after_is_an_error(unrecorded, cli, own, words):
    project(unrecorded, own)
    code, _, err = cli("validate")
    assert code == 1
    assert words in err


@THREE
def test_a_plan_marks_a_new_order_but_not_a_new_name(ci, cli, monkeypatch):
    project(ci, {"us": {"after": []}})
    assert (
        "waited for staging, eu, and now waits for no other"
        in cli("plan", "--env", "us", "--base", "HEAD").out
    )
    assert "order" not in cli("plan", "--env", "eu", "--base", "HEAD").out
    rename_environment(ci, monkeypatch, "eu", "europe")
    assert "order" not in cli("plan", "--env", "us", "--base", "HEAD").out


def own_urls(*names):
    return {name: url_only(f"https://{name.lower()}.example.com/logout") for name in names}


@pytest.mark.parametrize("file_name", ["{}", "app"])
def test_clients_of_two_folders_that_swap_names_are_conflicts(cli, tenant, file_name):
    blocks = own_urls("Web", "Wiki")
    sim = tenant(*(live(name, block) for name, block in blocks.items()))
    for name, block in blocks.items():
        write(f"{name}/clients.d/{file_name.format(name)}.yaml", {"name": name, "oidc_logout": block})
    commit()
    assert [cli("sync", "--yes", "--dir", name).code for name in blocks] == [0, 0]
    rename_client(sim, "Web", "Wiki")
    rename_client(sim, "Wiki", "Web")
    assert [cli("sync", "--yes", "--dir", name).code for name in [*blocks] * 2] == [1] * 4
    assert sim.patches() == []


def test_clients_of_two_environments_in_one_tenant_that_swap_names_are_conflicts(cli, tenant):
    blocks = own_urls("dev", "qa")
    sim = tenant(*(live(name, block) for name, block in blocks.items()))
    write(
        "logoutctl.yaml",
        {"environments": {name: {"domain": sim.origin, "variables": {"e": name}} for name in blocks}},
    )
    desire("${e}", url_only("https://${e}.example.com/logout"), file="app")
    commit()
    assert cli("sync", "--yes").code == 0
    rename_client(sim, "dev", "qa")
    rename_client(sim, "qa", "dev")
    assert [cli("sync", "--yes").code for _ in range(2)] == [1, 1]
    assert sim.patches() == []


def test_a_client_that_takes_the_name_of_a_deleted_one_does_not_get_its_settings(ci, production):
    desire("Wiki", own_urls("Wiki")["Wiki"])
    ci.merge()
    assert ci.sync().code == 0
    del production.state.clients["id-Web"]
    rename_client(production, "Wiki", "Web")
    assert [ci.sync().code for _ in range(2)] == [1, 1]
    assert len(production.patches()) == 1


@pytest.mark.usefixtures("two_folders")
def test_a_file_moves_to_another_folder_while_the_domain_changes(ci, stack, monkeypatch):
    ci.tenants["production"].set_block("Wiki", OFF)
    move_to_a_new_domain(ci, stack, monkeypatch, "production")
    project(ci, folder="team")
    git("mv", "clients.d/wiki.yaml", "team/clients.d")
    ci.merge()
    assert [ci.sync("--dir", folder).code for folder in ("team", ".")] == [0, 0]
    assert ci.states("--dir", "team") == {("production", "Wiki"): "drifted"}


def test_another_tenants_folder_does_not_hide_that_a_file_was_gone(cli, tenant):
    for folder in ("dev", "prod"):
        sim = tenant(live("Web", OLD), live("Wiki", OLD))
        for name in ("Web", "Wiki"):
            write(f"{folder}/clients.d/{name}.yaml", {"name": name, "oidc_logout": OLD})
        commit()
        assert cli("sync", "--yes", "--dir", folder).code == 0
    Path("prod/clients.d/Web.yaml").unlink()
    commit()
    assert cli("sync", "--yes", "--dir", "prod").code == 0
    sim.set_block("Web", OFF)
    git("revert", "--no-edit", "HEAD")
    assert "is in conflict" in cli("sync", "--yes", "--dir", "prod").out
