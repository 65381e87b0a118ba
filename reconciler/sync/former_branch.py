"""Refuses a new name for the branch of the record, or of the evidence, while a former one has the latest.

Going on would forget every undo and every pending change, or bring back an old copy of the record.
"""

from collections.abc import Callable, Iterator

from reconciler.config.discovery import PROJECT_FILE
from reconciler.config.file_trees import Revision
from reconciler.config.problems import Problems
from reconciler.config.project import read_project
from reconciler.model.diagnostics import Failure, error
from reconciler.model.project import RecordSettings
from reconciler.model.suggestions import Command, suggest_git
from reconciler.system.file_branch import FileBranch
from reconciler.system.git import Git, TreeEntry
from reconciler.system.remote import Remote

_MOST_COMMITS = 200


def former_branches(
    remote: Remote, todays: RecordSettings, name_in: Callable[[RecordSettings], str]
) -> Iterator[FileBranch]:
    """Those that are still there: the default one, and those in the history that this clone has."""
    names = set(map(name_in, [RecordSettings(), *_settings_in_the_history(remote.git)])) - {name_in(todays)}
    for name in sorted(names.intersection(remote.branches.tips)):
        try:
            yield FileBranch(remote, name, "", warn=lambda _: None)
        except Failure:  # It is somebody else's branch.
            continue


def refuse_if_behind(
    remote: Remote, todays: FileBranch, former: FileBranch, paths: list[str], what: str
) -> None:
    """`paths` are those of the files on the former branch that matter here, and `what` they are."""
    if all(todays.files.get(path) == former.files[path] for path in paths):
        return
    ours, theirs = todays.last_commit_of(paths), former.last_commit_of(paths)
    if ours and theirs and _is_later(remote.git, ours, theirs):
        return
    message = f"the latest {what} is on the branch {former.name}, and not on {todays.name}"
    if todays.tip or todays.name.startswith(f"{former.name}/"):
        advice = f"Commit these files from there to {todays.name}: {', '.join(paths)}"
        raise Failure(error(message, f"Nothing was written. {advice}"))
    copy = suggest_git("branch", todays.name, former.name)
    if not remote.is_local:
        push = suggest_git("push", remote.name, f"FETCH_HEAD:refs/heads/{todays.name}")
        copy = Command(f"{suggest_git('fetch', remote.name, former.name)} && {push}")
    raise Failure(error(message, "Nothing was written. To copy it:", command=copy))


def _is_later(git: Git, commit: str, other: str) -> bool:
    if git.is_ancestor(commit, other):
        return False
    return git.is_ancestor(other, commit) or git.committed_at(commit) >= git.committed_at(other)


def _settings_in_the_history(git: Git) -> Iterator[RecordSettings]:
    commit, seen = git.find("HEAD"), set()
    for _ in range(_MOST_COMMITS):
        if commit is None:
            return
        revision = Revision(git, commit)
        entry = _project_file_in(revision)
        if entry and entry.is_file and entry.id not in seen:
            seen.add(entry.id)
            if b"branch" in entry.git.content(entry.id) and (project := read_project(revision, Problems())):
                yield project.record
        commit = git.find(f"{commit}^")


def _project_file_in(revision: Revision) -> TreeEntry | None:
    try:
        names = [item.name for item in revision.items(".") if PROJECT_FILE.fullmatch(item.name)]
    except OSError:  # The folder was a file then.
        return None
    return next(filter(None, map(revision.entry, names)), None)
