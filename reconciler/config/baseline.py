"""What the files said about one tenant at an earlier revision."""

from collections.abc import Sequence
from dataclasses import replace

from reconciler.config.discovery import PROJECT_FILE
from reconciler.config.file_trees import Revision
from reconciler.config.repository import Loader
from reconciler.model.clients import Baseline
from reconciler.model.project import Environment, Project
from reconciler.system.git import Git


def read_baseline(
    loader: Loader, git: Git, commit: str, project: Project, environment: str | None
) -> Baseline:
    """The clients that `commit` had for the tenant of today's `environment`, less those with errors."""
    # With this in place of a broken project file, every client that does not depend on that file still loads.
    todays = project.environments.items()
    environments = {
        name: Environment(today.domain, policy=today.policy, after=today.after) for name, today in todays
    }
    bare = replace(project, environments=environments, profiles={})
    revision = Revision(git, commit)
    then = loader.load(revision, may_be_empty=True, otherwise=bare)
    names = _same_tenant(then.project, project, environment)
    if not names:
        return Baseline(commit, policy=then.project.policy)
    name = names[0]
    files = dict.fromkeys(problem.place.file for problem in then.problems.errors(name) if problem.place)
    broken = [file for file in files if PROJECT_FILE.fullmatch(file)] or files
    causes = tuple(_with_cause(revision, path) for path in broken)
    policy, profiles = then.project.policy_in(name), then.project.profiles_in(name)
    waits_for = tuple(_name_now(earlier, then.project, project) for earlier in then.project.before(name))
    known = tuple(_name_now(other, then.project, project) for other in then.project.environments)
    return Baseline(commit, tuple(then.clients[name]), causes, policy, profiles, waits_for, known)


def _name_now(name: str, then: Project, now: Project) -> str:
    """An environment whose name is gone may still be there under another, with the same tenant."""
    if name in now.environments or not then.is_usable(name):
        return name
    same_tenant = now.environments_of(then.tenant_of(name))
    return next((new for new in same_tenant if new not in then.environments), name)


def _with_cause(revision: Revision, path: str) -> str:
    entry = revision.entry(path)
    return f"{path} (a submodule, whose commit is not fetched)" if entry and entry.is_submodule else path


def _same_tenant(then: Project, now: Project, environment: str | None) -> Sequence[str | None]:
    """The names that this tenant had then, the likeliest first. Its environment may have been renamed."""
    if not then.environments:  # Nothing says which of several tenants the files were for.
        return [None] if len(now.environments) <= 1 else []
    if environment is None:
        return list(then.environments) if len(then.environments) == 1 else []
    tenant = now.tenant_of(environment)

    def is_the_tenant(name: str) -> bool:
        return then.tenant_of(name) == tenant if then.is_usable(name) else name == environment

    return sorted(filter(is_the_tenant, then.environments), key=lambda name: name != environment)
