"""Watches every monitored environment, one after the other."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from typing import TypeVar

from reconciler.config.file_trees import Folder
from reconciler.model.diagnostics import Failure, error, warning
from reconciler.model.project import Project
from reconciler.monitor.evidence_branch import EvidenceBranch
from reconciler.monitor.results import TenantWatch
from reconciler.monitor.watcher import Branches, TenantWatcher
from reconciler.operations.loading import load_despite_errors
from reconciler.operations.progress import Progress
from reconciler.operations.tenant_api import Target
from reconciler.planning.selection import choose, choose_owners
from reconciler.sync.checkout import NotMerged, merged_files, open_remote
from reconciler.sync.records import Records
from reconciler.system.git import Git, NoRepository
from reconciler.system.remote import Remote

Opened = TypeVar("Opened")

_KEEPS_NOTHING = "So this run keeps nothing, and the next one can't know what it saw."


def monitor(
    target: Target, environments: Sequence[str], progress: Progress, *, trusts_the_record: bool = True
) -> list[TenantWatch]:
    loaded = load_despite_errors(Folder(target.root), environments)
    project = loaded[0].project
    chosen = [files for files in loaded if environments or files.environment in project.monitored]
    if not chosen:
        raise Failure(
            error('every environment has "monitor: false"', "To watch one anyway, name it with --env.")
        )
    with ExitStack() as opened:
        try:
            remote = open_remote(opened.enter_context(Git(target.root)), target, progress)
            may_keep = _is_merged(remote, project, progress)
            branches = branches_of(
                remote, project, progress, may_keep=may_keep, trusts_the_record=trusts_the_record
            )
        except NoRepository:
            progress.problems([warning("this folder is not in a git repository", _KEEPS_NOTHING)])
            branches = Branches()
        except Failure as failure:
            branches = Branches(failure, failure)
        return [TenantWatcher(files, branches, progress).watch(target) for files in chosen]


def branches_of(
    remote: Remote, project: Project, progress: Progress, *, may_keep: bool, trusts_the_record: bool
) -> Branches:
    head = remote.git.find("HEAD")
    records = _or_why_not(lambda: Records(remote, project, head, progress)) if trusts_the_record else None
    return Branches(records, _or_why_not(lambda: EvidenceBranch(remote, project, progress)), may_keep)


def narrowed(watches: Sequence[TenantWatch], only: Sequence[str], owners: Sequence[str]) -> list[TenantWatch]:
    """What --only and --owner leave to be shown. Raises Failure for one that chooses no client at all."""
    clients = [(watch.label, client) for watch in watches for client in watch.clients]
    wanted = choose_owners(owners, (client.owner for _, client in clients))
    named = choose(only, clients, lambda pair: pair[1].names.in_every_environment)
    keys = {(label, client.key) for label, client in named if not owners or client.owner in wanted}

    def shown(watch: TenantWatch) -> TenantWatch:
        alarms, cleared = (
            [alarm for alarm in some if (watch.label, alarm.key) in keys]
            for some in (watch.alarms, watch.cleared)
        )
        return replace(watch, alarms=alarms, cleared=cleared, not_shown=len(watch.alarms) - len(alarms))

    return list(map(shown, watches))


def _is_merged(remote: Remote, project: Project, progress: Progress) -> bool:
    try:
        if remote.git.find("HEAD") is None:
            raise NotMerged(error("the repository has no commit yet"))
        merged_files(remote, None, project.record)
    except NotMerged as failure:
        progress.problems(warning(problem.message, _KEEPS_NOTHING) for problem in failure.diagnostics)
        return False
    return True


def _or_why_not(opening: Callable[[], Opened]) -> Opened | Failure:
    try:
        return opening()
    except Failure as failure:
        return failure
