"""Runs a repository's workflows as GitHub would, as far as ours need.

A checkout is a shallow clone with no credentials, setup-python is this Python, and an upload is a copy.
Jobs run one after the other: concurrency groups, triggers and protection rules are not modelled.
"""

import io
import json
import os
import re
import shutil
import subprocess
import sys
from contextlib import chdir, redirect_stderr, redirect_stdout
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from tempfile import mkdtemp

import pytest
import yaml

from reconciler.cli import run
from tests.support.blocks import ROOT
from tests.support.git import git
from tests.support.github import REPOSITORY, job_token


@cache
def parsed(text):
    return yaml.load(text, yaml.CSafeLoader)


def evaluate(expression, context):
    def translate(match):
        if match[0].startswith("'") or match[0] in ("fromJSON", "always", "true"):
            return match[0]
        value = context
        for key in match[0].split("."):
            value = value.get(key, "") if value else ""
        return repr(value)

    python = (
        re.sub(r"'[^']*'|[A-Za-z][\w.-]*", translate, expression).replace("&&", "and").replace("||", "or")
    )
    return eval(python, {"fromJSON": json.loads, "always": lambda: True, "true": True})


def expand(value, context):
    def text(result):
        return result if isinstance(result, str) else json.dumps(result)

    return re.sub(r"\$\{\{(.*?)\}\}", lambda match: text(evaluate(match[1].strip(), context)), text(value))


@dataclass
class Job:
    environment: str = ""
    ok: bool = True
    log: str = ""
    summary: str = ""
    outputs: dict = field(default_factory=dict)
    artifacts: dict = field(default_factory=dict)
    workspace: Path | None = None


class Jobs(dict):
    """Those that ran, by name, and by (name, environment) in a matrix."""

    @property
    def ok(self):
        return all(job.ok for job in self.values())

    @property
    def log(self):
        return "".join(job.log for job in self.values())

    @property
    def last(self):
        return [job for name, job in self.items() if name != "result"][-1]


@dataclass
class Runner:
    origin: Path
    scratch: Path
    server: str
    settings: dict = field(default_factory=dict)  # Variables and secrets, by GitHub environment.
    real_shell: bool = False  # Otherwise the action's own step runs in this process, which is much quicker.
    install_with: dict | None = None  # Variables for a real install step. Without them it is a link.
    uploads_work: bool = True
    attempt: int = 1
    before_job: dict = field(
        default_factory=dict
    )  # What happens while a job waits: by name, or with environment.
    _workflows: dict = field(default_factory=dict)

    def run(self, name, sha, event, inputs=None, ref="main", is_fork=False):
        repository = event.get("repository", {}) | {"default_branch": "main"}
        github = {
            "event": event | {"repository": {} if "schedule" in event else repository},
            "event_name": "schedule" if "schedule" in event else "",
            "sha": sha,
            "ref_name": ref,
            "ref_type": "branch",
            "run_attempt": str(self.attempt),
            "workflow_ref": f"{REPOSITORY}/.github/workflows/logoutctl-{name}.yml@refs/heads/{ref}",
            "is_fork": is_fork,
        }
        return self._workflow(
            f".github/workflows/logoutctl-{name}.yml", {"github": github, "inputs": inputs or {}}
        )

    def _workflow(self, file, context):
        workflow = self._read(file, context)
        context, ran = context | {"needs": {}}, Jobs()
        for key, definition in workflow["jobs"].items():
            condition, needs = definition.get("if", "true"), definition.get("needs", [])
            results = {
                context["needs"][name]["result"] for name in ([needs] if isinstance(needs, str) else needs)
            }
            is_blocked = results - {"success"} and "always" not in condition
            if is_blocked or not evaluate(condition, context):
                context["needs"][key] = {"result": "skipped"}
                continue
            jobs = (
                self._matrix(key, definition, context)
                if "strategy" in definition
                else self._job(key, definition, context)
            )
            outputs = jobs[key].outputs if key in jobs else {}
            context["needs"][key] = {"result": "success" if jobs.ok else "failure", "outputs": outputs}
            ran |= jobs
        return ran

    def _read(self, file, context):
        key = f"{context['github']['sha']}:{file}"
        if key not in self._workflows:
            self._workflows[key] = parsed(git("show", key, folder=self.origin))
        return self._workflows[key]

    def _matrix(self, key, definition, context):
        ran, strategy = Jobs(), definition["strategy"]
        for index, environment in enumerate(json.loads(expand(strategy["matrix"]["environment"], context))):
            leg = {"matrix": {"environment": environment}, "strategy": {"job-index": index}}
            jobs = self._job(key, definition, context | leg)
            ran |= {(name, environment): job for name, job in jobs.items()}
            if not jobs.ok and strategy["fail-fast"] and strategy["max-parallel"] == 1:
                break
        return ran

    def _job(self, key, definition, context):
        if "uses" in definition:
            assert definition["secrets"] == "inherit"
            granted = definition["permissions"]
            called = self._read(definition["uses"], context)
            assert all(job["permissions"].items() <= granted.items() for job in called["jobs"].values())
            inputs = {name: expand(value, context) for name, value in definition["with"].items()}
            return self._workflow(definition["uses"], {"github": context["github"], "inputs": inputs})
        environment = expand(definition.get("environment", ""), context)
        for moment in (key, (key, environment)):
            self.before_job.pop(moment, lambda: None)()
        job = Job(environment, workspace=Path(mkdtemp(dir=self.scratch)))
        is_fork, temp = context["github"]["is_fork"], Path(mkdtemp(dir=self.scratch))
        settings = {} if is_fork else self.settings.get(job.environment, {})
        token = "read-only-token" if is_fork else job_token(definition.get("permissions", {}))
        context = context | {"vars": settings, "secrets": settings, "steps": {}}
        context["github"] = context["github"] | {"token": token}
        for step in definition["steps"]:
            if "run" in step:
                self._step(step, context, job, temp)
            elif step["uses"].startswith("actions/checkout@"):
                self._checkout(job.workspace, context["github"]["sha"])
            else:
                job.outputs = self._action(step, context, job, temp)
                context["steps"][step.get("id")] = {"outputs": job.outputs}
        job.outputs |= {name: expand(value, context) for name, value in definition.get("outputs", {}).items()}
        return Jobs({key: job})

    def _checkout(self, workspace, sha):
        clone = self.scratch / sha  # Made once, as a copy is quicker than a fetch.
        if not clone.exists():
            git("init", "-q", clone)
            git("fetch", "-q", "--depth=1", self.origin.as_uri(), sha, folder=clone)
            git("checkout", "-q", sha, folder=clone)
            git("remote", "add", "origin", f"{self.server}/{REPOSITORY}", folder=clone)
        shutil.copytree(clone, workspace, symlinks=True, dirs_exist_ok=True)

    def _action(self, use, outer, job, temp):
        # An action of another repository arrives with all of that repository.
        path = use["uses"]
        folder = job.workspace / path if path.startswith("./") else ROOT / path.split("@")[0].split("/", 2)[2]
        action = parsed((folder / "action.yml").read_text())
        assert set(use["with"]) <= set(action["inputs"])
        inputs = {
            key: expand(use["with"].get(key, each.get("default", "")), outer)
            for key, each in action["inputs"].items()
        }
        context = {"github": outer["github"] | {"action_path": folder}, "inputs": inputs, "steps": {}}
        for step in action["runs"]["steps"]:
            if not (evaluate(step["if"], context) if "if" in step else job.ok):
                continue
            result = context["steps"][step["id"]] = {"outcome": "success"}
            if step.get("uses", "").startswith("actions/setup-python@"):
                result["outputs"] = {"python-path": sys.executable}
            elif step.get("uses", "").startswith("actions/upload-artifact@") and self.uploads_work:
                name, path = (expand(step["with"][key], context) for key in ("name", "path"))
                job.artifacts[name] = shutil.copytree(path, temp / name)
            elif "uses" in step:
                result["outcome"], job.ok = "failure", job.ok and step.get("continue-on-error", False)
            elif step["id"] == "install" and self.install_with is None:
                (temp / "logoutctl").symlink_to(sys.prefix)
            else:
                result["outputs"] = self._step(step, context, job, temp)
        return {key: expand(each["value"], context) for key, each in action["outputs"].items()}

    def _step(self, step, context, job, temp):
        github, files = (
            context["github"],
            {name: temp / name for name in ("OUTPUT", "STEP_SUMMARY", "EVENT_PATH")},
        )
        for name, path in files.items():
            path.write_text(json.dumps(github["event"]) if name == "EVENT_PATH" else "")
        names = ("sha", "ref_name", "workflow_ref", "action_path", "run_attempt")
        given = files | {name.upper(): github.get(name, "") for name in names}
        given |= {"ACTIONS": "true", "REPOSITORY": REPOSITORY, "RUN_ID": 7, "WORKSPACE": job.workspace}
        given |= {"API_URL": f"{self.server}/api/v3", "SERVER_URL": self.server}
        variables = (self.install_with or {}) | {"RUNNER_TEMP": str(temp)}
        variables |= {f"GITHUB_{name}": str(value) for name, value in given.items()}
        variables |= {name: expand(value, context) for name, value in step["env"].items()}
        assert "${{" not in step["run"]
        with chdir(job.workspace):
            is_quick = step.get("id") == "run" and not self.real_shell
            code, log = _in_this_process(variables) if is_quick else _in_a_shell(step["run"], variables)
        job.ok, job.log = job.ok and code == 0, job.log + log
        job.summary += files["STEP_SUMMARY"].read_text()
        return dict(line.split("=", 1) for line in files["OUTPUT"].read_text().splitlines())


def _in_a_shell(script, variables):
    shell = ["bash", "--noprofile", "--norc", "-eo", "pipefail", "-c", script]
    result = subprocess.run(
        shell, env=os.environ | variables, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    )
    return result.returncode, result.stdout


def _in_this_process(variables):
    log = io.TextIOWrapper(io.BytesIO(), encoding="utf-8", write_through=True)
    with pytest.MonkeyPatch.context() as environment, redirect_stdout(log), redirect_stderr(log):
        for name, value in variables.items():
            environment.setenv(name, value)
        return run(["action"]), log.buffer.getvalue().decode()
