"""The calls to GitHub's REST API that the workflows need."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from datetime import datetime
from functools import cache
from itertools import count
from typing import Any, TypeVar
from urllib.parse import quote

from pydantic import BaseModel

from reconciler.github.connection import GitHubConnection, GitHubError
from reconciler.model.diagnostics import quoted, warning
from reconciler.operations.progress import Progress
from reconciler.render.escaping import printable

_PAGE = 100
_LONGEST_TITLE = 250
_PULL_REQUESTS = "pull-requests: write"
_ISSUES = "issues: write"

Shape = TypeVar("Shape", bound=BaseModel)


class Account(BaseModel):
    login: str
    type: str = "User"

    @property
    def is_bot(self) -> bool:
        return self.type == "Bot" or self.login.endswith("[bot]")


class Post(BaseModel):
    """What comments, issues and reviews have in common."""

    body: str | None = None
    user: Account | None = None  # None for a deleted account.

    def is_by(self, login: str) -> bool:
        return self.user is not None and self.user.login.lower() == login.lower()


PostShape = TypeVar("PostShape", bound=Post)


class Comment(Post):
    id: int
    updated_at: datetime | None = None


class Issue(Post):
    number: int
    pull_request: Any = None


class Review(Post):
    state: str
    submitted_at: datetime | None = None
    author_association: str = "MEMBER"


class Access(BaseModel):
    permission: str


class Branch(BaseModel):
    ref: str
    sha: str


class PullRequest(BaseModel):
    number: int
    state: str
    head: Branch
    base: Branch
    merged_at: str | None = None


class GitHub:
    """One repository's API. `author` is whom the token posts as. Without it, GitHub is asked."""

    def __init__(self, connection: GitHubConnection, author: str | None, progress: Progress) -> None:
        self._connection = connection
        self._repository = f"repos/{connection.repository}"
        self._author = author
        self._warn_once = cache(lambda problem: progress.problems([problem]))

    @property
    def author(self) -> str:
        if not self._author:
            try:
                self._author = self._connection.request("GET", "user", Account, needs=_PULL_REQUESTS).login
            except GitHubError as problem:
                if problem.status != 403:
                    raise
                self._author = "github-actions[bot]"  # A workflow's token is refused that question.
        return self._author

    def pull_request(self, number: int) -> PullRequest:
        path = f"{self._repository}/pulls/{number}"
        return self._connection.request("GET", path, PullRequest, needs=_PULL_REQUESTS)

    def merged_pull_request(self, commit: str, branch: str) -> int | None:
        pulls = self._all(f"commits/{commit}/pulls?", PullRequest, _PULL_REQUESTS)
        return next((pull.number for pull in pulls if pull.merged_at and pull.base.ref == branch), None)

    def approvals(self, number: int) -> list[float]:
        """The time of each approval. A later objection drops none, since having none passes the check."""
        reviews = self._all(f"pulls/{number}/reviews?", Review, _PULL_REQUESTS)
        approved = (review for review in reviews if review.state == "APPROVED" and self._may_write(review))
        return [review.submitted_at.timestamp() if review.submitted_at else 0 for review in approved]

    def own_comments(self, number: int, needs: str = _PULL_REQUESTS) -> list[Comment]:
        return self._own(self._all(f"issues/{number}/comments?", Comment, needs))

    def create_comment(self, number: int, body: str, needs: str = _PULL_REQUESTS) -> None:
        self._create(
            f"issues/{number}/comments", {"body": body}, needs, lambda: self.own_comments(number, needs)
        )

    def update_comment(self, comment_id: int, body: str) -> None:
        path = f"{self._repository}/issues/comments/{comment_id}"
        self._connection.request("PATCH", path, Post, {"body": body}, needs=_PULL_REQUESTS)

    def own_open_issues(self) -> list[Issue]:
        issues = self._all("issues?state=open&", Issue, _ISSUES)
        return self._own(issue for issue in issues if issue.pull_request is None)

    def create_issue(self, title: str, body: str) -> None:
        content = {"title": printable(title)[:_LONGEST_TITLE], "body": body}
        self._create("issues", content, _ISSUES, self.own_open_issues)

    def update_issue(self, number: int, **fields: str) -> None:
        """An edit notifies nobody."""
        self._connection.request("PATCH", f"{self._repository}/issues/{number}", Post, fields, needs=_ISSUES)

    def close_issue(self, number: int) -> None:
        self.update_issue(number, state="closed", state_reason="completed")

    def comment_on_issue(self, number: int, body: str) -> None:
        self.create_comment(number, body, _ISSUES)

    def _may_write(self, review: Review) -> bool:
        """Anybody who can read a repository can approve, but GitHub counts only those who can write."""
        if review.user is None or review.user.is_bot:
            return False
        path = f"{self._repository}/collaborators/{quote(review.user.login, safe='')}/permission"
        try:
            access = self._connection.request("GET", path, Access, needs=_PULL_REQUESTS)
        except GitHubError as problem:
            if problem.status not in (403, 404):
                raise
            return review.author_association in ("OWNER", "MEMBER", "COLLABORATOR")
        return access.permission in ("admin", "write")

    def _own(self, posts: Iterable[PostShape]) -> list[PostShape]:
        """The posts by `author`. It warns of a marked one by another bot, which may be this token's App."""
        own = []
        for post in posts:
            if post.is_by(self.author):
                own.append(post)
            elif post.user and post.user.is_bot and (post.body or "").startswith("<!-- logoutctl "):
                login = quoted(post.user.login)
                message = f"this job reads only what {self.author} posted, and leaves out what {login} did"
                advice = f"If github-token is that App's, set comment-author (or --author) to {login}."
                self._warn_once(warning(message, advice))
        return own

    def _create(self, path: str, content: dict[str, str], needs: str, existing: Callable[[], Any]) -> None:
        def is_there() -> bool:
            return any((post.body or "").strip() == content["body"].strip() for post in existing())

        self._connection.create(f"{self._repository}/{path}", content, needs=needs, is_there=is_there)

    def _all(self, path: str, shape: type[Shape], needs: str) -> Iterator[Shape]:
        for page in count(1):
            url = f"{self._repository}/{path}per_page={_PAGE}&page={page}"
            items = self._connection.request("GET", url, list[shape], needs=needs)  # type: ignore[valid-type]
            yield from items
            if len(items) < _PAGE:
                return


@contextmanager
def connect(variables: Mapping[str, str], author: str | None, progress: Progress) -> Iterator[GitHub]:
    with closing(GitHubConnection(variables, progress.note)) as connection:
        yield GitHub(connection, author, progress)
