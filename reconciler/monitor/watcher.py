"""One run on one tenant: it reads, assesses, and keeps the evidence. Whatever fails, the alarms are told."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, timedelta

from reconciler.auth0.log_entries import when
from reconciler.auth0.log_spans import ALL_TIME, read_deliveries
from reconciler.model.clients import LiveTenant, name_key
from reconciler.model.diagnostics import Diagnostic, Failure, counted, error, warning
from reconciler.model.spans import whole_second
from reconciler.monitor import counting
from reconciler.monitor.assessment import Assessment, alarms_in, assess, by_deliveries_alone
from reconciler.monitor.evidence import Day, Kind, Memory, file_key
from reconciler.monitor.evidence_branch import EvidenceBranch, TenantEvidence
from reconciler.monitor.look import Look, time_to_read
from reconciler.monitor.results import Choosable, TenantWatch
from reconciler.operations.loading import Files
from reconciler.operations.progress import Progress
from reconciler.operations.tenant_api import Target, TenantApi
from reconciler.planning.selection import ClientNames
from reconciler.sync.past import Past, with_former_names
from reconciler.sync.records import Records
from reconciler.sync.survey import Survey, survey

_LONGEST_RUN = timedelta(hours=6)


@dataclass(frozen=True)
class Branches:
    """What git has for a run: each branch, nothing, or the reason why it can't be read."""

    records: Records | Failure | None = None
    evidence: EvidenceBranch | Failure | None = None
    may_keep: bool = False  # The files are what is merged.


class TenantWatcher:
    """Gathers the errors of the steps, none of which ends the run."""

    def __init__(self, files: Files, branches: Branches, progress: Progress) -> None:
        self._files = files
        self._branches = branches
        self._progress = progress
        self._errors: list[Diagnostic] = list(files.errors)
        self._unchecked: set[Kind] = set()

    def watch(self, target: Target) -> TenantWatch:
        environment = self._files.environment
        tenant = self._files.project.tenant_of(environment) if environment else None
        try:
            with TenantApi(target, self._files, self._progress) as api:
                tenant, now = api.tenant, whole_second(datetime.now(UTC))
                live = api.read()
                evidence, memory = self._evidence(tenant, live)
                look = self._look(api, live, memory, now)
        except Failure as failure:
            self._errors += failure.diagnostics
            memory = self._evidence(tenant, None)[1]
            clients = _choosable(memory, None)
            return TenantWatch(
                environment, tenant, alarms_in(memory), [], set(Kind), False, self._errors, clients
            )
        found, is_kept = assess(look, memory), False
        if self._files.errors:
            found = by_deliveries_alone(found, memory)
            self._unchecked |= set(Kind) - {Kind.FAILING}
            self._errors.append(
                error("until the files are mended, only deliveries are checked, and nothing is kept")
            )
        elif evidence and self._branches.may_keep:
            try:
                found, is_kept = self._keep(evidence, look, memory, found), True
            except Failure as failure:
                self._errors += [*failure.diagnostics, error("nothing of this run was kept as evidence")]
        clients = _choosable(memory, look.survey)
        return TenantWatch(
            environment, tenant, found.alarms, found.cleared, self._unchecked, is_kept, self._errors, clients
        )

    def _evidence(self, tenant: str | None, live: LiveTenant | None) -> tuple[TenantEvidence | None, Memory]:
        """Where there is none, or it can't be read, the memory is that of a first run."""
        branch, environment = self._branches.evidence, self._files.environment
        first = Memory(tenant=tenant or "", folder="", environment=environment, uncounted=(ALL_TIME,))
        try:
            if isinstance(branch, Failure):
                raise branch
            if branch is None:
                return None, first
            evidence = branch.find(environment, tenant, live.names if live else ())
            evidence = evidence or (branch.start(environment, tenant) if tenant else None)
            return evidence, (evidence.memory() if evidence else None) or first
        except Failure as failure:
            self._errors += failure.diagnostics
            self._unchecked |= {Kind.FAILING, Kind.STALLED}  # Only the memory knows that these still hold.
            return None, first

    def _look(self, api: TenantApi, live: LiveTenant, memory: Memory, now: datetime) -> Look:
        files, past, wanted = self._files, self._past(live), time_to_read(memory, now)
        live = with_former_names(live, files.clients, past.record if past else None)
        states = survey(files.project, files.everywhere, files.environment, live, past or Past())
        look = Look(
            now, states, past is not None, wanted, api.run(read_deliveries(api.clients.connection, wanted))
        )
        self._tell_of_the_log(look)
        return look

    def _past(self, live: LiveTenant) -> Past | None:
        """None if the record can't be read."""
        records = self._branches.records if self._files.clients and not self._files.errors else None
        try:
            if isinstance(records, Failure):
                raise records
            return records.past(self._files, live) if records else Past()
        except Failure as failure:
            self._errors += failure.diagnostics
            self._unchecked |= {Kind.DRIFT, Kind.STALLED}
            return None

    def _tell_of_the_log(self, look: Look) -> None:
        log, where = look.log, f" of {self._files.environment}" if self._files.environment else ""
        why = log.broke or "the log holds more than one run can read"
        if not look.has_checked_the_log:
            why = why if log.readable else "the credentials lack the scope read:logs"
            self._errors.append(error(f"the last hour's deliveries were not checked: {why}"))
            self._unchecked.add(Kind.FAILING)
        elif not look.has_read_all_it_can:
            self._progress.problems([warning(f"older deliveries{where} are left to a later run: {why}")])
        if log.undated:
            count = counted(len(log.undated), "logout token")
            self._progress.problems(
                [warning(f"the log{where} has no date for {count}, which can't be counted")]
            )

    def _keep(self, evidence: TenantEvidence, look: Look, before: Memory, found: Assessment) -> Assessment:
        """Returns the assessment that was saved. After another run's push, that is made again."""
        assert isinstance(self._branches.evidence, EvidenceBranch)
        whose = {
            "tenant": look.survey.live.name,
            "folder": self._branches.evidence.folder,
            "environment": self._files.environment,
        }

        def edit() -> tuple[Memory, Mapping[date, Day]]:
            nonlocal found
            memory = evidence.memory() or before
            found = found if memory == before else assess(look, memory)
            is_overtaken = memory.looked_at is not None and memory.looked_at > look.time
            if memory.looked_at and memory.looked_at > look.time + _LONGEST_RUN:
                message = f"the evidence has a run {when(memory.looked_at)}, which is in the future"
                raise Failure(
                    error(message, "Check the clock of this machine, and of the one that made that run.")
                )
            fields: dict[str, object] = {"uncounted": counting.still_uncounted(memory, look), **whose}
            if is_overtaken:  # A later look has been saved, so this one only adds its counts.
                found = replace(found, cleared=[], changes=[])
            else:
                checked_at = look.time if look.has_checked_the_log else memory.log_checked_at
                fields |= {"looked_at": look.time, "log_checked_at": checked_at, "clients": found.clients}
            known = found.clients.keys() | (memory.clients.keys() - look.survey.live.names.keys())
            days = counting.with_the_look(evidence.day, memory, look, known, found.changes)
            return memory.model_copy(update=fields), days

        name = self._files.environment or look.survey.live.name
        evidence.update(edit, f"{name}: looked {when(look.time)}")
        return found


def _choosable(memory: Memory, states: Survey | None) -> list[Choosable]:
    """Those that are there, and those that an alarm may have just cleared for."""
    found = {
        key: Choosable(key, client.snapshot.owner, ClientNames([name_key(client.snapshot.name), key]))
        for key, client in memory.clients.items()
    }
    for client in states.live.clients if states else ():
        found[client.client_id] = Choosable(client.client_id, client.owner, ClientNames.of(None, client))
    for status in states.clients if states else ():
        key = status.live.client_id if status.live else file_key(status.desired.label)
        found[key] = Choosable(key, status.owner, status.match.names)
    return list(found.values())
