from datetime import UTC, datetime
from functools import partial
from pathlib import Path

import click

from reconciler.audit.operation import audit, saved_audits
from reconciler.audit.reports.csv import audit_csv
from reconciler.audit.reports.pages import audit_html, audit_markdown, audit_text
from reconciler.audit.reports.report import AuditReport
from reconciler.audit.results import to_json
from reconciler.cli import options
from reconciler.cli.tenant_options import target_options
from reconciler.cli.terminal import Terminal, print_report
from reconciler.model.spans import whole_second
from reconciler.monitor.period.history import Period
from reconciler.monitor.period.operation import histories, narrowed
from reconciler.monitor.period.pages import period_html, period_markdown, period_text
from reconciler.monitor.period.report import TenantReport
from reconciler.monitor.period.tables import period_csv, period_json
from reconciler.operations.tenant_api import Target
from reconciler.planning.selection import check_initiator

_DAY = click.DateTime(["%Y-%m-%d"])


@click.command("audit")
@target_options(several=True)
@options.only
@options.owners
@options.formats("text", "markdown", "json", "csv", "html")
@options.initiator("Show coverage and deliveries for this event only")
@click.option("--matrix", is_flag=True, help="In the text, also show each application's initiators.")
@click.option(
    "--from",
    "saved",
    multiple=True,
    type=options.EXISTING_FILE,
    help="Report on a saved JSON audit instead of a tenant. Repeatable.",
)
@click.option(
    "--fail-on-findings", is_flag=True, help="Exit with 1 for any finding, or if the log may hide one."
)
@click.option(
    "--days",
    type=options.Number(1, 3650, kind=int),
    metavar="N",
    help="Count deliveries of the last N days only.",
)
@click.option(
    "--since", type=_DAY, metavar="DAY", help="Report on the time from this day, from monitor's evidence."
)
@click.option(
    "--until", type=_DAY, metavar="DAY", help="The last day of that report. Default: today, in UTC."
)
def command(
    target: Target,
    envs: tuple[str, ...],
    only: tuple[str, ...],
    owners: tuple[str, ...],
    form: str,
    initiator: str | None,
    matrix: bool,
    saved: tuple[Path, ...],
    fail_on_findings: bool,
    days: int | None,
    since: datetime | None,
    until: datetime | None,
) -> int:
    """Without --env, one report shows every environment, and marks where they differ."""
    if since or until:
        if saved or days or matrix or fail_on_findings:
            raise click.UsageError(
                "--from, --days, --matrix and --fail-on-findings can't be used with --since."
            )
        period = _period(since, until)
        found = narrowed(histories(target, envs, period, initiator, Terminal()), target.root, only, owners)
        reports = [TenantReport(history, period, initiator) for history in found]
        print_report(
            form,
            reports,
            text=period_text,
            markdown=period_markdown,
            html=period_html,
            csv=period_csv,
            json=period_json,
        )
        return 0
    if saved and (only or owners or days or envs):
        raise click.UsageError(
            "--only, --owner, --days and --env belong to the audit that you save, not to --from."
        )
    audits = saved_audits(saved) if saved else audit(target, envs, only, days, Terminal(), owners)
    check_initiator(initiator, [name for audited in audits for name in audited.initiators])
    is_single = len(audits) == 1 and not saved
    print_report(
        form,
        AuditReport(audits, initiator),
        text=partial(audit_text, with_matrix=matrix),
        markdown=audit_markdown,
        html=audit_html,
        csv=audit_csv,
        json=lambda _: to_json(audits[0]) if is_single else {"audits": list(map(to_json, audits))},
    )
    failing = [audited for audited in audits if fail_on_findings and audited.fails]
    if not all(audited.has_files for audited in failing):
        Terminal().note("--fail-on-findings also fails for an application without a file. monitor does not.")
    return 1 if failing else 0


def _period(since: datetime | None, until: datetime | None) -> Period:
    now = whole_second(datetime.now(UTC))
    if since is None:
        raise click.UsageError("--until needs --since.")
    if since.date() > now.date():
        raise click.UsageError(f"--since {since.date()} is in the future. In UTC, today is {now.date()}.")
    if until and until < since:
        raise click.UsageError(f"--until {until.date()} is before --since {since.date()}.")
    return Period(since.date(), (until or now).date(), now)
