"""`import --update` folds tenants into one set of files."""

import json
import shutil
from pathlib import Path

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.blocks import (
    OFF,
    custom,
    desire,
    everything,
    initiators,
    live,
    url_only,
    with_metadata,
    write,
)
from tests.support.tenants import ZONES, files

HINT = "# yaml-language-server: $schema=../schemas/client.schema.json\n"
WEB = initiators(custom("password-changed"))


def url(app, name):
    return f"https://{app}.{ZONES[name]}/logout"


def test_three_commands_give_one_short_file_for_each_application(tenants):
    tenants.project(profiles={"web": WEB})
    for name in ZONES:
        blocks = {app: custom("password-changed", url=url(app, name)) for app in ("billing", "wiki")}
        if name == "prod":
            blocks["wiki"] = custom("password-changed", url="https://docs.example.org/logout")
        tenants.hold(name, *(live(app, block) for app, block in blocks.items()), live("off"))
        tenants.update(name)
    plain = (
        HINT
        + "name: {0}\nprofile: web\noidc_logout:\n  backchannel_logout_urls:\n    - https://{0}.${{zone}}/logout\n"
    )
    override = "overrides:\n  prod:\n    oidc_logout:\n      backchannel_logout_urls:\n        - https://docs.example.org/logout\n"
    assert files() == {"billing.yaml": plain.format("billing"), "wiki.yaml": plain.format("wiki") + override}


def test_accepting_an_edit_touches_one_file_and_taking_it_back_restores_it(tenants):
    for app in ("billing", "wiki"):
        desire(app, custom(url=f"https://{app}.${{zone}}/logout"))
    before = files()
    tenants.hold(
        "prod",
        live("billing", everything(url("billing", "prod"))),
        live("wiki", custom(url=url("wiki", "prod"))),
    )
    assert "+        mode: all\n" in tenants.update("prod", "--dry-run")
    assert files() == before
    assert tenants.update("prod").startswith(
        "updated clients.d/billing.yaml  (billing)\n    - rp-logout\n    - idp-logout\n    + mode all\n"
    )
    assert yaml.safe_load(files()["billing.yaml"])["overrides"] == {
        "prod": {"oidc_logout": initiators(everything())}
    }
    tenants["prod"].set_block("billing", custom(url=url("billing", "prod")))
    tenants.update("prod")
    assert files() == before


def test_a_client_that_the_tenant_lacks_is_reported_and_its_file_narrowed(tenants):
    desire("Web", OFF, overrides={"prod": {"oidc_logout": url_only()}})
    assert "updated clients.d/web.yaml  (Web, no longer in prod)" in tenants.update("prod")
    assert yaml.safe_load(files()["web.yaml"]) == {
        "name": "Web",
        "environments": ["dev", "staging"],
        "oidc_logout": OFF,
        "overrides": {"prod": {"oidc_logout": url_only()}},
    }
    tenants.update("staging")
    before = files()
    code, _, err = tenants.run("dev", "import", "--update")
    assert (code, files(), "the tenant has no such client" in err) == (1, before, True)


def test_a_rename_is_followed(tenants):
    desire("support", url_only())
    tenants.hold("prod", live("helpdesk", url_only()))
    tenants.run("prod", "import", "--force")
    assert "(helpdesk, renamed from support)" in tenants.update("prod")
    assert yaml.safe_load(files()["support.yaml"])["overrides"] == {"prod": {"name": "helpdesk"}}
    assert len(files()) == 1


def test_a_client_with_a_new_name_and_url_is_not_dropped_in_silence(tenants):
    desire("Intranet", url_only())
    tenants.hold("prod", live("Home", url_only(url("home", "prod"))), live("Robot"))
    err = tenants.run("prod", "import", "--update", "--only", "Intranet").err
    assert 'no longer managed in prod: "Intranet"' in err
    assert 'had no file: "Home". If' in err

    desire("Intranet", url_only(), overrides={"prod": {"name": "Home"}})  # As the warning advises.
    tenants.update("prod")
    assert list(files()) == ["intranet.yaml"]


def test_import_says_when_a_client_stops_following_its_profile(tenants):
    tenants.project(profiles={"web": WEB})
    desire("Wiki", url_only(), profile="web")
    tenants.hold("prod", live("Wiki", everything()))
    assert "override for backchannel_logout_initiators, in place of its profile" in tenants.update("prod")
    tenants.hold("prod", live("Wiki", custom()))
    assert "profile" not in tenants.update("prod")

    desire("Wiki", url_only(), profile="web", environments=["prod"])
    assert "sets backchannel_logout_initiators itself, in place of its profile" in tenants.update("prod")


def test_an_application_that_is_named_for_its_tenant_can_have_one_file(tenants):
    for name in ZONES:
        tenants.hold(name, live(f"Reports ({name})", url_only(url("reports", name))))
    desire("Reports", url_only("https://reports.${zone}/logout"))
    for name in ZONES:
        assert "renamed from Reports" in tenants.update(name)
    assert list(files()) == ["reports.yaml"]


def test_a_url_that_others_have_too_is_no_sign_of_a_rename(tenants):
    desire("Old", url_only(), exempt="legacy")
    desire("Wiki", url_only())
    tenants.hold("prod", live("Wiki", url_only()), live("Payroll", url_only()))
    assert "(Old, no longer in prod)" in tenants.update("prod")
    assert "exempt" not in files()["payroll.yaml"]


def test_an_exemption_does_not_reach_another_environment_in_silence(tenants):
    desire("Web", url_only(), environments=["dev"], exempt="test users only")
    tenants.hold("prod", live("Web", url_only()))
    assert 'the exemption of "Web" now applies in this' in tenants.run("prod", "import", "--update").err


def test_namesakes_are_paired_by_their_urls(tenants):
    for name in ("dev", "prod"):
        tenants.hold(
            name,
            *(
                live("Reports", url_only(url(app, name)), client_id=f"{name}-{app}")
                for app in ("ab" if name == "dev" else "ba")
            ),
        )
        tenants.update(name)
    documents = map(yaml.safe_load, files().values())
    assert sorted((document["client_id"], document["overrides"]) for document in documents) == [
        (f"dev-{app}", {"prod": {"client_id": f"prod-{app}"}}) for app in "ab"
    ]


@pytest.mark.parametrize(
    ("value", "written"),
    [
        ("example.com", "https://app.${v}:8443/eu/logout?eu"),
        ("app.example.com:8443", "https://${v}/eu/logout?eu"),
        ("https://app.example.com:8443", "${v}/eu/logout?eu"),
        ("eu", "https://app.example.com:8443/${v}/logout?eu"),
        ("/eu", "https://app.example.com:8443${v}/logout?eu"),
        *(
            (value, "https://app.example.com:8443/eu/logout?eu")
            for value in ("ample.com", "log", "https", "", ".")
        ),
    ],
)
def test_a_variable_is_used_only_on_a_boundary(cli, tenant, value, written):
    sim = tenant(live("Web", url_only("https://app.example.com:8443/eu/logout?eu")))
    write("logoutctl.yaml", {"environments": {"a": {"domain": sim.origin, "variables": {"v": value}}}})
    cli("import", "--update")
    assert yaml.safe_load(files()["web.yaml"])["oidc_logout"] == url_only(written)


def test_a_shared_list_is_offered_as_a_profile_once_and_update_moves_the_files_onto_it(tenants):
    for name in ("dev", "prod"):
        tenants.hold(name, *(live(app, custom("password-changed", url=url(app, name))) for app in "abc"))
    out = tenants.update("dev")
    assert ("profiles:" in tenants.update("prod"), "--force" in out) == (False, False)
    project = Path("logoutctl.yaml").read_text()
    assert "profile" not in project
    write("logoutctl.yaml", project + out[out.index("profiles:") : out.index("Then this")])
    write(
        "clients.d/a.yaml", files()["a.yaml"].replace("mode: custom", "mode: custom  # agreed with security")
    )
    tenants.update("prod")
    assert all("profile: shared" in text and "initiators" not in text for text in files().values())
    assert "# agreed with security" in files()["a.yaml"]


def test_plain_import_and_only_leave_other_files_alone(tenants):
    for app in "ab":
        desire(app, OFF)
    tenants.hold("prod", live("a", url_only()), live("c", url_only(url("c", "prod"))))
    before = files()
    tenants.run("prod", "import", "--only", "a")
    assert files() == before
    assert tenants.run("prod", "import", "--update", "--only", "a").code == 0
    assert [name for name, text in files().items() if text != before[name]] == ["a.yaml"]


def test_a_dry_run_creates_nothing(cli, tenant):
    tenant(live("Web", url_only()))
    assert cli("import", "--dry-run", "--dir", "new").out.startswith(
        "--- /dev/null\n+++ b/clients.d/web.yaml\n"
    )
    assert list(Path().iterdir()) == []


def test_what_no_file_can_say_fails_the_update_and_spares_the_others(tenants):
    desire("Odd", url_only())
    tenants.hold("prod", live("Odd", custom("future-event")), live("New", url_only(url("new", "prod"))))
    before = files()["odd.yaml"]
    code, _, err = tenants.run("prod", "import", "--update")
    assert (code, files()["odd.yaml"], "new.yaml" in files(), "extra_initiators" in err) == (
        1,
        before,
        True,
        True,
    )


blocks = st.builds(
    lambda make, address, include: with_metadata(make(address)) if include else make(address),
    st.sampled_from(
        [
            lambda _: OFF,
            url_only,
            everything,
            lambda u: custom(url=u),
            lambda u: custom("password-changed", url=u),
        ]
    ),
    st.sampled_from(["https://NAME.ZONE/logout", "https://NAME.ZONE/logout", "https://app.example.org/x"]),
    st.sampled_from([False, False, True]),
)
holdings = st.lists(st.tuples(st.sampled_from(["a", "a", "b", "c", "no"]), blocks), max_size=4)
profiles = st.dictionaries(
    st.sampled_from(["web", "other"]),
    st.sampled_from(
        [
            WEB,
            initiators(everything()),
            with_metadata(WEB),
            with_metadata({}),
            OFF,
            url_only("https://a.${zone}/logout"),
        ]
    ),
)


def test_any_tenants_in_any_order_plan_clean_and_a_second_round_changes_nothing(tenants, cli):
    @settings(max_examples=40)
    @given(
        st.tuples(holdings, holdings, holdings),
        st.permutations(list(ZONES)),
        st.integers(2, 3),
        profiles,
        profiles,
        st.booleans(),
    )
    def holds(contents, order, count, shared, own, everyone):
        shutil.rmtree("clients.d", ignore_errors=True)
        tenants.project(profiles=shared)
        project = yaml.safe_load(Path("logoutctl.yaml").read_text())
        project["environments"]["staging"]["profiles"] = own
        write("logoutctl.yaml", project)
        for name, content in zip(order, contents, strict=True):
            text = [
                (app, json.dumps(block).replace("NAME", app).replace("ZONE", ZONES[name]))
                for app, block in content
            ]
            tenants.hold(
                name,
                *(
                    live(app, json.loads(block), client_id=f"{name}-{n}")
                    for n, (app, block) in enumerate(text)
                ),
            )
        flags = ["import", "--update", *(["--all"] if everyone else [])]

        def state():
            return files() if Path("clients.d").exists() else {}

        assert [tenants.run(name, *flags).code for name in order[:count]] == [0] * count
        first = state()
        for name in order[:count]:
            assert (tenants.run(name, *flags).code, state()) == (0, first)
            if first:
                plan = json.loads(tenants.run(name, "plan", "--format", "json").out)
                on = sum(
                    bool(block["backchannel_logout_urls"]) or everyone
                    for _, block in contents[order.index(name)]
                )
                assert (plan["changes"], plan["errors"], plan["unchanged"]) == ([], [], on)

    holds()
