"""Derives from the comments on pull requests what a record would hold.

A client was last in sync with what the files said before the oldest unsettled commit that changed it, and
otherwise with today's files.
"""

from collections.abc import Iterator, Mapping

from reconciler.github.markers import Topic
from reconciler.github.review.history import Commit, SettingsHistory
from reconciler.github.review.pull_requests import MergedPullRequest
from reconciler.model.clients import LiveTenant
from reconciler.model.diagnostics import Diagnostic, quoted, warning
from reconciler.model.logout import Logout
from reconciler.model.project import Project
from reconciler.operations.loading import Files
from reconciler.operations.progress import Progress
from reconciler.planning.matching import match
from reconciler.planning.states import State
from reconciler.sync.past import LastGiven, Past
from reconciler.sync.record import Entry, Record, Synced, Unknown


def past_from_comments(history: SettingsHistory, progress: Progress) -> Past:
    """Warns of each change that may never have been applied, though no comment says so."""
    files, live, today = history.branch.files, history.live, history.settings_today()
    last_given: dict[str, Synced | Unknown] = dict(today)
    behind: dict[str, set[str]] = {name: set() for name in files.project.before(files.environment)}
    unknown: dict[str, Commit] = {}
    for commit, client_ids in _unsettled_clients(history, today):
        pull = history.pull_request_of(commit)
        if not (commit.id in history.pushed or (pull and pull.awaits_outcome)):
            unknown = dict.fromkeys(client_ids, commit) | unknown
            continue
        before = history.settings_at(commit.parent)
        for client_id in client_ids:
            last_given.pop(client_id, None)  # It stays out if it had no file before.
            if client_id in before or commit.is_first:
                last_given[client_id] = before.get(client_id, Unknown.NO_RECORD)
        for name in behind:
            behind[name].update(client_ids if pull and _is_unwritten_in(name, pull, files.project) else ())
    progress.problems(_doubts(unknown, last_given, live))
    records = {name: _earlier_record(files, name, live, client_ids) for name, client_ids in behind.items()}
    return Past(earlier=records, last_given=last_given)


def _unsettled_clients(
    history: SettingsHistory, today: Mapping[str, Synced]
) -> Iterator[tuple[Commit, list[str]]]:
    """Each commit's clients that no outcome has settled. That settles a client's older changes too."""
    after = {client_id: synced.settings for client_id, synced in today.items()}
    clients = {client.client_id: client for client in history.live.clients}
    for commit in history.unsettled():
        pull, client_ids = history.pull_request_of(commit), []
        for client_id, before in commit.before.items():
            settings = after.pop(client_id, None)
            if settings is None or (pull and pull.has_written(clients[client_id], settings)):
                continue
            client_ids.append(client_id)
            after |= {client_id: Logout.of(before)} if before else {}
        yield commit, client_ids


def _is_unwritten_in(environment: str, pull: MergedPullRequest, project: Project) -> bool:
    """Whether the pull request showed changes for another environment, which has yet to get them all."""
    topic = Topic(environment, pull.topic.folder)
    there = MergedPullRequest(pull.comments, project, topic, project.tenant_of(environment))
    shown = there.plan.shown if there.plan and not there.is_done else []
    return any(change.result not in there.written for change in shown)


def _earlier_record(files: Files, environment: str, live: LiveTenant, behind: set[str]) -> Record:
    """That tenant can't be read from here, so all its clients count as in sync but for those `behind`."""
    matches = match(files.clients, live.clients)
    documents = {found.desired.document for found in matches if found.live and found.live.client_id in behind}
    entries = {
        client.identity[1]: Entry(client.label, client.place.file, State.IN_SYNC, Synced(client.logout))
        for client in files.everywhere[environment]
        if client.document not in documents
    }
    return Record(tenant=files.project.tenant_of(environment), environment=environment, clients=entries)


def _doubts(unknown: Mapping[str, Commit], last_given: LastGiven, live: LiveTenant) -> Iterator[Diagnostic]:
    """Without a comment, a change that was never written looks just like one that was undone."""
    for client in live.clients:
        commit, last = unknown.get(client.client_id), last_given.get(client.client_id)
        if not (commit and isinstance(last, Synced)):
            continue
        before = commit.before[client.client_id]
        if before and Logout.of(before) == client.logout != last.settings:
            yield warning(
                f"{quoted(client.name)} still has its settings from before commit {commit.id[:7]}",
                "No pull request showed that change. If it was never applied, it needs a manual run.",
            )
