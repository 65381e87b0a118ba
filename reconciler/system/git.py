"""Reads a git repository's objects through the `git` program, and leaves its working tree and index alone."""

import os
import re
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from select import select
from subprocess import DEVNULL, PIPE, CompletedProcess, Popen, TimeoutExpired
from typing import Any, Self

from reconciler.model.diagnostics import Failure, error, quoted
from reconciler.model.suggestions import suggest_git

_TREE_ENTRY = rb"([0-7]+) ([^\0]+)\0(.{%d})"
_SUBMODULE = "160000"


class NoRepository(Failure):
    """The folder is not under git."""


class Silence(Failure):
    """A remote has stopped answering."""


@dataclass(frozen=True)
class TreeEntry:
    """A file, folder, link or submodule in a commit. `git` is the repository that it was found in."""

    mode: str
    id: str
    git: "Git" = field(compare=False)

    @property
    def kind(self) -> str:
        """The type of its object, as git calls it."""
        return "commit" if self.is_submodule else "tree" if self.is_folder else "blob"

    @property
    def is_submodule(self) -> bool:
        return self.mode == _SUBMODULE

    @property
    def is_folder(self) -> bool:
        return self.mode == "40000"

    @property
    def is_link(self) -> bool:
        return self.mode == "120000"

    @property
    def is_file(self) -> bool:
        return self.mode.startswith("100")


class Git:
    """The repository that `folder` is in. `prefix` is the folder's path there, and empty at the top."""

    def __init__(self, folder: Path, variables: Mapping[str, str] = {}) -> None:
        self._variables = _environment() | dict(variables)
        self.folder = folder
        self.seconds_to_read: float | None = None  # For a partial clone, which fetches what it is asked for.
        self._trees: dict[str, dict[str, TreeEntry]] = {}
        self._objects: dict[str, bytes] = {}
        self._submodules: dict[str, Git | None] = {}
        try:
            found = self.run("rev-parse", "--is-shallow-repository", "--show-prefix")
        except FileNotFoundError:
            problem = error("this needs git, which was not found", "Install git, and put it on the PATH.")
            raise (Failure if _is_in_a_clone(folder) else NoRepository)(problem) from None
        if found.returncode:
            if "not a git repository" in found.stderr:
                message = f"{quoted(str(folder.resolve()))} is not in a git repository"
                advice = "Run this in a clone, or start a repository and commit the files:"
                raise NoRepository(error(message, advice, command=suggest_git("init")))
            raise Failure(error("git can't open the repository", *found.stderr.splitlines()))
        shallow, _, prefix = found.stdout.partition("\n")
        self.is_shallow = shallow == "true"
        self.prefix = prefix.removesuffix("\n").rstrip("/")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if "_reader" in vars(self):
            self._reader.communicate()
        for submodule in filter(None, self._submodules.values()):
            submodule.__exit__()

    def run(self, *arguments: str, given: str = "", seconds: float | None = None) -> CompletedProcess[str]:
        """Runs one git command, with `given` as its standard input. It fails if it takes over `seconds`."""
        seconds = seconds or self.seconds_to_read
        with _running(self.folder, self._variables, *arguments) as process:
            try:
                out, err = process.communicate(given, seconds)
            except TimeoutExpired:
                return CompletedProcess(arguments, 1, "", f"It did not finish within {seconds:g} seconds.")
        return CompletedProcess(arguments, process.returncode, out, err)

    def run_remote(self, remote: str, patience: float, *arguments: str) -> CompletedProcess[str]:
        """Runs a command that talks to a remote. Raises Silence after `patience` seconds without output."""
        printed, last_heard = 0, time.monotonic()
        with _running(self.folder, self._variables, *arguments) as process:
            while time.monotonic() < last_heard + patience:
                try:
                    out, err = process.communicate(timeout=0.5)
                    return CompletedProcess(arguments, process.returncode, out, err)
                except TimeoutExpired as so_far:
                    if (size := len(so_far.stdout or b"") + len(so_far.stderr or b"")) > printed:
                        printed, last_heard = size, time.monotonic()
        advice = "Check the network and the remote's URL. --timeout allows more time."
        raise Silence(error(f"git could not reach {remote}: nothing came for {patience:g} seconds", advice))

    @cached_property
    def settings(self) -> dict[str, str]:
        """Those that logoutctl goes by: the remotes, the user, and whether commits are signed."""
        wanted = r"^(remote\..*\.(url|promisor)|user\.(name|email)|commit\.gpgsign)$"
        listing = self.run("config", "-z", "--get-regexp", wanted).stdout
        items = (item.partition("\n") for item in listing.split("\0"))
        return {key: value if has_value else "true" for key, has_value, value in items if key}

    def find(self, ref: str) -> str | None:
        """The id of the commit that `ref` names, if this clone has it."""
        if re.fullmatch(r"HEAD|[0-9a-f]{40,64}\^?", ref):  # Any other could make the reader give up.
            header = self._ask(f"{ref}^{{commit}}", 0)[0]
            return header[0].decode() if len(header) == 3 else None
        for suffix in ("", "^{commit}"):  # In two steps, as a suffix would become part of a ref like :/text.
            found = self.run("rev-parse", "--verify", "--quiet", "--end-of-options", ref + suffix)
            if not re.fullmatch(r"[0-9a-f]+", ref := found.stdout.strip()):
                return None
        return ref

    def commit(self, ref: str) -> str:
        if found := self.find(ref):
            return found
        if self.is_shallow:
            message = f"this is a shallow clone, and it does not have the revision {quoted(ref)}"
            advice = "With actions/checkout, set fetch-depth: 0. Elsewhere, fetch the history:"
            raise Failure(error(message, advice, command=suggest_git("fetch", "--unshallow")))
        advice = "Name a commit, branch or tag, such as HEAD or origin/main. A new one must be fetched."
        if not self.find("HEAD"):
            advice = "The repository has no commit yet. Commit the files first."
        raise Failure(error(f"git knows no revision {quoted(ref)}", advice))

    def is_ancestor(self, older: str, newer: str) -> bool:
        return self.run("merge-base", "--is-ancestor", older, newer).returncode == 0

    def parents(self, commit: str) -> list[str]:
        """The commit's parents. A shallow clone names them even where it lacks them."""
        return self._header(commit, "parent")

    def committed_at(self, commit: str) -> int:
        """In seconds since 1970."""
        found = re.search(rb"^committer .* (\d+) [+-]\d+$", self.content(commit), re.M)
        return int(found[1]) if found else 0

    def top(self, commit: str) -> TreeEntry:
        return TreeEntry("40000", self._header(commit, "tree")[0], self)

    def submodule_top(self, path: str, commit: str) -> TreeEntry | None:
        """The top folder of a submodule's commit, if that is here. `path` starts at this repository's top."""
        if path not in self._submodules:
            folder = self.folder / self.run("rev-parse", "--show-cdup").stdout.strip() / path
            self._submodules[path] = Git(folder) if (folder / ".git").exists() else None
        submodule = self._submodules[path]
        return submodule.top(commit) if submodule and submodule.has(commit) else None

    def has(self, commit: str) -> bool:
        return commit in self._objects or self.find(commit) is not None

    def tree(self, tree_id: str) -> dict[str, TreeEntry]:
        if tree_id not in self._trees:
            entries = re.findall(_TREE_ENTRY % (len(tree_id) // 2), self.content(tree_id), re.S)
            self._trees[tree_id] = {
                os.fsdecode(name): TreeEntry(mode.decode(), raw.hex(), self) for mode, name, raw in entries
            }
        return self._trees[tree_id]

    def content(self, object_id: str, most: int | None = None) -> bytes:
        """An object's content, but no more than `most` bytes of it."""
        if object_id not in self._objects:
            self._objects[object_id] = self.read(object_id, most)
        return self._objects[object_id]

    def read(self, object_id: str, most: int | None = None) -> bytes:
        """The same, for an object that is not worth keeping in memory."""
        header, content = self._ask(object_id, most)
        if len(header) != 3:
            message = f"git can't read the object {object_id}"
            advice = "If this is a partial clone, it needs to reach its remote. Otherwise, check it:"
            raise Failure(error(message, advice, command=suggest_git("fsck")))
        return content

    def _header(self, commit: str, key: str) -> list[str]:
        head = self.content(commit).partition(b"\n\n")[0].decode(errors="replace")
        return re.findall(rf"^{key} ([0-9a-f]+)$", head, re.M)

    def _ask(self, name: str, most: int | None) -> tuple[list[bytes], bytes]:
        """The reader's answer. For an object that is there, the header is its id, its kind and its size."""
        requests, answers = self._reader.stdin, self._reader.stdout
        assert requests and answers
        if self._reader.poll() is not None:
            return [], b""
        requests.write(f"{name}\n".encode())
        requests.flush()
        if self.seconds_to_read and not select([answers], [], [], self.seconds_to_read)[0]:
            _kill_with_its_children(self._reader)
            message = f"this partial clone's remote sent nothing for {self.seconds_to_read:g} seconds"
            raise Silence(error(message))
        header = answers.readline().split()
        if len(header) != 3:
            return header, b""
        size = int(header[2])
        content = answers.read(size if most is None else min(size, most))
        rest = size - len(content) + 1  # A line break follows.
        while rest and (skipped := answers.read(min(rest, 2**20))):
            rest -= len(skipped)
        return header, content

    @cached_property
    def _reader(self) -> Popen[bytes]:
        command = ["git", "cat-file", "--batch"]
        return Popen(command, cwd=self.folder, env=self._variables, stdin=PIPE, stdout=PIPE, stderr=DEVNULL)


def not_checked_out(folder: Path, *patterns: str) -> Iterator[tuple[str, bool]]:
    """Each path that git has and leaves out of the folder, and whether it is a submodule.

    The others are hidden by a sparse checkout. There are none where git can't be asked.
    """
    variables = _environment()
    try:
        if "GIT_DIR" not in variables and not _is_in_a_clone(folder):
            return
        with _running(folder, variables, "ls-files", "-z", "-t", "--stage", "--", *patterns) as process:
            listing, _ = process.communicate()
    except OSError:
        return
    for tag, mode, path in re.findall(r"(\S) ([0-7]+) [^\t]+\t([^\0]+)\0", listing):
        if mode == _SUBMODULE and (folder / path / ".git").exists():
            yield from ((f"{path}/{inner}", kind) for inner, kind in not_checked_out(folder / path))
        elif mode == _SUBMODULE and not any((folder / path).glob("*")):
            yield path, True
        elif tag == "S" and not os.path.lexists(folder / path):
            yield path, False


def _is_in_a_clone(folder: Path) -> bool:
    """As far as that can be told without git."""
    real = Path(os.path.realpath(folder))
    return real.is_dir() and any(os.path.lexists(place / ".git") for place in (real, *real.parents))


@contextmanager
def _running(folder: Path, variables: Mapping[str, str], *arguments: str) -> Iterator[Popen[str]]:
    """A git process, which is killed if it outlasts the block."""
    pipes: dict[str, Any] = {"stdin": PIPE, "stdout": PIPE, "stderr": PIPE}
    process = Popen(
        ["git", *arguments], cwd=folder, env=variables, encoding="utf-8", errors="surrogateescape", **pipes
    )
    try:
        yield process
    finally:
        _kill_with_its_children(process)


def _kill_with_its_children(process: Popen[Any]) -> None:
    """Killing git leaves ssh running. A process group would do, but there ssh can't ask for a passphrase."""
    if process.poll() is None:
        import psutil  # noqa: PLC0415  (Every command would wait for it to load.)

        with suppress(psutil.NoSuchProcess):
            for child in psutil.Process(process.pid).children(recursive=True):
                with suppress(psutil.NoSuchProcess):
                    child.kill()
        process.kill()
        process.wait()


def _environment() -> dict[str, str]:
    variables = os.environ | {"LC_ALL": "C", "GIT_TERMINAL_PROMPT": "0"}
    variables.pop("GIT_INDEX_FILE", None)  # A hook sets it, and a submodule has an index of its own.
    if "GIT_WORK_TREE" not in variables:
        variables.pop("GIT_DIR", None)  # A hook sets it, and git would then take any folder for the top.
    return variables
