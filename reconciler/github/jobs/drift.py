"""Compares the default branch with the tenant, and tells people where they differ."""

from reconciler.auth0.log_entries import last_writes
from reconciler.auth0.log_search import TenantLog
from reconciler.auth0.managed_clients import read_managed
from reconciler.github.checkout import DefaultBranch, open_checkout
from reconciler.github.drift_issue import IN_CONFLICT, Drift, keep_drift_issue, unapplied_summary
from reconciler.github.jobs.job import Job, JobResult, offline
from reconciler.model.clients import Baseline, LiveTenant
from reconciler.model.diagnostics import counted, error
from reconciler.operations.loading import Files
from reconciler.operations.plan import load_files
from reconciler.operations.tenant_api import TenantApi
from reconciler.operations.validate import validate
from reconciler.planning.plan import Plan
from reconciler.planning.planner import Picks, plan_of
from reconciler.planning.states import State
from reconciler.sync.past import Past, given_at
from reconciler.sync.survey import survey


def drift(job: Job) -> JobResult:
    files = _files(job)
    if not job.has_tenant(files):
        validate(job.target.root, files.environment)
        return offline()
    with TenantApi(job.target, files, job.progress) as api:
        live = api.run(read_managed(api.clients, files.clients))
        found = _drift_in(live, files, job)
        authors = _authors(api, found.plan, live) if job.inputs.drift_issue else {}
    plan = found.plan
    job.progress.problems([*plan.warnings, *plan.errors])
    job.show(plan)
    if plan.changes:
        message = f"Drift: the tenant differs from the files in {counted(len(plan.changes), 'client')}"
        advice = [IN_CONFLICT] if len(found.revertible) < len(plan.changes) else []
        advice += ["Change the files, or revert the drift:"] if found.revertible else []
        command = job.run.command_to_approve(plan, found.revertible) if found.revertible else ""
        job.progress.problems([error(message, *advice, command=command)])
    if job.inputs.drift_issue:
        with job.github() as github:
            job.progress.note(keep_drift_issue(github, job.run, job.folder, found, authors))
    result = "error" if plan.errors else "drift" if plan.changes else "ok"
    return JobResult(result, notice=unapplied_summary(found.unapplied) if found.unapplied else "")


def _drift_in(live: LiveTenant, files: Files, job: Job) -> Drift:
    """Without a record, the files count as written, so every difference is drift."""
    states = job.recorded_survey(files, live)
    if states is None:
        today = given_at(
            {files.environment: Baseline("", tuple(files.clients))}, files.clients, files.environment, live
        )
        states = survey(files.project, files.everywhere, files.environment, live, Past(last_given=today))
    unapplied = states.having(State.PENDING, State.WAITING)
    picks = Picks(
        chosen=states.clients,
        write=states.having(State.DRIFTED, State.CONFLICT),
        left_out=unapplied,
        failing=states.having(State.ERROR),
    )
    revertible = [client.change for client in states.having(State.DRIFTED)]
    breaches = {client.change.client_id: client.breaches for client in picks.write}
    return Drift(plan_of(states, picks, files.url_warnings), revertible, unapplied, breaches)


def _authors(api: TenantApi, plan: Plan, live: LiveTenant) -> dict[str, str]:
    """For each drifted client, when and how it was last updated."""
    ids = [change.client_id for change in plan.changes]
    search = api.run(TenantLog(api.clients.connection).writes(ids))
    writes, names = last_writes(search), live.names
    unknown = search.gap("The authors of drift") or "The log does not show who changed it."
    known = {client_id: f"Last updated {write.when_and_how(names)}." for client_id, write in writes.items()}
    return dict.fromkeys(ids, unknown) | known


def _files(job: Job) -> Files:
    if not job.inputs.drift_issue:
        return load_files(job.target, None, job.progress)[0]
    # An old run that is run again must not report what has been merged since.
    with open_checkout(job.target.root, job.target.variables) as git:
        files = DefaultBranch(git, job.run, job.target.environment).files
    job.progress.problems(files.warnings)
    return files
