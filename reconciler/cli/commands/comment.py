from pathlib import Path

import click

from reconciler.cli import options, output


@click.command()
@click.argument("plan_file", required=False, type=options.EXISTING_FILE)
@click.option(
    "--failed", type=options.EXISTING_FILE, help="In place of a plan, post the errors in this file."
)
@options.env
@click.option(
    "--pr", "number", type=click.IntRange(min=1), metavar="N", help="Default: the event's pull request."
)
@click.option("--commit", metavar="SHA", help="The commit that was planned. Default: the event's head.")
@click.option(
    "--author", metavar="LOGIN", help="Whom the token posts as. Needed only for a GitHub App of your own."
)
def comment(
    plan_file: Path | None,
    failed: Path | None,
    env: str | None,
    number: int | None,
    commit: str | None,
    author: str | None,
) -> None:
    """Post a saved plan on a pull request, or update the comment.

    Reads GITHUB_TOKEN, GITHUB_REPOSITORY and GITHUB_API_URL.
    """
    from reconciler.github import runner
    from reconciler.github.api import GitHub
    from reconciler.github.comments import Comments
    from reconciler.planning.saved import from_json

    if bool(plan_file) == bool(failed):
        raise click.UsageError("Give either a file from `plan --out`, or --failed.")
    plan = from_json(plan_file.read_bytes(), str(plan_file)) if plan_file else None
    if plan and env and env != plan.environment:
        raise click.UsageError("--env is not the environment of this plan.")
    if event := runner.pull_request():
        number, commit = number or event.number, commit or event.head
    if number is None:
        raise click.UsageError("This is not a pull_request run: name the pull request with --pr.")
    with GitHub.from_environment() as github:
        comments = Comments(github, number, author)
        if plan:
            output.say(comments.post_plan(plan, commit))
        elif failed:
            # Under Actions each error is also there as an annotation, which is not for people.
            lines = failed.read_text("utf-8", "replace").splitlines()
            lines = [each for each in lines if not each.startswith("::")]
            output.say(comments.post_failure(env, lines, commit))
