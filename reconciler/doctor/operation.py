"""Runs doctor's checks in order, and keeps clients' names out of what they say."""

from collections.abc import Callable
from dataclasses import replace

from reconciler.config.file_trees import Folder
from reconciler.config.repository import load
from reconciler.doctor.failures import failed, without_names
from reconciler.doctor.read_checks import ReadChecks
from reconciler.doctor.results import Verdict
from reconciler.doctor.write_checks import HAS_LOGOUT_ON, TrialWrites
from reconciler.model.clients import LiveTenant, name_key
from reconciler.model.diagnostics import Failure, counted, has_errors
from reconciler.model.project import Project
from reconciler.model.suggestions import run_flags, suggest
from reconciler.operations.loading import Files, load_environment
from reconciler.operations.progress import Progress
from reconciler.operations.tenant_api import Target, TenantApi
from reconciler.planning.matching import group_by_name, match


def doctor(
    target: Target, scratch: str | None, confirm: Callable[[], None], progress: Progress
) -> list[Verdict]:
    """Every check's verdict. Writes are tried on the `scratch` client, unless `confirm` raises Failure."""
    names = load(target.root, may_be_empty=True).project.select(None)
    if target.environment or scratch is not None or len(names) == 1:
        return _check_one(target, scratch, confirm, progress)
    verdicts = []
    for name in names:
        # As if the environment had been named, so that the commands in the remedies name it too.
        run_flags.set(run_flags.get()._replace(environment=name))
        own = _check_one(replace(target, environment=name), None, confirm, progress)
        verdicts += [replace(verdict, environment=name) for verdict in own]
    return verdicts


def _check_one(
    target: Target, scratch: str | None, confirm: Callable[[], None], progress: Progress
) -> list[Verdict]:
    files = _files(target)
    try:
        api = TenantApi(target, files or Files(Project(), None, [], []), Progress())
    except Failure as problem:
        # The files say which credentials to use, so without them none can be blamed.
        return [failed("credentials", problem) if files else _bad_files(target)]
    with api:
        reads = ReadChecks(api.clients.connection)
        verdicts = api.run(reads.run())
        verdicts.append(_check_files(files, reads.live) if files else _bad_files(target))
        if scratch is not None and (reads.live is None or files is None):
            verdicts.append(Verdict("write", "not-checked", "because an earlier check failed"))
        elif scratch is not None and reads.live:
            verdicts += _try_writes(api, reads.live, scratch, confirm, progress)
    return [without_names(verdict, reads.live) for verdict in verdicts]


def _files(target: Target) -> Files | None:
    try:
        return load_environment(Folder(target.root), target.environment, may_be_empty=True)
    except Failure:
        return None  # Its messages name clients.


def _bad_files(target: Target) -> Verdict:
    repository = load(target.root, may_be_empty=True)
    if has_errors(repository.diagnostics):
        return Verdict("files", "fail", "they have errors", "To list them:", suggest("validate"))
    remedy = repository.project.suggest_environment(target.environment or "")
    return Verdict("files", "fail", "--env is missing or unknown", remedy)


def _check_files(files: Files, live: LiveTenant | None) -> Verdict:
    if not files.clients:
        command = suggest(files.project.import_command)
        return Verdict("files", "not-checked", "there are none here", "To write them:", command)
    if live is None:
        return Verdict("files", "not-checked", "because the clients were not read")
    if strays := sum(has_errors(found.problems) for found in match(files.clients, live.clients)):
        detail = f"no single client for {strays:,} of {len(files.clients):,}"
        return Verdict("files", "fail", detail, "To see which, and what to change:", suggest("plan"))
    return Verdict("files", "pass", f"they match {counted(len(files.clients), 'client')}")


def _try_writes(
    api: TenantApi, live: LiveTenant, scratch: str, confirm: Callable[[], None], progress: Progress
) -> list[Verdict]:
    found = [client for client in live.clients if client.client_id == scratch]
    found = found or group_by_name(live.clients).get(name_key(scratch), [])
    if not found:
        remedy = "Create a regular web application in the Dashboard, and give its exact name or its id."
        return [Verdict("write", "fail", "no client has the name or id that --write gives", remedy)]
    if len(found) > 1:
        return [Verdict("write", "fail", f"{len(found)} clients have that name", "Give the id of one.")]
    if found[0].logout.on:
        return [HAS_LOGOUT_ON]
    if not found[0].can_have_logout:
        return [Verdict("write", "fail", "the client can't have logout", "Give a regular web application.")]
    trial = TrialWrites(api.clients.connection, found[0].client_id)
    try:
        confirm()
        with progress.writing(1, trial.stop):
            return api.run(trial.run())
    except Failure as problem:
        return [failed("write", problem)]
