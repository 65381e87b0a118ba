"""Takes one tenant from its clients' states to the recorded result of its writes."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

from reconciler.auth0.log_entries import last_writes
from reconciler.auth0.log_search import TenantLog
from reconciler.model.diagnostics import Failure, counted, warning
from reconciler.operations.apply import Guards, write_plan
from reconciler.operations.progress import Progress
from reconciler.operations.tenant_api import TenantApi
from reconciler.planning.outcomes import ApplyResult
from reconciler.planning.plan import Plan
from reconciler.planning.planner import plan_of
from reconciler.planning.states import ClientStatus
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
    reverts: Mapping[str, str]  # By client id, what there is to say of each drift that the plan reverts.
    applied: ApplyResult | None = None
    failure: Failure | None = None

    @property
    def has_writes(self) -> bool:
        return bool(self.plan.changes) and not self.decision.lacks_approval

    @property
    def reverts_written(self) -> dict[str, str]:
        written = {change.client_id for change in self.applied.written} if self.applied else set()
        return {client_id: note for client_id, note in self.reverts.items() if client_id in written}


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
    late = f"{counted(len(decision.deferred), 'change')} left to a later run, as merged after this one began"
    plan = plan_of(survey, decision, [warning(late)] if decision.deferred else [])
    run = TenantRun(decision, plan, _reverts(api, survey, decision.reverted))
    show(run)
    try:
        if guards and run.has_writes:
            run = replace(run, applied=(applied := _write(api, run, guards, recorder, progress)))
            progress.applied(applied)
            recorder.record_result(applied, run.reverts)
        else:
            recorder.record_states()
    except Failure as failure:
        return replace(run, failure=failure)
    return run


def _reverts(api: TenantApi, survey: Survey, clients: Sequence[ClientStatus]) -> dict[str, str]:
    """The log is asked before the writes, which would be its newest entries."""
    by_id = {client.change.client_id: client for client in clients}
    writes = last_writes(api.run(TenantLog(api.clients.connection).writes(by_id))) if by_id else {}
    notes = {}
    for client_id, client in by_id.items():
        breaches, write = "; ".join(client.breaches), writes.get(client_id)
        why = [f"broke the policy ({breaches})"] if breaches else []
        who = [f"last updated {write.when_and_how(survey.live.names)}"] if write else []
        notes[client_id] = ", ".join([*why, *who])
    return notes


def _write(
    api: TenantApi, run: TenantRun, guards: Guards, recorder: Recorder, progress: Progress
) -> ApplyResult:
    announce = partial(recorder.record_intent, reverts=run.reverts)
    try:
        return write_plan(api, run.plan, replace(guards, announce=announce), progress)
    except (NotRecorded, Overtaken, Silence):
        raise
    except Failure:  # A guard has said no. What was seen is still true.
        recorder.record_states()
        raise
