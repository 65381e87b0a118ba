from pathlib import Path

import click

from reconciler.cli import options, output
from reconciler.operations.validate import validate
from reconciler.render.validation import validation_lines


@click.command("validate")
@options.directory()
@options.env
def command(root: Path, env: str | None) -> None:
    result = validate(root, env)
    output.report(result.warnings)
    output.say(*validation_lines(result.clients))
