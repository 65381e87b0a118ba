"""What stands between a commit on the default branch and the tenant."""

import os
import re
from functools import cached_property

from reconciler.github import runner
from reconciler.github.api import GitHub
from reconciler.github.comments import Comments

_CONFIGURATION = re.compile(r"(^|/)(clients\.d/|logoutctl\.)", re.I)


class Gate:
    def __init__(self, github: GitHub, environment: str | None, author: str | None) -> None:
        self._github = github
        self._environment = environment
        self._author = author
        self._commit = runner.commit() or ""
        self._branch = os.environ.get("GITHUB_REF_NAME", "")

    @cached_property
    def _pull_request(self) -> Comments | None:
        number = self._github.merged_pull_request(self._commit, self._branch)
        return Comments(self._github, number, self._author) if number else None

    def reviewed_digest(self) -> str | None:
        return self._pull_request.reviewed_digest(self._environment) if self._pull_request else None

    def objection(self, digest: str) -> str | None:
        if self._pull_request is None:
            return "no merged pull request brought this commit, so nobody has reviewed this plan"
        reviewed, number = self.reviewed_digest(), self._pull_request.number
        if reviewed is None:
            return f"pull request #{number} shows no plan, so nobody has reviewed this one"
        return None if reviewed == digest else f"this is not the plan that was reviewed in #{number}"

    def is_superseded(self) -> bool:
        """Runs can start out of order, or be run again. An old one must not undo a newer commit."""
        changed = self._github.files_changed_since(self._commit, self._branch)
        return changed is None or any(map(_CONFIGURATION.search, changed))

    def report(self, markdown: str) -> None:
        if self._pull_request:
            self._pull_request.post_outcome(markdown, self._commit)
