"""Runs a repository's workflows as GitHub would, as far as ours need: the shell steps are real.

Checkout is the folder itself, setup-python is this Python, and an upload is a copy.
"""

import json
import os
import re
import shutil
import subprocess
import sys
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import mkdtemp

import yaml

from tests.support.blocks import ROOT
from tests.support.github import REPOSITORY


def evaluate(expression, context):
    def translate(match):
        if match[0].startswith("'") or match[0] in ("fromJSON", "always"):
            return match[0]
        value = context
        for key in match[0].split("."):
            value = value.get(key, "") if value else ""
        return repr(value)

    python = (
        re.sub(r"'[^']*'|[A-Za-z][\w.-]*", translate, expression).replace("&&", "and").replace("||", "or")
    )
    return eval(python, {"fromJSON": json.loads, "always": lambda: True})


def expand(value, context):
    def text(result):
        return result if isinstance(result, str) else json.dumps(result)

    return re.sub(r"\$\{\{(.*?)\}\}", lambda match: text(evaluate(match[1].strip(), context)), text(value))


@dataclass
class Job:
    ok: bool = True
    log: str = ""
    summary: str = ""
    outputs: dict = field(default_factory=dict)
    artifacts: dict = field(default_factory=dict)


@dataclass
class Runner:
    workspace: Path
    scratch: Path
    api_url: str
    settings: dict = field(default_factory=dict)  # Variables and secrets, by GitHub environment.
    install_with: dict | None = None  # Variables for a real install step. Without them it is a link.

    def run(self, name, sha, event, inputs=None, ref="main", token="workflow-token"):
        """Returns the jobs by name, and by (name, environment) for a matrix."""
        workflow = yaml.safe_load((self.workspace / f".github/workflows/logoutctl-{name}.yml").read_text())
        event = event | {"repository": {"default_branch": "main"}}
        github = {
            "event": event,
            "sha": sha,
            "ref_name": ref,
            "ref_type": "branch",
            "token": token,
            "run_attempt": "1",
        }
        context, jobs = {"github": github, "inputs": inputs or {}, "needs": {}}, {}
        for key, job in workflow["jobs"].items():
            if not evaluate(job.get("if", "always()"), context) or not all(each.ok for each in jobs.values()):
                break
            if "strategy" not in job:
                jobs[key] = self._job(job, context)
                context["needs"][key] = {"outputs": jobs[key].outputs}
                continue
            for environment in json.loads(expand(job["strategy"]["matrix"]["environment"], context)):
                jobs[key, environment] = self._job(job, context | {"matrix": {"environment": environment}})
        return jobs

    def _job(self, definition, context):
        settings = self.settings.get(expand(definition.get("environment", ""), context), {})
        context = context | {"vars": settings, "secrets": settings, "steps": {}}
        if definition["permissions"].get("pull-requests") != "write":
            context["github"] = context["github"] | {"token": "read-only-token"}
        job, (checkout, step) = Job(), definition["steps"]
        assert checkout["uses"].startswith("actions/checkout@")
        # An action of another repository arrives with all of that repository.
        folder = (
            self.workspace / step["uses"]
            if step["uses"].startswith("./")
            else ROOT / step["uses"].split("@")[0].split("/", 2)[2]
        )
        job.outputs = self._action(
            folder, {key: expand(value, context) for key, value in step["with"].items()}, context, job
        )
        context["steps"][step.get("id")] = {"outputs": job.outputs}
        job.outputs |= {key: expand(value, context) for key, value in definition.get("outputs", {}).items()}
        return job

    def _action(self, folder, given, outer, job):
        action = yaml.safe_load((folder / "action.yml").read_text())
        assert set(given) <= set(action["inputs"])
        inputs = {
            key: expand(each.get("default", ""), outer) for key, each in action["inputs"].items()
        } | given
        context, temp = (
            {"github": outer["github"], "inputs": inputs, "steps": {}},
            Path(mkdtemp(dir=self.scratch)),
        )
        for step in action["runs"]["steps"]:
            if not (evaluate(step["if"], context) if "if" in step else job.ok):
                continue
            outputs = {}
            if step.get("uses", "").startswith("actions/setup-python@"):
                outputs = {"python-path": sys.executable}
            elif step.get("uses", "").startswith("actions/upload-artifact@"):
                name, path = (expand(step["with"][key], context) for key in ("name", "path"))
                job.artifacts[name] = shutil.copytree(path, temp / name)
            elif step["id"] == "install" and self.install_with is None:
                (temp / "logoutctl").symlink_to(sys.prefix)
            else:
                outputs = self._shell(step, context, folder, temp, job)
            context["steps"][step.get("id")] = {"outputs": outputs}
        return {key: expand(each["value"], context) for key, each in action["outputs"].items()}

    def _shell(self, step, context, folder, temp, job):
        github, files = (
            context["github"],
            {name: temp / name for name in ("OUTPUT", "STEP_SUMMARY", "EVENT_PATH")},
        )
        for name, path in files.items():
            path.write_text(json.dumps(github["event"]) if name == "EVENT_PATH" else "")
        variables = files | {
            "ACTIONS": "true",
            "ACTION_PATH": folder,
            "API_URL": self.api_url,
            "REF_NAME": github["ref_name"],
            "REPOSITORY": REPOSITORY,
            "RUN_ID": 7,
            "SERVER_URL": "https://github.invalid",
            "SHA": github["sha"],
            "WORKSPACE": self.workspace,
        }
        environ = os.environ | (self.install_with or {}) | {"RUNNER_TEMP": str(temp)}
        environ |= {f"GITHUB_{name}": str(value) for name, value in variables.items()}
        environ |= {name: expand(value, context) for name, value in step["env"].items()}
        assert "${{" not in step["run"]
        shell = ["bash", "--noprofile", "--norc", "-eo", "pipefail", "-c", step["run"]]
        result = subprocess.run(
            shell,
            cwd=self.workspace,
            env=environ,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )
        job.ok, job.log = result.returncode == 0, job.log + result.stdout
        job.summary += files["STEP_SUMMARY"].read_text()
        return dict(line.split("=", 1) for line in files["OUTPUT"].read_text().splitlines())
