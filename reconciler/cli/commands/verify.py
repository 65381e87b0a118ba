from pathlib import Path

import click

from reconciler.cli import options
from reconciler.cli.terminal import Terminal, print_as
from reconciler.verify.operation import verify
from reconciler.verify.render import verify_json, verify_markdown, verify_text


@click.command("verify")
@options.directory()
@options.envs
@options.only
@options.formats()
def command(root: Path, envs: tuple[str, ...], only: tuple[str, ...], form: str) -> int:
    """Applies the files to a simulated tenant, logs in to every client, and ends the session for each
    initiator in turn. Needs no credentials and no network. Without --env, checks every environment.
    It never calls your application: probe tests that.
    """
    results = verify(root, envs, only, Terminal())
    print_as(form, results, text=verify_text, markdown=verify_markdown, json=verify_json)
    return 1 if any(result.problems for result in results) else 0
