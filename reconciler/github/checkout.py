"""The runner's clone. It is shallow and has no credentials, so a job fetches what it needs."""

import base64
import os
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path

from reconciler.config.baseline import read_baseline
from reconciler.config.file_trees import Folder, Revision, Tree
from reconciler.config.repository import Loader
from reconciler.github.run import Run
from reconciler.model.clients import Baseline
from reconciler.model.diagnostics import Failure, error
from reconciler.operations.loading import Files, load_environment
from reconciler.system.git import Git
from reconciler.system.remote import Remote

_DEPTH = 500
_SECONDS_OF_SILENCE = 60  # The action has no input for this, so it is generous.
_TIP = "refs/logoutctl/tip"


class DefaultBranch:
    """The default branch as it is now, whichever commit started the run.

    `files` are those of its `tip`, for one environment. `commits` are the tip and its first parents.
    """

    def __init__(self, git: Git, run: Run, environment: str | None) -> None:
        self.git = git
        self.run = run
        self.remote = _origin(git)
        _fetch(git, _DEPTH, f"+{run.ref}:{_TIP}")
        self.commits = git.run("rev-list", "--first-parent", f"--max-count={_DEPTH}", _TIP).stdout.split()
        self.tip = self.commits[0]
        self._loader = Loader()
        self._baselines: dict[tuple[str, str | None], Baseline] = {}
        # An earlier step of the job may have made files of its own, so the folder counts while it is current.
        self.tree: Tree = Folder(git.folder) if git.find("HEAD") == self.tip else Revision(git, self.tip)
        self._environment = environment

    @cached_property
    def files(self) -> Files:
        return load_environment(self.tree, self._environment, self._loader)

    def files_at(self, commit: str | None, environment: str | None) -> Baseline:
        """What the files said then. None stands for the time before the first commit."""
        if commit is None:
            return Baseline("")
        if (commit, environment) not in self._baselines:
            found = read_baseline(self._loader, self.git, commit, self.files.project, environment)
            self._baselines[commit, environment] = found
        return self._baselines[commit, environment]


def open_checkout(root: Path, variables: Mapping[str, str]) -> Git:
    return Git(root, git_variables(variables))


def git_variables(variables: Mapping[str, str]) -> dict[str, str]:
    """Gives git the job's token in its environment, so that it is on no command line and in no file."""
    server = variables.get("GITHUB_SERVER_URL") or "https://github.com"
    login = base64.b64encode(f"x-access-token:{variables.get('GITHUB_TOKEN', '').strip()}".encode()).decode()
    settings = [
        (f"http.{server}/.extraheader", ""),  # Drops a header that the checkout kept: GitHub refuses two.
        (f"http.{server}/.extraheader", f"Authorization: Basic {login}"),
        ("safe.directory", variables.get("GITHUB_WORKSPACE", "")),  # In a container, it has another owner.
        ("maintenance.auto", "false"),
    ]
    count = variables.get("GIT_CONFIG_COUNT", "")
    first = int(count) if count.isdecimal() else 0
    passed = {"GIT_CONFIG_COUNT": str(first + len(settings))}
    for index, (key, value) in enumerate(settings, first):
        passed |= {f"GIT_CONFIG_KEY_{index}": key, f"GIT_CONFIG_VALUE_{index}": value}
    return passed


def folder_of(root: Path, variables: Mapping[str, str]) -> str:
    """Its path in the repository, which tells its comments and artifacts from another folder's."""
    try:
        with open_checkout(root, variables) as git:
            return git.prefix
    except Failure:
        path = Path(os.path.relpath(root, variables.get("GITHUB_WORKSPACE") or None)).as_posix()
        return "" if path == "." else path


def base_of(git: Git, run: Run) -> str:
    """The commit that a pull request or a merge queue's entry builds on."""
    if not run.pull:
        return _have(git, run.queued_on or "")
    # The checkout is GitHub's trial merge, which a repeated run gets again however far the branch has moved.
    parents = git.parents(git.commit("HEAD"))
    if parents[1:] == [run.pull.head]:
        return _have(git, parents[0])
    _fetch(git, _DEPTH, run.pull.base, git.commit("HEAD"))
    if common := git.run("merge-base", "HEAD", run.pull.base).stdout.strip():
        return common
    advice = "Let actions/checkout take its default ref, or set fetch-depth: 0."
    raise Failure(error("the commit that this pull request builds on can't be found", advice))


def _origin(git: Git) -> Remote:
    return Remote(git, None, _SECONDS_OF_SILENCE)


def _have(git: Git, commit: str) -> str:
    if not git.find(commit):
        _fetch(git, 1, commit)
    return git.commit(commit)


def _fetch(git: Git, depth: int, *revisions: str) -> None:
    try:
        _origin(git).fetch(*revisions, depth=depth)
    except Failure as failure:
        advice = error("the job needs a clone from actions/checkout, and a token with contents: read")
        raise Failure(*failure.diagnostics, advice) from None
