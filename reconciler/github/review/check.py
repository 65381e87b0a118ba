"""The review check: did somebody see this very change before it was merged?

A client passes if a pull request that was merged since the client was last in sync meets all of this:

1. Its plan comment showed the client's new settings, for this tenant.
2. The tenant now has what that plan showed as old, or what the files said before the pull request.
3. If it has approvals, one of them came after its comment first showed the change.
"""

from enum import IntEnum, auto
from itertools import groupby

from reconciler.github.inputs import Gate
from reconciler.github.markers import ShownChange, start_key
from reconciler.github.review.history import SettingsHistory
from reconciler.github.review.pull_requests import MergedPullRequest
from reconciler.model.logout import URLS, Logout
from reconciler.planning.plan import digest_of
from reconciler.planning.states import ClientStatus, Comparison, State
from reconciler.sync.decision import Objection


class _Flaw(IntEnum):
    """Why a change does not pass. Of several, the later one in this list came nearer to passing."""

    NO_COMMIT = auto()
    NO_PULL_REQUEST = auto()
    NOT_SHOWN = auto()
    TENANT_MOVED = auto()
    APPROVED_TOO_EARLY = auto()


_REASONS = {
    _Flaw.NO_COMMIT: "no recent pull request shows a plan with these settings",
    _Flaw.NO_PULL_REQUEST: "commit {} came without a pull request, so nobody has reviewed this",
    _Flaw.NOT_SHOWN: "pull request #{} shows no plan with these settings",
    _Flaw.TENANT_MOVED: "the tenant has changed since pull request #{} showed its plan",
    _Flaw.APPROVED_TOO_EARLY: "the plan of pull request #{} changed after its last approval",
}


class ReviewCheck:
    """Runs the check for those of one tenant's clients that the `gate` asks it for."""

    def __init__(self, gate: Gate, history: SettingsHistory, comparison: Comparison) -> None:
        self._gate = gate
        self._history = history
        self._comparison = comparison
        self._shown: dict[MergedPullRequest, dict[str, ShownChange]] = {}

    def objection_to(self, client: ClientStatus) -> Objection | None:
        if self._gate is Gate.NONE or (self._gate is Gate.CONFLICTS and client.state is not State.CONFLICT):
            return None
        history, change = self._history, client.change
        wanted, flaws = ShownChange.of(history.live.name, change), [self._if_never_shown(client)]
        # A pull request that is rebased brings several commits.
        for pull, its_commits in groupby(history.since(client, client.last_in_sync), history.pull_request_of):
            if not (pull and (shown := self._shown_by(pull).get(wanted.result))):
                continue
            in_files = list(its_commits)[-1].before.get(change.client_id)
            expected = (shown.before, shown.base, in_files and start_key(in_files, change.after))
            if wanted.before not in expected:
                flaws.append((_Flaw.TENANT_MOVED, str(pull.number)))
            elif not shown.is_approved(pull.comments.approvals):
                flaws.append((_Flaw.APPROVED_TOO_EARLY, str(pull.number)))
            else:
                return None
        flaw, source = max(flaws)
        return Objection(flaw.name, _REASONS[flaw].format(source))

    def _if_never_shown(self, client: ClientStatus) -> tuple[_Flaw, str]:
        """The flaw, and its commit or pull request, in case no pull request showed the change."""
        commit = self._history.last_change_of(client)
        if commit is None:
            return _Flaw.NO_COMMIT, ""
        pull = self._history.pull_request_of(commit)
        return (_Flaw.NOT_SHOWN, str(pull.number)) if pull else (_Flaw.NO_PULL_REQUEST, commit.id[:7])

    def _shown_by(self, pull: MergedPullRequest) -> dict[str, ShownChange]:
        """By `result_key`. A review is good for one write, so a change that has had its write is left out."""
        if pull not in self._shown:
            shown = []
            if pull.plan and not pull.is_done:
                shown = pull.plan.shown or _shown_by_digest(pull, self._history, self._comparison)
            self._shown[pull] = {
                change.result: change for change in shown if change.result not in pull.written
            }
        return self._shown[pull]


def _shown_by_digest(
    pull: MergedPullRequest, history: SettingsHistory, comparison: Comparison
) -> list[ShownChange]:
    """The changes of a plan comment of version 0.1, which holds only a digest. Each likely plan is tried.

    Today's workflows meet one too, on a pull request that was open while the repository was upgraded.
    """
    if pull.plan is None or pull.plan.marker.data:
        return []
    by_pull = groupby(history, history.pull_request_of)
    commits = next(list(its_commits) for found, its_commits in by_pull if found is pull)
    if not (commits[0].id in history.pushed or pull.text_outcomes or pull.outcomes):
        return []  # An old one without an outcome may have had its write.
    before = {client_id: block for commit in commits for client_id, block in commit.before.items()}
    usable = (client for client in comparison.clients if client.state not in (State.ERROR, State.ABSENT))
    everyone = [client.change for client in usable]
    own = [change for change in everyone if change.client_id in before]
    as_in_files = [change.with_blocks(before[change.client_id] or {URLS: []}, change.after) for change in own]
    for candidate in (everyone, own, as_in_files):
        changes = [change for change in candidate if Logout.of(change.before) != Logout.of(change.after)]
        if digest_of(history.live.name, changes) == pull.plan.marker.digest:
            return [ShownChange.of(history.live.name, change, pull.plan.last_edit) for change in changes]
    return []
