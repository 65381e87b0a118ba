"""A git branch as a store of files, which several runs may change at once.

Commits are made from objects alone, which leaves the working tree, the index and HEAD untouched.
"""

import random
import re
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

from reconciler.model.clients import CLIENTS_FOLDER
from reconciler.model.diagnostics import Diagnostic, Failure, error, quoted, warning
from reconciler.system.remote import Remote

_MOST_PUSHES = 100  # Runs that push at the same time must retry, so this limits how many can.
_LONGEST_PAUSE = 2.0
_MOST_WAITS_FOR_A_LOCK = 3
_LOCKED = re.compile(r"cannot lock ref|failed to (lock|update ref)")  # Another push may be under way.
_WHOLE_HISTORY = 1_000_000  # As a depth. git's own "infinite" would deepen the user's branches too.
_PROJECT_PATH = re.compile(rf"(.*/)?({re.escape(CLIENTS_FOLDER)}(/.*)?|logoutctl\.ya?ml)", re.S)
_WAYS_OUT = (
    "If a rule of the server refused it, exclude this branch from the rule, or meet the rule:",
    '- For names and messages, set branch or message_prefix under "record" in logoutctl.yaml.',
    "- For signed commits, set git's commit.gpgsign and user.signingkey.",
)

Edits = Mapping[str, str | None]  # The new text of each path. None deletes the file.


class Refused(Failure):
    """The branch could not be moved, and not because another run had moved it."""


class StoredFile(NamedTuple):
    """One version of a file. `id` is the same for the same content."""

    id: str
    size: int


class Edit(NamedTuple):
    """What one commit did to one file, as the ids of its versions. None stands for no file."""

    path: str
    old: str | None
    new: str | None


class FileBranch:
    """The `files` at the `tip` of one branch. Raises Failure if it holds a project's own files."""

    def __init__(
        self, remote: Remote, name: str, message_prefix: str, warn: Callable[[Iterable[Diagnostic]], None]
    ) -> None:
        self.name = name
        self.tip: str | None = None
        self.files: dict[str, StoredFile] = {}
        self._remote = remote
        self._git = remote.git
        self._message_prefix = message_prefix
        self._warn = warn
        self._signs = self._git.settings.get("commit.gpgsign", "no").lower() in ("true", "yes", "on", "1")
        self._follow_the_remote()

    def read(self, file_id: str, most: int | None = None) -> bytes:
        return self._git.read(file_id, most)

    def update(self, edit: Callable[[], Edits], message: str) -> None:
        """Commits and pushes the edits, if any. If another run pushes first, `edit` is asked again."""
        self._follow_the_remote()
        locked_out = 0
        for attempt in range(_MOST_PUSHES):
            if not (edits := edit()):
                return
            parent, started = self.tip, time.monotonic()
            stored = {path: None if text is None else self._store(text) for path, text in edits.items()}
            commit = self._commit(stored, message)
            if not (reasons := self._remote.push(commit, self.name)):
                self.tip = commit
                self.files = {path: file for path, file in (self.files | stored).items() if file}
                return
            # The more often a run has lost, the more runs there are, and the further they must spread.
            time.sleep(random.uniform(0, min((time.monotonic() - started) * (attempt + 1), _LONGEST_PAUSE)))
            self._remote.look_again()
            self._follow_the_remote()
            if self.tip == commit:  # Only the answer was lost.
                return
            if self.tip != parent:
                locked_out = 0
            elif locked_out < _MOST_WAITS_FOR_A_LOCK and _LOCKED.search(" ".join(reasons)):
                locked_out += 1
                time.sleep(_LONGEST_PAUSE)
            else:
                raise Refused(error(f"the branch {self.name} could not be pushed", *reasons, *_WAYS_OUT))
        raise Failure(error(f"other runs kept pushing to the branch {self.name}", "Try again."))

    def edits_of(self, paths: Sequence[str]) -> list[Edit]:
        """What was done to these files, newest first."""
        self._fetch_the_history()
        flags = ["--first-parent", "--root", "--format=", "--raw", "-z", "--no-abbrev", "--no-renames"]
        flags += ["--no-relative", "--no-follow"]  # The user's settings may turn these on.
        log = self._git.run("log", *flags, self.tip or "", "--", *_literally(paths))
        found = re.findall(r":\d+ \d+ (\w+) (\w+) \w+\0([^\0]+)\0", log.stdout)
        return [
            Edit(path, old if int(old, 16) else None, new if int(new, 16) else None)
            for old, new, path in found
        ]

    def last_commit_of(self, paths: Sequence[str]) -> str | None:
        """The newest commit that changed one of these files."""
        if self.tip is None:
            return None
        self._fetch_the_history()
        return self._output("rev-list", "-1", self.tip, "--", *_literally(paths)) or None

    def refuse_a_projects_history(self) -> None:
        """For a branch that holds nothing of ours yet. It may be one that people work on."""
        if self.tip is None:
            return
        self._fetch_the_history()
        had_client_files = self._git.run("rev-list", "-1", self.tip, "--", f":/*{CLIENTS_FOLDER}/*").stdout
        if had_client_files or self._git.run("merge-base", "HEAD", self.tip).stdout:
            raise self._not_ours("shares its history with the project")

    def _follow_the_remote(self) -> None:
        tip = self._remote.fetch_tip(self.name, depth=1)
        if tip == self.tip:
            return
        listing = self._output("ls-tree", "-r", "-l", "-z", "--full-tree", tip) if tip else ""
        found = re.findall(r"(\d+) \w+ (\w+) +(\S+)\t([^\0]+)\0", listing)
        if own := next((path for *_, path in found if _PROJECT_PATH.fullmatch(path)), None):
            raise self._not_ours(f"holds the project's own files, such as {quoted(own)}")
        self.files = {
            path: StoredFile(id_, int(size)) for mode, id_, size, path in found if mode.startswith("100")
        }
        self.tip = tip

    def _not_ours(self, why: str) -> Failure:
        advice = 'Under "record" in logoutctl.yaml, name a branch that nothing else uses.'
        return Failure(error(f"the branch {self.name} {why}", f"Nothing was written. {advice}"))

    def _fetch_the_history(self) -> None:
        if self.tip and self._git.is_shallow and not self._remote.is_local:
            self._remote.fetch(f"refs/heads/{self.name}", depth=_WHOLE_HISTORY)

    def _store(self, text: str) -> StoredFile:
        return StoredFile(self._output("hash-object", "-w", "--stdin", given=text), len(text.encode()))

    def _commit(self, files: Mapping[str, StoredFile | None], message: str) -> str:
        blobs = {path: file.id if file else None for path, file in files.items()}
        old_tree = self._git.top(self.tip).id if self.tip else None
        tree = self._tree_with(old_tree, blobs) or self._output("mktree")
        has_identity = self._git.settings.get("user.name") and self._git.settings.get("user.email")
        identity = [] if has_identity else ["-c", "user.name=logoutctl", "-c", "user.email=logoutctl@invalid"]
        command = [*identity, "commit-tree", *(["-p", self.tip] if self.tip else []), tree]
        message = f"{self._message_prefix}{message.strip()}\n\n[skip ci]\n"
        if self._signs:
            signed = self._git.run(*command, "-S", given=message, seconds=self._remote.patience)
            if signed.returncode == 0:
                return signed.stdout.strip()
            self._signs = False
            unsigned = f"git could not sign, so the commits on {self.name} are unsigned"
            self._warn([warning(unsigned, *signed.stderr.splitlines())])
        return self._output(*command, given=message)

    def _tree_with(self, tree: str | None, blobs: Mapping[str, str | None]) -> str | None:
        """A copy of the tree that has these blobs at these paths. None if nothing is left in it."""
        entries = self._git.tree(tree) if tree else {}
        lines = {name: f"{old.mode} {old.kind} {old.id}" for name, old in entries.items()}
        below: dict[str, dict[str, str | None]] = defaultdict(dict)
        for path, blob in blobs.items():
            name, _, rest = path.partition("/")
            if rest:
                below[name][rest] = blob
            else:
                lines[name] = f"100644 blob {blob}" if blob else ""
        for name, inner in below.items():
            old_folder = entries[name].id if name in entries and entries[name].is_folder else None
            folder = self._tree_with(old_folder, inner)
            lines[name] = f"40000 tree {folder}" if folder else ""
        listing = "".join(f"{line}\t{name}\0" for name, line in lines.items() if line)
        return self._output("mktree", "-z", "--missing", given=listing) if listing else None

    def _output(self, *arguments: str, given: str = "") -> str:
        result = self._git.run(*arguments, given=given)
        if result.returncode:
            raise Failure(error(f"git could not work on the branch {self.name}", *result.stderr.splitlines()))
        return result.stdout.strip()


def _literally(paths: Sequence[str]) -> list[str]:
    return [f":(top,literal){path}" for path in paths]
