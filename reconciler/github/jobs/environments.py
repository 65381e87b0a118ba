"""Lists the environments, in the project file's order, for a job's matrix."""

import json

from reconciler.config.file_trees import Folder
from reconciler.config.problems import Problems
from reconciler.config.project import read_project
from reconciler.github.checkout import base_of, open_checkout
from reconciler.github.comments import Comments
from reconciler.github.jobs.job import NO_SETTINGS, Job, JobResult
from reconciler.model.diagnostics import Failure
from reconciler.render.diagnostics import failure_lines
from reconciler.sync.checkout import files_that_differ

# As git's pathspecs. A change to the workflows or the action should be tried before it is merged too.
_OURS = ("clients.d", ":(icase)logoutctl.*", ":/.github/workflows/logoutctl-*", ":/.github/actions/logoutctl")


def environments(job: Job) -> JobResult:
    problems = Problems()
    project = read_project(Folder(job.target.root), problems)
    if project is None:
        failure = Failure(*problems.all())
        _withdraw_plans(job, failure)
        raise failure
    is_touched = _touches_our_files(job)
    if not is_touched:
        _withdraw_plans(job, None)
    names = [name or "" for name in project.select(job.target.environment)]
    every = [name or "" for name in project.select(None)]
    monitored = [name for name in names if job.target.environment or (name or None) in project.monitored]
    outputs = {
        "environments": names,
        "onward": every[every.index(names[0]) :],
        "monitored": monitored,
        "touched": is_touched,
    }
    return JobResult("ok", {name: json.dumps(value) for name, value in outputs.items()})


def _touches_our_files(job: Job) -> bool:
    """Whether a pull request, or an entry of a merge queue, does. In doubt, it does."""
    if not (job.run.pull or job.run.queued_on):
        return True
    try:
        with open_checkout(job.target.root, job.target.variables) as git:
            base = base_of(git, job.run)
            is_same_in_git = git.run("diff-tree", "--quiet", "-r", base, "HEAD", "--", *_OURS).returncode == 0
            return not is_same_in_git or bool(files_that_differ(git, base))  # That follows links too.
    except Failure:
        return True


def _withdraw_plans(job: Job, failure: Failure | None) -> None:
    """No plan job follows this one, so the comments of earlier ones must not look current."""
    pull = job.run.pull
    if not (pull and pull.gets_secrets):
        return
    with job.printing_failures(), job.github() as github:
        comments = Comments(github, job.run, pull.number)
        for topic in comments.plan_topics(job.folder):
            if failure:
                job.progress.note(comments.post_failure(topic, failure_lines(failure), pull.head))
            else:
                job.progress.note(comments.withdraw_plan(topic, NO_SETTINGS, pull.head))
