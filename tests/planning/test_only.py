"""--only chooses clients, and one client's problem stays that client's."""

import json
from pathlib import Path

import pytest

from tests.support.blocks import OFF, custom, desire, everything, fleet, live, url_only, write

FILES = {"Billing portal": "billing", "Wiki": "docs/wiki", "Wiki [old]?": "docs/old", "docs": "other"}
SUPPORT = "https://support.example.com/logout"


@pytest.fixture
def sim(tenant):
    for name, file in FILES.items():
        desire(name, everything(), file=file)
    return tenant(*map(live, FILES), live("No file", url_only("https://none.example.com/")))


def planned(cli, *flags):
    return json.loads(cli("plan", "--format", "json", *flags).out)


@pytest.mark.parametrize(
    ("patterns", "names"),
    [
        (["Billing portal"], ["Billing portal"]),
        (["id-Wiki"], ["Wiki"]),
        (["Wiki*"], ["Wiki", "Wiki [old]?"]),
        (["*[old]?"], ["Wiki [old]?"]),
        (["docs"], ["docs"]),
        (["Wiki", "billing"], ["Billing portal", "Wiki"]),
        *(
            ([path], ["Billing portal"])
            for path in ("billing.yaml", "clients.d/billing.yaml", "./clients.d/b*")
        ),
        *(([path], ["Wiki", "Wiki [old]?"]) for path in ("docs/", "docs/*", "infra\\clients.d\\docs")),
    ],
)
def test_a_pattern_is_a_name_an_id_or_a_path(cli, sim, patterns, names):
    plan = planned(cli, *(f"--only={each}" for each in patterns))
    assert ([each["name"] for each in plan["changes"]], plan["left_out"]) == (names, 4 - len(names))


@pytest.mark.parametrize("command", [["plan"], ["apply", "--yes"], ["import"], ["verify"], ["audit"]])
@pytest.mark.parametrize(
    ("pattern", "words"), [("Biling", 'Did you mean "billing'), ("", "matches no client")]
)
def test_a_pattern_that_matches_nothing_is_an_error(cli, sim, command, pattern, words):
    code, out, err = cli(*command, "--only", "Wiki", "--only", pattern)
    assert (code, out, sim.patches()) == (1, "", [])
    assert words in err


def test_a_client_with_no_file_is_not_called_a_misspelling(cli, sim):
    assert "a client that has no file" in cli("plan", "--only", "No file").err


def test_apply_undo_and_expect_work_on_the_chosen(cli, sim):
    whole, part = planned(cli)["digest"], planned(cli, "--only", "Wiki")["digest"]
    assert cli("apply", "--yes", "--only", "Wiki", "--expect", whole).code == 1
    code, out, _ = cli("apply", "--yes", "--only", "Wiki", "--expect", part, "--undo-out", "undo.json")
    assert (code, len(sim.patches()), sim.block("Wiki")) == (0, 1, everything())
    assert "3 other changes left out" in out
    assert [each["name"] for each in json.loads(Path("undo.json").read_text())["changes"]] == ["Wiki"]


def test_one_client_of_an_undo_file_can_be_undone(cli, sim):
    cli("apply", "--yes", "--undo-out", "undo.json")
    sim.set_block("docs", url_only())
    assert cli("apply", "undo.json", "--yes", "--only", "Wiki").code == 0
    assert (sim.block("Wiki"), sim.block("Billing portal")) == (OFF, everything())


def test_the_mass_disable_guard_counts_the_chosen(cli, tenant):
    sim = tenant(*fleet(7, everything(), wanted=OFF))
    assert [cli("apply", "--yes", "--only", each).code for each in ("App*", "App1")] == [1, 0]
    assert len(sim.patches()) == 1


def test_import_verify_and_audit_take_it_too(cli, sim):
    sim.state.add_client(live("Another", url_only()))
    assert cli("import", "--only", "No*").out.startswith(
        "wrote clients.d/no-file.yaml  (No file)\nwrote schemas"
    )
    assert "Verified: 1 client got" in cli("verify", "--only", "Wiki").out
    audit = json.loads(cli("audit", "--only", "docs/", "--format", "json").out)
    assert {each["name"] for each in audit["clients"] + audit["findings"]} == {"Wiki", "Wiki [old]?"}


def test_a_rename_is_suggested_and_stops_no_other_client(cli, tenant):
    sim = tenant(live("billing"), live("helpdesk", url_only(SUPPORT)))
    desire("billing", everything())
    desire("support", url_only(SUPPORT))
    problem = """the tenant has no client named "support"
  It was probably renamed: "helpdesk" (id-helpdesk) has this file's URL."""
    code, out, err = cli("plan", "--detailed-exitcode")
    assert (code, f"error: {problem}" in err) == (1, True)
    assert "+ billing" in out
    assert "1 client could not be planned" in out
    assert "This plan is incomplete" in cli("plan", "--format", "markdown").out
    code, _, err = cli("plan", "--only", "billing")
    assert (code, f"warning: {problem}" in err) == (0, True)
    assert cli("plan", "--only", "helpdesk").code == 1

    code, out, _ = cli("apply", "--yes", "--format", "json")
    assert (code, json.loads(out)["ok"], sim.block("billing")) == (1, False, everything())
    assert len(json.loads(out)["errors"]) == 1


@pytest.mark.parametrize(
    ("identity", "words"),
    [
        ({"name": "Gone"}, "probably deleted, or has not been created yet"),
        ({"client_id": "gone"}, "probably deleted, or has not been created yet"),
        ({"name": "id-Support"}, 'probably renamed: "Support" (id-Support) has that as its id'),
        (
            {"name": "Support", "client_id": "old"},
            'created again: "Support" (id-Support) has this file\'s name',
        ),
    ],
)
def test_what_probably_happened(cli, tenant, identity, words):
    tenant(*fleet(250), live("Support"))
    write("clients.d/a.yaml", identity | {"oidc_logout": url_only(SUPPORT)})
    assert words in cli("plan").err


def test_a_new_client_with_the_old_name_is_noticed(cli, tenant):
    tenant(live("Procurement"), live("Purchasing", url_only()))
    desire("Procurement", url_only())
    code, _, err = cli("plan")
    assert code == 0
    assert 'warning: another client already has this URL: "Purchasing" (id-Purchasing)' in err


@pytest.mark.parametrize("problem", ["policy", "several clients", "several files"])
def test_a_clients_problem_is_an_error_only_if_it_is_chosen(cli, tenant, problem):
    sim = tenant(live("Web"), live("Wiki"))
    desire("Web", everything())
    desire("Wiki", custom())
    if problem == "policy":
        write("logoutctl.yaml", {"policy": {"require_initiators": ["account-deleted"]}})
    elif problem == "several clients":
        sim.state.add_client(live("Wiki", client_id="second"))
    else:
        desire("Wiki", everything(), file="again")
    code, _, err = cli("plan", "--only", "Web")
    assert (code, "warning: " in err, "error: " in err) == (0, True, False)
    assert cli("verify", "--only", "Web").code == 0
    assert [cli("apply", "--yes", *flags).code for flags in (["--only", "Wiki"], [])] == [1, 1]
    assert (sim.block("Web"), len(sim.patches())) == (everything(), 1)


@pytest.mark.parametrize(
    ("other", "file"),
    [
        ({"domain": "b.invalid"}, {"oidc_logout": url_only("https://${host}/")}),
        ({"domain": "b.invalid"}, {"environments": ["b"], "oidc_logout": custom("no-such-event")}),
        ({"domain": "not a host"}, {"oidc_logout": OFF}),
        ({"domain": "b.invalid", "variabels": {}}, {"oidc_logout": url_only("https://${host}/")}),
    ],
)
@pytest.mark.parametrize("command", [["plan"], ["apply", "--yes"], ["import"], ["audit"]])
def test_an_error_in_another_environment_stops_only_validate(cli, tenant, other, file, command):
    sim = tenant(live("Web"), live("Wiki"))
    ours = {"domain": sim.origin, "variables": {"host": "a.example.com"}}
    write("logoutctl.yaml", {"environments": {"a": ours, "b": other}})
    desire("Web", everything())
    write("clients.d/wiki.yaml", {"name": "Wiki", **file})
    code, _, err = cli(*command, "--env", "a")
    assert (code, "1 error in other environments" in err) == (0, True)
    assert [cli(*each).code for each in ([*command, "--env", "b"], ["validate"])] == [1, 1]


def test_namesakes_are_told_apart_in_every_list(cli, tenant):
    tenant(*(live("Reports", url_only(), client_id=each) for each in ("one", "two")))
    assert "(Reports (two))" in cli("import").out
    for file, client_id in (("reports", "one"), ("reports-2", "two")):
        desire("Reports", everything(), file=file, client_id=client_id, exempt="a reason")
    assert "Reports (two)" in cli("plan", "--only", "two", "--out", "plan.json").out
    for command in (
        "plan",
        "verify",
        "audit",
        "apply --yes --verbose --undo-out undo.json",
        "apply undo.json --yes",
    ):
        for form in ("markdown", "text"):
            out = cli(*command.split(), "--format", form).out
            assert out.count("Reports") == out.count("Reports (one)") + out.count("Reports (two)") > 0


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("apply clients.d/billing.yaml", "this is a client file, not a saved plan"),
        ("apply billing", "does not exist"),
        ("apply clients.d/docs", "is a directory"),
        ("plan clients.d/billing.yaml", "extra argument"),
    ],
)
def test_a_client_as_an_argument_points_to_only(cli, sim, arguments, words):
    code, _, err = cli(*arguments.split())
    assert (code, sim.api_requests()) == (1, [])
    assert words in err
    assert "--only" in err
