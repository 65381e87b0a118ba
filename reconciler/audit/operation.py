"""Reads the files, the tenants and their logs for an audit, or opens saved audits."""

from collections.abc import Sequence
from contextlib import ExitStack, suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path

from reconciler import __version__
from reconciler.audit.findings import Evidence, make_audit
from reconciler.audit.log_reading import read_since
from reconciler.audit.results import Audit, Stamp, from_json
from reconciler.auth0.log_search import TenantLog
from reconciler.config.file_trees import Folder
from reconciler.config.repository import Loader
from reconciler.model.diagnostics import Failure, error
from reconciler.model.spans import whole_second
from reconciler.operations.loading import load_each
from reconciler.operations.progress import Progress
from reconciler.operations.tenant_api import Target, TenantApi
from reconciler.planning.scope import narrowed, owned_by, scope_of
from reconciler.sync.checkout import files_that_differ
from reconciler.sync.lookup import recorded_states
from reconciler.system.git import Git


def audit(
    target: Target,
    environments: Sequence[str],
    only: Sequence[str],
    days: int | None,
    progress: Progress,
    owners: Sequence[str] = (),
) -> list[Audit]:
    """One audit for each named environment, or for all. If one tenant can't be read, there is none."""
    loaded = load_each(Folder(target.root), environments, Loader())
    now, audits = whole_second(datetime.now(UTC)), []
    progress.problems(dict.fromkeys(warning for files in loaded for warning in files.warnings))
    stamp = _stamp(target.root, now)
    with ExitStack() as connections:
        tenants = [(files, connections.enter_context(TenantApi(target, files, progress))) for files in loaded]
        scopes = []
        for files, api in tenants:
            if len(loaded) > 1:
                progress.note(f"Reading {files.environment}.")  # An error below then says whose it is.
            scopes.append(scope_of(files.everywhere, files.environment, api.read()))
        for (files, api), scope in zip(tenants, owned_by(narrowed(scopes, only), owners), strict=True):
            since = now - timedelta(days=days) if days else None
            deliveries = api.run(read_since(api.clients.connection, since))
            differing = [subject.client_id for subject in scope.subjects if subject.differs]
            writes = api.run(TenantLog(api.clients.connection).writes(differing))
            states = recorded_states(target, files, scope.live, progress) if differing else {}
            evidence = Evidence(now, deliveries, writes, days, states)
            audits.append(make_audit(scope, evidence, files.project, stamp))
    return audits


def _stamp(root: Path, now: datetime) -> Stamp:
    commit, is_edited = None, False
    with suppress(Failure), Git(root) as git:  # An audit needs no repository.
        commit, is_edited = git.commit("HEAD"), True  # Until the files have been compared.
        is_edited = bool(files_that_differ(git, commit))
    return Stamp(time=now, version=__version__, commit=commit, uncommitted_changes=is_edited)


def saved_audits(paths: Sequence[Path]) -> list[Audit]:
    found: dict[tuple[str, str | None], tuple[Path, Audit]] = {}
    for path in paths:
        for saved in from_json(path.read_bytes(), str(path)):
            key = saved.tenant, saved.environment  # Environments can share a tenant.
            if key in found:
                advice = f"The first is in {found[key][0]}. Give one for each tenant."
                raise Failure(error(f"{path}: a second audit of {saved.tenant}", advice))
            found[key] = path, saved
    return [saved for _, saved in found.values()]
