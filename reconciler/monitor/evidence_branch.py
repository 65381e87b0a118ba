"""The git branch that holds the evidence: a folder for each tenant, with its memory and its days."""

import posixpath
import re
from collections.abc import Callable, Collection, Mapping
from datetime import date
from itertools import count
from typing import TypeVar

from reconciler.config.discovery import PROJECT_FILE
from reconciler.config.file_trees import Revision
from reconciler.model import versioned_json
from reconciler.model.clients import CLIENTS_FOLDER
from reconciler.model.diagnostics import Failure, error
from reconciler.model.project import Project
from reconciler.monitor.evidence import FORMAT_VERSION, MOST_BYTES, Day, Memory, to_json
from reconciler.operations.progress import Progress
from reconciler.sync.former_branch import former_branches, refuse_if_behind
from reconciler.system.file_branch import FileBranch
from reconciler.system.remote import Remote

_MEMORY = "memory.json"
_DAY = re.compile(r"(\d{4}-\d\d)/(\d\d)\.json")

Stored = TypeVar("Stored", Day, Memory)


class TenantEvidence:
    """One tenant's folder on the branch. It keeps its place when the tenant's names change."""

    def __init__(self, branch: FileBranch, folder: str) -> None:
        self._branch = branch
        self.folder = folder

    def memory(self) -> Memory | None:
        return _opened(self._branch, f"{self.folder}/{_MEMORY}", Memory)

    def day(self, day: date) -> Day:
        return _opened(self._branch, self._path_of(day), Day) or Day()

    def days(self) -> list[date]:
        """Those that have a file, oldest first."""
        inside = (path.removeprefix(f"{self.folder}/") for path in self._branch.files)
        names = sorted(f"{found[1]}-{found[2]}" for path in inside if (found := _DAY.fullmatch(path)))
        try:
            return list(map(date.fromisoformat, names))
        except ValueError:
            raise _unreadable(self._branch, self.folder, "has a file for a day that does not exist") from None

    def update(self, edit: Callable[[], tuple[Memory, Mapping[date, Day]]], message: str) -> None:
        """Saves the memory and the days in one commit. If another run pushes first, it asks again."""

        def texts() -> dict[str, str]:
            memory, days = edit()
            changed = {self._path_of(day): to_json(new) for day, new in days.items() if new != self.day(day)}
            return changed | (
                {f"{self.folder}/{_MEMORY}": to_json(memory)} if memory != self.memory() else {}
            )

        self._branch.update(texts, message)

    def _path_of(self, day: date) -> str:
        return f"{self.folder}/{day:%Y-%m/%d}.json"


class EvidenceBranch:
    """Finds the evidence of the environments of the folder that git was opened in."""

    def __init__(self, remote: Remote, project: Project, progress: Progress) -> None:
        self.folder = remote.git.prefix
        self._git = remote.git
        self._project = project
        name = project.record.evidence_branch
        self._branch = FileBranch(remote, name, project.record.message_prefix, progress.problems)
        if not _memory_paths(self._branch):
            self._branch.refuse_a_projects_history()
            for former in former_branches(remote, project.record, lambda names: names.evidence_branch):
                refuse_if_behind(remote, self._branch, former, _memory_paths(former), "evidence")

    def find(
        self, environment: str | None, tenant: str | None, live_ids: Collection[str] = ()
    ) -> TenantEvidence | None:
        """The environment's evidence, also if it was kept under a former folder, name or domain.

        `tenant` is None where only credentials could name it. `live_ids` recognise it under a new domain.
        """
        memories = self._memories(tenant)
        here = [(folder, memory) for folder, memory in memories if self._is_for(environment, memory)]
        found = [
            *(folder for folder, memory in here if tenant in (None, memory.tenant)),
            *(
                folder
                for folder, memory in memories
                if memory.tenant == tenant and self._is_left_behind(memory)
            ),
            *(folder for folder, memory in here if self._has_a_new_domain(memory, live_ids)),
        ]
        return TenantEvidence(self._branch, found[0]) if found else None

    def start(self, environment: str | None, tenant: str) -> TenantEvidence:
        """A place for a tenant that has no evidence yet. Runs that start it at once choose the same."""
        plain = posixpath.join(_as_a_folder(tenant), self.folder, environment or "default")
        folders = (plain if number == 1 else f"{plain}~{number}" for number in count(1))
        free = (folder for folder in folders if f"{folder}/{_MEMORY}" not in self._branch.files)
        evidence = TenantEvidence(self._branch, next(free))
        if evidence.days():  # To start again would count their deliveries twice.
            raise _unreadable(self._branch, f"{evidence.folder}/{_MEMORY}", "is missing")
        return evidence

    def all_here(self) -> list[TenantEvidence]:
        """The evidence of every environment that this folder has or had, the latest first."""
        memories = self._memories(None)
        return [
            TenantEvidence(self._branch, path) for path, memory in memories if memory.folder == self.folder
        ]

    def _memories(self, tenant: str | None) -> list[tuple[str, Memory]]:
        """By folder, the latest first. One that can't be read matters only if it may be this tenant's."""
        found = []
        for path in _memory_paths(self._branch):
            try:
                found += (
                    [(posixpath.dirname(path), memory)]
                    if (memory := _opened(self._branch, path, Memory))
                    else []
                )
            except Failure:
                if tenant is None or not self._is_another_tenants(path, tenant):
                    raise
        return sorted(found, key=lambda pair: str(pair[1].looked_at), reverse=True)

    def _is_another_tenants(self, path: str, tenant: str) -> bool:
        text = self._branch.read(self._branch.files[path].id, MOST_BYTES)
        return not path.startswith(f"{_as_a_folder(tenant)}/") and tenant.encode() not in text

    def _is_for(self, environment: str | None, memory: Memory) -> bool:
        return (memory.folder, memory.environment) == (self.folder, environment)

    def _is_left_behind(self, memory: Memory) -> bool:
        """Whether no environment has its folder and its name any more."""
        if memory.folder == self.folder:
            return memory.environment not in self._project.environments_of(memory.tenant)
        head = self._git.find("HEAD")
        try:
            names = (
                [item.name for item in Revision(self._git, head, memory.folder).items(".")] if head else []
            )
        except OSError:
            return True
        return not any(name == CLIENTS_FOLDER or PROJECT_FILE.fullmatch(name) for name in names)

    def _has_a_new_domain(self, memory: Memory, live_ids: Collection[str]) -> bool:
        return not memory.clients.keys().isdisjoint(live_ids) and not self._project.environments_of(
            memory.tenant
        )


def _memory_paths(branch: FileBranch) -> list[str]:
    return [path for path in branch.files if path.endswith(f"/{_MEMORY}")]


def _as_a_folder(tenant: str) -> str:
    return re.sub(r"[^\w.-]", "_", tenant)


def _opened(branch: FileBranch, path: str, model: type[Stored]) -> Stored | None:
    stored = branch.files.get(path)
    if stored is None:
        return None
    try:
        if stored.size > MOST_BYTES:
            raise versioned_json.Unreadable(f"is larger than {MOST_BYTES // 2**20} MiB")
        return versioned_json.read(branch.read(stored.id), model, FORMAT_VERSION)
    except versioned_json.NewerFormat as problem:
        raise Failure(error(f"the evidence {branch.name}:{path} {problem}", "Upgrade logoutctl.")) from None
    except versioned_json.Unreadable as problem:
        raise _unreadable(branch, path, str(problem)) from None


def _unreadable(branch: FileBranch, path: str, why: str) -> Failure:
    advice = f"It was left as it is. Revert the commit that did this on the branch {branch.name}."
    return Failure(error(f"the evidence {branch.name}:{path} {why}", advice))
