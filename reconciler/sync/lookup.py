"""Reads the record for commands that also work without one: import, audit, explain and two jobs."""

from collections.abc import Mapping
from pathlib import Path

from reconciler.model.clients import LiveTenant
from reconciler.model.diagnostics import Failure, warning
from reconciler.model.project import Project
from reconciler.operations.loading import Files
from reconciler.operations.progress import Progress
from reconciler.planning.states import ClientStatus
from reconciler.sync.past import Past
from reconciler.sync.record_branch import RecordBranch
from reconciler.sync.survey import Survey, survey
from reconciler.system.git import Git


def recorded_states(
    root: Path, files: Files, live: LiveTenant, progress: Progress
) -> dict[str, ClientStatus]:
    """By client id, the state of each client that has a file. Empty where this tenant has no record."""
    found = recorded_survey(root, files, live, progress)
    return found.by_id if found else {}


def recorded_survey(
    root: Path, files: Files, live: LiveTenant, progress: Progress, git_variables: Mapping[str, str] = {}
) -> Survey | None:
    branch = find_record(root, files.project, progress, git_variables)
    record = branch.of_tenant(live.name, files.environment) if branch else None
    if not (branch and record):
        return None
    past = Past(record, branch.before(files.environment))
    return survey(files.project, files.everywhere, files.environment, live, past)


def find_record(
    root: Path, project: Project, progress: Progress, git_variables: Mapping[str, str] = {}
) -> RecordBranch | None:
    """The record's branch. None if there is no repository or no record, or if it can't be read."""
    try:
        git = Git(root, git_variables)
    except Failure:
        return None
    try:
        with git:
            branch = RecordBranch(git, project)
    except Failure as failure:
        message = "the record could not be read, so pending changes can't be told from drift"
        progress.problems([warning(message, str(failure))])
        return None
    return branch if branch.exists else None
