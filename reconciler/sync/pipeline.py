"""Takes one tenant from its clients' states to the recorded result of its writes."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from reconciler.model.diagnostics import Failure, counted, warning
from reconciler.operations.apply import Guards, write_plan
from reconciler.operations.progress import Progress
from reconciler.operations.tenant_api import TenantApi
from reconciler.planning.outcomes import ApplyResult
from reconciler.planning.plan import Plan
from reconciler.planning.planner import plan_of
from reconciler.sync.checkout import Overtaken
from reconciler.sync.decision import Decision, Terms, decide
from reconciler.sync.recording import NotRecorded, Recorder
from reconciler.sync.survey import Survey
from reconciler.system.git import Silence


@dataclass(frozen=True)
class TenantRun:
    """What came of one tenant. A `failure` beside an `applied` means that the result was not recorded."""

    decision: Decision
    plan: Plan
    applied: ApplyResult | None = None
    failure: Failure | None = None

    @property
    def has_writes(self) -> bool:
        return bool(self.plan.changes) and not self.decision.lacks_approval


def sync_tenant(
    api: TenantApi,
    survey: Survey,
    terms: Terms,
    *,
    show: Callable[[TenantRun], None],
    guards: Guards | None,
    recorder: Recorder,
    progress: Progress,
) -> TenantRun:
    """Decides, plans, and writes what `show` was given. Without `guards` it is a preview."""
    decision = decide(survey, terms)
    message = (
        f"{counted(len(decision.deferred), 'change')} left to a later run, as merged after this one began"
    )
    run = TenantRun(decision, plan_of(survey, decision, [warning(message)] if decision.deferred else []))
    show(run)
    try:
        if guards and run.has_writes:
            run = replace(run, applied=(applied := _write(api, run.plan, guards, recorder, progress)))
            progress.applied(applied)
            recorder.record_result(applied)
        else:
            recorder.record_states()
    except Failure as failure:
        return replace(run, failure=failure)
    return run


def _write(api: TenantApi, plan: Plan, guards: Guards, recorder: Recorder, progress: Progress) -> ApplyResult:
    try:
        return write_plan(api, plan, replace(guards, announce=recorder.record_intent), progress)
    except (NotRecorded, Overtaken, Silence):
        raise
    except Failure:  # A guard has said no. What was seen is still true.
        recorder.record_states()
        raise
