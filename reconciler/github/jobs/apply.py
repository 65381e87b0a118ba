"""The apply job: `sync` on the tip of the default branch, with the review check and comments."""

from collections.abc import Sequence
from functools import partial

from reconciler.github import runner
from reconciler.github.api import GitHub
from reconciler.github.checkout import DefaultBranch, open_checkout
from reconciler.github.comments import Comments
from reconciler.github.inputs import Gate, Inputs
from reconciler.github.jobs.job import Job, JobResult, offline
from reconciler.github.markers import Topic
from reconciler.github.review.approval import ManualApproval
from reconciler.github.review.bookkeeping import bookkeeping_for
from reconciler.github.review.check import ReviewCheck
from reconciler.github.review.history import SettingsHistory
from reconciler.github.review.render import decision_errors, held_parts, waiting_parts
from reconciler.github.review.reports import post_reports
from reconciler.model.diagnostics import Diagnostic, Failure, error, has_errors
from reconciler.operations.apply import Guards
from reconciler.operations.tenant_api import TenantApi
from reconciler.operations.validate import validate
from reconciler.planning.plan import digest_of
from reconciler.planning.selection import choose
from reconciler.render.consequences import Quote
from reconciler.render.diagnostics import failure_lines
from reconciler.render.escaping import code
from reconciler.render.lines import line, page
from reconciler.render.markdown import IN_THE_LOG, failure_markdown
from reconciler.render.size_limits import SUMMARY_LIMIT, Section, fit
from reconciler.render.text import held_text
from reconciler.sync.breaches import Shortfall, shortfalls, warnings_of_deadlines
from reconciler.sync.decision import Terms
from reconciler.sync.next_steps import about_breaches, about_reverts
from reconciler.sync.pipeline import TenantRun, sync_tenant
from reconciler.sync.recording import NotRecorded
from reconciler.sync.render import advice_lines, advice_markdown
from reconciler.sync.results import Advice
from reconciler.sync.survey import Survey, survey


def preview(job: Job) -> JobResult:
    """Shows what `apply` would write, and records the states. With nothing to write, it comments too."""
    return apply(job, is_preview=True)


def apply(job: Job, *, is_preview: bool = False) -> JobResult:
    with job.github() as github:
        try:
            with open_checkout(job.target.root, job.target.variables) as git:
                return _apply(job, github, DefaultBranch(git, job.run, job.target.environment), is_preview)
        except Failure as failure:
            with job.printing_failures():
                if job.run.pushed_onto and (comments := _awaiting_this_job(job, github)):
                    lines = failure_lines(failure)
                    comments.post_note(failure_markdown("apply", job.target.environment, lines))
            raise


def _apply(job: Job, github: GitHub, branch: DefaultBranch, is_preview: bool) -> JobResult:
    files, inputs, progress = branch.files, job.inputs, job.progress
    progress.problems(files.warnings)
    if not job.has_tenant(files):
        return _without_a_tenant(job, github)
    if inputs.previewed not in (None, *branch.commits):
        raise Failure(error("the branch was rewritten after the preview", "Run the whole workflow again."))
    books = bookkeeping_for(inputs, branch, progress, is_preview=is_preview)
    guards = Guards(allow_mass_disable=inputs.allow_mass_disable, undo_path=job.artifacts / "undo.json")
    with TenantApi(job.target, files, progress) as api:
        history = SettingsHistory(github, branch, books.read(api))
        states = survey(files.project, files.everywhere, files.environment, history.live, books.past(history))
        everyone = api.run(api.everyone_to_judge(history.live))
        run = sync_tenant(
            api,
            states,
            books.terms(_terms(inputs, states, history), history),
            show=partial(_verify_and_show, job, states),
            guards=None if is_preview else guards,
            recorder=books.recorder(states),
            progress=progress,
        )
    problems = _failure_of(run, files.project.record.branch)
    if problems and not run.applied:
        raise Failure(*problems)
    _tell_of_the_policy(job, states, run, shortfalls(states, everyone, run.applied))
    if is_preview and run.has_writes:  # The write job comments, and fails for what is held.
        return JobResult("ok", {"pending": "true", "commit": branch.tip})
    if unposted := list(post_reports(run, states, history)):
        problems += books.if_unposted(unposted)
    progress.problems([*problems, *decision_errors(run.plan, run.decision, job.run, inputs)])
    outputs = {"pending": "false", "commit": branch.tip}
    if held := [entry.client.change for entry in run.decision.held]:
        outputs |= {"changed": "true", "digest": digest_of(run.plan.tenant, held)}
    return JobResult("error" if has_errors(problems) else _result(run), outputs)


def _terms(inputs: Inputs, states: Survey, history: SettingsHistory) -> Terms:
    chosen = choose(inputs.only, states.clients, lambda client: client.match.names, states.live.clients)
    is_manual = inputs.digest or (inputs.only and inputs.gate is not Gate.NONE)
    # What was merged after this run began has a run of its own, and fails nothing here.
    later = history.changed_after(history.run.commit, chosen)
    # What was merged after the preview has not been shown to whoever approved this job.
    unseen = history.changed_after(inputs.previewed, chosen)
    return Terms(
        chosen=chosen,
        only=inputs.only,
        review=ReviewCheck(inputs.gate, history, states).objection_to,
        approval=ManualApproval(inputs, chosen, history) if is_manual else None,
        reverts_all_drift=inputs.gate is Gate.NONE,
        lists_drift=True,
        allow_mass_disable=inputs.allow_mass_disable,
        deferred=later | unseen,
        excused=later,
    )


def _verify_and_show(job: Job, states: Survey, run: TenantRun) -> None:
    plan, decision = run.plan, run.decision
    job.progress.problems([*plan.warnings, *plan.errors])
    job.verify(states.project, states.environment, [client.desired for client in decision.write])
    job.show(plan)
    if decision.held:
        job.progress.show(held_text(plan, [entry.client.change for entry in decision.held]))
    parts = [*held_parts(plan, decision.held, job.run), *waiting_parts(decision.waiting)]
    runner.add_summary(fit(parts, SUMMARY_LIMIT // 10, IN_THE_LOG))


def _tell_of_the_policy(job: Job, states: Survey, run: TenantRun, found: Sequence[Shortfall]) -> None:
    """Breaches fail no job, since a merge did not cause them."""
    reverts = run.reverts_written if run.applied else run.reverts
    verb = "Reverted" if run.applied else "The write job reverts"

    def steps(quote: Quote) -> list[Advice]:
        return [
            *about_reverts(reverts, states.clients, states.environment, quote, verb=verb),
            *about_breaches([one for one in found if one.detail], [states.environment], quote),
        ]

    job.progress.problems(warnings_of_deadlines(found))
    for step in steps(str):
        job.progress.show(page([line(), *advice_lines(step)]))
    runner.add_summary(fit([Section("notes", steps(code), advice_markdown)], SUMMARY_LIMIT // 10, IN_THE_LOG))


def _failure_of(run: TenantRun, branch: str) -> list[Diagnostic]:
    problems = list(run.failure.diagnostics) if run.failure else []
    if isinstance(run.failure, NotRecorded) and run.failure.was_refused:
        advice = "It needs contents: write. If a ruleset or a protection rule covers that branch, exclude it."
        problems.append(error(f"this job must be able to push the branch {branch}", advice))
    return problems


def _result(run: TenantRun) -> str:
    """The action's output of that name."""
    if run.plan.errors or (run.applied and not run.applied.is_written):
        return "error"
    if run.decision.held or run.decision.lacks_approval:
        return "held"
    return "waiting" if run.decision.waiting else "ok"


def _without_a_tenant(job: Job, github: GitHub) -> JobResult:
    if _awaiting_this_job(job, github):
        advice = "Check the variable and the secrets of its GitHub environment."
        raise Failure(error("a plan was reviewed, but this job has no tenant to apply it to", advice))
    validate(job.target.root, job.target.environment)
    return offline()


def _awaiting_this_job(job: Job, github: GitHub) -> Comments | None:
    """The comments of the run's merged pull request, if its plan for this environment has no outcome yet."""
    run, topic = job.run, Topic(job.target.environment, job.folder)
    if not (number := run.commit and github.merged_pull_request(run.commit, run.branch)):
        return None
    comments = Comments(github, run, number)
    plan, outcomes = comments.plan_comment(topic), comments.marked("outcome", topic)
    is_done = any(marker.data and marker.data.done for _, marker in outcomes)
    return comments if plan and plan.marker.digest and not is_done else None
