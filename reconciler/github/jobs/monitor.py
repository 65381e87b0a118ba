"""The monitor job: `monitor` for one environment on the tip of the default branch, with issues."""

from reconciler.github import runner
from reconciler.github.alarm_issues import AlarmIssues
from reconciler.github.checkout import DefaultBranch, open_checkout
from reconciler.github.jobs.job import Job, JobResult, offline
from reconciler.github.recordless import recordless_workflows
from reconciler.monitor.operation import branches_of
from reconciler.monitor.render import watch_markdown, watch_text
from reconciler.monitor.watcher import TenantWatcher
from reconciler.operations.loading import load_despite_errors, load_project_file


def monitor(job: Job) -> JobResult:
    """An alarm does not fail the job, since its issue tells people once, and a red job would every hour."""
    progress = job.progress
    with open_checkout(job.target.root, job.target.variables) as git:
        branch = DefaultBranch(git, job.run, job.target.environment)
        name = load_project_file(branch.tree).select_one(job.target.environment)
        (files,) = load_despite_errors(branch.tree, [name] if name else [])
        progress.problems(files.warnings)
        if not job.has_tenant(files):
            return offline()
        trusts = not recordless_workflows(job.target.root)
        branches = branches_of(
            branch.remote, files.project, progress, may_keep=True, trusts_the_record=trusts
        )
        watch = TenantWatcher(files, branches, progress).watch(job.target)
    progress.problems(watch.errors)
    progress.show(watch_text([watch]))
    runner.add_summary(watch_markdown([watch]))
    with job.github() as github:
        for sentence in AlarmIssues(github, job.run, job.folder, files.project.select(None), watch).keep():
            progress.note(sentence)
    return JobResult("error" if watch.errors else "alarm" if watch.alarms else "ok")
