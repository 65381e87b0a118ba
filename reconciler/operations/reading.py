"""Reads what a plan compares: first the files, and then the tenant."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple

from reconciler.auth0.clients import Clients
from reconciler.config.baseline import read_baseline
from reconciler.config.repository import Loader
from reconciler.config.trees import Folder
from reconciler.model.clients import Baseline, LiveTenant
from reconciler.model.diagnostics import first_few, quoted, warning
from reconciler.operations.files import Files, load_environment
from reconciler.operations.progress import Progress
from reconciler.operations.session import Session, Target
from reconciler.system.git import Git


class Reading(NamedTuple):
    """The files are read, and the tenant has been asked. `live` waits for its answers."""

    files: Files
    base: Baseline | None
    session: Session
    live: Callable[[], LiveTenant]


@contextmanager
def start_reading(target: Target, ref: str | None, progress: Progress) -> Iterator[Reading]:
    files, base = load_files(target, ref, progress)
    with Session(target, files, progress) as session:
        yield Reading(files, base, session, session.start(read_managed(session.clients, files, base)))


def load_files(target: Target, ref: str | None, progress: Progress) -> tuple[Files, Baseline | None]:
    """The files as they are now, and as they were at `ref`."""
    loader, base = Loader(), None
    files = load_environment(Folder(target.root), target.environment, loader)
    if ref is not None:
        with Git(target.root) as git:
            base = read_baseline(loader, git, git.commit(ref), files.project, files.environment)
            is_ahead = not git.is_ancestor(base.commit, "HEAD") and not git.is_shallow
        files = with_doubts(files, base, ref, is_ahead=is_ahead)
    progress.problems(files.warnings)
    return files, base


async def read_managed(clients: Clients, files: Files, base: Baseline | None = None) -> LiveTenant:
    """Where every file has an id, those clients are enough. To explain one that is missing takes them all."""
    desired = [*files.clients, *(base.clients if base else ())]
    if all(client.client_id for client in desired):
        ids = {client.client_id for client in desired if client.client_id}
        live = await clients.read(ids, expected=len(ids))
        if len(live.clients) == live.total or ids <= live.names.keys():
            return live
    return await clients.read(expected=len(files.clients))


def with_doubts(files: Files, base: Baseline, ref: str, *, is_ahead: bool = False) -> Files:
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
        advice = "What they changed reads as if you undid it. Merge or rebase first, or use `git merge-base`."
        doubts.append(warning(f"{quoted(ref)} has commits that this branch lacks", advice))
    return replace(files, warnings=[*files.warnings, *doubts])
