"""Reads the history of each environment from the evidence branch. It needs no credentials."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from reconciler.config.file_trees import Folder
from reconciler.model.clients import name_key
from reconciler.model.diagnostics import Failure, error
from reconciler.model.logout import in_order
from reconciler.model.project import Project
from reconciler.model.suggestions import suggest
from reconciler.monitor.evidence_branch import EvidenceBranch, TenantEvidence
from reconciler.monitor.period.history import Application, History, Period, history
from reconciler.operations.loading import load_project_file, names_elsewhere
from reconciler.operations.progress import Progress
from reconciler.operations.tenant_api import Target
from reconciler.planning.selection import ClientNames, check_initiator, choose, choose_owners
from reconciler.sync.checkout import open_remote
from reconciler.system.git import Git, NoRepository


def histories(
    target: Target, environments: Sequence[str], period: Period, initiator: str | None, progress: Progress
) -> list[History]:
    project = load_project_file(Folder(target.root))
    try:
        with Git(target.root) as git:
            remote = open_remote(git, target, progress)
            branch = EvidenceBranch(remote, project, progress)
            found = list(_histories(branch, project, environments, period))
    except NoRepository:
        advice = "Run this in a clone of the repository in which monitor runs."
        raise Failure(
            error("this folder is not in a git repository, so it has no evidence", advice)
        ) from None
    counted = (name for one in found for application in one.applications for name in application.deliveries)
    check_initiator(initiator, in_order((*project.initiators, *counted)))
    return found


def narrowed(
    found: Sequence[History], root: Path, only: Sequence[str], owners: Sequence[str]
) -> list[History]:
    """What --only and --owner choose, by any name or owner that a client had in the period."""
    applications = [application for one in found for application in one.applications]
    wanted = choose_owners(owners, (owner for one in applications for owner in _owners_of(one)))
    elsewhere = {one.environment: names_elsewhere(root, one.environment) for one in found if only}
    pairs = [(application, one.environment) for one in found for application in one.applications]
    named = [one for one, _ in choose(only, pairs, lambda pair: _names_of(pair[0], elsewhere[pair[1]]))]
    chosen = {id(one) for one in named if not owners or _owners_of(one) & wanted}
    return [
        replace(one, applications=[each for each in one.applications if id(each) in chosen]) for one in found
    ]


def _histories(
    branch: EvidenceBranch, project: Project, wanted: Sequence[str], period: Period
) -> Iterator[History]:
    """Today's environments, and then the tenants and environments that there were earlier in the period."""
    tenants = {name: project.tenant_of(name) if name else None for name in project.select(None)}
    current = {name: branch.find(name, tenant) for name, tenant in tenants.items()}
    taken = {evidence.folder for evidence in current.values() if evidence}
    former = [
        (one, memory) for one in branch.all_here() if one.folder not in taken and (memory := one.memory())
    ]
    if not (taken or former):
        message = f"the branch {project.record.evidence_branch} has no evidence to report on"
        raise Failure(error(message, "To collect it, run this every hour:", command=suggest("monitor")))
    project.select_several(
        [name for name in wanted if all(name != memory.environment for _, memory in former)]
    )
    for name, evidence in current.items():
        if name in wanted or (not wanted and (evidence or name in project.monitored)):
            yield _history_of(evidence, name, tenants[name], period)
    for evidence, memory in former:
        if memory.environment in wanted or not wanted:
            found = _history_of(evidence, memory.environment, memory.tenant, period)
            yield from [found] if found.applications or wanted else []


def _history_of(
    evidence: TenantEvidence | None, environment: str | None, tenant: str | None, period: Period
) -> History:
    """With no evidence, the whole period is a gap."""
    memory = evidence.memory() if evidence else None
    days = ((day, evidence.day(day)) for day in evidence.days()) if evidence else ()
    return history(environment, memory.tenant if memory else tenant, days, period)


def _names_of(application: Application, elsewhere: Mapping[str, Sequence[str]]) -> ClientNames:
    names = {application.name, application.key, *(state.seen.name for state in application.states)}
    keys = list(map(name_key, sorted(names)))
    return ClientNames([*keys, *(other for key in keys for other in elsewhere.get(key, ()))])


def _owners_of(application: Application) -> set[str | None]:
    return {application.owner, *(state.seen.owner for state in application.states)}
