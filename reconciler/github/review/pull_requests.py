"""The merged pull requests behind the default branch's commits, and what their comments say of one tenant."""

import time
from functools import cached_property

from reconciler.github.api import GitHub
from reconciler.github.checkout import DefaultBranch
from reconciler.github.comments import Comments, Marked
from reconciler.github.markers import MarkerData, Topic, result_key
from reconciler.model.clients import LiveClient
from reconciler.model.logout import Logout, block_of
from reconciler.model.project import Project
from reconciler.planning.outcomes import WriteStatus
from reconciler.render.escaping import code, table_row

# Others report that GitHub names no pull request for a commit in the first half minute after its merge.
_SECONDS_TO_INDEX = 45
_SECONDS_BETWEEN_TRIES = 2


class MergedPullRequest:
    """One pull request, as it concerns one tenant. Its comments are fetched when they are first needed."""

    def __init__(self, comments: Comments, project: Project, topic: Topic, tenant: str) -> None:
        self.comments = comments
        self.number = comments.number
        self.topic = topic
        self._project = project
        self._tenant = tenant

    @cached_property
    def plan(self) -> Marked | None:
        """The comment with its plan for this tenant."""
        return next(
            filter(None, (self.comments.plan_comment(topic, self._tenant) for topic in self._topics)), None
        )

    @cached_property
    def outcomes(self) -> list[MarkerData]:
        """What earlier apply jobs have told it about this tenant, oldest first."""
        markers = (found.marker for found in self.comments.marked("outcome"))
        ours = (marker.data for marker in markers if any(map(marker.is_about, self._topics)))
        return [data for data in ours if data and data.tenant == self._tenant]

    @cached_property
    def text_outcomes(self) -> list[str]:
        """The same from version 0.1, which wrote no marker: the text of each, without its title."""
        title = f"### Logout apply to {code(self._tenant)}"
        bodies = ((comment.body or "").replace("\r\n", "\n") for comment in self.comments.all)
        return [body.partition("\n\n")[2] for body in bodies if body.startswith(title)]

    @cached_property
    def written(self) -> set[str]:
        """The `result_key` of each change that a job has written, or found in the tenant."""
        return {key for outcome in self.outcomes for key in outcome.spent.split()}

    def has_written(self, client: LiveClient, settings: Logout) -> bool:
        """Whether an outcome says that nothing is left to write of its change to this client."""
        if self.is_done or result_key(self._tenant, client.client_id, block_of(settings)) in self.written:
            return True
        failures = [table_row(code(client.name), status) for status in WriteStatus if not status.ok]
        return any(not any(row in text for row in failures) for text in self.text_outcomes)

    @property
    def is_done(self) -> bool:
        """Whether an outcome says that nothing of it is left to write."""
        return any(outcome.done for outcome in self.outcomes) or self.is_done_with_all_before

    @property
    def is_done_with_all_before(self) -> bool:
        """Whether an outcome says that nothing is left of it, nor of any earlier pull request."""
        wrote_a_whole_plan = any(text.startswith("✅") for text in self.text_outcomes)
        return wrote_a_whole_plan or any(outcome.final for outcome in self.outcomes)

    @property
    def awaits_outcome(self) -> bool:
        """Whether it has comments about this tenant, and none says that it is done."""
        return bool(self.plan or self.outcomes) and not self.is_done

    @cached_property
    def _topics(self) -> list[Topic]:
        """An environment that is gone is this one under an earlier name, if it had the same tenant."""
        marked = (*self.comments.marked("plan"), *self.comments.marked("outcome"))
        names = (marker.environment for post, marker in marked if code(self._tenant) in (post.body or ""))
        current = self._project.select(None)
        return [self.topic, *(Topic(name, self.topic.folder) for name in names if name not in current)]


class PullRequests:
    """Finds the pull request that brought a commit. GitHub is asked once for each."""

    def __init__(self, github: GitHub, branch: DefaultBranch, tenant: str) -> None:
        self._github = github
        self._run = branch.run
        self._branch = branch
        self._tenant = tenant
        self._began = time.time()
        self._numbers: dict[str, int | None] = {}
        self._pulls: dict[int, MergedPullRequest] = {}

    def of(self, commit: str) -> MergedPullRequest | None:
        if commit not in self._numbers:
            self._numbers[commit] = self._ask(commit)
        if (number := self._numbers[commit]) is None:
            return None
        if number not in self._pulls:
            files, comments = self._branch.files, Comments(self._github, self._run, number)
            topic = Topic(files.environment, self._branch.git.prefix)
            self._pulls[number] = MergedPullRequest(comments, files.project, topic, self._tenant)
        return self._pulls[number]

    def _ask(self, commit: str) -> int | None:
        """A merge queue makes its commits long before it pushes them, so the time of the push counts too."""
        merged_at = min(max(self._branch.git.committed_at(commit), self._run.pushed_at), self._began)
        while not (number := self._github.merged_pull_request(commit, self._run.branch)):
            if time.time() > merged_at + _SECONDS_TO_INDEX:
                break
            time.sleep(_SECONDS_BETWEEN_TRIES)
        return number
