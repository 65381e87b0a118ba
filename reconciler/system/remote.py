"""The repository that a clone fetches from and pushes to, which is origin unless --remote names another."""

import random
import re
import time
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

from reconciler.model.diagnostics import Diagnostic, Failure, error, quoted, warning
from reconciler.system.git import Git, Silence

_ATTEMPTS = 4
_SECONDS_TO_START = 3  # What git and ssh may need on a busy machine, before anything is sent.
_MOST_LINES = 60
_FETCH_FLAGS = ("--progress", "--no-tags", "--no-recurse-submodules", "--no-write-fetch-head", "--no-auto-gc")
_PUSH_FLAGS = ("--progress", "--no-verify", "--no-follow-tags", "--recurse-submodules=no")
_PROGRESS = re.compile(r"(remote: )?((\w+ (objects|deltas|connectivity)): +\d|Total \d|Delta compression)")


class Branches(NamedTuple):
    """The commit at the tip of each branch, and the name of the default one."""

    tips: dict[str, str]
    default: str | None


class Remote:
    """One remote. If the clone has none called origin, its own branches stand in for that one's.

    Each command ends in a Failure once the remote has sent nothing for `timeout` seconds.
    """

    def __init__(self, git: Git, wanted: str | None, timeout: float) -> None:
        self.git = git
        self.name = wanted or "origin"
        self._names = [found[1] for key in git.settings if (found := re.fullmatch(r"remote\.(.*)\.url", key))]
        self._was_named = wanted is not None
        self.patience = timeout + _SECONDS_TO_START
        if any(key.endswith(".promisor") for key in git.settings):
            git.seconds_to_read = self.patience
        self.is_local = self.name not in self._names
        if self.is_local and wanted is not None:
            others = f"Its remotes are: {', '.join(self._names)}." if self._names else "It has none."
            raise Failure(error(f"this clone has no remote {quoted(wanted)}", others))

    def doubts(self) -> Iterator[Diagnostic]:
        """A warning where another remote may be the one on which changes are reviewed."""
        if self._was_named:
            return
        if self.is_local and self._names:
            message = "no remote is called origin, so every commit of this clone counts as merged"
            advice = f"To go by the branches of {self._names[0]}, give --remote {self._names[0]}."
            yield warning(message, advice)
        elif "upstream" in self._names:
            advice = "If that is a fork, give --remote upstream. If not, --remote origin ends this warning."
            yield warning("this clone has an upstream, but what is on origin counts as merged", advice)

    @cached_property
    def branches(self) -> Branches:
        """As they were when they were first asked for, or since `look_again`."""
        where = "." if self.is_local else self.name
        listing = self._with_retries(
            f"reach {self.name}", "ls-remote", "--symref", "--", where, "HEAD", "refs/heads/*"
        )
        tips = {name: commit for commit, name in re.findall(r"^(\w+)\trefs/heads/(.+)$", listing, re.M)}
        default = re.search(r"^ref: refs/heads/(.+)\tHEAD$", listing, re.M)
        return Branches(tips, default[1] if default else None)

    def look_again(self) -> None:
        vars(self).pop("branches", None)

    def fetch_tip(self, branch: str, depth: int | None = None) -> str | None:
        """The commit at the tip of the branch, which this clone then has. None if there is no such branch.

        A `depth` cuts the history of a shallow clone there, so a branch that the user pulls must have none.
        """
        tip = self.branches.tips.get(branch)
        if tip is None or self.git.has(tip):
            return tip
        try:
            self.fetch(tip, depth=depth)  # By its id, since the branch may have moved on already.
        except Silence:
            raise
        except Failure:  # An old server gives out only what its branches are at.
            self.fetch(f"refs/heads/{branch}", depth=depth)
        if not self.git.has(tip):
            raise Failure(error(f"the branch {branch} moved while it was fetched", "Try again."))
        return tip

    def fetch(self, *revisions: str, depth: int | None) -> None:
        """A shallow clone gets `depth` commits of each revision, and a full one stays full."""
        flags = (*_FETCH_FLAGS, f"--depth={depth}") if depth and self.git.is_shallow else _FETCH_FLAGS
        self._with_retries(f"fetch {revisions[0]}", "fetch", *flags, "--", self.name, *revisions)

    def push(self, commit: str, branch: str) -> list[str]:
        """Moves the branch forward to `commit`. Returns the reasons if that is refused.

        Hooks are skipped, as they are written for the checked-out branch, and may stash the working tree.
        """
        ref = f"refs/heads/{branch}"
        if self.is_local:
            result = self.git.run("update-ref", ref, commit, self.branches.tips.get(branch, ""))
        else:
            command = ["push", *_PUSH_FLAGS, "--", self.name, f"{commit}:{ref}"]
            result = self.git.run_remote(self.name, self.patience, *command)
        if result.returncode:
            return _reasons(result.stderr)
        self.branches.tips[branch] = commit
        return []

    def _with_retries(self, purpose: str, *arguments: str) -> str:
        for attempt in range(_ATTEMPTS):
            # Another run in this clone may hold one of git's locks.
            time.sleep(random.uniform(0, 0.2 * attempt))
            if (result := self.git.run_remote(self.name, self.patience, *arguments)).returncode == 0:
                return result.stdout
        raise Failure(error(f"git could not {purpose}", *_reasons(result.stderr)))


def _reasons(stderr: str) -> list[str]:
    """What git and the server said. A remote's URL can hold a secret, before its host or after it."""
    text = re.sub(r"(?<=://)\S*@|(?<=\S)\?[^\s']+", "", stderr)
    lines = (line.strip() for line in text.splitlines())
    said = [line for line in lines if line not in ("", "remote:") and not line.startswith("hint:")]
    return [line for line in said if not _PROGRESS.match(line)][:_MOST_LINES] or ["git gave no reason."]
