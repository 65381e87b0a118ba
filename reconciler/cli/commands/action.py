from pathlib import Path

import click

from reconciler.cli import options


@click.command(hidden=True)
@click.argument("job", type=click.Choice(["environments", "plan", "apply", "drift"]), envvar="INPUT_COMMAND")
@options.directory(envvar="INPUT_DIRECTORY")
@click.option("--env", envvar="INPUT_ENVIRONMENT")
@click.option("--digest", callback=options.digest, envvar="INPUT_DIGEST")
@click.option("--gate", type=bool, default=True, envvar="INPUT_GATE")
@click.option("--allow-mass-disable", type=bool, default=False, envvar="INPUT_ALLOW_MASS_DISABLE")
@click.option("--max-rate", type=options.Number(min=0.01), envvar="INPUT_MAX_RATE")
@click.option("--author", envvar="INPUT_COMMENT_AUTHOR")
def action(
    job: str,
    root: Path,
    env: str | None,
    digest: str | None,
    gate: bool,
    allow_mass_disable: bool,
    max_rate: float | None,
    author: str | None,
) -> int:
    """What the GitHub action runs. Its inputs are the interface; see action.yml."""
    from reconciler.cli.jobs import Jobs

    return Jobs(root, env, digest, gate, allow_mass_disable, max_rate, author).run(job)
