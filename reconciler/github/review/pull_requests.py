"""What the comments on a merged pull request say of one tenant."""

from functools import cached_property

from reconciler.github.comments import Comments, Marked
from reconciler.github.markers import MarkerData, Topic, result_key
from reconciler.model.clients import LiveClient
from reconciler.model.logout import Logout, block_of
from reconciler.model.project import Project
from reconciler.planning.outcomes import WriteStatus
from reconciler.render.escaping import code, table_row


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
        plans = (self.comments.plan_comment(topic, self._tenant) for topic in self._topics)
        return next(filter(None, plans), None)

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
        """Its topic, and those under earlier names: of environments that are gone, and had this tenant."""
        marked = (*self.comments.marked("plan"), *self.comments.marked("outcome"))
        names = (marker.environment for post, marker in marked if code(self._tenant) in (post.body or ""))
        current = self._project.select(None)
        return [self.topic, *(Topic(name, self.topic.folder) for name in names if name not in current)]
