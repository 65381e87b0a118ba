"""Reads a plan comment of version 0.1, which holds only the digest of the whole plan.

Today's workflows meet one too, on a pull request that was open while the repository was upgraded.
"""

from itertools import groupby

from reconciler.github.markers import ShownChange
from reconciler.github.review.history import SettingsHistory
from reconciler.github.review.pull_requests import MergedPullRequest
from reconciler.model.logout import URLS, Logout
from reconciler.planning.plan import digest_of
from reconciler.planning.states import Comparison, State


def shown_by(pull: MergedPullRequest, history: SettingsHistory, comparison: Comparison) -> list[ShownChange]:
    """Works out which changes the digest stands for, by trying the plans that it can be the digest of."""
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
