"""An application gets one file, however its tenants name it, and two applications never share one."""

import re
from itertools import permutations
from pathlib import Path

import pytest
import yaml

from tests.support.blocks import desire, everything, initiators, live, url_only, write
from tests.support.tenants import ZONES, files

APPLICATIONS = """Billing, Support Desk, Wiki, CRM, Payroll, Intranet, Reports, Shop, Shop Admin, Partner Hub,
Expenses, Travel, Recruiting, Learning, Status Page, Analytics, Warehouse, Fleet, Invoices, Contracts, Forum,
Surveys, Booking, Café Orders, Helpdesk 2, Timesheets, Assets, Search, Newsletter, Media Library, Portal,
Dev Portal, Planner, Production Planner, Chat, Live Chat, Manager, Stage Manager, Ops, DevOps, Backstage,
Video, Video Production"""
NAMES = {
    "dev": ["{slug}-dev", "{name} (dev)", "{name} Development", "DEV - {name}"],
    "staging": ["{name} (staging)", "[STG] {name}", "{name} - Stage", "{slug}_stg", "Staging {name}"],
    "prod": ["{name}", "{name}", "{name} (PROD)"],
}
HOSTS = {
    "dev": ["{slug}.dev.example.com", "{slug}-dev.example.com", "dev-{slug}.example.net"],
    "staging": ["{slug}-staging.example.com", "staging-{slug}.example.io", "{slug}.stg.example.com"],
    "prod": ["{slug}.example.com"],
}


def app(name, host=None, path="logout", **fields):
    return live(name, url_only(f"https://{host}/{path}") if host else None, **fields)


def company(environment):
    for number, name in enumerate(re.split(r",\s", APPLICATIONS)):
        slug = name.lower().replace(" ", "-")
        forms = (choices[environment][number % len(choices[environment])] for choices in (NAMES, HOSTS))
        called, host = (form.format(name=name, slug=slug) for form in forms)
        yield app(called, host.replace("é", "e"), client_id=f"{environment}-{number}")


def documents():
    return {name: yaml.safe_load(text) for name, text in files().items()}


def adopt(tenants, *flags, **holdings):
    for environment, clients in holdings.items():
        tenants.hold(environment, *clients)
        out = tenants.update(environment, *flags)
    return out


@pytest.mark.parametrize("order", list(permutations(ZONES))[::2])
def test_three_commands_give_43_files_for_43_applications(tenants, order):
    out = adopt(tenants, **{environment: company(environment) for environment in order})
    assert (len(files()), "may be the same" in out) == (43, False)
    groups = {
        frozenset(override.get("name", document["name"]) for override in overrides.values())
        for document in documents().values()
        for overrides in [{name: {} for name in ZONES} | document.get("overrides", {})]
    }
    assert groups == {
        frozenset(client["name"] for client in row) for row in zip(*map(company, ZONES), strict=True)
    }


def test_each_pair_is_printed_and_the_file_has_the_plain_name(tenants):
    out = adopt(
        tenants,
        dev=[app("billing-dev", "billing-dev.example.com")],
        prod=[app("Billing", "billing.example.io")],
    )
    assert "updated clients.d/billing.yaml  (Billing, now also in prod, paired with billing-dev)" in out


@pytest.mark.parametrize(
    ("dev", "prod"),
    [
        (app("Dev Portal", "dev-portal.dev.example.com"), app("Portal", "portal.example.com")),
        (app("DevOps", "devops-dev.example.com"), app("Ops", "ops.example.com")),
        (app("Chat (dev)", "chat-dev.example.com"), app("Live Chat", "livechat.example.com")),
        (app("Dev Portal"), app("Portal")),
        (app("Billing (dev)", "billing.dev.example.com"), app("Billing", "pay.example.com")),
        (app("CRM", "sales.dev.example.com"), app("Sales", "sales.example.com")),
    ],
)
def test_a_doubtful_pair_keeps_two_files_and_the_lines_shown_join_them(tenants, dev, prod):
    out = adopt(tenants, "--all", dev=[dev], prod=[prod])
    assert len(files()) == 2
    new, old, lines = re.search(r"delete (\S+),\nand make (\S+) .*?:\n(.*?)\n\n", out, re.S).groups()
    before, after = (
        "".join(f"{line[3:]}\n" for line in lines.split("\n") if line[2] != sign) for sign in "+-"
    )
    Path(new).unlink()
    write(old, Path(old).read_text().replace(before, after))
    for environment in ("dev", "prod"):
        assert "1 unchanged" in tenants.run(environment, "plan").out


def test_two_candidates_are_not_guessed_between(tenants):
    dev = [app("Shop (dev)", "shop-dev.example.com"), app("shop-dev", "shop.dev.example.com")]
    out = adopt(tenants, dev=dev, prod=[app("Shop", "shop.example.com")])
    assert (len(files()), out.count("may be the same application")) == (3, 2)


def test_behind_a_gateway_the_path_decides(tenants):
    dev = [
        app(name, "gw-dev.example.com", path)
        for name, path in (("Dev Portal", "docs"), ("Wiki (dev)", "wiki"))
    ]
    adopt(tenants, dev=dev, prod=[app(name, "gw.example.com", name.lower()) for name in ("Portal", "Wiki")])
    assert sorted(files()) == ["dev-portal.yaml", "portal.yaml", "wiki.yaml"]


def test_a_file_for_all_environments_finds_its_client_under_a_similar_name(tenants):
    desire("Billing", url_only("https://billing.example.com/logout"))
    adopt(tenants, staging=[app("[STG] Billing", "staging-billing.example.io")])
    assert documents()["billing.yaml"]["overrides"]["staging"]["name"] == "[STG] Billing"


@pytest.mark.parametrize("order", list(permutations(ZONES)))
def test_variables_are_used_in_any_order_even_empty_ones_and_those_inside_a_label(tenants, order):
    variables = {
        "dev": {"suffix": " (blue)", "before": "dev-", "after": "", "zone": "example.io"},
        "staging": {"suffix": " (staging)", "before": "", "after": "-staging", "zone": "example.com"},
        "prod": {"suffix": "", "before": "", "after": "", "zone": "example.com"},
    }
    tenants.project(variables)
    texts = "CRM{suffix}", "{before}crm{after}.{zone}"
    adopt(tenants, **{name: [app(*(text.format(**variables[name]) for text in texts))] for name in order})
    url = "https://${before}crm${after}.${zone}/logout"
    assert documents() == {"crm.yaml": {"name": "CRM${suffix}", "oidc_logout": url_only(url)}}


def test_force_uses_variables_that_were_added_later(tenants):
    adopt(tenants, dev=[app("CRM (dev)", "crm-dev.example.io")], prod=[app("CRM", "crm.example.io")])
    tenants.project(
        {"dev": {"note": " (dev)", "tag": "-dev"}, "staging": {}, "prod": {"note": "", "tag": ""}}
    )
    assert "needs no override for backchannel_logout_urls, name" in tenants.update("prod", "--force")
    assert ("overrides" in files()["crm.yaml"], "crm${tag}.example" in files()["crm.yaml"]) == (False, True)


def test_an_override_that_says_nothing_is_dropped(tenants):
    needless = {"name": "Web", "exempt": "why", "oidc_logout": initiators(everything())}
    desire("Web", everything(), overrides={"prod": needless})
    adopt(tenants, prod=[live("Web", everything())])
    assert documents()["web.yaml"]["overrides"] == {"prod": {"exempt": "why"}}
    adopt(tenants, **{name: [live("Site", everything())] for name in ZONES})
    assert documents()["web.yaml"] == {
        "name": "Site",
        "oidc_logout": everything(),
        "overrides": {"prod": {"exempt": "why"}},
    }


def test_an_override_goes_when_the_files_own_key_comes_to_say_the_same(tenants):
    desire("A", url_only(), overrides={"dev": {"name": "B"}, "staging": {"name": "C"}})
    adopt(tenants, prod=[live("B", url_only())], staging=[])
    assert documents()["a.yaml"] == {"name": "B", "environments": ["dev", "prod"], "oidc_logout": url_only()}


def test_all_gives_one_file_for_each_application_that_can_have_logout(tenants):
    tenants.project(policy={"ignore": ["Load test*"]})
    others = [
        live("Robot", app_type="non_interactive"),
        live("Partner", client_id="tpc_1", is_first_party=False),
        live("Vendor", addons={"samlp": {"audience": "urn:vendor"}}),
        live("Load test 1", everything()),
    ]
    names = {"dev": "shop-dev", "staging": "[STG] Shop", "prod": "Shop"}
    out = adopt(
        tenants, "--all", **{environment: [live(name), *others] for environment, name in names.items()}
    )
    assert list(files()) == ["shop.yaml"]
    assert "3 that can't have logout, 1 under policy.ignore" in out


@pytest.mark.parametrize("flags", [[], ["--update"], ["--force"], ["--update", "--dry-run"]])
def test_a_password_in_a_url_is_neither_saved_nor_shown(tenants, flags):
    desire("Web", url_only())
    desire("Shop (dev)", url_only("https://shop.example.com/logout"), file="shop", environments=["dev"])
    before = files()
    tenants.hold(
        "prod", *(app(name, f"me:hunter2@{name.lower()}.example.com") for name in ("Web", "New", "Shop"))
    )
    _, out, err = tenants.run("prod", "import", *flags)
    assert (files(), "hunter2" in out + err) == (before, False)
    assert 'skipped "New" (id-New): the URL must not hold a user name or password' in err


def test_a_file_is_never_named_for_the_environment_alone(tenants):
    tenants.hold("prod", live("顧客ポータル - Prod", url_only(), client_id="portal1"))
    tenants.update("prod")
    assert list(files()) == ["portal1.yaml"]
