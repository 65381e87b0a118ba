import click

from reconciler.cli import display, options
from reconciler.cli.target import target_options
from reconciler.cli.terminal import Terminal
from reconciler.operations.explain import explain
from reconciler.operations.session import Target
from reconciler.render.explanation import explanation_json, explanation_text


@click.command("explain")
@click.argument("client")
@click.option("--user", metavar="ID", help="The user's Auth0 id, such as 'auth0|123'.")
@options.initiator("The event that should have logged them out")
@target_options()
@options.formats("text", "json")
def command(target: Target, client: str, user: str | None, initiator: str | None, form: str) -> int:
    """CLIENT is a client's name, its id, or its file."""
    if user is not None and not user.strip():
        raise click.UsageError("--user is empty.")
    result = explain(target, client, user, initiator, Terminal())
    display.show_as(form, result, text=explanation_text, json=explanation_json)
    return 0
