"""Reads the record for commands that also work without one: import, apply, audit, explain and two jobs."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from reconciler.model.clients import LiveTenant
from reconciler.model.diagnostics import Failure, warning
from reconciler.model.project import Project
from reconciler.operations.loading import Files
from reconciler.operations.progress import Progress
from reconciler.operations.tenant_api import Target
from reconciler.planning.states import ClientStatus
from reconciler.sync.checkout import open_remote
from reconciler.sync.past import with_former_names
from reconciler.sync.records import Records
from reconciler.sync.survey import Survey, survey
from reconciler.system.git import Git, NoRepository


@contextmanager
def records_if_any(
    target: Target, project: Project, progress: Progress, git_variables: Mapping[str, str] = {}
) -> Iterator[Records | None]:
    """None outside a git repository. Raises Failure if there may be a record, and it can't be read."""
    try:
        git = Git(target.root, git_variables)
    except NoRepository:
        yield None
        return
    with git:
        yield Records(open_remote(git, target, progress), project, git.find("HEAD"), progress)


def recorded_survey(
    target: Target, files: Files, live: LiveTenant, progress: Progress, git_variables: Mapping[str, str] = {}
) -> Survey | None:
    """None where this tenant has no record, and with a warning where that can't be read."""
    try:
        with records_if_any(target, files.project, progress, git_variables) as records:
            past = records.past(files, live) if records else None
    except Failure as failure:
        message = "the record could not be read, so pending changes can't be told from drift"
        progress.problems([warning(message, str(failure))])
        return None
    if past is None or past.record is None:
        return None
    live = with_former_names(live, files.clients, past.record)
    return survey(files.project, files.everywhere, files.environment, live, past)


def recorded_states(
    target: Target, files: Files, live: LiveTenant, progress: Progress
) -> dict[str, ClientStatus]:
    """By client id, the state of each client that has a file. Empty where no record can be had."""
    found = recorded_survey(target, files, live, progress)
    return found.by_id if found else {}
