"""Loads the files for an operation that reads a tenant."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from reconciler.config.file_trees import Folder, Tree
from reconciler.config.problems import Problems
from reconciler.config.project import read_project
from reconciler.config.repository import Loader, Repository
from reconciler.model.clients import DesiredClient
from reconciler.model.diagnostics import Diagnostic, Failure, counted, has_errors, warning
from reconciler.model.project import Policy, Project
from reconciler.model.suggestions import suggest
from reconciler.planning.plan import Plan


@dataclass(frozen=True)
class Files:
    """What the files say for one environment. `everywhere` has every environment's clients.

    An odd URL may be meant, so its warnings are kept apart, for a plan that changes that client.
    """

    project: Project
    environment: str | None
    clients: list[DesiredClient]
    warnings: list[Diagnostic]
    everywhere: Mapping[str | None, list[DesiredClient]] = field(default_factory=dict)
    url_warnings: Sequence[Diagnostic] = ()
    errors: Sequence[Diagnostic] = ()  # Only from `load_despite_errors`. Their clients are missing.

    @property
    def policy(self) -> Policy:
        return self.project.policy_in(self.environment)


def load_environment(
    tree: Tree, wanted: str | None, loader: Loader | None = None, *, may_be_empty: bool = False
) -> Files:
    """The files for one environment. Raises Failure for an error that can affect it."""
    repository = (loader or Loader()).load(tree, may_be_empty=may_be_empty)
    environment, warnings = _select(repository.project, wanted, repository.problems)
    return _files(repository, environment, warnings)


def load_each(tree: Tree, wanted: Sequence[str], loader: Loader) -> list[Files]:
    """Like `load_environment` for each wanted one in turn, or for all. There need be no client files."""
    repository = loader.load(tree, may_be_empty=True)
    project, problems = repository.project, repository.problems
    names: Iterable[str | None] = dict.fromkeys(wanted) or project.select(None)
    return [_files(repository, *_select(project, name, problems)) for name in names]


def load_environments(tree: Tree, wanted: Sequence[str], loader: Loader) -> list[Files]:
    """The files for each wanted environment, or for all, in the project file's order.

    Raises Failure for an error that can affect one of them, or an earlier one that it might wait for.
    """
    repository = loader.load(tree)
    project, problems = repository.project, repository.problems
    if problems.has_errors(None):
        raise Failure(*problems.all())
    names = project.select_several(wanted)
    if any(map(problems.has_errors, (other for name in names for other in (*project.before(name), name)))):
        raise Failure(*problems.all())
    return [_files(repository, name, problems.affecting(name)) for name in names]


def load_despite_errors(tree: Tree, wanted: Sequence[str]) -> list[Files]:
    """Like `load_environments`, but only an error in the project file raises Failure."""
    repository = Loader().load(tree, may_be_empty=True)
    project, problems, loaded = load_project_file(tree), repository.problems, []
    for name in project.select_several(wanted):
        errors = dict.fromkeys(
            one for other in (*project.before(name), name) for one in problems.errors(other)
        )
        warnings = [problem for problem in problems.affecting(name) if problem not in errors]
        loaded.append(replace(_files(repository, name, warnings), errors=list(errors)))
    return loaded


def load_project(root: Path, wanted: str | None, plan: Plan | None = None) -> Files:
    """The project file alone. Unless one is `wanted`, a saved `plan` names the environment."""
    problems = Problems()
    project = read_project(Folder(root), problems) or Project()
    if plan and wanted is None:
        fitting = project.environments_of(plan.tenant)
        wanted = (
            fitting[0] if len(fitting) == 1 else plan.environment if plan.environment in fitting else None
        )
    environment, warnings = _select(project, wanted, problems)
    return Files(project, environment, [], warnings)


def load_project_file(tree: Tree) -> Project:
    """Raises Failure for any error in it."""
    problems = Problems()
    project = read_project(tree, problems) or Project()
    if has_errors(problems.all()):
        raise Failure(*problems.all())
    return project


def names_elsewhere(root: Path, environment: str | None) -> dict[str, Sequence[str]]:
    """For --only where no client file is needed: each client's other names, by its name here or its id."""
    clients = Loader().load(Folder(root), may_be_empty=True).clients.get(environment, ())
    return {client.identity[1]: client.all_names for client in clients}


def _files(repository: Repository, environment: str | None, warnings: list[Diagnostic]) -> Files:
    clients = repository.clients[environment]
    urls = {client.url_place for client in clients}
    others = [problem for problem in warnings if problem.place not in urls]
    about_urls = [problem for problem in warnings if problem.place in urls]
    return Files(repository.project, environment, clients, others, repository.clients, about_urls)


def _select(project: Project, wanted: str | None, problems: Problems) -> tuple[str | None, list[Diagnostic]]:
    if problems.has_errors(None):
        raise Failure(*problems.all())
    environment = project.select_one(wanted)
    ours = problems.affecting(environment)
    if has_errors(ours):
        raise Failure(*ours)
    if elsewhere := sum(problem.severity == "error" for problem in problems.all()):
        message = f"the files have {counted(elsewhere, 'error')} in other environments"
        ours.append(warning(message, "To list them:", command=suggest("validate", env="")))
    return environment, ours
