"""Plans what a pull request changes, and keeps that in a comment."""

from collections import Counter

from reconciler.auth0.managed_clients import read_managed
from reconciler.config.baseline import read_baseline
from reconciler.config.file_trees import Folder
from reconciler.config.repository import Loader
from reconciler.github.checkout import base_of, open_checkout
from reconciler.github.comments import Comments
from reconciler.github.jobs.job import NO_SETTINGS, Job, JobResult, offline
from reconciler.github.markers import Topic
from reconciler.model.clients import Baseline, DesiredClient, LiveTenant
from reconciler.model.diagnostics import Failure
from reconciler.operations.loading import Files, load_environment
from reconciler.operations.plan import plan_in, with_base_warnings
from reconciler.operations.plan_files import save_plan
from reconciler.operations.tenant_api import TenantApi
from reconciler.operations.validate import validate
from reconciler.planning.matching import finder
from reconciler.planning.plan import Plan
from reconciler.planning.planner import make_plan
from reconciler.planning.policy import check_client
from reconciler.planning.review_notes import reordered
from reconciler.render.diagnostics import failure_lines


def plan(job: Job) -> JobResult:
    pull = job.run.pull
    try:
        result, made = _plan(job)
    except Failure as failure:
        if pull and pull.gets_secrets:
            with job.printing_failures(), job.github() as github:
                topic, lines = Topic(job.target.environment, job.folder), failure_lines(failure)
                comments = Comments(github, job.run, pull.number)
                job.progress.note(comments.post_failure(topic, lines, pull.head))
        raise
    if pull and made:
        with job.github() as github:
            comments = Comments(github, job.run, pull.number)
            job.progress.note(comments.post_plan(made, job.folder, pull.head, text=result.notice))
    return result


def _plan(job: Job) -> tuple[JobResult, Plan | None]:
    files, base = _load(job)
    is_unchanged = base and _says_the_same(files, base)
    is_stranger = job.run.pull and not job.run.pull.gets_secrets
    if is_stranger or not job.has_tenant(files):
        if not is_unchanged:
            validate(job.target.root, files.environment)
            job.verify(files.project, files.environment, _edited(files, base))
        why = "This pull request comes from a fork or Dependabot, and gets no credentials."
        return offline(why) if is_stranger else offline(), None
    if base:
        _check_new_policy(files, base)
    with TenantApi(job.target, files, job.progress) as api:
        if is_unchanged:
            empty = make_plan([], LiveTenant(api.tenant, (), 0), files.project, files.environment)
            save_plan(empty, job.artifacts / "plan.json")
            return JobResult("ok", {"changed": "false", "digest": empty.digest}, NO_SETTINGS), empty
        live = api.run(read_managed(api.clients, [*files.clients, *(base.clients if base else ())]))
    states = job.recorded_survey(files, live) if base else None
    live = states.live if states else live  # There, a client that was renamed is still found by its file.
    made = plan_in(
        live, files, job.progress, only=job.inputs.only, base=base, recorded=states.by_id if states else {}
    )
    job.verify(files.project, files.environment, _desired_for(made, files, live))
    job.show(made)
    return JobResult("error" if made.errors else "ok"), made


def _load(job: Job) -> tuple[Files, Baseline | None]:
    loader, base = Loader(), None
    files = load_environment(Folder(job.target.root), job.target.environment, loader)
    if job.run.pull or job.run.queued_on:
        with open_checkout(job.target.root, job.target.variables) as git:
            base = read_baseline(loader, git, base_of(git, job.run), files.project, files.environment)
        files = with_base_warnings(files, base, base.commit[:7])
    job.progress.problems(files.warnings)
    return files, base


def _says_the_same(files: Files, base: Baseline) -> bool:
    """Whether the clients, the policy, the profiles and the order of environments are as they were."""
    profiles = files.project.profiles_in(files.environment)
    then = Counter(client.meaning for client in base.clients), base.policy, base.profiles
    now = Counter(client.meaning for client in files.clients), files.policy, profiles
    return then == now and not base.broken and not any(reordered(base, files.project, files.environment))


def _desired_for(plan: Plan, files: Files, live: LiveTenant) -> list[DesiredClient]:
    """The desired clients that the plan changes."""
    ids, find = {change.client_id for change in plan.changes}, finder(live.clients)
    return [
        client for client in files.clients if len(found := find(client)) == 1 and found[0].client_id in ids
    ]


def _edited(files: Files, base: Baseline | None) -> list[DesiredClient]:
    before = {client.identity: client.logout for client in base.clients} if base else {}
    return [client for client in files.clients if before.get(client.identity) != client.logout]


def _check_new_policy(files: Files, base: Baseline) -> None:
    """The plan only warns of clients that it leaves alone. But a stricter policy is this change's doing."""
    if base.policy == files.policy:
        return
    passed_before = (client for client in files.clients if not any(check_client(base.policy, client)))
    if problems := [problem for client in passed_before for problem in check_client(files.policy, client)]:
        raise Failure(*problems)
