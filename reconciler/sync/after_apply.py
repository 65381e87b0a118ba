"""What somebody who has run `apply` should know of the record, and of the other environments."""

import re
from collections.abc import Iterator

from reconciler.model.clients import DesiredClient, name_key
from reconciler.model.diagnostics import Failure, warning
from reconciler.model.logout import URLS
from reconciler.model.suggestions import suggest
from reconciler.operations.loading import Files
from reconciler.operations.progress import Progress
from reconciler.operations.tenant_api import Target
from reconciler.planning.change import Change
from reconciler.planning.outcomes import ApplyResult, WriteStatus
from reconciler.sync.lookup import records_if_any


def notes_after_apply(target: Target, files: Files, result: ApplyResult, progress: Progress) -> Iterator[str]:
    changes = [outcome.change for outcome in result.outcomes if outcome.status is WriteStatus.APPLIED]
    if not changes:
        return
    has_record = _has_a_record(target, files, progress)
    others = _also_changed(files, changes)
    if has_record:
        yield (
            "To the record, this is an edit by hand. Unless the merged files say the same, "
            "it shows as drift or as a conflict."
        )
    if has_record and files.policy.revert_drift != "never":
        yield "The policy has revert_drift, so the next sync may revert it, unless you change the files too."
    if others:
        yield f"The same edit also changes {', '.join(others)}, which this run has not written."
    if has_record or others:
        yield from ("To see where each tenant stands:", suggest("status", env="").indented())


def _has_a_record(target: Target, files: Files, progress: Progress) -> bool:
    try:
        with records_if_any(target, files.project, Progress()) as records:
            return records is not None and records.exist
    except Failure as failure:
        progress.problems([warning("the writes stand, but the record could not be read", str(failure))])
        return False


def _also_changed(files: Files, changes: list[Change]) -> list[str]:
    """The other environments that take a changed value from the same line of the files."""
    by_name = {key: change for change in changes for key in (change.client_id, name_key(change.name))}
    changed = {
        client.document: (client, change)
        for client in files.clients
        if (change := by_name.get(client.identity[1]))
    }
    return [
        name
        for name, clients in files.everywhere.items()
        if name and name != files.environment
        if any(
            _shares_the_edit(*changed[counterpart.document], counterpart)
            for counterpart in clients
            if counterpart.document in changed
        )
    ]


def _shares_the_edit(client: DesiredClient, change: Change, counterpart: DesiredClient) -> bool:
    for key in change.difference.keys:
        ours, theirs = client.settings.get(key), counterpart.settings.get(key)
        if ours != theirs:
            continue
        # A new value of a variable changes a URL too, but in one environment only.
        new_words = _words(change.after[URLS]) - _words(change.before[URLS])
        if key != URLS or not change.before[URLS] or (ours and new_words <= _words(ours.value)):
            return True
    return False


def _words(urls: list[str]) -> set[str]:
    return {word for url in urls for word in re.findall(r"\w+", url)}
