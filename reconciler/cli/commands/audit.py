from functools import partial
from pathlib import Path

import click

from reconciler.audit.operation import audit, saved_audits
from reconciler.audit.reports.csv import audit_csv
from reconciler.audit.reports.html import audit_html
from reconciler.audit.reports.report import AuditReport
from reconciler.audit.reports.text import audit_markdown, audit_text
from reconciler.audit.results import to_json
from reconciler.cli import options
from reconciler.cli.tenant_options import target_options
from reconciler.cli.terminal import Terminal, print_as, print_rendering
from reconciler.github import runner
from reconciler.operations.tenant_api import Target
from reconciler.planning.selection import check_initiator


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
) -> int:
    """Without --env, one report shows every environment, and marks where they differ."""
    if saved and (only or owners or days or envs):
        raise click.UsageError(
            "--only, --owner, --days and --env belong to the audit that you save, not to --from."
        )
    audits = saved_audits(saved) if saved else audit(target, envs, only, days, Terminal(), owners)
    check_initiator(initiator, [name for audited in audits for name in audited.initiators])
    report = AuditReport(audits, initiator)
    if form == "json":
        is_single = len(audits) == 1 and not saved
        print_rendering(to_json(audits[0]) if is_single else {"audits": list(map(to_json, audits))})
    else:
        text = partial(audit_text, with_matrix=matrix)
        print_as(form, report, text=text, markdown=audit_markdown, csv=audit_csv, html=audit_html)
    if runner.is_active():
        runner.add_summary(audit_markdown(report))
    return 1 if fail_on_findings and any(audited.fails for audited in audits) else 0
