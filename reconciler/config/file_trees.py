"""Where the files are: in a folder, or in a git revision. Both are read by the same rules.

A path is relative to the folder that holds clients.d/. What can't be read raises OSError.
"""

import errno
import os
import stat
from functools import cached_property
from pathlib import Path, PurePath, PurePosixPath
from typing import NamedTuple

from reconciler.model.clients import CLIENTS_FOLDER
from reconciler.system.git import Git, TreeEntry, not_checked_out

_MOST_LINKS = 40
_OUTSIDE = PurePosixPath("/")


class Item(NamedTuple):
    """One name in a folder. A link to a folder counts as a folder."""

    name: str
    is_folder: bool
    is_link: bool


class Folder:
    """The files on disk, each as it was when it was first read. Unsaved `drafts` hide the files below."""

    def __init__(self, root: Path) -> None:
        self.root = root
        self.drafts: dict[str, bytes] = {}
        self._contents: dict[str, bytes] = {}

    @cached_property
    def not_checked_out(self) -> list[tuple[str, bool]]:
        return list(not_checked_out(self.root, CLIENTS_FOLDER, ":(icase)logoutctl.*"))

    def has(self, path: str) -> bool:
        return os.path.lexists(self.root / path)

    def items(self, folder: str) -> list[Item]:
        prefix = "" if folder == "." else f"{folder}/"
        below = (file.removeprefix(prefix).partition("/") for file in self.drafts if file.startswith(prefix))
        items = {name: Item(name, bool(slash), False) for name, slash, _ in below}
        for entry in os.scandir(self.root / folder) if self.has(folder) else ():
            is_link = entry.is_symlink()
            items[entry.name] = Item(entry.name, Path(entry).is_dir() if is_link else entry.is_dir(), is_link)
        return sorted(items.values())

    def real_path(self, path: str) -> PurePath:
        return Path(os.path.realpath(self.root / path))

    def read(self, file: str, most: int) -> bytes | None:
        """Up to `most` bytes of the file. None if it is not a regular file."""
        if file not in self._contents and file not in self.drafts:
            status = (self.root / file).stat()
            if not stat.S_ISREG(status.st_mode):
                return None
            with (self.root / file).open("rb") as stream:
                self._contents[file] = stream.read(min(status.st_size, most))
        return self.drafts.get(file, self._contents.get(file))


class Revision:
    """The files of one commit, with those of its submodules. It has the methods of Folder."""

    not_checked_out = ()

    def __init__(self, git: Git, commit: str, folder: str | None = None) -> None:
        self._prefix = git.prefix if folder is None else folder
        self._top = git.top(commit)

    def items(self, folder: str) -> list[Item]:
        entry = self.entry(folder)
        if entry is None and folder == ".":
            return []
        if entry is None or not entry.is_folder:
            raise OSError(errno.ENOTDIR, "Not a directory")
        items = []
        for name, child in entry.git.tree(entry.id).items():
            target = self.entry(f"{folder}/{name}") if child.is_link else child
            items.append(Item(name, bool(target and not target.is_file), child.is_link))
        return sorted(items)

    def real_path(self, path: str) -> PurePath:
        names = self._follow(path)[0]
        return _OUTSIDE if names is None else PurePosixPath("repository", *names)

    def entry(self, path: str) -> TreeEntry | None:
        return self._follow(path)[1]

    def read(self, file: str, most: int) -> bytes | None:
        entry = self.entry(file)
        if entry is None:
            raise OSError(errno.ENOENT, "No such file or directory")
        return entry.git.content(entry.id, most) if entry.is_file else None

    def _follow(self, path: str) -> tuple[list[str] | None, TreeEntry | None]:
        """The names from the top to `path`, or None if a link leads out; and what is there."""
        ahead, links = f"{self._prefix}/{path}".split("/"), 0
        names: list[str] = []
        entries: list[TreeEntry | None] = [self._top]
        while ahead:
            name, parent = ahead.pop(0), entries[-1]
            entry = parent.git.tree(parent.id).get(name) if parent and parent.is_folder else None
            if entry and entry.is_submodule:
                depth = sum(bool(above and above.git is not entry.git) for above in entries)
                entry = entry.git.submodule_top("/".join([*names[depth:], name]), entry.id) or entry
            if name == "..":
                if not names:
                    return None, None
                del names[-1], entries[-1]
            elif entry and entry.is_link:
                target, links = os.fsdecode(entry.git.content(entry.id, 4096)), links + 1
                if target.startswith("/") or links > _MOST_LINKS:
                    return None, None
                ahead[:0] = target.split("/")
            elif name not in ("", "."):
                names.append(name)
                entries.append(entry)
        return names, entries[-1]


Tree = Folder | Revision
