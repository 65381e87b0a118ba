"""What the repository's other folders say at one commit. A client's file may move between them."""

import re
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

from reconciler.config.file_trees import Revision
from reconciler.config.repository import Loader, Repository
from reconciler.model.clients import CLIENTS_FOLDER, DesiredClient
from reconciler.system.git import Git


class FilesElsewhere(NamedTuple):
    """Another folder's or environment's clients for one tenant. With errors, they are not known."""

    clients: Sequence[DesiredClient] = ()
    have_errors: bool = False

    @property
    def are_gone(self) -> bool:
        return not (self.clients or self.have_errors)


class OtherFolders:
    """Reads a folder only when it is asked about it."""

    def __init__(self, git: Git, commit: str | None) -> None:
        self._git = git
        self._commit = commit
        self._loaded: dict[str, Repository] = {}

    @cached_property
    def all(self) -> list[str]:
        if self._commit is None:
            return []
        listing = self._git.run(
            "ls-tree", "-r", "-d", "-z", "--name-only", "--full-tree", self._commit
        ).stdout
        found = (
            re.fullmatch(rf"(?:(.*)/)?{re.escape(CLIENTS_FOLDER)}", path, re.S)
            for path in listing.split("\0")
        )
        return [folder for match in found if match and (folder := match[1] or "") != self._git.prefix]

    def files_for(self, folder: str, tenant: str, *, or_unnamed: bool) -> FilesElsewhere:
        """The folder's clients for this tenant.

        A folder without environments does not name its tenant. It counts only with `or_unnamed`.
        """
        if self._commit is None:
            return FilesElsewhere()
        if folder not in self._loaded:
            self._loaded[folder] = Loader().load(Revision(self._git, self._commit, folder), may_be_empty=True)
        repository = self._loaded[folder]
        project = repository.project
        if any(map(repository.problems.has_errors, project.select(None))):
            return FilesElsewhere(have_errors=True)
        names = (
            name
            for name in project.select(None)
            if (project.tenant_of(name) == tenant if name else or_unnamed)
        )
        return FilesElsewhere([client for name in names for client in repository.clients[name]])
