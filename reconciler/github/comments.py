"""Our comments on one pull request: for each environment, one with the plan and one with its outcome.

A comment is ours if we wrote it and its very first line is a marker. The plan's marker holds the
digest that reviewers saw, so nothing that happens after the merge may touch that comment.
"""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple
from urllib.parse import quote, unquote

from reconciler.github import runner
from reconciler.github.api import GitHub
from reconciler.planning.plan import Plan
from reconciler.render.escaping import code
from reconciler.render.markdown import failure_markdown, plan_markdown

# Comments outlive releases, so this format must stay readable.
_MARKER = re.compile(r"<!-- logoutctl (plan|apply) env=(\S*) digest=([0-9a-f]*) -->")


class _Marker(NamedTuple):
    kind: str
    environment: str | None
    digest: str | None = None

    def __str__(self) -> str:
        return (
            f"<!-- logoutctl {self.kind} env={quote(self.environment or '')} digest={self.digest or ''} -->"
        )


class Comments:
    """Each `post_` method returns a sentence that says what it did."""

    def __init__(self, github: GitHub, number: int, author: str | None = None) -> None:
        self._github = github
        self._number = number
        self._author = author or github.login()

    def post_plan(self, plan: Plan, commit: str | None) -> str:
        markdown = plan_markdown(plan, full_text=runner.where_the_plan_is())
        return self._post(_Marker("plan", plan.environment, plan.digest), markdown, commit)

    def post_failure(self, environment: str | None, lines: Sequence[str], commit: str | None) -> str:
        return self._post(_Marker("plan", environment), failure_markdown("plan", environment, lines), commit)

    def post_outcome(self, environment: str | None, markdown: str) -> str:
        return self._post(_Marker("apply", environment), markdown, runner.commit())

    def withdraw_plans(self, lines: Sequence[str], commit: str) -> str:
        environments = {marker.environment for _, marker in self._ours() if marker.kind == "plan"}
        return " ".join(self.post_failure(environment, lines, commit) for environment in environments)

    def reviewed_digest(self, environment: str | None) -> str | None:
        found = self._find("plan", environment)
        return found[1].digest if found else None

    def _post(self, marker: _Marker, markdown: str, commit: str | None) -> str:
        found = self._find(marker.kind, marker.environment)
        if marker.kind == "plan":  # Asked last, to leave a newer push the least time to slip in.
            pull = self._github.pull_request(self._number)
            if pull.state != "open":
                return f"Pull request #{self._number} is closed, so its plan stays as it was reviewed."
            if commit and not pull.head.sha.startswith(commit):
                return f"Pull request #{self._number} has a newer commit, so this run posts nothing."
        body = f"{marker}\n{markdown}{_footer(commit)}"
        if found:
            self._github.update_comment(found[0], body)
        else:
            self._github.create_comment(self._number, body)
        return f"{'Updated' if found else 'Posted'} the comment on pull request #{self._number}."

    def _find(self, kind: str, environment: str | None) -> tuple[int, _Marker] | None:
        return next((found for found in self._ours() if found[1][:2] == (kind, environment)), None)

    def _ours(self) -> Iterator[tuple[int, _Marker]]:
        for comment in self._github.comments(self._number):
            match = _MARKER.match(comment.body or "")
            if match and comment.user and comment.user.login.lower() == self._author.lower():
                yield comment.id, _Marker(match[1], unquote(match[2]) or None, match[3] or None)


def _footer(commit: str | None) -> str:
    parts = [f"Commit {code(commit[:7])}"] if commit else []
    parts += [f"[Run]({url})"] if (url := runner.run_url()) else []
    return f"\n\n<sub>{' · '.join(parts)}</sub>" if parts else ""
