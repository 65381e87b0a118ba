"""Makes the client files say what a tenant holds, in two steps: it drafts them, and then it saves them."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from functools import partial
from itertools import count
from os.path import lexists
from pathlib import Path
from threading import Event

from reconciler.config.file_trees import Folder
from reconciler.config.repository import Loader
from reconciler.editing.yaml_emit import block_lines
from reconciler.importing.decisions import ImportOptions
from reconciler.importing.draft_files import SCHEMA
from reconciler.importing.drafting import Drafting, Reading
from reconciler.importing.record_history import RecordHistory
from reconciler.importing.results import Imported
from reconciler.model.clients import DesiredClient
from reconciler.model.diagnostics import Failure, Place, counted, error, warning, with_environments
from reconciler.model.logout import INITIATORS, SELECTED, aspect, in_order
from reconciler.model.project import Project
from reconciler.model.suggestions import suggest
from reconciler.operations.loading import Files, load_each, load_environment
from reconciler.operations.progress import Progress
from reconciler.operations.tenant_api import Target, TenantApi
from reconciler.planning.policy import violations
from reconciler.sync.lookup import records_if_any
from reconciler.sync.records import Records
from reconciler.system.bundle import bundled_text
from reconciler.system.storage import replace_files

_FILES_WORTH_A_PROFILE = 3


def draft_import(target: Target, options: ImportOptions, progress: Progress) -> Imported:
    folder, loader = Folder(target.root), Loader()
    if options.update and target.environment is None:
        # The last is usually production, and the first tenant's names become a new file's own.
        loaded = load_each(folder, (), loader)[::-1]
    else:
        loaded = [load_environment(folder, target.environment, loader, may_be_empty=True)]
    project = loaded[0].project
    progress.problems(dict.fromkeys(problem for files in loaded for problem in files.warnings))
    tenants = _read(target, loaded, progress)
    with ExitStack() as opened:
        history_of = partial(RecordHistory, _records(opened, target, project, options, progress))
        result, after = Drafting(folder, loader, tenants, options, history_of).draft()
    if not options.only:
        first, new_files = loaded[0].environment, {file for file, (old, _) in result.files.items() if not old}
        new = [client for client in after.clients[first] if client.place.file in new_files]
        result.profiles_to_add = list(_profiles_to_add(new, project, first))
    is_any_new = any(not old for old, _ in result.files.values())
    if not options.update and len(project.environments) > 1 and is_any_new:
        advice = "To give an application one file for all tenants, delete the new files, and run:"
        command = suggest(f"import --update{' --all' if options.everything else ''}", only=options.only)
        message = "the new files are for this environment only"
        result.problems.append(warning(message, advice, command=command))
    broken = {
        client.place
        for files in loaded
        for client, _ in violations(files.policy, after.clients[files.environment])
    }
    if broken:
        message = f"the policy is not met by {counted(len(broken), 'client')}"
        result.problems.append(warning(message, "To see what to change:", command=suggest("validate")))
    return result


def save_import(root: Path, result: Imported, stop: Event) -> None:
    """Saves the drafts, and takes those that could not be saved out of the result."""
    changes = {root / file: contents for file, contents in result.files.items()}
    if not all(old for old, _ in changes.values()) and not lexists(root / SCHEMA):
        changes[root / SCHEMA], result.schema = (b"", bundled_text(SCHEMA).encode()), SCHEMA
    try:
        unsaved = replace_files(changes, stop)
    except OSError as problem:
        reason = f"{problem.filename}: {problem.strerror}" if problem.filename else str(problem)
        raise Failure(error(reason, "No file was changed.")) from None
    for path, reason in unsaved.items():
        file = path.relative_to(root).as_posix()
        result.problems.append(error(f"not saved: {reason}", "Run the import again.", place=Place(file)))
        result.files.pop(file, None)
        result.schema = None if file == SCHEMA else result.schema
    for own in result.environments:
        own.unedited["skipped"] += sum(root / edit.file in unsaved for edit in own.edits)
        own.edits = [edit for edit in own.edits if root / edit.file not in unsaved]


def _read(target: Target, loaded: Sequence[Files], progress: Progress) -> list[Reading]:
    """Reads every tenant before any file is drafted. Raises Failure unless all of them could be read."""
    readings, problems = [], {}
    for files in loaded:
        try:
            with TenantApi(target, files, progress) as api:
                readings.append(Reading(files, api.read()))
        except Failure as failure:
            if len(loaded) == 1:
                raise
            problems[files.environment] = failure.diagnostics
    if problems:
        message = f"{counted(len(problems), 'environment')} could not be read, so no file was changed"
        advice = "To import one environment by itself, name it with --env."
        raise Failure(*with_environments(problems), error(message, advice))
    return readings


def _records(
    opened: ExitStack, target: Target, project: Project, options: ImportOptions, progress: Progress
) -> Records | None:
    """Only the record tells a pending change from drift, so --update refuses to go on without it."""
    try:
        is_needed = options.update or options.force
        return opened.enter_context(records_if_any(target, project, progress)) if is_needed else None
    except Failure as failure:
        if options.force:  # That takes the tenant's settings anyway.
            progress.problems([warning("the record could not be read", str(failure))])
            return None
        advice = "Without it, a change that is not applied yet would be lost. --force accepts that."
        problem = error("the record could not be read, so no file was changed", advice)
        raise Failure(*failure.diagnostics, problem) from None


def _profiles_to_add(
    clients: Sequence[DesiredClient], project: Project, environment: str | None
) -> Iterator[tuple[int, list[str]]]:
    """For each list of initiators that many new files spell out: how many, and the lines of a profile for it.

    They are only suggested. Import never writes a profile itself.
    """
    have = {aspect(profile.block, INITIATORS) for profile in project.profiles_in(environment).values()}
    lists = Counter(
        in_order(client.logout.selected)
        for client in clients
        if client.logout.on
        and INITIATORS in client.settings
        and not client.settings[INITIATORS].is_from_profile
        and aspect(client.block, INITIATORS) not in have
    )
    numbered = (f"shared-{number}" if number > 1 else "shared" for number in count(1))
    names = (name for name in numbered if name not in project.profile_names)
    for listed, number in lists.most_common():
        if number >= _FILES_WORTH_A_PROFILE:
            initiators = {"mode": "custom", SELECTED: list(listed)} if listed else {"mode": "all"}
            yield number, list(block_lines({next(names): {INITIATORS: initiators}}))
