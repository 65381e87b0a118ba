"""The git branch that holds the records: one file for each folder and environment."""

import posixpath
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress

from reconciler.model.diagnostics import Failure, error
from reconciler.model.project import Project
from reconciler.model.versioned_json import NewerFormat, Unreadable
from reconciler.operations.progress import Progress
from reconciler.sync.former_branch import former_branches, refuse_if_behind
from reconciler.sync.record import MOST_BYTES, Record, from_json, tenant_of, to_json
from reconciler.system.file_branch import FileBranch, StoredFile
from reconciler.system.remote import Remote


class RecordBranch:
    """Every folder's records. "This folder" is the one that git was opened in, and `project` is its file.

    Raises Failure if the record of one of this folder's environments is damaged, newer or not logoutctl's.
    """

    def __init__(self, remote: Remote, project: Project, progress: Progress) -> None:
        self.folder = remote.git.prefix
        self._branch = FileBranch(
            remote, project.record.branch, project.record.message_prefix, progress.problems
        )
        self._parsed: dict[str, tuple[str, Record]] = {}  # By path, with the id of that version.
        self._tenants: dict[str, str | None] = {}  # By the id of a version.
        for environment in project.select(None):
            self.at(self.path_of(environment))
        if not self.paths():
            self._branch.refuse_a_projects_history()
        for former in former_branches(remote, project.record, lambda names: names.branch):
            refuse_if_behind(remote, self._branch, former, self._paths_on(former, self.folder), "record")

    def path_of(self, environment: str | None) -> str:
        return posixpath.join(self.folder, f"{environment or 'default'}.json")

    def paths(self, folder: str | None = None) -> list[str]:
        """Those of the records in one folder, or in all. Other people's files are left alone."""
        return self._paths_on(self._branch, folder)

    def is_about(self, path: str, tenant: str) -> bool:
        """Tells that without opening the record, which may be large or damaged."""
        stored = self._branch.files.get(path)
        return stored is not None and self._tenant_in(stored) == tenant

    def at(self, path: str) -> Record | None:
        """The record in this file. Raises Failure if that can't be read."""
        stored = self._branch.files.get(path)
        if stored is None:
            return None
        if path not in self._parsed or self._parsed[path][0] != stored.id:
            try:
                if stored.size > MOST_BYTES:
                    raise Unreadable(f"is larger than {MOST_BYTES // 2**20} MiB")
                self._parsed[path] = stored.id, from_json(self._branch.read(stored.id))
            except Unreadable as problem:
                raise self._unreadable(path, problem) from None
        return self._parsed[path][1]

    def versions(self, paths: Sequence[str]) -> Iterator[tuple[str, Record | None, Record | None]]:
        """Each edit of these records, newest first: the path, and what it held before and after."""
        for path, old, new in self._branch.edits_of(paths):
            yield path, self._version(old), self._version(new)

    def save(self, edit: Callable[[], Mapping[str, Record | None]], message: str) -> None:
        """Stores what `edit` gives for each path, where None deletes. It is asked again after a lost race."""

        def texts() -> dict[str, str | None]:
            changed = {path: record for path, record in edit().items() if record != self.at(path)}
            return {path: to_json(record) if record else None for path, record in changed.items()}

        self._branch.update(texts, message)

    def _paths_on(self, branch: FileBranch, folder: str | None) -> list[str]:
        there = (path for path in branch.files if folder in (None, posixpath.dirname(path)))
        return [path for path in there if path.endswith(".json") and self._tenant_in(branch.files[path])]

    def _tenant_in(self, stored: StoredFile) -> str | None:
        """None for a file that is no record."""
        if stored.id not in self._tenants:
            self._tenants[stored.id] = (
                tenant_of(self._branch.read(stored.id)) if stored.size <= MOST_BYTES else None
            )
        return self._tenants[stored.id]

    def _version(self, file_id: str | None) -> Record | None:
        with suppress(Unreadable):
            return from_json(self._branch.read(file_id, MOST_BYTES)) if file_id else None
        return None

    def _unreadable(self, path: str, problem: Unreadable) -> Failure:
        name = self._branch.name
        advice = (
            f"Nothing was written. Revert the commit that did this on the branch {name}, or delete that "
            "file. Losing a record loses no setting."
        )
        advice = "Upgrade logoutctl." if isinstance(problem, NewerFormat) else advice
        return Failure(error(f"the record {name}:{path} {problem}", advice))
