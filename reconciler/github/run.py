"""The workflow run that a step belongs to, as the runner describes it."""

import hashlib
import json
import re
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from reconciler.github import runner
from reconciler.model.diagnostics import Failure, error
from reconciler.planning.change import Change
from reconciler.planning.plan import Plan, count_turned_off, digest_of
from reconciler.render.escaping import code

_VARIABLES = ("SERVER_URL", "REPOSITORY", "RUN_ID", "REF", "REF_NAME", "WORKFLOW_REF", "EVENT_PATH")


@dataclass(frozen=True)
class PullRequestEvent:
    """The pull request that started a run, with its `head` and `base` commits."""

    number: int
    head: str
    base: str
    gets_secrets: bool


@dataclass(frozen=True)
class Run:
    """One run. `pushed_onto` is the tip before its push, and `queued_on` a merge queue entry's base."""

    commit: str | None
    ref: str
    branch: str
    url: str | None
    apply_workflow: str  # The name of its file.
    repository: str  # As the gh command takes it.
    pull: PullRequestEvent | None = None
    pushed_onto: str | None = None
    pushed_at: float = 0
    queued_on: str | None = None
    is_scheduled: bool = False
    is_repeated: bool = False

    @classmethod
    def from_environment(cls, variables: Mapping[str, str]) -> "Run":
        github = {name: variables.get(f"GITHUB_{name}", "") for name in _VARIABLES}
        server, repository, number = github["SERVER_URL"], github["REPOSITORY"], github["RUN_ID"]
        url = f"{server}/{repository}/actions/runs/{number}" if server and repository and number else None
        host = server.partition("://")[2]
        try:
            event = json.loads(Path(github["EVENT_PATH"]).read_bytes()) if github["EVENT_PATH"] else {}
            pull = event.get("pull_request")
            pushed_at = event.get("repository", {}).get("pushed_at")  # A number only in the event of a push.
            return cls(
                commit=runner.commit(variables),
                ref=github["REF"] or f"refs/heads/{github['REF_NAME']}",
                branch=github["REF_NAME"],
                url=url,
                apply_workflow=_apply_workflow(github["WORKFLOW_REF"]),
                repository=repository if host in ("", "github.com") else f"{host}/{repository}",
                pull=_pull_request(pull, variables) if pull else None,
                pushed_onto=None if pull else event.get("before"),
                pushed_at=pushed_at if isinstance(pushed_at, int) else 0,
                is_scheduled="schedule" in event,
                is_repeated=variables.get("GITHUB_RUN_ATTEMPT", "1") != "1",
                queued_on=event.get("merge_group", {}).get("base_sha"),
            )
        except (ValueError, LookupError, TypeError, AttributeError):
            raise Failure(error("GITHUB_EVENT_PATH does not hold an event as GitHub writes them")) from None

    @property
    def is_first_for_its_push(self) -> bool:
        return self.pushed_onto is not None and not self.is_repeated

    @property
    def where_the_plan_is(self) -> str:
        return f"[the run's log and artifact]({self.url})" if self.url else "the output of `logoutctl plan`"

    def command_to_approve(
        self, plan: Plan, changes: Sequence[Change], *, only: str = "", mass_disable: bool = False
    ) -> str:
        """The command for a manual run of the apply workflow that writes these changes."""
        inputs = {"environment": plan.environment, "only": only, "digest": digest_of(plan.tenant, changes)}
        if mass_disable or count_turned_off(changes) > plan.max_disabled:
            inputs["allow-mass-disable"] = "true"
        return self._manual_run(inputs)

    def command_to_plan(self, environment: str | None, only: str) -> str:
        """The command for a manual run that shows these clients' plan, and the command that approves it."""
        return self._manual_run({"environment": environment, "only": only})

    def _manual_run(self, inputs: Mapping[str, str | None]) -> str:
        fields = [word for name, value in inputs.items() if value for word in ("-f", f"{name}={value}")]
        return shlex.join(["gh", "workflow", "run", self.apply_workflow, *fields, "--repo", self.repository])

    def footer(self, commit: str | None) -> str:
        parts = [f"Commit {code(commit[:7])}"] if commit else []
        parts += [f"[Run]({self.url})"] if self.url else []
        return f"\n\n<sub>{' · '.join(parts)}</sub>" if parts else ""


def folder_suffix(folder: str) -> str:
    """Tells one folder's workflows and artifacts from another's. The top of the repository has none."""
    if re.fullmatch(r"[a-z0-9_]{0,40}(/[a-z0-9_]{1,40}){0,3}", folder):
        return f"-{folder}".replace("/", "-").rstrip("-")
    words = re.findall(r"[a-z0-9_]+", folder.lower())
    return "-".join(["", *words])[:60] + "." + hashlib.sha256(folder.encode(errors="replace")).hexdigest()[:6]


def _pull_request(pull: Any, variables: Mapping[str, str]) -> PullRequestEvent:
    # A deleted fork has no repository.
    is_fork = (pull["head"].get("repo") or {}).get("full_name") != variables.get("GITHUB_REPOSITORY")
    is_dependabot = variables.get("GITHUB_ACTOR") == "dependabot[bot]"
    base = pull.get("base", {}).get("sha", "")
    return PullRequestEvent(int(pull["number"]), pull["head"]["sha"], base, not (is_fork or is_dependabot))


def _apply_workflow(reference: str) -> str:
    """The running workflow's file, or, from the drift or the monitor workflow, the one beside it."""
    file = reference.partition("@")[0].rpartition("/")[2]
    return re.sub(r"^logoutctl-(drift|monitor)", "logoutctl-apply", file) or "logoutctl-apply.yml"
