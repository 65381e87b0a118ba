import shlex
import subprocess
import sys

import click

from reconciler.cli.terminal import print_rendering
from reconciler.model.diagnostics import Failure, error
from reconciler.verify.demo import DemoStep, demo


@click.command("demo")
def command() -> None:
    demo(_perform)


def _perform(step: DemoStep) -> None:
    print_rendering(step.narration)
    if step.arguments:
        program = [sys.executable, "-P", "-m", "reconciler", *shlex.split(step.arguments)]
        result = subprocess.run(program, cwd=step.folder, env=step.variables, start_new_session=True)
        if result.returncode != step.exit_code:
            raise Failure(error("the demo stopped, because the last command failed"))
