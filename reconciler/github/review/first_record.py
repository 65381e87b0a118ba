"""Works out what each client was last given, for a tenant that has no record yet, or has lost it.

The evidence is the pull requests' comments. Where they say nothing of a change, it may have been lost, or
written and then undone. Nobody can tell which, so the client is in conflict.
"""

from reconciler.github.review.history import Commit, SettingsHistory
from reconciler.model.clients import LiveClient
from reconciler.sync.past import LastGiven
from reconciler.sync.record import Synced, Unknown


def last_given(history: SettingsHistory) -> LastGiven:
    today = history.settings_today()
    clients = (client for client in history.live.clients if client.client_id in today)
    found = {client.client_id: _last_given(client, today[client.client_id], history) for client in clients}
    return {client_id: last for client_id, last in found.items() if last}


def _last_given(client: LiveClient, today: Synced, history: SettingsHistory) -> Synced | Unknown | None:
    """Goes back through the client's changes for as long as they are known to be unwritten.

    None stands for a client whose file is new.
    """
    last = today
    commits = (commit for commit in history if client.client_id in commit.before)
    while last.settings != client.logout:
        commit = next(commits, None)
        if commit is None:
            return Unknown.NO_RECORD  # The history that is searched ends here.
        pull = history.pull_request_of(commit)
        if pull and pull.has_written(client, last.settings):
            break
        if not (_is_new(commit, history) or (pull and pull.awaits_outcome)):
            # The first files are what `import` found in the tenant, so they needed no write.
            return last if commit.is_first and client.logout.on else Unknown.NO_RECORD
        if commit.is_first:
            return Unknown.NO_RECORD
        before = history.settings_at(commit.parent).get(client.client_id)
        if before is None:
            return None
        last = before
    return last


def _is_new(commit: Commit, history: SettingsHistory) -> bool:
    """Whether this is the first run that can have seen the commit."""
    return commit.id in history.pushed and history.run.is_first_for_its_push
