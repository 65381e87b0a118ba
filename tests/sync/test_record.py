"""The record as data from outside, and as a branch that several runs share."""

import json
import subprocess
from pathlib import Path

import pytest
from jsonschema import Draft202012Validator

from tests.support.blocks import LOGOUTCTL, ROOT, custom, desire, live, url_only, write
from tests.support.git import commit, git
from tests.support.pipeline import BRANCH

NEW = custom("password-changed")
BAD_ENTRIES = "".join(f'"{number}": 0, ' for number in range(100_001))


def test_the_record_fits_its_schema_and_shares_no_history(ci, staging):
    staging.state.add_client(live("Shop", url_only()))
    desire("Shop", NEW, if_missing="wait")
    desire("Web", NEW)
    ci.merge()
    staging.fail("hang", method="PATCH")
    ci.sync("--timeout", "0.2", "--env", "staging")
    validator = Draft202012Validator(json.loads((ROOT / "schemas/record.schema.json").read_text()))
    for file in ("staging.json", "production.json"):
        validator.validate(json.loads(ci.record(file)))
    assert json.loads(ci.record("staging.json"))["clients"]["id-Web"]["sending"]["settings"] == NEW
    assert "secret" not in git("log", "-p", BRANCH, folder=ci.origin)
    assert len(git("rev-list", "--max-parents=0", "main", BRANCH, folder=ci.origin).split()) == 2


@pytest.mark.parametrize(
    ("file", "edit", "words"),
    [
        ("staging.json", lambda text: text[:60], "staging.json is cut off"),
        ("staging.json", lambda _: "[" * 100_000, "is not JSON"),
        ("staging.json", lambda _: '{"hello": 1}', "not one of logoutctl's"),
        ("staging.json", lambda text: text.replace('version": 1', 'version": 2'), "Upgrade logoutctl"),
        ("staging.json", lambda text: text.replace('["https', '[5, "https'), "damaged at clients.id-Web"),
        ("staging.json", lambda text: text.replace("in-sync", "fine"), "damaged at clients.id-Web.state"),
        (
            "staging.json",
            lambda text: text.replace("127.0.0.1", "other.invalid").replace("id-", "x-"),
            "about the tenant other",
        ),
        ("staging.json", lambda text: text + " " * 2**27, "larger than 128 MiB"),
        (
            "staging.json",
            lambda text: text.replace('"clients": {', '"clients": {' + BAD_ENTRIES),
            "over 100,000 clients",
        ),
        ("staging.json", lambda text: text.replace('"name"', BAD_ENTRIES + '"name"', 1), "damaged in over"),
        ("staging.json", lambda _: "[" + "[]," * 3_000_000 + "[]]", "is too large"),
        ("clients.d/web.yaml", lambda _: "name: Web", "holds the project's own files"),
    ],
)
def test_a_damaged_newer_or_foreign_record_gets_an_error_and_no_write(ci, file, edit, words):
    desire("Web", NEW)
    ci.merge()
    ci.tamper(file, edit(ci.record("staging.json")))
    stored = git("rev-parse", f"{BRANCH}:{file}", folder=ci.origin)
    for result in (ci.sync(), ci.run("status")):
        assert (result.code, words in result.err) == (1, True)
    assert ci.patches() == 0
    assert git("rev-parse", f"{BRANCH}:{file}", folder=ci.origin) == stored


def test_two_runs_that_push_at_once_both_survive(ci):
    """Origin lets staging's run start and finish while production's first push is on its way."""
    desire("Web", url_only(), overrides={"staging": {"oidc_logout": NEW}})
    desire("Wiki", url_only(), overrides={"production": {"oidc_logout": NEW}})
    ci.merge()
    other = " ".join([*LOGOUTCTL, "sync --yes --env staging"])
    script = f'#!/bin/sh\nrm "$0"\nunset $(env | grep -o "^GIT_[A-Z_]*")\ncd {ci.clone()} && {other} >&2\n'
    write(ci.origin / "hooks/pre-receive", script).chmod(0o755)
    assert ci.sync("--env", "production").code == 0
    assert [line.split(",")[0] for line in ci.record_log()[:4:2]] == [
        "production: wrote 1 client",
        "staging: wrote 1 client",
    ]
    assert (ci.patches(), "sending" in ci.record("staging.json") + ci.record("production.json")) == (2, False)


def test_an_old_pipeline_an_unmerged_branch_and_edits_are_refused(ci, cli):
    old = ci.clone()
    write("README.md", "Other files do not count.")
    ci.merge()
    assert ci.sync(folder=old).code == 0
    desire("Web", NEW)
    assert "uncommitted edits: clients.d/web.yaml" in cli("sync", "--yes").err
    git("switch", "-qc", "topic")
    commit()
    git("push", "-q", "origin", "topic")
    assert "differ from the tip of origin/main: clients.d/web.yaml" in ci.sync(folder=ci.clone("topic")).err
    git("push", "-q", "origin", "topic:main")
    assert "a pipeline run again" in ci.sync(folder=old).err
    write(".git/info/exclude", "*.JSON")
    write("clients.d/ignored.JSON", json.dumps({"name": "Shop", "oidc_logout": NEW}))
    assert ("uncommitted edits" in cli("sync", "--yes").err, ci.patches()) == (True, 0)


def test_branch_names_another_tip(ci):
    desire("Web", NEW)
    commit()
    git("push", "-q", "origin", "main:release")
    assert 'origin has no branch "relaese"' in ci.sync("--branch", "relaese").err
    assert (ci.sync("--branch", "release", folder=ci.clone("release")).code, ci.patches()) == (0, 2)


def test_the_users_clone_is_left_as_it_was(ci, cli):
    desire("Web", NEW)
    ci.merge()
    write("notes.txt", "staged")
    git("add", "notes.txt")
    write(".git/hooks/pre-push", "#!/bin/sh\ntouch hooked\n").chmod(0o755)

    def snapshot():
        files = {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}
        kept = {path: files[path] for path in files if not path.match(".git/*/**") and len(path.parts) < 3}
        return kept, git("branch", "--list"), git("status", "--porcelain")

    before = snapshot()
    assert (cli("sync", "--yes").code, snapshot()) == (0, before)


@pytest.mark.parametrize(
    "url", ["http://me:hunter2@{}/r.git", "http://hunter2@{}/r.git", "http://{}/r?k=hunter2"]
)
def test_no_credential_in_the_remotes_url_is_printed(ci, cli, staging, url):
    git("remote", "set-url", "origin", url.format(staging.origin.removeprefix("http://")))
    for code, out, err in (cli("sync", "--yes"), cli("status")):
        assert (code, "could not reach origin" in err, "hunter2" in out + err) == (1, True, False)


def test_without_an_origin_the_record_is_local_and_each_folder_has_its_own(cli, tenant):
    sim = tenant(live("Web"), live("Shop"))
    for folder, name in (("", "Web"), ("teams/shop/", "Shop")):
        write(f"{folder}clients.d/a.yaml", {"name": name, "oidc_logout": {"backchannel_logout_urls": []}})
    assert "not in a git repository" in cli("sync", "--yes").err
    commit()
    for folder in (".", "teams/shop"):
        assert "the record is local" in cli("sync", "--yes", "--dir", folder).err
    assert git("ls-tree", "-r", "--name-only", BRANCH).split() == ["default.json", "teams/shop/default.json"]
    write("teams/shop/clients.d/a.yaml", {"name": "Shop", "oidc_logout": NEW})
    assert "logoutctl sync --dir teams/shop\n" in cli("status", "--dir", "teams/shop").out
    commit()
    assert (cli("sync", "--yes", "--dir", "teams/shop").code, sim.block("Shop")) == (0, NEW)
    assert subprocess.run(["git", "fsck", "--strict"], capture_output=True).returncode == 0
