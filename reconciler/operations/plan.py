"""Compares the files with the tenant."""

from collections.abc import Sequence
from pathlib import Path

from reconciler.model.clients import Baseline, LiveTenant
from reconciler.operations.files import Files
from reconciler.operations.plan_files import save_plan
from reconciler.operations.progress import Progress
from reconciler.operations.reading import Reading
from reconciler.planning.plan import Plan
from reconciler.planning.planner import make_plan


def plan_from(reading: Reading, only: Sequence[str], progress: Progress, *, out: Path | None = None) -> Plan:
    result = plan_in(reading.live(), reading.files, progress, only=only, base=reading.base)
    if result.drift and not result.changes:
        progress.note("Is your own change shown as drift? If it is committed, give --base an earlier commit.")
    if out:
        save_plan(result, out)
    return result


def plan_in(
    live: LiveTenant,
    files: Files,
    progress: Progress,
    *,
    only: Sequence[str] = (),
    base: Baseline | None = None,
) -> Plan:
    result = make_plan(
        files.clients, live, files.project, files.environment, files.warnings, only=only, base=base
    )
    progress.problems([*result.warnings[len(files.warnings) :], *result.errors])
    return result
