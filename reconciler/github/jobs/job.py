"""What every job is given, what it returns, and the steps that several share."""

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from reconciler.auth0.credentials import VariableSet
from reconciler.github.api import GitHub, connect
from reconciler.github.checkout import git_variables
from reconciler.github.inputs import Inputs
from reconciler.github.recordless import recordless_workflows
from reconciler.github.run import Run
from reconciler.model.clients import DesiredClient, LiveTenant
from reconciler.model.diagnostics import Failure, error
from reconciler.model.project import Project
from reconciler.operations.loading import Files
from reconciler.operations.plan_files import save_plan
from reconciler.operations.progress import Progress
from reconciler.operations.tenant_api import Target
from reconciler.planning.plan import Plan
from reconciler.sync.lookup import recorded_survey
from reconciler.sync.survey import Survey
from reconciler.verify.check import verify_clients
from reconciler.verify.render import verify_text

NO_SETTINGS = "This pull request changes no settings, so no tenant was read."


@dataclass(frozen=True)
class JobResult:
    """How a job ended. `result` and `outputs` are the action's outputs, and `notice` is for its summary."""

    result: str
    outputs: dict[str, str] = field(default_factory=dict)
    notice: str = ""


@dataclass(frozen=True)
class Job:
    """One job. `folder` is the target's path in the repository. The files in `artifacts` get uploaded."""

    target: Target
    inputs: Inputs
    run: Run
    folder: str
    artifacts: Path
    progress: Progress

    def github(self) -> AbstractContextManager[GitHub]:
        return connect(self.target.variables, self.inputs.author, self.progress)

    def has_tenant(self, files: Files) -> bool:
        """A half-configured tenant counts, so that a missing secret is an error and not a quiet success."""
        if any(VariableSet.of(self.target.variables, name).is_given for name in (None, files.environment)):
            return True
        if self.inputs.require_tenant or files.environment:
            name = files.environment or "default"
            message = "this job has no credentials: AUTH0_DOMAIN and the secrets are all empty"
            advice = f"Check that they are in GitHub environments named {name}-read and {name}-write."
            raise Failure(error(message, advice))
        return False

    def verify(self, project: Project, environment: str | None, clients: Sequence[DesiredClient]) -> None:
        if clients:
            result = verify_clients(clients, project, environment)
            self.progress.show(verify_text([result]))
            if result.problems:
                raise Failure(*map(error, result.problems))

    def recorded_survey(self, files: Files, live: LiveTenant) -> Survey | None:
        """The states by the record, if there is one and the apply workflow keeps it."""
        if recordless_workflows(self.target.root):
            return None
        variables = git_variables(self.target.variables)
        return recorded_survey(self.target, files, live, self.progress, variables)

    def show(self, plan: Plan) -> None:
        save_plan(plan, self.artifacts / "plan.json")
        self.progress.planned(plan)

    @contextmanager
    def printing_failures(self) -> Iterator[None]:
        """Prints a failure inside the block and goes on, so that it can't hide the one being reported."""
        try:
            yield
        except Failure as failure:
            self.progress.problems(failure.diagnostics)


def offline(why: str = "No tenant is configured.") -> JobResult:
    return JobResult("offline", notice=f"{why} The files were checked, but not compared with a tenant.")
