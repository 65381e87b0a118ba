from functools import partial

import click

from reconciler.cli import options
from reconciler.cli.tenant_options import target_options
from reconciler.cli.terminal import Terminal, print_as
from reconciler.github import runner
from reconciler.github.recordless import recordless_workflows
from reconciler.model.diagnostics import with_environments
from reconciler.monitor.news import with_all_news
from reconciler.monitor.operation import monitor, narrowed
from reconciler.monitor.render import watch_json, watch_markdown, watch_text
from reconciler.operations.tenant_api import Target


@click.command("monitor")
@target_options(several=True)
@options.only
@options.owners
@options.formats()
@click.option(
    "--news", is_flag=True, help="Print only problems, and alarms that are new or cleared. For cron's mail."
)
def command(
    target: Target,
    envs: tuple[str, ...],
    only: tuple[str, ...],
    owners: tuple[str, ...],
    form: str,
    news: bool,
) -> int:
    """Run it every hour. It needs no client files, and adds what it saw to the git branch logoutctl-evidence.
    The exit code is 0 with no alarm, 2 with one, and 1 if something could not be checked or kept.
    """
    terminal = Terminal()
    trusts_the_record = not recordless_workflows(target.root)
    watches = monitor(target, envs, terminal, trusts_the_record=trusts_the_record)
    errors = {watch.environment: watch.errors for watch in watches if watch.errors}
    terminal.problems(with_environments(errors))
    if news:
        watches = with_all_news(watches, target.root, [envs, only, owners], terminal)
    watches = narrowed(watches, only, owners)
    if not news or any(watch.has_news for watch in watches):
        text, markdown = partial(watch_text, news=news), partial(watch_markdown, news=news)
        print_as(form, watches, text=text, markdown=markdown, json=watch_json)
    if runner.is_active():
        runner.add_summary(watch_markdown(watches))
    return 1 if errors else 2 if any(watch.alarms for watch in watches) else 0
