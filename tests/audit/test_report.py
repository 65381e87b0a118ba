"""What an audit tells people, of one tenant or several."""

import json

import pytest

from tests.support.blocks import custom, desire, everything, live, url_only, with_metadata, write
from tests.support.git import commit
from tests.support.log import delivered
from tests.support.pipeline import export_credentials
from tests.support.tenant import simulated_tenant

BOTH = ("--env", "staging", "--env", "production")


@pytest.fixture
def tenants(servers, monkeypatch):
    def start(staging, production, **project):
        clients = {"staging": staging, "production": production}
        sims = {name: servers.enter_context(simulated_tenant(clients[name])) for name in clients}
        export_credentials(monkeypatch, sims)
        domains = {name: {"domain": sim.origin} for name, sim in sims.items()}
        write("logoutctl.yaml", {"environments": domains, **project})
        return sims.values()

    return start


def section(out, heading):
    """The lines under a heading of the text."""
    return [line.strip(" -") for line in out.partition(heading)[2].partition("\n\n")[0].splitlines()[1:]]


def rows(out):
    return [
        line.partition("  ")[2].partition("  ")[0]
        for line in out.rpartition("| |\n")[2].partition("\n\n")[0].splitlines()
    ]


def holder(name, **settings):
    grants = ["authorization_code", "refresh_token"]
    return live(name, everything(), app_type="spa", grant_types=grants, refresh_token=settings)


def test_the_headline_says_what_is_known_not_to_work(cli, tenant):
    delivered(tenant(holder("Spa", expiration_type="non-expiring"), live("Web", everything())), status=503)
    assert "2 of 2 web applications, but 1 is failing and 1 may hold refresh tokens" in cli("audit").out


def test_refresh_tokens_are_a_caveat_in_every_format(cli, tenant):
    month = holder("Month", expiration_type="expiring", token_lifetime=2_592_000)
    tenant(holder("Ever", expiration_type="non-expiring"), month, holder("Unsaid"), live("Web", everything()))
    for name in ("Ever", "Month", "Unsaid", "Web"):
        desire(name, everything())
    write("saved.json", cli("audit", "--format", "json").out)
    for form, times in {"text": 1, "markdown": 1, "csv": 1, "html": 2}.items():
        code, out, _ = cli("audit", "--from", "saved.json", "--format", form, "--fail-on-findings")
        assert code == 0
        assert {*map(out.count, ("for ever", "for up to 30 days", "an unknown time"))} == {times}


def test_a_saml_application_is_not_checked_rather_than_off(cli, tenant):
    write("logoutctl.yaml", {"policy": {"require_initiators": ["password-changed"]}})
    tenant(live("Legacy", addons={"samlp": {"key": "hunter2"}}))
    code, out, _ = cli("audit", "--fail-on-findings")
    assert (code, section(out, "SAML"), "web application" in out) == (0, ["Legacy"], False)


def test_people_get_applications_with_what_is_broken_first_and_json_keeps_its_findings(cli, tenants):
    def clients(mark):
        return [live(mark + name) for name in "ABC"] + [
            live(name, everything()) for name in ("Mended", "Web")
        ]

    _, production = tenants(
        clients("[STG] "), clients(""), policy={"require_initiators": ["password-changed"]}
    )
    for name in ("Mended", "Web"):
        desire(name, everything())
    delivered(production, "Mended", status=500, date="2020-01-01T00:00:00Z")
    for name, status in (("Mended", 200), ("Web", 503), ("Web", 200)):
        delivered(production, name, status=status)
    out = cli("audit", *BOTH).out
    assert section(out, "Failed deliveries: 1 application")[0] == "Web (in production)"
    assert out.index("Failed deliveries:") < out.index("Logout is off:") < out.index("Recovered after")
    assert section(out, "Logout is off") == ["A, B, C", "lacks the required password-changed; no file"]
    assert section(out, "Recovered after")[0] == "Mended (in production)"
    assert out.startswith("Findings in 5 applications: failed deliveries (1); logout is off (3)")
    audits = json.loads(cli("audit", *BOTH, "--format", "json").out)["audits"]
    assert [len(audit["findings"]) for audit in audits] == [9, 11]


def test_ignored_clients_are_only_counted_unless_they_have_a_file(cli, tenant):
    write("logoutctl.yaml", {"policy": {"ignore": ["preview-*"]}})
    sim = tenant(live("preview-1"), live("preview-2", url_only()), live("preview-kept", url_only()))
    delivered(sim, "preview-2", status=404)
    desire("preview-kept", url_only())
    code, out, _ = cli("audit", "--fail-on-findings", "--matrix")
    assert (code, rows(out), "policy.ignore: 2 clients" in out) == (0, ["preview-kept"], True)
    assert json.loads(cli("audit", "--format", "json").out)["totals"]["clients"] == 3


def test_what_differs_between_tenants_is_marked_but_not_urls(cli, tenants):
    staging = {"Same": everything("https://s.example.com/"), "More": custom("account-deleted"), "Off": None}
    production = {"Same": everything(), "More": custom(), "Off": url_only(), "Only": url_only()}
    staging["Data"], production["Data"] = with_metadata(custom()), custom()
    tenants(*([live(name, block) for name, block in blocks.items()] for blocks in (staging, production)))
    assert section(cli("audit", *BOTH).out, "Different between the tenants: 4 applications") == [
        *("Data", "only in staging: session metadata"),
        *("More", "only in staging: account-deleted"),
        *("Off", "logout is off in staging"),
        *("Only", "not in staging"),
    ]
    assert cli("audit", *BOTH, "--format", "html").out.count("<small>≠ in staging") == 3


def test_an_application_is_one_row_under_its_plain_name(cli, tenants):
    staging = ["[STG] HR Portal", "billing-staging", "Wiki (staging)", "[STG] Video production", "Shop (EU)"]
    production = ["[PROD] HR Portal", "Billing", "Wiki", "Video production", "Shop (US)"]
    tenants(
        *(
            [live(name) for name in names]
            for names in ([*staging, "Old", "Test"], [*production, "New", "Live"])
        )
    )
    pairs = [("Old", "New"), ("Test", "Live")]
    documents = (
        {"name": a, "overrides": {"production": {"name": b}}, "oidc_logout": url_only()} for a, b in pairs
    )
    write("clients.d/all.yaml", "\n---\n".join(map(json.dumps, documents)))
    shops = ["Shop (EU) (in staging)", "Shop (US) (in production)"]
    assert rows(cli("audit", "--matrix", *BOTH).out) == [
        "Billing",
        "HR Portal",
        "Old",
        *shops,
        "Test",
        "Video production",
        "Wiki",
    ]
    assert rows(cli("audit", "--matrix", *BOTH, "--only", "HR Portal", "--only", "New").out) == [
        "HR Portal",
        "New (in production)",
    ]


def test_only_clients_with_one_name_show_their_ids(cli, tenant):
    tenant(live("Twin", client_id="a"), live("Twin", client_id="b"), live("Web"))
    assert rows(cli("audit", "--matrix").out) == ["Twin (a)", "Twin (b)", "Web"]


def test_a_tenant_that_cant_be_read_gives_no_report(cli, tenants):
    _, production = tenants([live()], [live()])
    production.fail("403")
    code, out, err = cli("audit", *BOTH)
    assert (code, out, "production" in err) == (1, "", True)


def test_pending_changes_are_not_called_drift(cli, tenant):
    sim = tenant(*(live(name, url_only()) for name in ("Both", "Edited", "Merged")))
    for name in ("Both", "Edited", "Merged"):
        desire(name, url_only())
    commit()
    cli("sync", "--yes")
    for name in ("Both", "Merged"):
        desire(name, everything())
    for name in ("Both", "Edited"):
        sim.set_block(name, custom())
    findings = json.loads(cli("audit", "--format", "json").out)["findings"]
    assert [(finding["name"], finding["detail"].partition(" clients.d")[0]) for finding in findings] == [
        ("Both", "is in conflict with"),
        ("Edited", "has drifted from"),
    ]
    assert section(cli("audit").out, "Pending") == ["Merged"]


def test_without_env_it_takes_every_environment(cli, tenants):
    tenants([live()], [live()])
    audits = json.loads(cli("audit", "--format", "json").out)["audits"]
    assert [audit["environment"] for audit in audits] == ["staging", "production"]


def test_a_project_with_one_environment_keeps_the_json_of_one_audit(cli, tenant):
    write("logoutctl.yaml", {"environments": {"only": {"domain": tenant(live()).origin}}})
    assert json.loads(cli("audit", "--format", "json").out)["environment"] == "only"


def test_the_audit_of_two_environments_in_one_tenant_opens_again(cli, tenant):
    origin = tenant(live()).origin
    write("logoutctl.yaml", {"environments": {"a": {"domain": origin}, "b": {"domain": origin}}})
    write("saved.json", cli("audit", "--format", "json").out)
    assert cli("audit", "--from", "saved.json").code == 0


def test_who_stays_logged_in_is_answered_by_name(cli, tenant):
    some = custom("password-changed")
    sim = tenant(live("Off"), live("Down", everything()), live("Some", some), live("Few", custom()))
    delivered(sim, "Down", status=500)
    assert section(cli("audit", "--initiator", "password-changed").out, "stay logged in") == [
        "After a password change, as logout is off: Off",
        "After a password change, as tokens fail: Down",
        "Also after a password change: Few",
    ]
    assert section(cli("audit").out, "stay logged in")[-1].endswith(": Few, Some")


def test_the_headline_counts_each_application_once(cli, tenants):
    _, production = tenants([], [live("Web", custom())])
    desire("Web", everything())
    delivered(production, status=500)
    assert cli("audit").out.splitlines()[0] == "Findings in 1 application: failed deliveries (1)."


def test_a_deleted_client_is_said_to_be_deleted(cli, tenant):
    delivered(tenant(), "Gone", status=500)
    assert section(cli("audit").out, "Deleted after")[0] == "id-Gone"
    assert "has been deleted" in cli("audit", "--format", "csv").out


def test_a_name_with_a_comma_reads_as_one(cli, tenant):
    tenant(live("Sales, EMEA"), live("Wiki"))
    assert section(cli("audit").out, "Logout is off")[0] == '"Sales, EMEA", Wiki'


@pytest.mark.parametrize("form", ["text", "markdown", "csv", "html"])
def test_a_joined_emoji_stays_joined_but_a_joiner_cant_hide_in_a_word(cli, tenant, form):
    tenant(live("👩🏽\u200d💻 Wi\u200dki", client_id="a"))
    assert "👩🏽\u200d💻 Wi\\u200dki" in cli("audit", "--format", form).out


@pytest.mark.parametrize(("block", "kinds"), [(None, []), (url_only(), ["no-file"])])
def test_a_native_application_needs_a_file_only_with_logout_on(cli, tenant, block, kinds):
    tenant(live("Phone", block, app_type="native"))
    assert [each["kind"] for each in json.loads(cli("audit", "--format", "json").out)["findings"]] == kinds
    assert section(cli("audit").out, "Not counted as web")[0] == "Phone"


@pytest.mark.parametrize("form", ["text", "markdown", "html"])
def test_a_team_that_only_watches_is_told_once_that_it_has_no_files(cli, tenant, form):
    tenant(live("Web", everything()), live("Wiki", everything()), live("Shop"))
    out = cli("audit", "--format", form).out
    assert "Findings in 1 application: logout is off (1)." in out
    assert out.count("There are no client files") == 1
    assert "no file" not in out.lower()


def test_programs_still_get_a_finding_for_each_application_without_a_file(cli, tenant):
    tenant(live("Web", everything()))
    saved = write("audit.json", cli("audit", "--format", "json").out)
    assert [finding["kind"] for finding in json.loads(saved.read_text())["findings"]] == ["no-file"]
    code, out, err = cli("audit", "--from", saved, "--fail-on-findings")
    assert (code, out.splitlines()[0]) == (1, "No findings.")
    assert "also fails for an application without a file" in err


def test_one_file_makes_the_lack_of_others_a_finding_whatever_is_chosen(cli, tenant):
    tenant(live("Web", everything()), live("Wiki", everything()))
    desire("Web", everything())
    assert cli("audit", "--only", "Wiki").out.startswith("Findings in 1 application: no file (1).")
