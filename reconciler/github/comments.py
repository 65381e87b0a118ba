"""Our comments on one pull request.

Each environment of each folder has one comment with its plan. Nothing that happens after the merge
touches it: each apply adds a comment of its own, so no run can cover up what an earlier one wrote.
A comment is ours if we wrote it and its very first line is a marker.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

from reconciler.github import markers
from reconciler.github.api import Comment, GitHub
from reconciler.github.connection import GitHubError
from reconciler.github.markers import Marker, MarkerData, ShownChange, Topic
from reconciler.github.run import Run
from reconciler.model.diagnostics import counted
from reconciler.planning.plan import Plan
from reconciler.render.escaping import code
from reconciler.render.markdown import failure_markdown, plan_markdown
from reconciler.render.size_limits import COMMENT_LIMIT

_MOST_SHOWN = 1700  # At 21 to 29 bytes each, these leave room for the text.


class Marked(NamedTuple):
    """One of our comments, with its marker."""

    comment: Comment
    marker: Marker

    @property
    def last_edit(self) -> float:
        return self.comment.updated_at.timestamp() if self.comment.updated_at else math.inf

    @property
    def shown(self) -> list[ShownChange]:
        return markers.unpack(self.marker.data.shown, self.last_edit) if self.marker.data else []

    @property
    def remembered(self) -> list[ShownChange]:
        """The changes that it no longer shows though they were approved, and those that it shows."""
        data = self.marker.data
        return [*markers.unpack(data.approved_earlier, self.last_edit), *self.shown] if data else []


class Comments:
    """Reads and posts them. The methods for a plan or its failure return a sentence on what they did."""

    def __init__(self, github: GitHub, run: Run, number: int) -> None:
        self.number = number
        self._github = github
        self._run = run

    @cached_property
    def all(self) -> list[Comment]:
        return self._github.own_comments(self.number)

    @cached_property
    def approvals(self) -> list[float]:
        return self._github.approvals(self.number)

    def marked(self, kind: str, topic: Topic | None = None) -> list[Marked]:
        found = ((comment, markers.read(comment.body)) for comment in self.all)
        return [
            Marked(comment, marker)
            for comment, marker in found
            if marker and marker.kind == kind and (topic is None or marker.is_about(topic))
        ]

    def plan_comment(self, topic: Topic, tenant: str | None = None) -> Marked | None:
        """The topic's plan. Version 0.1 named no folder, so its plans must be for this `tenant` too."""
        found = [
            plan
            for plan in self.marked("plan", topic)
            if plan.marker.data
            or not (tenant and plan.marker.digest)
            or code(tenant) in (plan.comment.body or "")
        ]
        return min(found, key=lambda plan: plan.marker.data is None, default=None)

    def post_plan(self, plan: Plan, folder: str, commit: str | None, *, text: str = "") -> str:
        """With `text`, that stands in place of the plan's Markdown."""
        topic = Topic(plan.environment, folder)
        earlier = self.plan_comment(topic, plan.tenant)
        if not (earlier or plan.needs_review):
            return f"Pull request #{self.number} changes no client, so it gets no comment."
        shown = _shown_in(plan, earlier)
        head = self._marker(topic, earlier, plan.digest, shown)
        head += _review_notices(
            unapproved=sum(not change.is_approved(self._approvals_if_readable) for change in shown),
            unrecorded=len(plan.changes) - len(shown),
        )
        limit = COMMENT_LIMIT - len(head.encode())
        text = text or plan_markdown(plan, limit=limit, full_text=self._run.where_the_plan_is)
        return self._post(earlier, head + text, commit)

    def post_failure(self, topic: Topic, lines: Sequence[str], commit: str | None) -> str:
        earlier = self.plan_comment(topic)
        head = self._marker(topic, earlier)
        text = failure_markdown("plan", topic.environment, lines, limit=COMMENT_LIMIT - len(head.encode()))
        return self._post(earlier, head + text, commit)

    def withdraw_plan(self, topic: Topic, text: str, commit: str) -> str:
        earlier = self.plan_comment(topic)
        return self._post(earlier, self._marker(topic, earlier) + text, commit)

    def plan_topics(self, folder: str) -> list[Topic]:
        """Those of this folder that have a plan comment."""
        topics = dict.fromkeys(Topic(marker.environment, folder) for _, marker in self.marked("plan"))
        return [topic for topic in topics if self.plan_comment(topic)]

    def post_note(self, markdown: str) -> None:
        self._github.create_comment(self.number, markdown + self._run.footer(self._run.commit))

    @cached_property
    def _approvals_if_readable(self) -> list[float]:
        """Only a notice rests on these, so a token that can't read reviews may still post a plan."""
        try:
            return self.approvals
        except GitHubError as problem:
            if problem.status not in (403, 404):
                raise
            return []

    def _marker(
        self, topic: Topic, earlier: Marked | None, digest: str = "", shown: Sequence[ShownChange] = ()
    ) -> str:
        """The marker of a plan comment. It keeps the approved changes that are no longer `shown`."""
        current = {change.identity for change in shown}
        gone = [change for change in earlier.remembered if change.identity not in current] if earlier else []
        approvals = self._approvals_if_readable if gone else []  # Asking costs requests.
        approved = [change for change in gone if approvals and change.is_approved(approvals)]
        kept = approved[: _MOST_SHOWN - len(shown)]
        data = MarkerData(shown=markers.pack(shown), approved_earlier=markers.pack(kept))
        return markers.write("plan", topic, digest, data)

    def _post(self, earlier: Marked | None, body: str, commit: str | None) -> str:
        pull = self._github.pull_request(self.number)  # Asked last, so a push has the least time to slip in.
        if pull.state != "open":
            return f"Pull request #{self.number} is closed, so its plan stays as it was reviewed."
        if commit and not pull.head.sha.startswith(commit):
            return f"Pull request #{self.number} has a newer commit, so this run posts nothing."
        body += self._run.footer(commit)
        if earlier:
            self._github.update_comment(earlier.comment.id, body)
            return f"Updated the comment on pull request #{self.number}."
        self._github.create_comment(self.number, body)
        return f"Posted the comment on pull request #{self.number}."


def _shown_in(plan: Plan, earlier: Marked | None) -> list[ShownChange]:
    """The plan's changes. Each that the earlier comment had keeps the time at which it was first shown."""
    shown = [ShownChange.of(plan.tenant, change) for change in plan.changes[:_MOST_SHOWN]]
    if earlier is None:
        return shown
    if not earlier.marker.data and earlier.marker.digest == plan.digest:  # The same plan, by version 0.1.
        return [change._replace(since=earlier.last_edit) for change in shown]
    since = {change.identity: change.since for change in earlier.remembered}
    return [change._replace(since=since.get(change.identity, change.since)) for change in shown]


def _review_notices(*, unapproved: int, unrecorded: int) -> str:
    """What a plan comment says before the plan. The plan job does not know the apply job's gate."""
    notices = []
    if unapproved:
        notices.append(
            f"**This plan changed after the approval.** Approve it again, or "
            f"{counted(unapproved, 'change')} will fail the review check, where that applies."
        )
    if unrecorded:
        notices.append(
            f"This plan is too long for one comment to record. {counted(unrecorded, 'change')} will fail the "
            "review check, where that applies, and then need a manual run."
        )
    return "".join(f"> [!IMPORTANT]\n> {notice}\n\n" for notice in notices)
