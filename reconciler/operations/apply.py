"""Makes the tenant match the files, or a saved plan."""

import asyncio
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from reconciler.auth0.writer import Writer
from reconciler.model.clients import LiveTenant
from reconciler.model.diagnostics import Failure, error, quoted
from reconciler.operations.files import load_project
from reconciler.operations.plan import plan_from
from reconciler.operations.plan_files import open_plan, with_undo_file
from reconciler.operations.progress import Progress
from reconciler.operations.reading import start_reading
from reconciler.operations.session import Session, Target
from reconciler.planning.freshness import still_to_write, with_live_names
from reconciler.planning.outcomes import Outcome, Report, Status
from reconciler.planning.plan import Plan
from reconciler.planning.planner import narrowed
from reconciler.planning.policy import check_plan


@dataclass(frozen=True)
class Guards:
    """What stands between a plan and its first write. `confirm` raises Failure for a no."""

    expect: str | None = None
    allow_mass_disable: bool = False
    undo_path: Path | None = None
    confirm: Callable[[], None] | None = None


def apply(target: Target, ref: str | None, only: Sequence[str], guards: Guards, progress: Progress) -> Report:
    with start_reading(target, ref, progress) as reading:
        plan = plan_from(reading, only, progress)
        progress.planned(plan)
        return carry_out(reading.session, plan, plan, guards, progress)


def apply_saved(
    target: Target, path: Path, only: Sequence[str], guards: Guards, progress: Progress
) -> Report:
    plan = open_plan(path)
    files = load_project(target.root, target.environment)
    progress.problems(files.warnings)
    with Session(target, files, progress) as session:
        if plan.tenant != session.tenant:
            tenants = f"the tenant {quoted(plan.tenant)}, but AUTH0_DOMAIN is {session.tenant}"
            raise Failure(error(f"{path}: the plan is for {tenants}", "No request was sent."))
        live = _read_again(session, plan)
        plan = narrowed(with_live_names(plan, live), only)
        plan = plan.model_copy(update={"max_disabled": files.policy.max_disabled})
        if plan.errors:
            summary = error("this plan was saved with those errors", "For their clients, make a new plan.")
            progress.problems([*plan.errors, summary])
        pending = still_to_write(plan, live)
        progress.note(f"This is the plan saved in {path}. The client files may say something else by now.")
        progress.planned(plan)
        if done := len(plan.changes) - len(pending.changes):
            progress.note(f"Already in the tenant: {done:,} of these changes.")
        return carry_out(session, plan, pending, guards, progress)


def carry_out(session: Session, plan: Plan, pending: Plan, guards: Guards, progress: Progress) -> Report:
    """`pending` is the part of `plan` that is not in the tenant yet."""
    if guards.expect not in (None, plan.digest):
        message = f"the plan's digest is {plan.digest}, not the expected {guards.expect}"
        advice = "Nothing was written. The files or the tenant have changed: review the plan."
        raise Failure(error(message, advice))
    if problems := list(check_plan(session.policy, pending, allow_mass_disable=guards.allow_mass_disable)):
        raise Failure(*problems)
    if guards.confirm and pending.changes:
        guards.confirm()
        # The question may have stood for hours.
        pending = still_to_write(pending, _read_again(session, pending))

    def send() -> Report:
        written = session.run(_write(session, pending, progress)) if pending.changes else []
        by_id = {outcome.change.client_id: outcome for outcome in written}
        outcomes = (by_id.get(each.client_id, Outcome(each, Status.ALREADY_APPLIED)) for each in plan.changes)
        return Report(plan, tuple(outcomes))

    if guards.undo_path and pending.changes:
        return with_undo_file(plan, guards.undo_path, send, progress)
    return send()


def _read_again(session: Session, plan: Plan) -> LiveTenant:
    return session.read([change.client_id for change in plan.changes])


async def _write(session: Session, plan: Plan, progress: Progress) -> list[Outcome]:
    writer = Writer(session.clients)
    stop = partial(asyncio.get_running_loop().call_soon_threadsafe, writer.interrupt)
    with progress.writing(len(plan.changes), stop) as advance:
        return await writer.apply(plan.changes, advance)
