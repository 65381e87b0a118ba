"""--base tells a change in the files from a change in the tenant."""

import json
import shutil
from pathlib import Path

import pytest
from jsonschema import validate

from tests.support.blocks import (
    OFF,
    ROOT,
    custom,
    desire,
    everything,
    fleet,
    live,
    url_only,
    with_metadata,
    write,
)
from tests.support.git import commit, git

BILLING, WIKI = "https://billing.example.com/logout", "https://wiki.example.com/logout"


@pytest.fixture
def sim(tenant):
    desire("billing", custom(url=BILLING))
    desire("wiki", custom(url=WIKI))
    commit()
    return tenant(live("billing", custom(url=BILLING)), live("wiki", custom(url=WIKI)))


def plan(cli, *flags):
    result = json.loads(cli("plan", "--base", "HEAD", "--format", "json", *flags).out)
    validate(result, json.loads((ROOT / "schemas/plan.schema.json").read_text()))
    return result


def origins(cli, *flags):
    result = plan(cli, *flags)
    return [[each["name"] for each in result[key]] for key in ("changes", "drift")]


@pytest.mark.parametrize("hashing", ["sha1", "sha256"])
def test_an_edit_that_keeps_a_files_length_is_a_change(cli, tenant, hashing):
    git("init", "-q", f"--object-format={hashing}")
    for name in ("billing", "wiki"):
        desire(name, custom("session-expired"))
    commit()
    tenant(live("billing", custom("session-expired")), live("wiki", custom()))
    desire("billing", custom("session-revoked"))
    assert origins(cli) == [["billing"], ["wiki"]]


def test_drift_on_another_client_is_shown_apart_and_stays(cli, sim):
    desire("billing", custom("password-changed", url=BILLING))
    digest = plan(cli)["digest"]
    sim.set_block("wiki", custom("session-revoked", url=WIKI))
    assert (origins(cli), plan(cli)["digest"]) == ([["billing"], ["wiki"]], digest)
    shown, collapsed = cli("plan", "--base", "HEAD", "--format", "markdown").out.split("<details>")[:2]
    assert "wiki" not in shown
    assert "`wiki` also logs users out on: `session-revoked`" in collapsed

    code, out, _ = cli("apply", "--base", "HEAD", "--yes", "--expect", digest)
    assert (code, sim.patches()) == (0, [{"oidc_logout": custom("password-changed", url=BILLING)}])
    assert "? wiki  (clients.d/wiki.yaml)\n    also logs users out on: session-revoked" in out
    assert sim.block("wiki") == custom("session-revoked", url=WIKI)
    assert cli("plan", "--base", "HEAD", "--detailed-exitcode").code == 0


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        (custom("session-revoked", url=BILLING), "and so undoes the addition of session-revoked"),
        (custom(url=f"{BILLING}/fixed"), f"and so undoes the move to {BILLING}/fixed"),
        (OFF, "and so undoes turning logout off"),
        (url_only(BILLING), "and so undoes the removal of idp-logout"),
        (everything(BILLING), "and so undoes the switch to mode all and the addition of session-expired"),
        (with_metadata(custom(url=BILLING)), "and so undoes turning session metadata on"),
        (custom("password-changed", url=BILLING), "but keeps all that it changed"),
    ],
)
def test_a_change_to_a_drifted_client_names_what_is_lost(cli, sim, edit, words):
    sim.set_block("billing", edit)
    desire("billing", custom("password-changed", "account-deleted", url=BILLING))
    assert "overwrites-drift" in plan(cli, "--out", "plan.json")["changes"][0]["risks"]
    assert f"overwrites drift, {words}" in cli("plan", "--base", "HEAD").out
    assert f"overwrites drift, {words}" in cli("apply", "plan.json").out


def test_a_change_that_the_tenant_has_already_is_nothing_to_do(cli, sim):
    sim.set_block("billing", everything(BILLING))
    desire("billing", everything(BILLING))
    assert (origins(cli), plan(cli)["unchanged"]) == ([[], []], 2)


def test_a_new_file_is_a_change_and_a_deleted_one_is_a_note(cli, sim):
    sim.state.add_client(live("support", url_only()))
    desire("support", everything())
    Path("clients.d/wiki.yaml").unlink()
    result = plan(cli)
    assert [(each["name"], each["risks"]) for each in result["changes"]] == [("support", [])]
    assert result["released"] == [{"client_id": "id-wiki", "name": "wiki", "source": "clients.d/wiki.yaml"}]
    assert (
        "no longer managed, so nothing would restore it: wiki"
        in cli("plan", "--base", "HEAD", "--only", "wiki").out
    )


REORDERED = {"mode": "custom", "selected_initiators": ["idp-logout", "rp-logout"]}


@pytest.mark.parametrize(
    ("file", "content"),
    [
        ("team/docs.yml", {"name": "wiki", "oidc_logout": custom(url=WIKI)}),
        ("wiki.json", json.dumps({"oidc_logout": custom(url=WIKI), "name": "wiki"})),
        (
            "wiki.yaml",
            {"name": "wiki", "oidc_logout": url_only(WIKI) | {"backchannel_logout_initiators": REORDERED}},
        ),
        ("other.yaml", {"client_id": "id-wiki", "oidc_logout": custom(url=WIKI)}),
    ],
    ids=["moved", "reformatted", "reordered", "named by id"],
)
def test_the_same_settings_in_other_words_are_not_a_change(cli, sim, file, content):
    sim.set_block("wiki", everything(WIKI))
    Path("clients.d/wiki.yaml").unlink()
    write(f"clients.d/{file}", content)
    assert (origins(cli), plan(cli)["released"]) == ([[], ["wiki"]], [])


@pytest.mark.parametrize("file", ["wiki", "handbook"])
def test_following_a_rename_reverts_no_drift(cli, sim, file):
    sim.state.clients["id-wiki"] |= {"name": "handbook", "oidc_logout": everything(WIKI)}
    code, _, err = cli("plan", "--base", "HEAD")
    assert (code, "warning: the tenant has no client named" in err) == (0, True)
    Path("clients.d/wiki.yaml").unlink()
    desire("handbook", custom(url=WIKI), file=file)
    assert origins(cli) == [[], ["handbook"]]


def test_a_rename_with_a_new_url_still_names_the_drift_that_it_overwrites(cli, sim):
    sim.state.clients["id-wiki"] |= {"name": "handbook", "oidc_logout": everything(WIKI)}
    Path("clients.d/wiki.yaml").unlink()
    desire("handbook", custom(url=f"{WIKI}/new"))
    assert "overwrites-drift" in plan(cli)["changes"][0]["risks"]


@pytest.mark.parametrize("mistake", ["typo", "old id", "namesake", "second file"])
def test_mending_a_file_that_could_not_be_planned_is_a_change(cli, sim, mistake):
    sim.state.add_client(live("support"))
    identity = {"typo": {"name": "suport"}, "old id": {"client_id": "old"}}.get(mistake, {"name": "support"})
    write("clients.d/support.yaml", identity | {"oidc_logout": everything()})
    if mistake == "namesake":
        sim.state.add_client(live("support", client_id="second"))
    if mistake == "second file":
        desire("support", OFF, file="a")
    commit()
    Path("clients.d/a.yaml").unlink(missing_ok=True)
    desire(
        "support", everything(), **({"client_id": "id-support"} if mistake in ("old id", "namesake") else {})
    )
    assert origins(cli) == [["support"], []]


def test_a_variable_changes_its_clients_in_its_environment_alone(cli, tenant):
    def project(host):
        environments = {
            "staging": {"domain": sims[0].origin, "variables": {"host": host}},
            "production": {"domain": sims[1].origin, "variables": {"host": "old.example.com"}},
        }
        write("logoutctl.yaml", {"environments": environments})

    clients = [live(name, everything("https://old.example.com/")) for name in "abc"]
    sims = [tenant(*clients), tenant(*clients)]
    for name, host in {"a": "${host}", "b": "${host}", "c": "old.example.com"}.items():
        desire(name, url_only(f"https://{host}/"))
    project("old.example.com")
    commit()
    project("new.example.com")
    assert origins(cli, "--env", "production") == [[], ["a", "b", "c"]]
    with pytest.MonkeyPatch.context() as variables:
        variables.setenv("AUTH0_DOMAIN", sims[0].origin)
        assert origins(cli, "--env", "staging") == [["a", "b"], ["c"]]


@pytest.mark.parametrize("then", [None, "prod"])
def test_naming_or_renaming_the_environment_is_not_a_change(cli, sim, then):
    if then:
        write("logoutctl.yaml", {"environments": {then: {"domain": sim.origin}}})
        commit()
    write("logoutctl.yaml", {"environments": {"production": {"domain": sim.origin}}})
    sim.set_block("wiki", OFF)
    assert origins(cli) == [[], ["wiki"]]


def test_a_saved_plan_and_its_undo_leave_drift_alone(cli, sim):
    desire("billing", everything(BILLING))
    sim.set_block("wiki", OFF)
    plan(cli, "--out", "plan.json")
    assert cli("apply", "plan.json", "--base", "HEAD", "--yes").code == 1
    assert cli("apply", "plan.json", "--yes", "--undo-out", "undo.json").code == 0
    assert "drift" not in cli("apply", "undo.json", "--yes").out
    assert (sim.block("billing"), sim.block("wiki"), len(sim.patches())) == (custom(url=BILLING), OFF, 2)


def test_drift_does_not_count_towards_the_mass_disable_guard(cli, tenant):
    sim = tenant(*fleet(6, everything(), wanted=OFF), live("Web", everything()))
    commit()
    desire("Web", OFF)
    assert (cli("apply", "--yes").code, cli("apply", "--yes", "--base", "HEAD").code) == (1, 0)
    assert len(sim.patches()) == 1


@pytest.mark.parametrize(
    ("file", "content"),
    [
        ("clients.d/billing.yaml", "name: ["),
        ("clients.d/billing.yaml", "#" * 9_000_000),
        ("clients.d/billing.yaml", "[" * 100),
        ("logoutctl.yaml", "polcy: {}"),
    ],
    ids=["syntax", "size", "nesting", "project"],
)
def test_a_base_that_does_not_load_lets_its_mending_through(cli, sim, file, content):
    broken = write(file, content)
    commit()
    broken.unlink()
    desire("billing", everything(BILLING))
    sim.set_block("wiki", OFF)
    code, _, err = cli("plan", "--base", "HEAD")
    assert (code, origins(cli)) == (0, [["billing"], ["wiki"]])
    assert f'be read at "HEAD": {file}\n' in err


def test_links_in_a_revision_follow_the_rules_for_files(cli, sim):
    Path("clients.d").rename("real")
    Path("clients.d").symlink_to("real")
    Path("real/wiki.yaml").rename("real/.wiki")
    Path("real/wiki.yaml").symlink_to(".wiki")
    Path("real/again").symlink_to(".")
    Path("real/billing.yaml").rename("secret.yaml")
    bad = {"billing.yaml": "../secret.yaml", "loop.yaml": "loop.yaml", "root.yaml": "/etc/hostname"}
    for name, target in bad.items():
        Path("real", name).symlink_to(target)
    commit()
    for name in bad:
        Path("real", name).unlink()
    Path("secret.yaml").rename("real/billing.yaml")
    for name in ("billing", "wiki"):
        sim.set_block(name, OFF)
    assert origins(cli) == [["billing"], ["wiki"]]


def test_a_subfolder_works_and_the_working_tree_and_index_stay_as_they_are(cli, sim, monkeypatch):
    Path("infra é").mkdir()
    Path("clients.d").rename("infra é/clients.d")
    commit()
    write("infra é/clients.d/billing.yaml", {"name": "billing", "oidc_logout": OFF})
    sim.set_block("wiki", OFF)

    def everything_on_disk():
        return {
            path: (path.stat().st_mtime_ns, path.read_bytes()) for path in Path().rglob("*") if path.is_file()
        }

    before = everything_on_disk()
    monkeypatch.setenv("GIT_DIR", str(Path(".git").resolve()))  # As in a hook.
    assert origins(cli, "--dir", "infra é") == [["billing"], ["wiki"]]
    assert everything_on_disk() == before


def test_a_base_that_is_ahead_or_empty_gets_a_warning(cli, sim):
    git("switch", "-qc", "ahead")
    shutil.rmtree("clients.d")
    commit()
    git("switch", "-q", "main")
    err = cli("plan", "--base", "ahead").err
    assert "has commits that this branch lacks" in err
    assert "has no client files for this tenant" in err


@pytest.mark.parametrize(
    "ref", ["nowhere", "", "--output=stolen", "-h", "HEAD:clients.d", "^HEAD", "HEAD..HEAD"]
)
def test_an_unknown_revision_is_explained_and_is_never_an_option(cli, sim, ref):
    code, _, err = cli("apply", "--yes", "--base", ref)
    assert (code, sim.api_requests(), Path("stolen").exists()) == (1, [], False)
    assert err.startswith(f'error: git knows no revision "{ref}"\n  Name a commit, branch or tag')


def test_a_shallow_clone_no_commit_no_repository_and_no_git_each_say_what_to_do(cli, sim, monkeypatch):
    commit()
    git("clone", "-q", "--depth=1", Path.cwd().as_uri(), "shallow")
    assert "git -C shallow fetch --unshallow" in cli("plan", "--dir", "shallow", "--base", "HEAD~1").err
    assert cli("plan", "--dir", "shallow", "--base", "HEAD") == cli("plan", "--base", "HEAD")
    shutil.rmtree(".git")
    monkeypatch.setenv("GIT_CEILING_DIRECTORIES", str(Path.cwd().parent))
    assert "is not in a git repository\n  Run this in a clone" in cli("plan", "--base", "HEAD").err
    git("init", "-q")
    assert "no commit yet" in cli("plan", "--base", "HEAD").err
    monkeypatch.setenv("PATH", "")
    assert "Install git" in cli("plan", "--base", "HEAD").err
