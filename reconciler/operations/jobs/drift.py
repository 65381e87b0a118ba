"""Compares the default branch with the tenant, and tells people where they differ."""

from reconciler.auth0.logs import Log
from reconciler.github.checkout import open_checkout
from reconciler.github.drift_issue import keep_drift_issue
from reconciler.model.clients import LiveTenant
from reconciler.model.diagnostics import counted, error
from reconciler.model.log import last_writes
from reconciler.operations.files import Files
from reconciler.operations.jobs.branch import Branch
from reconciler.operations.jobs.job import Ending, Job, offline
from reconciler.operations.plan import plan_in
from reconciler.operations.reading import load_files, read_managed
from reconciler.operations.session import Session
from reconciler.operations.validate import validate
from reconciler.planning.plan import Plan


def drift(job: Job) -> Ending:
    files = _files(job)
    if not job.has_tenant(files):
        validate(job.target.root, files.environment)
        return offline()
    with Session(job.target, files, job.progress) as session:
        live = session.run(read_managed(session.clients, files))
        plan = plan_in(live, files, job.progress)
        authors = _authors(session, plan, live) if job.inputs.drift_issue else {}
    job.show(plan)
    if plan.changes:
        message = f"Drift: the tenant differs from the files in {counted(len(plan.changes), 'client')}"
        revert = job.run.apply_workflow.command(
            plan.environment, plan.digest, mass_disable=plan.is_mass_disable
        )
        job.progress.problems([error(message, "Change the files, or revert all of it:", revert)])
    if job.inputs.drift_issue:
        with job.github() as github:
            job.progress.note(keep_drift_issue(github, job.run, plan, job.folder, authors))
    return Ending("error" if plan.errors else "drift" if plan.changes else "ok")


def _authors(session: Session, plan: Plan, live: LiveTenant) -> dict[str, str]:
    """For each drifted client, when and how its block was last written."""
    ids = [each.client_id for each in plan.changes]
    search = session.run(Log(session.clients.connection).writes(ids))
    writes, names = last_writes(search), live.names
    unknown = search.gap("The authors of drift") or "The log shows no write."
    return {each: f"Last written {writes[each].told(names)}." if each in writes else unknown for each in ids}


def _files(job: Job) -> Files:
    if not job.inputs.drift_issue:
        return load_files(job.target, None, job.progress)[0]
    # An old run that is run again must not report what has been merged since.
    with open_checkout(job.target.root, job.target.variables) as git:
        files = Branch(job, git).files
    job.progress.problems(files.warnings)
    return files
