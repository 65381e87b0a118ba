"""A branch as a store of files, whatever the user's settings for git are."""

from pathlib import Path

import pytest

from reconciler.system.file_branch import FileBranch
from reconciler.system.git import Git
from reconciler.system.remote import Remote
from tests.support.blocks import write
from tests.support.git import commit, git


@pytest.mark.parametrize("setting", ["diff.relative", "log.follow"])
def test_a_setting_for_git_log_does_not_change_a_files_history(setting):
    write("team/README.md", "A project in a folder of the repository.")
    commit()
    git("config", setting, "true")
    text = "".join(f"line {number}\n" for number in range(100))
    with Git(Path("team")) as repository:
        branch = FileBranch(Remote(repository, None, timeout=30), "store", "", warn=pytest.fail)
        branch.update(lambda: {"other/first.json": text}, "Add a file")
        branch.update(lambda: {"other/second.json": f"{text}one more\n"}, "Add a similar one")
        created = ("other/second.json", None, branch.files["other/second.json"].id)
        assert branch.edits_of(["other/second.json"]) == [created]
