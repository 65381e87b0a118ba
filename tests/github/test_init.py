import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from tests.support.blocks import ROOT, commands, desire, everything, live, url_only, write
from tests.support.git import commit


def test_an_empty_folder_becomes_a_valid_repository_with_a_working_editor_hint(cli):
    assert cli("init", "--dir", "new").code == 0
    assert cli("validate", "--dir", "new").code == 0
    hint = Path("new/clients.d/example.yaml").read_text().splitlines()[0].partition("$schema=")[2]
    assert Path("new/clients.d", hint).is_file()


def test_workflows_come_with_a_source_and_nothing_is_overwritten(cli):
    assert "--source" in cli("init").out
    assert not Path(".github").exists()
    ours = [
        write(path, "ours") for path in ("clients.d/example.yaml", ".github/workflows/logoutctl-plan.yml")
    ]
    cli("init", "--source", "acme/tool@v1")
    assert [path.read_text() for path in ours] == ["ours", "ours"]
    workflow = Path(".github/workflows/logoutctl-environment.yml").read_text()
    assert workflow.count("uses: acme/tool/.github/actions/logoutctl@v1\n") == 2


def test_a_git_url_becomes_the_copied_actions_source(cli):
    cli("init", "--source", "https://git.invalid/acme/tool.git@v1")
    inputs = yaml.safe_load(Path(".github/actions/logoutctl/action.yml").read_text())["inputs"]
    assert inputs["source"]["default"] == "git+https://git.invalid/acme/tool.git@v1"


@pytest.mark.parametrize(
    "source",
    [
        "",
        "acme/tool",
        "git+https://me:hunter2@git.invalid/a",
        "https://hunter2@git.invalid/a",
        "a/b@${{ x }}",
        "a/b@c\nrun: x",
    ],
)
def test_a_doubtful_source_writes_nothing(cli, source):
    code, _, err = cli("init", "--source", source)
    assert (code, list(Path().iterdir())) == (1, [])
    assert "hunter2" not in err


def test_the_pre_commit_hook_fails_on_a_bad_file():
    (hook,) = yaml.safe_load((ROOT / ".pre-commit-hooks.yaml").read_text())
    write("clients.d/web.yaml", "name: Web")
    program, *arguments = hook["entry"].split()
    result = subprocess.run(
        [Path(sys.executable).with_name(program), *arguments], capture_output=True, text=True
    )
    assert (result.returncode, result.stderr.partition(": ")[0]) == (1, "clients.d/web.yaml:1:1")


def test_the_project_files_comments_are_a_valid_project(cli):
    cli("init")
    write("logoutctl.yaml", re.sub(r"^# (?=\w+:$|  )", "", Path("logoutctl.yaml").read_text(), flags=re.M))
    assert cli("validate").out == "Valid: 1 client in staging.\nValid: 1 client in production.\n"


def test_a_subfolders_workflows_go_to_the_top_of_the_repository(cli):
    commit()
    for folder in ("infra/auth", "infra-auth"):
        assert cli("init", "--dir", folder, "--source", "https://git.invalid/a/b@c").code == 0
    assert not Path("infra/auth/.github").exists()
    plans = [yaml.safe_load(path.read_text()) for path in sorted(Path(".github/workflows").glob("*plan*"))]
    assert {each["jobs"]["plan"]["steps"][1]["with"]["directory"] for each in plans} == {
        "infra/auth",
        "infra-auth",
    }
    for unique in (lambda each: each["jobs"]["result"]["name"], lambda each: each["concurrency"]["group"]):
        assert len(set(map(unique, plans))) == 2
    assert cli("init", "--dir", "${{ x }}", "--source", "a/b@c").code == 1


@pytest.fixture
def installed_from(monkeypatch, tmp_path_factory):
    """Puts the record that pip would have written first on the path."""

    def install(url):
        site = tmp_path_factory.mktemp("site")
        record = site / "oidc_logout_reconciler-1.dist-info"
        write(record / "METADATA", "Name: oidc-logout-reconciler\nVersion: 1")
        write(
            record / "direct_url.json",
            json.dumps({"url": url, "vcs_info": {"vcs": "git", "commit_id": "abc123"}}),
        )
        monkeypatch.syspath_prepend(site)

    return install


@pytest.mark.parametrize(
    ("url", "source"),
    [
        ("https://git.invalid/acme/tool", "git+https://git.invalid/acme/tool@abc123"),
        (
            "https://me:hunter2@git.invalid/acme/tool?token=hunter2",
            "git+https://git.invalid/acme/tool@abc123",
        ),
        ("https://hunter2@git.invalid/acme/tool", "git+https://git.invalid/acme/tool@abc123"),
        ("ssh://git@git.invalid/acme/tool.git", "git+ssh://git@git.invalid/acme/tool.git@abc123"),
        ("file:///somewhere/tool", None),
    ],
)
def test_the_installation_is_the_default_source_without_its_credentials(cli, installed_from, url, source):
    installed_from(url)
    out, action = cli("init").out, Path(".github/actions/logoutctl/action.yml")
    assert (
        yaml.safe_load(action.read_text())["inputs"]["source"]["default"] if action.exists() else None
    ) == source
    assert "hunter2" not in out + "".join(path.read_text() for path in Path().rglob("*") if path.is_file())


def test_upgrade_refreshes_all_but_what_was_edited(cli, installed_from):
    workflows = shutil.copytree(ROOT / "tests/released/workflows-1", Path(".github/workflows"))
    edited = write(
        workflows / "logoutctl-drift.yml", (workflows / "logoutctl-drift.yml").read_text() + "# ours\n"
    )
    write("schemas/client.schema.json", "{}")
    assert "no clients.d/ here" in cli("init", "--upgrade", "--source", "a/b@c").err
    Path("clients.d").mkdir()
    assert "--source" in cli("init", "--upgrade").err
    installed_from("https://git.invalid/acme/logoutctl.git")
    assert "edited  .github/workflows/logoutctl-drift.yml" in cli("init", "--upgrade").out
    assert edited.read_text().endswith("# ours\n")
    assert Path("schemas/client.schema.json").read_text() == (ROOT / "schemas/client.schema.json").read_text()
    assert (
        "uses: acme/logoutctl/.github/actions/logoutctl@abc123"
        in (workflows / "logoutctl-plan.yml").read_text()
    )
    assert not Path("clients.d/example.yaml").exists()

    assert "gate: true" in (workflows / "logoutctl-apply.yml").read_text()


def released_workflows(version):
    Path("clients.d").mkdir()
    folder = shutil.copytree(ROOT / f"tests/released/workflows-{version}", Path(".github/workflows"))
    return folder / "logoutctl-apply.yml", folder / "logoutctl-environment.yml"


@pytest.mark.parametrize(("version", "gate"), [(1, "false"), (2, "true"), (2, "false")])
def test_upgrade_keeps_the_gate_and_names_the_new_permission(cli, version, gate):
    apply, environment = released_workflows(version)
    write(apply, apply.read_text().replace("gate: true", f"gate: {gate}"))
    out = cli("init", "--upgrade", "--source", "acme/logoutctl@v3").out
    assert ("contents: write" in out, "edited" in out) == (True, False)
    assert ("record: true" in environment.read_text(), f"gate: {gate}\n" in apply.read_text()) == (True, True)
    assert ("schedule" in yaml.safe_load(apply.read_text())[True]) == (gate == "true")

    write(apply, apply.read_text().replace(f"gate: {gate}\n", "gate: conflicts\n"))
    out = cli("init", "--upgrade", "--source", "acme/logoutctl@v4").out
    assert ("contents: write" in out, "edited" in out) == (False, False)
    assert "schedule" in yaml.safe_load(apply.read_text())[True]


@pytest.mark.parametrize(("version", "edited"), [(1, 0), (2, 0), (2, 1)])
def test_upgrade_changes_both_of_a_pair_of_workflows_or_neither(cli, version, edited):
    pair = released_workflows(version)
    write(pair[edited], pair[edited].read_text() + "# ours\n")
    before = [path.exists() and path.read_text() for path in pair]
    assert "as a pair" in cli("init", "--upgrade", "--source", "acme/logoutctl@v3").out
    assert [path.exists() and path.read_text() for path in pair] == before

    pair[edited].unlink()
    cli("init", "--upgrade", "--source", "acme/logoutctl@v3")
    assert ["contents: write" in path.read_text() for path in pair] == [True, True]
    assert "gate: true" in pair[0].read_text()


def test_only_our_files_start_the_apply_workflow_and_only_its_jobs_may_push(cli):
    commit()
    cli("init", "--dir", "infra/a+b", "--source", "acme/logoutctl@v3")
    plan, apply, environment, monitor = (
        yaml.safe_load(next(Path(".github/workflows").glob(f"*-{name}-*")).read_text())
        for name in ("plan", "apply", "environment", "monitor")
    )
    assert {r"infra/a\+b/clients.d/**", r"infra/a\+b/logoutctl.*"} < set(apply[True]["push"]["paths"])
    jobs = [
        *plan["jobs"].items(),
        *apply["jobs"].items(),
        *environment["jobs"].items(),
        *monitor["jobs"].items(),
    ]
    pushing = [name for name, job in jobs if job.get("permissions", {}).get("contents") == "write"]
    assert pushing == ["apply", "preview", "write", "monitor"]


def test_new_workflows_are_not_written_for_another_copy_of_the_action(cli):
    write(".github/actions/logoutctl/action.yml", "name: an older one")
    assert "--upgrade" in cli("init", "--source", "https://git.invalid/a/b@c").out
    assert not Path(".github/workflows").exists()


def test_an_upgrade_keeps_the_drift_workflow_and_says_how_to_switch(cli):
    workflows = shutil.copytree(ROOT / "tests/released/workflows-3", Path(".github/workflows"))
    Path("clients.d").mkdir()
    out = cli("init", "--upgrade", "--source", "acme/logoutctl@v4").out
    assert not (workflows / "logoutctl-monitor.yml").exists()
    assert "read:logs" in out
    assert "logoutctl-evidence" in out
    (workflows / "logoutctl-drift.yml").unlink()
    assert "drift" not in cli("init", "--upgrade", "--source", "acme/logoutctl@v4").out
    assert (workflows / "logoutctl-monitor.yml").exists()


def test_a_repository_that_only_monitors_can_upgrade_and_gains_no_other_workflow(cli):
    cli("init", "--watch", "--source", "acme/logoutctl@v4")
    assert cli("init", "--upgrade", "--source", "acme/logoutctl@v5").code == 0
    (workflow,) = Path(".github/workflows").iterdir()
    assert "logoutctl@v5" in workflow.read_text()


def workflow_names():
    return sorted(path.stem.removeprefix("logoutctl-") for path in Path(".github/workflows").iterdir())


def test_watch_starts_a_repository_whose_suggested_command_raises_an_alarm(cli, tenant):
    tenant(live("Web", url_only()))
    (command,) = commands(cli("init", "--watch", "--source", "acme/logoutctl@v4").out)
    assert workflow_names() == ["monitor"]
    assert not Path("clients.d").exists()
    assert cli("validate").code == 0
    commit()
    code, out, err = cli(*command)
    assert (code, err) == (2, "")
    assert "lacks the required password-changed" in out


def test_a_team_that_watched_keeps_its_policy_and_gains_the_other_workflows(cli):
    policy = write("logoutctl.yaml", "policy: {require_initiators: [account-deleted]}")
    cli("init", "--watch", "--source", "acme/logoutctl@v4")
    desire("Web", everything())
    assert commands(cli("init", "--source", "acme/logoutctl@v4").out) == []
    assert workflow_names() == ["apply", "environment", "monitor", "plan"]
    assert "gate: conflicts" in Path(".github/workflows/logoutctl-apply.yml").read_text()
    assert policy.read_text() == "policy: {require_initiators: [account-deleted]}"
