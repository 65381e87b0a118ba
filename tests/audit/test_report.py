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
def tenants(stack, monkeypatch):
    def start(staging, production, **project):
        clients = {"staging": staging, "production": production}
        sims = {name: stack.enter_context(simulated_tenant(clients[name])) for name in clients}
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
        line[21:].partition("  ")[0] for line in out.rpartition("| |\n")[2].partition("\n\n")[0].splitlines()
    ]


def holder(name, **settings):
    grants = ["authorization_code", "refresh_token"]
    return live(name, everything(), app_type="spa", grant_types=grants, refresh_token=settings)


def test_the_headline_says_what_is_known_not_to_work(cli, tenant):
    delivered(tenant(holder("Spa", expiration_type="non-expiring"), live("Web", everything())), status=503)
    assert "2 of 2 web applications, but 1 had failures and 1 may hold refresh tokens" in cli("audit").out


def test_refresh_tokens_are_a_caveat_in_every_format(cli, tenant):
    month = holder("Month", expiration_type="expiring", token_lifetime=2_592_000)
    tenant(holder("Ever", expiration_type="non-expiring"), month, holder("Unsaid"), live("Web", everything()))
    for name in ("Ever", "Month", "Unsaid", "Web"):
        desire(name, everything())
    write("saved.json", cli("audit", "--format", "json").out)
    for form in ("text", "markdown", "csv", "html"):
        code, out, _ = cli("audit", "--from", "saved.json", "--format", form, "--fail-on-findings")
        assert (code, *map(out.count, ("for ever", "for up to 30 days", "an unknown time"))) == (0, 1, 1, 1)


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
    assert out.startswith("Failed deliveries: 1 application\n  - Web (in production)\n")
    assert section(out, "Logout is off") == ["A, B, C", "lacks the required password-changed; no file"]
    assert section(out, "with a success since")[0] == "Mended (in production)"
    assert out.splitlines()[-1].startswith(
        "Findings in 5 applications: failed deliveries (1); logout is off (3)"
    )
    audits = json.loads(cli("audit", *BOTH, "--format", "json").out)["audits"]
    assert [len(audit["findings"]) for audit in audits] == [9, 11]


def test_ignored_clients_are_only_counted_unless_they_have_a_file(cli, tenant):
    write("logoutctl.yaml", {"policy": {"ignore": ["preview-*"]}})
    sim = tenant(live("preview-1"), live("preview-2", url_only()), live("preview-kept", url_only()))
    delivered(sim, "preview-2", status=404)
    desire("preview-kept", url_only())
    code, out, _ = cli("audit", "--fail-on-findings")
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
    assert cli("audit", *BOTH, "--format", "html").out.count("≠</span></th>") == 3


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
    assert rows(cli("audit", *BOTH).out) == [
        "Billing",
        "HR Portal",
        "Old",
        *shops,
        "Test",
        "Video production",
        "Wiki",
    ]
    assert rows(cli("audit", *BOTH, "--only", "HR Portal", "--only", "New").out) == [
        "HR Portal",
        "New (in production)",
    ]


def test_only_clients_with_one_name_show_their_ids(cli, tenant):
    tenant(live("Twin", client_id="a"), live("Twin", client_id="b"), live("Web"))
    assert rows(cli("audit").out) == ["Twin (a)", "Twin (b)", "Web"]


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
