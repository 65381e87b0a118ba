"""Where two environments share a tenant, each gets its own clients and never the other's."""

import json
from itertools import permutations

import pytest

from tests.importing.test_pairing import app, documents
from tests.support.blocks import desire, url_only, write
from tests.support.pipeline import export_credentials
from tests.support.tenants import files

DEV, STAGING, PROD = "billing.dev.example.com", "billing.staging.example.com", "billing.example.com"
TWINS = [
    (("Billing (dev)", DEV), ("Billing (staging)", STAGING)),
    (("[DEV] Billing", "dev-billing.example.com"), ("[STG] Billing", "stg-billing.example.com")),
    (("billing-dev", "billing-dev.example.com"), ("billing-staging", "billing-staging.example.com")),
    (("Billing (dev)", PROD), ("Billing (staging)", PROD)),
    (("Billing (dev)", None), ("Billing (staging)", None)),
    (("Dev Billing", DEV), ("Staging Billing", STAGING)),
    (("Billing", DEV), ("Billing", STAGING)),
]


@pytest.fixture
def shared(tenants, monkeypatch):
    """dev and staging share a tenant, and prod has its own."""
    tenants["staging"] = tenants["dev"]
    tenants.project({name: {} for name in tenants})
    export_credentials(monkeypatch, tenants)
    return tenants


def hold(tenants, dev=None, staging=None):
    """Each client's id is its environment."""
    given = {"dev": dev, "staging": staging}
    tenants.hold("dev", *(app(*client, client_id=name) for name, client in given.items() if client))


def managed(tenants):
    """The ids of the clients that each environment's files stand for."""
    found = {}
    for name, sim in tenants.items():
        shown = json.loads(tenants.run(name, "show", "--format", "json").out)["clients"]
        ids = {client["name"]: client["client_id"] for client in sim.state.clients.values()}
        if shown:
            found[name] = sorted(client.get("client_id") or ids[client["name"]] for client in shown)
    return found


@pytest.mark.parametrize("order", [*list(permutations(["dev", "staging", "prod"]))[::2], None])
@pytest.mark.parametrize(("dev", "staging"), TWINS)
def test_each_environment_is_paired_with_its_own_client(shared, cli, dev, staging, order):
    hold(shared, dev, staging)
    shared.hold("prod", app("Billing", PROD, client_id="prod"))
    for environment in order or ():
        shared.update(environment, "--all")
    assert cli("import", "--update", "--all").code == 0
    assert len(files()) == 1
    assert managed(shared) == {name: [name] for name in shared}


@pytest.mark.parametrize("flags", [[], ["--update"]])
@pytest.mark.parametrize("staging", [staging for _, staging in TWINS])
def test_dev_does_not_take_the_client_of_staging_for_lack_of_its_own(shared, staging, flags):
    desire("Billing", url_only(f"https://{PROD}/logout"), environments=["prod"])
    before = files()
    hold(shared, staging=staging)
    out = shared.run("dev", "import", "--all", *flags).out
    assert files() == before
    assert "1 of another environment in this tenant" in out


@pytest.mark.parametrize("has_own", [True, False])
def test_a_file_with_the_url_of_staging_does_not_lead_dev_to_that_client(shared, cli, has_own):
    desire("Billing", url_only(f"https://{STAGING}/logout"), environments=["dev", "staging"])
    hold(shared, ("Billing (dev)", DEV) if has_own else None, ("Billing (staging)", STAGING))
    assert cli("import", "--update").code == 0
    assert managed(shared) == {"staging": ["staging"]} | ({"dev": ["dev"]} if has_own else {})


def test_a_word_in_front_counts_where_both_environments_have_one(shared, cli):
    hold(
        shared, ("Dev Billing", "dev-billing.example.com"), ("Staging Billing", "staging-billing.example.com")
    )
    cli("import", "--update")
    assert managed(shared) == {"dev": ["dev"], "staging": ["staging"]}


@pytest.mark.parametrize("first", ["dev", "staging"])
def test_a_client_that_is_named_for_neither_goes_to_the_first_to_import_it(shared, first):
    shared.hold("dev", app("Wiki", "wiki.example.com"))
    for environment in (first, "dev", "staging"):
        shared.run(environment, "import", "--update")
    assert managed(shared) == {first: ["id-Wiki"]}


@pytest.mark.parametrize("order", list(permutations(["dev", "prod"])))
@pytest.mark.parametrize("name", ["Billing", "Dev Portal", "Video Production"])
def test_the_plain_name_is_left_to_the_environment_that_has_no_other(tenants, name, order):
    tenants["prod"] = tenants["dev"]
    tenants.project()
    slug = name.lower().replace(" ", "-")
    own = app(f"{name} (dev)", f"{slug}.dev.example.com", client_id="dev")
    tenants.hold("dev", app(name, f"{slug}.example.com", client_id="prod"), own)
    for environment in order:
        tenants.update(environment)
    assert managed(tenants) == {"dev": ["dev"], "prod": ["prod"]}


def test_a_word_that_both_environments_have_says_nothing(cli, tenant):
    sim = tenant(*(app(f"Billing ({name}) EU", PROD) for name in ("dev", "staging")))
    write("logoutctl.yaml", {"environments": {name: {"domain": sim.origin} for name in ("eu-dev", "eu-stg")}})
    cli("import", "--update", "--env", "eu-dev")
    assert [document["name"] for document in documents().values()] == ["Billing (dev) EU"]


def test_a_file_that_gives_both_environments_one_client_follows_its_rename(shared, cli):
    text = desire("Wiki", url_only(), environments=["dev", "staging"]).read_text()
    shared.hold("dev", app("Docs", "app.example.com"))
    assert cli("import", "--update").code == 0
    assert files() == {"wiki.yaml": text.replace("Wiki", "Docs")}
