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
from reconciler.github.review import first_release
from reconciler.github.review.history import SettingsHistory
from reconciler.github.review.pull_requests import MergedPullRequest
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
                shown = pull.plan.shown or first_release.shown_by(pull, self._history, self._comparison)
            self._shown[pull] = {
                change.result: change for change in shown if change.result not in pull.written
            }
        return self._shown[pull]
