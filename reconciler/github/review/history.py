"""The commits of the default branch that changed what the files say about one tenant."""

import time
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from itertools import islice, takewhile, tee
from typing import NamedTuple

from reconciler.config.discovery import PROJECT_FILE
from reconciler.config.file_trees import Revision
from reconciler.github.api import GitHub
from reconciler.github.checkout import DefaultBranch
from reconciler.github.comments import Comments
from reconciler.github.markers import Topic
from reconciler.github.review.pull_requests import MergedPullRequest
from reconciler.model.clients import CLIENTS_FOLDER, Baseline, LiveTenant
from reconciler.model.logout import Block, Logout
from reconciler.planning.states import ClientStatus, State
from reconciler.planning.tracing import changed_between
from reconciler.sync.past import given_at
from reconciler.sync.record import Synced

_MOST_COMMITS = 100
# Others report that GitHub names no pull request for a commit in the first half minute after its merge.
_SECONDS_TO_INDEX = 45
_SECONDS_BETWEEN_TRIES = 2


class Commit(NamedTuple):
    """One commit, with the clients that it changed."""

    id: str
    parent: str | None
    before: Mapping[str, Block | None]  # By client id, the earlier block, or None for a new file.
    files: frozenset[str]  # Those of the changed clients, also of any that the tenant lacks.
    is_first: bool  # Before it, no file was for this tenant.

    def changes(self, client: ClientStatus) -> bool:
        if client.live:
            return client.live.client_id in self.before
        return client.desired.place.file in self.files


class SettingsHistory:
    """Yields these commits, newest first, and reads each only when it is reached.

    The commit that started the run is always among them: its pull request may repeat an earlier change.
    """

    def __init__(self, github: GitHub, branch: DefaultBranch, live: LiveTenant) -> None:
        self.branch = branch
        self.run = branch.run
        self.live = live
        self._github = github
        self._began = time.time()
        self._numbers: dict[str, int | None] = {}
        self._pulls: dict[int, MergedPullRequest] = {}
        self._settings: dict[str | None, dict[str, Synced]] = {}
        self._commits: Iterator[Commit] = islice(self._read(), _MOST_COMMITS)

    def __iter__(self) -> Iterator[Commit]:
        self._commits, from_the_tip = tee(self._commits)
        return from_the_tip

    @cached_property
    def pushed(self) -> set[str]:
        """The commits of the push that started the run, and later ones. After a forced push, that is all.

        A manual run stands in for the run of its commit. The daily run does not, as nobody is watching it.
        """
        run = self.run
        newer = set(takewhile(lambda commit: commit != (run.pushed_onto or run.commit), self.branch.commits))
        return newer | {run.commit} if run.commit and not run.is_scheduled else newer

    def pull_request_of(self, commit: Commit) -> MergedPullRequest | None:
        """The one that brought the commit. GitHub is asked once for each."""
        if commit.id not in self._numbers:
            self._numbers[commit.id] = self._ask_for_number(commit.id)
        if (number := self._numbers[commit.id]) is None:
            return None
        if number not in self._pulls:
            files, comments = self.branch.files, Comments(self._github, self.run, number)
            topic = Topic(files.environment, self.branch.git.prefix)
            self._pulls[number] = MergedPullRequest(comments, files.project, topic, self.live.name)
        return self._pulls[number]

    def unsettled(self) -> Iterator[Commit]:
        """Goes back from the tip, until an outcome says that nothing older is left to write."""
        for commit in (commit for commit in self if commit.files):
            pull = self.pull_request_of(commit)
            if pull and pull.is_done_with_all_before and commit.id not in self.pushed:
                return
            yield commit

    def last_change_of(self, client: ClientStatus) -> Commit | None:
        return next((commit for commit in self if commit.changes(client)), None)

    def since(self, client: ClientStatus, last: Block | None) -> list[Commit]:
        """The commits that changed the client, back to where its file had the settings `last`, or was new."""
        found = []
        for commit in self:
            if commit.changes(client) or commit.id == self.run.commit:
                found.append(commit)
            if commit.changes(client):
                before = commit.before.get(client.client_id or "")
                if before is None or (last and Logout.of(before) == Logout.of(last)):
                    break
        return found

    def settings_today(self) -> dict[str, Synced]:
        """By client id, what the files say for this environment and the earlier ones."""
        files = self.branch.files
        today = {name: Baseline("", tuple(files.everywhere[name])) for name in self._environments}
        return given_at(today, files.clients, files.environment, self.live)

    def settings_at(self, commit: str | None) -> dict[str, Synced]:
        """The same at an earlier commit. A client that had no file then is left out."""
        if commit not in self._settings:
            files = self.branch.files
            revision = {name: self.branch.files_at(commit, name) for name in self._environments}
            self._settings[commit] = given_at(revision, files.clients, files.environment, self.live)
        return self._settings[commit]

    def changed_after(self, commit: str | None, clients: Sequence[ClientStatus]) -> set[ClientStatus]:
        """Those of the clients that are not in sync, and whose files said something else at this commit."""
        if commit in (None, self.branch.tip):
            return set()
        then, today = self.settings_at(commit), self.settings_today()
        known = {client.identity for client in self.branch.files_at(commit, self._environments[-1]).clients}

        def has_changed(client: ClientStatus) -> bool:
            client_id = client.client_id or ""
            return client.desired.identity not in known or then.get(client_id) != today.get(client_id)

        return {client for client in clients if client.state is not State.IN_SYNC and has_changed(client)}

    @property
    def _environments(self) -> list[str | None]:
        """The earlier environments, and then this one."""
        files = self.branch.files
        return [*files.project.before(files.environment), files.environment]

    def _ask_for_number(self, commit: str) -> int | None:
        """A merge queue makes its commits long before it pushes them, so the time of the push counts too."""
        merged_at = min(max(self.branch.git.committed_at(commit), self.run.pushed_at), self._began)
        while not (number := self._github.merged_pull_request(commit, self.run.branch)):
            if time.time() > merged_at + _SECONDS_TO_INDEX:
                break
            time.sleep(_SECONDS_BETWEEN_TRIES)
        return number

    def _read(self) -> Iterator[Commit]:
        branch, environment = self.branch, self.branch.files.environment
        after = branch.files_at(branch.tip, environment)
        for commit, parent in zip(branch.commits, [*branch.commits[1:], None], strict=True):
            if parent is None and branch.git.parents(commit):
                return  # The clone reaches no further back.
            is_unrelated = parent and self._our_entries(parent) == self._our_entries(commit)
            before = after if is_unrelated else branch.files_at(parent, environment)
            if commit == self.run.commit or (before is not after and _settings(before) != _settings(after)):
                blocks, files = changed_between(before, after, self.live.clients)
                yield Commit(commit, parent, blocks, files, is_first=not before.clients)
            after = before

    def _our_entries(self, commit: str) -> list[object]:
        revision = Revision(self.branch.git, commit)
        names = (item.name for item in revision.items("."))
        return [
            revision.entry(name) for name in names if name == CLIENTS_FOLDER or PROJECT_FILE.fullmatch(name)
        ]


def _settings(files: Baseline) -> object:
    return {client.identity: client.logout for client in files.clients}
