"""Holds the files in the folder against a commit, so that sync writes only what has been merged."""

from dataclasses import dataclass

from reconciler.config.decoding import read_bytes
from reconciler.config.discovery import client_files, project_file
from reconciler.config.file_trees import Folder, Revision, Tree
from reconciler.model.diagnostics import Diagnostic, Failure, error, first_few, quoted
from reconciler.model.project import RecordSettings
from reconciler.operations.progress import Progress
from reconciler.operations.tenant_api import Target
from reconciler.system.git import Git
from reconciler.system.remote import Remote


class NotMerged(Failure):
    """The files on disk are not those at the tip of the branch."""


class Overtaken(Failure):
    """Something newer was merged while the run was under way."""


@dataclass(frozen=True)
class Merged:
    """The `commit` that a run's files come from, and the remote's `branch` whose tip that was."""

    remote: Remote
    branch: str | None
    commit: str

    def check_again(self) -> None:
        """Raises Overtaken if the tip now has other files. Writing the old ones could undo a newer change."""
        self.remote.look_again()
        git, (tip, where) = self.remote.git, _tip(self.remote, self.branch)
        if tip != self.commit and (newer := _differing(Revision(git, self.commit), Revision(git, tip))):
            message = f"these files have changed on {where} since this run began: {first_few(newer, 5)}"
            raise Overtaken(
                error(message, "This run stops here. A run on the newer files writes what is left.")
            )


def open_remote(git: Git, target: Target, progress: Progress) -> Remote:
    """The target's remote. Any doubt about it is reported."""
    remote = Remote(git, target.remote, target.settings.timeout)
    progress.problems(remote.doubts())
    return remote


def merged_files(remote: Remote, branch: str | None, ours: RecordSettings) -> Merged:
    """The tip of the remote's branch, or of its default one. With no remote it is HEAD, or a local branch.

    Raises NotMerged if the files differ from it. The record would then hold settings that the next run
    takes back, or an old pipeline would undo what was merged after it.
    """
    git = remote.git
    head = git.commit("HEAD")
    if edited := files_that_differ(git, head):
        advice = "sync writes only what is merged. Commit and push them, or try them with plan."
        raise NotMerged(error(f"these files have uncommitted edits: {first_few(edited, 5)}", advice))
    if not (branch or remote.is_local):
        branch = _default_branch(remote, ours)
    tip, where = _tip(remote, branch)
    if tip != head and (differing := files_that_differ(git, tip)):
        raise NotMerged(
            error(
                f"these files differ from the tip of {where}: {first_few(differing, 5)}",
                "sync writes only what is merged there, so nothing was written.",
                "If this checkout is older, as in a pipeline run again, update it or start a new run.",
                "If its commits are not there yet, push or merge them first.",
            )
        )
    return Merged(remote, branch, tip)


def files_that_differ(git: Git, commit: str) -> list[str]:
    """The client files and the project file that are edited, new or missing beside this commit."""
    return _differing(Folder(git.folder), Revision(git, commit))


def _tip(remote: Remote, branch: str | None) -> tuple[str, str]:
    """The commit, and what to call its branch."""
    if branch is None or remote.is_local:
        return remote.git.commit(branch or "HEAD"), branch or "HEAD"
    if tip := remote.fetch_tip(branch):
        return tip, f"{remote.name}/{branch}"
    raise Failure(error(f"{remote.name} has no branch {quoted(branch)}", "Push it, or check --branch."))


def _differing(one: Tree, other: Tree) -> list[str]:
    ours, theirs = _contents(one), _contents(other)
    return sorted(file for file in ours | theirs if ours.get(file) != theirs.get(file))


def _contents(tree: Tree) -> dict[str, bytes]:
    unread: list[Diagnostic] = []  # What can't be read is missing or empty, and so differs.
    files = filter(None, [project_file(tree, unread), *client_files(tree, unread)])
    return {file: read_bytes(tree, file, unread).replace(b"\r\n", b"\n") for file in files}


def _default_branch(remote: Remote, ours: RecordSettings) -> str:
    tips, default = remote.branches
    if default in tips and default != RecordSettings().branch:
        return default
    others = [name for name in tips if name not in (ours.branch, ours.evidence_branch)]
    if len(others) == 1:
        return others[0]
    raise NotMerged(
        error(f"{remote.name} has no default branch", "Push one, or name a branch with --branch.")
    )
