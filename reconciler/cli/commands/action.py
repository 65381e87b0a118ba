import os
import re
from pathlib import Path
from tempfile import mkdtemp
from typing import Any

import click

from reconciler.auth0.connection import ConnectionSettings
from reconciler.cli import options
from reconciler.cli.terminal import Terminal, print_rendering
from reconciler.github import runner
from reconciler.github.checkout import folder_of
from reconciler.github.inputs import Gate, Inputs
from reconciler.github.jobs.apply import apply, preview
from reconciler.github.jobs.drift import drift
from reconciler.github.jobs.environments import environments
from reconciler.github.jobs.job import Job
from reconciler.github.jobs.monitor import monitor
from reconciler.github.jobs.plan import plan
from reconciler.github.run import Run, folder_suffix
from reconciler.model.diagnostics import Failure
from reconciler.model.suggestions import RunFlags, run_flags
from reconciler.operations.tenant_api import Target
from reconciler.render.diagnostics import failure_lines
from reconciler.render.markdown import failure_markdown

_JOBS = {job.__name__: job for job in (environments, plan, preview, apply, monitor, drift)}
_EXIT_CODES = {"error": 1, "held": 1, "waiting": 1, "drift": 2}


def _patterns(_context: click.Context, _option: click.Parameter, text: str | None) -> list[str]:
    """A manual run's form has one line for each input, so commas separate patterns too."""
    return [pattern.strip() for pattern in re.split(r"[,\n]", text or "") if pattern.strip()]


def _gate(context: click.Context, option: click.Parameter, text: str) -> Gate:
    if text.strip().lower() == Gate.CONFLICTS:
        return Gate.CONFLICTS
    try:
        return Gate.ALL if click.BOOL.convert(text, option, context) else Gate.NONE
    except click.BadParameter:
        raise click.BadParameter("Write conflicts, true or false.") from None


@click.command("action")
@click.argument("name", type=click.Choice(list(_JOBS)), envvar="INPUT_COMMAND")
@options.directory(envvar="INPUT_DIRECTORY")
@click.option("--env", envvar="INPUT_ENVIRONMENT")
@click.option("--max-rate", type=options.Number(0.01), envvar="INPUT_MAX_RATE")
@click.option("--digest", callback=options.digest, envvar="INPUT_DIGEST")
@click.option("--only", callback=_patterns, envvar="INPUT_ONLY")
@click.option("--gate", default="true", callback=_gate, envvar="INPUT_GATE")
@click.option("--record", type=bool, default=False, envvar="INPUT_RECORD")
@click.option("--allow-mass-disable", type=bool, default=False, envvar="INPUT_ALLOW_MASS_DISABLE")
@click.option("--previewed", envvar="INPUT_PREVIEWED")
@click.option("--require-tenant", type=bool, default=False, envvar="INPUT_REQUIRE_TENANT")
@click.option("--drift-issue", type=bool, default=False, envvar="INPUT_DRIFT_ISSUE")
@click.option("--author", envvar="INPUT_COMMENT_AUTHOR")
def command(name: str, root: Path, env: str | None, max_rate: float | None, **inputs: Any) -> int:
    runner.set_outputs(result="error")
    try:
        result = _JOBS[name](_job(root, env, max_rate, Inputs(**inputs)))
    except Failure as failure:
        runner.add_summary(failure_markdown(name, env, failure_lines(failure)))
        raise
    runner.set_outputs(result=result.result, **result.outputs)
    if result.notice:
        print_rendering(runner.notice(result.notice), err=True)
        runner.add_summary(result.notice)
    return _EXIT_CODES.get(result.result, 0)


def _job(root: Path, env: str | None, max_rate: float | None, inputs: Inputs) -> Job:
    run, folder = Run.from_environment(os.environ), folder_of(root, os.environ)
    artifacts = mkdtemp(prefix="logoutctl-", dir=os.environ.get("RUNNER_TEMP"))
    runner.set_outputs(artifact=artifacts, suffix=folder_suffix(folder))
    run_flags.set(RunFlags(folder or ".", env))  # Suggested commands are for a clone, not for this runner.
    target = Target(root, env, os.environ, ConnectionSettings(max_rate=max_rate, correlation_id=run.commit))
    return Job(target, inputs, run, folder, Path(artifacts), Terminal(verbose=True))
