"""Makes the tenant match the files, or a saved plan."""

import asyncio
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from reconciler.auth0.writer import Writer
from reconciler.model.clients import LiveTenant
from reconciler.model.diagnostics import Failure, error, quoted
from reconciler.model.suggestions import run_flags
from reconciler.operations.loading import Files, load_project, names_elsewhere
from reconciler.operations.plan import files_and_tenant, read_and_plan
from reconciler.operations.plan_files import open_plan, with_undo_file
from reconciler.operations.progress import Progress
from reconciler.operations.tenant_api import Target, TenantApi
from reconciler.planning.change import Change
from reconciler.planning.guards import check_changes, still_to_write
from reconciler.planning.outcomes import ApplyResult, Outcome, WriteStatus
from reconciler.planning.plan import Plan
from reconciler.planning.saved import as_of_today


class Cancelled(Failure):
    """Nobody said yes to the question before a write."""


@dataclass(frozen=True)
class Guards:
    """The checks and steps before a plan's first write. `confirm` and `announce` may raise Failure."""

    expect: str | None = None
    allow_mass_disable: bool = False
    undo_path: Path | None = None
    confirm: Callable[[], None] | None = None
    announce: Callable[[Sequence[Change]], None] | None = None  # Is told what is about to be sent.


def apply(
    target: Target, ref: str | None, only: Sequence[str], guards: Guards, progress: Progress
) -> tuple[ApplyResult, Files]:
    with files_and_tenant(target, ref, progress) as (files, base, api):
        plan = read_and_plan(api, files, base, only, progress)
        progress.planned(plan)
        return write_plan(api, plan, guards, progress), files


def apply_saved(
    target: Target, path: Path, only: Sequence[str], guards: Guards, progress: Progress
) -> tuple[ApplyResult, Files]:
    plan = open_plan(path)
    files = load_project(target.root, target.environment, plan)
    run_flags.set(run_flags.get()._replace(environment=files.environment))
    progress.problems(files.warnings)
    with TenantApi(target, files, progress) as api:
        if plan.tenant != api.tenant:
            tenants = f"the tenant {quoted(plan.tenant)}, but AUTH0_DOMAIN is {api.tenant}"
            raise Failure(error(f"{path}: the plan is for {tenants}", "No request was sent."))
        live = _read_again(api, plan.changes)
        plan = as_of_today(
            plan, live, files.policy, only, names_elsewhere(target.root, files.environment) if only else {}
        )
        if plan.errors:
            summary = error("this plan was saved with those errors", "For their clients, make a new plan.")
            progress.problems([*plan.errors, summary])
        unwritten = still_to_write(plan.changes, live)
        progress.note(f"This is the plan saved in {path}. The client files may say something else by now.")
        progress.planned(plan)
        if done := len(plan.changes) - len(unwritten):
            progress.note(f"Already in the tenant: {done:,} of these changes.")
        return write_plan(api, plan, guards, progress, unwritten), files


def write_plan(
    api: TenantApi, plan: Plan, guards: Guards, progress: Progress, lacking: Sequence[Change] | None = None
) -> ApplyResult:
    """Checks the guards, asks, and writes. `lacking` is for a plan of which the tenant has a part already."""
    unwritten = plan.changes if lacking is None else lacking
    if guards.expect not in (None, plan.digest):
        message = f"the plan's digest is {plan.digest}, not the expected {guards.expect}"
        advice = "Nothing was written. The files or the tenant have changed: review the plan."
        raise Failure(error(message, advice))
    if problems := list(check_changes(api.policy, unwritten, allow_mass_disable=guards.allow_mass_disable)):
        raise Failure(*problems)
    if guards.confirm and unwritten:
        guards.confirm()
        # The question may have stood for hours.
        unwritten = still_to_write(unwritten, _read_again(api, unwritten))
    if guards.announce and unwritten:
        guards.announce(unwritten)

    def send() -> ApplyResult:
        writer = Writer(api.clients)
        written = api.run(_write(writer, unwritten, progress)) if unwritten else []
        by_id = {outcome.change.client_id: outcome for outcome in written}
        outcomes = (
            by_id.get(change.client_id, Outcome(change, WriteStatus.ALREADY_APPLIED))
            for change in plan.changes
        )
        return ApplyResult(plan, tuple(outcomes), writer.was_interrupted)

    if guards.undo_path and unwritten:
        return with_undo_file(plan, guards.undo_path, send, progress)
    return send()


def _read_again(api: TenantApi, changes: Sequence[Change]) -> LiveTenant:
    ids = [change.client_id for change in changes]
    return api.run(api.clients.read(ids, expected=len(ids)))


async def _write(writer: Writer, changes: Sequence[Change], progress: Progress) -> list[Outcome]:
    stop = partial(asyncio.get_running_loop().call_soon_threadsafe, writer.interrupt)
    with progress.writing(len(changes), stop) as advance:
        return await writer.apply(tuple(changes), advance)
