"""Our comments on one pull request.

Each environment has one comment with its plan. It is ours if we wrote it and its very first line
is a marker, which holds the digest that reviewers saw. Nothing that happens after the merge touches
it: each apply adds a comment of its own, so no run can cover up what an earlier one wrote.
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
_MARKER = re.compile(r"<!-- logoutctl plan env=(\S*) digest=([0-9a-f]*) -->")


class _PlanComment(NamedTuple):
    id: int
    environment: str | None
    digest: str | None


class Comments:
    """The methods that post a plan or its failure return a sentence that says what they did."""

    def __init__(self, github: GitHub, number: int, author: str | None = None) -> None:
        self.number = number
        self._github = github
        self._author = author or github.login()

    def post_plan(self, plan: Plan, commit: str | None) -> str:
        markdown = plan_markdown(plan, full_text=runner.where_the_plan_is())
        return self._post(plan.environment, plan.digest, markdown, commit)

    def post_failure(self, environment: str | None, lines: Sequence[str], commit: str | None) -> str:
        return self._post(environment, "", failure_markdown("plan", environment, lines), commit)

    def withdraw_plans(self, lines: Sequence[str], commit: str) -> str:
        environments = {comment.environment for comment in self._ours()}
        return " ".join(self.post_failure(environment, lines, commit) for environment in environments)

    def post_outcome(self, markdown: str, commit: str) -> None:
        self._github.create_comment(self.number, markdown + _footer(commit))

    def reviewed_digest(self, environment: str | None) -> str | None:
        comment = self._find(environment)
        return comment.digest if comment else None

    def _post(self, environment: str | None, digest: str, markdown: str, commit: str | None) -> str:
        comment = self._find(environment)
        pull = self._github.pull_request(self.number)  # Asked last, so a push has the least time to slip in.
        if pull.state != "open":
            return f"Pull request #{self.number} is closed, so its plan stays as it was reviewed."
        if commit and not pull.head.sha.startswith(commit):
            return f"Pull request #{self.number} has a newer commit, so this run posts nothing."
        marker = f"<!-- logoutctl plan env={quote(environment or '')} digest={digest} -->"
        body = f"{marker}\n{markdown}{_footer(commit)}"
        if comment:
            self._github.update_comment(comment.id, body)
        else:
            self._github.create_comment(self.number, body)
        return f"{'Updated' if comment else 'Posted'} the comment on pull request #{self.number}."

    def _find(self, environment: str | None) -> _PlanComment | None:
        return next((comment for comment in self._ours() if comment.environment == environment), None)

    def _ours(self) -> Iterator[_PlanComment]:
        for comment in self._github.comments(self.number):
            match = _MARKER.match(comment.body or "")
            if match and comment.user and comment.user.login.lower() == self._author.lower():
                yield _PlanComment(comment.id, unquote(match[1]) or None, match[2] or None)


def _footer(commit: str | None) -> str:
    parts = [f"Commit {code(commit[:7])}"] if commit else []
    parts += [f"[Run]({url})"] if (url := runner.run_url()) else []
    return f"\n\n<sub>{' · '.join(parts)}</sub>" if parts else ""
