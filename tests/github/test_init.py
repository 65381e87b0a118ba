import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from tests.support.blocks import ROOT, write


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
    workflow = Path(".github/workflows/logoutctl-apply.yml").read_text()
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
