"""Compares the files with the tenant."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

from reconciler.auth0.managed_clients import read_managed
from reconciler.config.baseline import read_baseline
from reconciler.config.file_trees import Folder
from reconciler.config.repository import Loader
from reconciler.model.clients import Baseline, LiveTenant
from reconciler.model.diagnostics import Failure, first_few, quoted, warning
from reconciler.operations.loading import Files, load_environment, load_project
from reconciler.operations.plan_files import save_plan
from reconciler.operations.progress import Progress
from reconciler.operations.tenant_api import Target, TenantApi
from reconciler.planning.plan import Plan
from reconciler.planning.planner import make_plan
from reconciler.planning.states import ClientStatus
from reconciler.system.git import Git


def plan(
    target: Target, ref: str | None, only: Sequence[str], progress: Progress, *, out: Path | None = None
) -> Plan:
    """Reads the files and then the tenant, and compares them. `ref` is the revision of --base."""
    with files_and_tenant(target, ref, progress) as (files, base, api):
        result = read_and_plan(api, files, base, only, progress)
    if out:
        save_plan(result, out)
    return result


@contextmanager
def files_and_tenant(
    target: Target, ref: str | None, progress: Progress
) -> Iterator[tuple[Files, Baseline | None, TenantApi]]:
    """Checks the client files while it waits for the token. The project file is enough to ask for that."""
    load = partial(load_files, target, ref, progress)
    try:
        api = TenantApi(target, load_project(target.root, target.environment), progress)
    except Failure:
        load()  # What is wrong with the files is said first, and in full.
        raise
    with api:
        yield *api.sign_in_during(load), api


def read_and_plan(
    api: TenantApi, files: Files, base: Baseline | None, only: Sequence[str], progress: Progress
) -> Plan:
    live = api.run(read_managed(api.clients, [*files.clients, *(base.clients if base else ())]))
    result = plan_in(live, files, progress, only=only, base=base)
    if result.drift and not result.changes:
        progress.note("Is your own change shown as drift? If it is committed, give --base an earlier commit.")
    return result


def plan_in(
    live: LiveTenant,
    files: Files,
    progress: Progress,
    *,
    only: Sequence[str] = (),
    base: Baseline | None = None,
    recorded: Mapping[str, ClientStatus] = {},
) -> Plan:
    """Plans against a tenant that has been read. The caller has shown `files.warnings` already."""
    warnings = [*files.warnings, *files.url_warnings]
    result = make_plan(
        files.clients,
        live,
        files.project,
        files.environment,
        warnings,
        only=only,
        base=base,
        recorded=recorded,
    )
    progress.problems([*result.warnings[len(files.warnings) :], *result.errors])
    return result


def load_files(target: Target, ref: str | None, progress: Progress) -> tuple[Files, Baseline | None]:
    """The files as they are now, and as they were at `ref`."""
    loader, base = Loader(), None
    files = load_environment(Folder(target.root), target.environment, loader)
    if ref is not None:
        with Git(target.root) as git:
            base = read_baseline(loader, git, git.commit(ref), files.project, files.environment)
            is_ahead = not git.is_ancestor(base.commit, "HEAD") and not git.is_shallow
        files = with_base_warnings(files, base, ref, is_ahead=is_ahead)
    progress.problems(files.warnings)
    return files, base


def with_base_warnings(files: Files, base: Baseline, ref: str, *, is_ahead: bool = False) -> Files:
    """Adds a warning for each reason why this base may tell changes from drift wrongly."""
    doubts = []
    as_new = "count as new. For those, an edit in the tenant can't be told from a change in the files."
    if base.broken:
        message = f"these have errors or can't be read at {quoted(ref)}: {first_few(base.broken, 5)}"
        doubts.append(warning(message, f"The clients that need them {as_new}"))
    elif not base.clients:
        message = f"{quoted(ref)} has no client files for this tenant"
        moved = "If the folder was moved, commit the move by itself first."
        doubts.append(warning(message, f"All clients {as_new}", moved))
    if is_ahead:
        advice = "What they changed reads as if you undid it. Merge or rebase first, or name the merge base."
        doubts.append(warning(f"{quoted(ref)} has commits that this branch lacks", advice))
    return replace(files, warnings=[*files.warnings, *doubts])
