"""`status` shows every client's state in every environment, and `sync` writes the pending ones."""

from collections.abc import Sequence
from dataclasses import replace

from reconciler.model.diagnostics import Failure, counted, error, first_few, warning
from reconciler.operations.apply import Cancelled, Guards
from reconciler.operations.progress import Progress
from reconciler.operations.tenant_api import Target
from reconciler.planning.selection import choose_owners
from reconciler.sync import tenants
from reconciler.sync.checkout import Merged, Overtaken, merged_files, open_remote
from reconciler.sync.decision import TOO_MANY_OFF, Terms
from reconciler.sync.pipeline import TenantRun, sync_tenant
from reconciler.sync.problems import problems_of
from reconciler.sync.record import Record
from reconciler.sync.recording import BranchRecorder, NotRecorded
from reconciler.sync.records import Records
from reconciler.sync.results import EnvironmentStatus, Overview, RunOptions
from reconciler.sync.tenants import Reading
from reconciler.system.git import Git, Silence


def status(target: Target, options: RunOptions, progress: Progress) -> Overview:
    with Git(target.root) as git:
        readings = tenants.load(git, options, progress)
        project = readings[0].files.project
        remote = open_remote(git, target, progress)
        records = Records(remote, project, git.find("HEAD"), progress)
        try:
            merged_files(remote, options.branch, project.record)
        except Silence:
            raise
        except Failure as failure:  # A clone that is behind would hide a change that is pending.
            advice = "These states go by the files on your disk, but sync writes only what is merged."
            progress.problems(warning(problem.message, advice) for problem in failure.diagnostics)
        found, as_seen_now = [], dict[str, Record]()
        with tenants.connected(readings, target, options, records, progress):
            for reading in readings:
                survey = reading.survey(records, as_seen_now)
                if survey and survey.environment:
                    as_seen_now[survey.environment] = survey.record
                found.append(reading.status(survey, options.only))
    if options.owners:
        found = _of_owners(found, readings, options.owners)
    progress.problems(problems_of(found))
    return Overview(options, found)


def sync(target: Target, options: RunOptions, guards: Guards, progress: Progress) -> Overview:
    """Takes one environment after the other. One that fails holds back only the clients that wait for it."""
    with Git(target.root) as git:
        readings = tenants.load(git, options, progress)
        if guards.expect and len(readings) > 1:
            raise Failure(error("a digest names one tenant's plan", "Give --expect with one --env."))
        project, remote = readings[0].files.project, open_remote(git, target, progress)
        merged = merged_files(remote, options.branch, project.record)
        records = Records(remote, project, merged.commit, progress)
        if remote.is_local:
            where = f"so the record is local, on the branch {project.record.branch}"
            progress.note(f"There is no remote called origin, {where}.")
        each = _EachEnvironment(records, merged, options, progress)
        with tenants.connected(readings, target, options, records, progress):
            found = [each.sync(reading, _guards_for(reading, guards, readings)) for reading in readings]
    progress.problems(problems_of(found))
    return Overview(options, found)


class _EachEnvironment:
    """Puts the environments of one `sync` through the pipeline."""

    def __init__(self, records: Records, merged: Merged, options: RunOptions, progress: Progress) -> None:
        self._records = records
        self._merged = merged
        self._options = options
        self._progress = progress
        self._runs: list[TenantRun] = []

    def sync(self, reading: Reading, guards: Guards) -> EnvironmentStatus:
        api, options, progress = reading.api, self._options, self._progress
        is_stopped = any(map(_stops_the_others, self._runs))
        if api and not is_stopped and any(run.has_writes for run in self._runs):  # The first reading is old.
            api.run(reading.read(self._records))
        survey = reading.survey(self._records)
        if api is None or survey is None or is_stopped:
            return replace(reading.status(survey, options.only), is_unfinished=True)
        terms = Terms(
            chosen=reading.chosen_of(survey),
            only=options.only,
            overwrite=options.overwrite,
            allow_mass_disable=guards.allow_mass_disable,
        )
        recorder = BranchRecorder(self._records, reading.files, survey, self._merged)
        run = sync_tenant(
            api, survey, terms, show=self._show, guards=guards, recorder=recorder, progress=progress
        )
        self._runs.append(run)
        if run.applied:
            progress.note("")
        return _with_the_run(reading.status(survey, options.only, run.applied), run, guards)

    def _show(self, run: TenantRun) -> None:
        if run.has_writes:
            self._progress.planned(run.plan)


def _with_the_run(found: EnvironmentStatus, run: TenantRun, guards: Guards) -> EnvironmentStatus:
    errors = list(run.failure.diagnostics) if run.failure else []
    too_many = [held.client for held in run.decision.held if held.objection is TOO_MANY_OFF]
    if too_many:
        why = f"logout would be turned off for them, and max_disabled is {run.plan.max_disabled}"
        names = first_few([client.name for client in too_many], 20)
        errors.append(error(f"{counted(len(too_many), 'client')} held: {why}", names))
    return replace(
        found,
        errors=errors,
        held=too_many,
        reverts=run.reverts_written,
        is_unfinished=bool(run.failure or (run.applied and not run.applied.is_written)),
        has_record=found.has_record or run.applied is not None or run.failure is None,
        undo_file=str(guards.undo_path) if run.applied and guards.undo_path else None,
    )


def _stops_the_others(run: TenantRun) -> bool:
    was_interrupted = run.applied is not None and run.applied.was_interrupted
    return was_interrupted or isinstance(run.failure, NotRecorded | Overtaken | Silence | Cancelled)


def _of_owners(
    found: Sequence[EnvironmentStatus], readings: Sequence[Reading], names: Sequence[str]
) -> list[EnvironmentStatus]:
    known = [client.owner for reading in readings for client in reading.files.clients]
    known += [client.owner for reading in readings for client in reading.everyone]
    try:
        owners = choose_owners(names, known)
    except Failure as failure:  # Its clients may be in a tenant that could not be read.
        raise Failure(
            *(problem for tenant in found for problem in tenant.errors), *failure.diagnostics
        ) from None
    return [tenant.of_owners(owners) for tenant in found]


def _guards_for(reading: Reading, guards: Guards, readings: Sequence[Reading]) -> Guards:
    """The guards for one tenant. Each of several gets its own undo file, such as undo.staging.json."""
    if guards.undo_path is None or len(readings) == 1:
        return guards
    path = guards.undo_path
    return replace(guards, undo_path=path.with_stem(f"{path.stem}.{reading.files.environment}"))
