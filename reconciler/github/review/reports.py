"""Tells each merged pull request what an apply job has done with its changes."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import takewhile

from reconciler.github import markers
from reconciler.github.markers import MarkerData, result_key, signature
from reconciler.github.review.history import Commit, SettingsHistory
from reconciler.github.review.pull_requests import MergedPullRequest
from reconciler.github.review.render import held_parts, waiting_parts
from reconciler.github.run import Run
from reconciler.model.diagnostics import Diagnostic, Failure, error
from reconciler.model.logout import Logout, block_of
from reconciler.planning.outcomes import Outcome, WriteStatus
from reconciler.planning.plan import Plan
from reconciler.planning.states import ClientStatus, State
from reconciler.render.escaping import code
from reconciler.render.markdown import IN_THE_LOG, diagnostic_item, outcome_parts, outcomes_title
from reconciler.render.size_limits import COMMENT_LIMIT, Section, fit
from reconciler.sync.decision import Held
from reconciler.sync.pipeline import TenantRun
from reconciler.sync.survey import Survey

_MOST_KEYS = 3000  # At 13 bytes each, these leave room for the text.
_CONTINUED = "This records a part of the outcome in the next comment, which is too long for one."
_DONE = "Nothing is left to write for this pull request. Other commits have changed its clients since."
_DRIFTED = "**Left as drift,** because the files say what they said when these were last in sync:\n\n"


@dataclass
class PullRequestReport:
    """What became of the clients that this pull request was the last to change.

    `written` has the `result_key` of each that is now in sync. With `is_done`, nothing is left to write.
    """

    pull: MergedPullRequest
    outcomes: list[Outcome] = field(default_factory=list)
    held: list[Held] = field(default_factory=list)
    waiting: list[ClientStatus] = field(default_factory=list)
    errors: list[Diagnostic] = field(default_factory=list)
    drifted: list[str] = field(default_factory=list)
    written: list[str] = field(default_factory=list)
    is_done: bool = True

    def add_outcome(self, client: ClientStatus, outcome: Outcome | None, tenant: str) -> None:
        """Leaves out a client that needed no write, if an earlier comment has told of it."""
        key = result_key(tenant, client.client_id or "", client.desired.block)
        is_told = key in self.pull.written
        if outcome and not (is_told and outcome.status is WriteStatus.ALREADY_APPLIED):
            self.outcomes.append(outcome)
            self.written += [key] if outcome.status.ok else []
        elif client.state is State.DRIFTED and not is_told:
            self.drifted.append(code(client.name))

    @property
    def signature(self) -> str:
        return signature([*self._trouble, self.is_done])

    @property
    def is_news(self) -> bool:
        """A lasting problem is told once. What needed no write is told only where a plan was shown."""
        pull = self.pull
        if any(outcome.status is WriteStatus.APPLIED for outcome in self.outcomes):
            return True
        if self._trouble:
            is_told = pull.outcomes and pull.outcomes[-1].signature == self.signature
            return bool(self.written) or not is_told
        return pull.awaits_outcome and (self.is_done or bool(self.written))

    @property
    def _trouble(self) -> list[object]:
        return [
            *((objection.kind, client.client_id, client.change.before) for client, objection in self.held),
            *((client.client_id, client.waits_for) for client in self.waiting),
            *((done.change.client_id, done.reason) for done in self.outcomes if not done.status.ok),
            *self.errors,
        ]


def post_reports(run: TenantRun, survey: Survey, history: SettingsHistory) -> Iterator[Diagnostic]:
    """Posts each report that is news as a new comment. Yields an error for each that could not be posted."""
    reports = _reports(run, survey, history)
    is_final = all(report.is_done for report in reports)
    for report in reports:
        try:
            if report.is_news:
                _post(run.plan, report, history.run, is_final)
        except Failure as failure:
            is_final = False
            message = f"the outcome stands, but could not be posted on pull request #{report.pull.number}"
            advice = "Unlock the pull request if it is locked, and run this job again."
            yield error(message, str(failure), advice)


def _reports(run: TenantRun, survey: Survey, history: SettingsHistory) -> list[PullRequestReport]:
    by_pull: dict[MergedPullRequest, PullRequestReport] = {}
    applied = run.applied.outcomes if run.applied else ()
    outcomes = {outcome.change.client_id: outcome for outcome in applied}
    held, waiting = {entry.client: entry for entry in run.decision.held}, set(run.decision.waiting)
    # Their pull requests may be due an outcome, even if their clients need no write.
    pushed = takewhile(lambda commit: commit.id in history.pushed, history)
    recent = list(pushed if survey.past.record else history.unsettled())
    for client in survey.clients:
        if not (commits := _commits_to_report_on(client, survey, history, recent)):
            continue
        outcome = outcomes.get(client.client_id or "")
        if client.state is State.IN_SYNC:
            outcome = Outcome(client.change, WriteStatus.ALREADY_APPLIED)
        is_finished = outcome.status.ok if outcome else client.state is State.DRIFTED
        pulls = list(map(history.pull_request_of, commits))
        for pull in filter(None, pulls):
            by_pull.setdefault(pull, PullRequestReport(pull)).is_done &= is_finished
        if pulls[0] and commits[0] is history.last_change_of(client):  # Only the newest hears the details.
            report = by_pull[pulls[0]]
            report.held += [held[client]] if client in held else []
            report.waiting += [client] if client in waiting else []
            errors = (problem for problem in client.problems if problem in run.plan.errors)
            report.errors += [problem for problem in errors if problem not in report.errors]
            report.add_outcome(client, outcome, run.plan.tenant)
    return sorted(by_pull.values(), key=lambda report: report.pull.number)


def _commits_to_report_on(
    client: ClientStatus, survey: Survey, history: SettingsHistory, recent: list[Commit]
) -> list[Commit]:
    """The commits that changed the client, and whose outcome may be untold, newest first."""
    if client.state in (State.ERROR, State.ABSENT):
        commit = history.last_change_of(client)
        pull = history.pull_request_of(commit) if commit else None
        return [commit] if commit and pull and (pull.awaits_outcome or commit.id in history.pushed) else []
    last = client.last_in_sync
    if client.state is State.IN_SYNC and (before := survey.past.settings_of(client.client_id or "")):
        last = block_of(before)
    # Also after a revert, and where the preview has recorded the client and left the comments to this job.
    is_as_last_synced = last is not None and Logout.of(last) == client.desired.logout
    commits = recent if is_as_last_synced else history.since(client, last)
    return [commit for commit in commits if commit.changes(client)]


def _post(plan: Plan, report: PullRequestReport, run: Run, is_final: bool) -> None:
    pull, keys = report.pull, report.written
    while len(keys) > _MOST_KEYS:
        data = MarkerData(tenant=plan.tenant, spent=" ".join(keys[:_MOST_KEYS]))
        pull.comments.post_note(markers.write("outcome", pull.topic, "", data) + _CONTINUED)
        keys = keys[_MOST_KEYS:]
    data = MarkerData(
        tenant=plan.tenant,
        spent=" ".join(keys),
        done=report.is_done,
        final=is_final,
        signature=report.signature,
    )
    head = markers.write("outcome", pull.topic, "", data)
    text = fit(_parts(plan, report, run), COMMENT_LIMIT - len(head.encode()), IN_THE_LOG)
    pull.comments.post_note(head + text)


def _parts(plan: Plan, report: PullRequestReport, run: Run) -> list[str | Section]:
    parts: list[str | Section] = [
        outcomes_title(plan),
        *held_parts(plan, report.held, run),
        *waiting_parts(report.waiting),
        Section("errors", report.errors, diagnostic_item, head="❌ **Not applied:**\n\n"),
        Section("drifted clients", report.drifted, "- {}".format, head=_DRIFTED),
    ]
    if report.outcomes:
        parts += outcome_parts(plan, report.outcomes)
    elif report.is_done and not report.drifted:
        parts.append(_DONE)
    return parts
