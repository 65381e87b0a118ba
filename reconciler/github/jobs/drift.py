"""Compares the default branch with the tenant, and tells people where they differ."""

from reconciler.auth0.log_entries import last_writes
from reconciler.auth0.log_search import TenantLog
from reconciler.auth0.managed_clients import read_managed
from reconciler.github.checkout import DefaultBranch, open_checkout
from reconciler.github.drift_issue import IN_CONFLICT, Drift, keep_drift_issue, unapplied_summary
from reconciler.github.jobs.job import Job, JobResult, offline
from reconciler.model.clients import LiveTenant
from reconciler.model.diagnostics import counted, error
from reconciler.operations.loading import Files
from reconciler.operations.plan import load_files, plan_in
from reconciler.operations.tenant_api import TenantApi
from reconciler.operations.validate import validate
from reconciler.planning.plan import Plan
from reconciler.sync.states import State
from reconciler.sync.survey import ClientStatus


def drift(job: Job) -> JobResult:
    files = _files(job)
    if not job.has_tenant(files):
        validate(job.target.root, files.environment)
        return offline()
    with TenantApi(job.target, files, job.progress) as api:
        live = api.run(read_managed(api.clients, files.clients))
        everything = plan_in(live, files, job.progress)
        states = job.states(files, live) if everything.changes else {}
        unapplied = [client for client in states.values() if client.state.is_unapplied]
        plan = _without(everything, unapplied).model_copy(update={"left_out": len(unapplied)})
        authors = _authors(api, plan, live) if job.inputs.drift_issue else {}
    job.show(plan)
    conflicts = [client for client in states.values() if client.state is State.CONFLICT]
    revert = _without(plan, conflicts)
    if plan.changes:
        message = f"Drift: the tenant differs from the files in {counted(len(plan.changes), 'client')}"
        advice = [IN_CONFLICT] if conflicts else []
        command = ""
        if revert.changes:
            advice.append("Change the files, or revert the drift:")
            command = job.run.command_to_approve(revert)
        job.progress.problems([error(message, *advice, command=command)])
    if job.inputs.drift_issue:
        with job.github() as github:
            found = Drift(plan, revert, authors, unapplied)
            job.progress.note(keep_drift_issue(github, job.run, job.folder, found))
    result = "error" if plan.errors else "drift" if plan.changes else "ok"
    return JobResult(result, notice=unapplied_summary(unapplied) if unapplied else "")


def _without(plan: Plan, clients: list[ClientStatus]) -> Plan:
    ids = {client.client_id for client in clients}
    return plan.with_changes(change for change in plan.changes if change.client_id not in ids)


def _authors(api: TenantApi, plan: Plan, live: LiveTenant) -> dict[str, str]:
    """For each drifted client, when and how its block was last written."""
    ids = [change.client_id for change in plan.changes]
    search = api.run(TenantLog(api.clients.connection).writes(ids))
    writes, names = last_writes(search), live.names
    unknown = search.gap("The authors of drift") or "The log shows no write."
    known = {client_id: f"Last written {write.when_and_how(names)}." for client_id, write in writes.items()}
    return dict.fromkeys(ids, unknown) | known


def _files(job: Job) -> Files:
    if not job.inputs.drift_issue:
        return load_files(job.target, None, job.progress)[0]
    # An old run that is run again must not report what has been merged since.
    with open_checkout(job.target.root, job.target.variables) as git:
        files = DefaultBranch(git, job.run, job.target.environment).files
    job.progress.problems(files.warnings)
    return files
