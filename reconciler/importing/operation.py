"""Makes the client files say what a tenant holds, in two steps: it drafts them, and then it saves them."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import count
from os.path import lexists
from pathlib import Path
from threading import Event

from reconciler.config.file_trees import Folder
from reconciler.config.repository import Loader, Repository
from reconciler.importing.decisions import Importer, ImportOptions
from reconciler.importing.draft_files import SCHEMA, Drafts
from reconciler.importing.pairing import Pair, Pairing
from reconciler.importing.record_history import RecordHistory
from reconciler.importing.results import Edit, Imported
from reconciler.importing.yaml_emit import block_lines
from reconciler.model.clients import DesiredClient, LiveClient
from reconciler.model.diagnostics import Failure, Place, counted, error, first_few, quoted, warning
from reconciler.model.logout import INITIATORS, SELECTED, aspect, in_order
from reconciler.model.project import Project
from reconciler.model.suggestions import suggest
from reconciler.operations.loading import Files, load_environment
from reconciler.operations.progress import Progress
from reconciler.operations.tenant_api import Target, TenantApi
from reconciler.planning.matching import match
from reconciler.planning.policy import violations
from reconciler.planning.selection import choose
from reconciler.sync.lookup import find_record
from reconciler.system.bundle import bundled_text
from reconciler.system.storage import replace_files

_FILES_WORTH_A_PROFILE = 3


def draft_import(target: Target, options: ImportOptions, progress: Progress) -> Imported:
    folder, loader = Folder(target.root), Loader()
    files = load_environment(folder, target.environment, loader, may_be_empty=True)
    project, environment = files.project, files.environment
    progress.problems(files.warnings)
    with TenantApi(target, files, progress) as api:
        live = api.read().clients
    branch = find_record(target.root, project, progress) if options.update or options.force else None
    history = RecordHistory(branch, files, api.tenant)
    wanted = {client.client_id for client in live if not options.why_left_out(client, files.policy)}
    pairing = Pairing(files.everywhere, environment, live)
    if options.update:
        pairs = pairing.across_tenants(project, history.client_id, wanted)
    else:
        pairs = pairing.as_they_match()
    drafts = Drafts(folder, project, environment)
    importer = Importer(drafts, options, live, history)
    for pair in choose(options.only, pairs, Pair.names):
        importer.take(pair)
    result = importer.result
    result.files = drafts.contents()
    folder.drafts = {file: new for file, (_, new) in result.files.items()}
    after = loader.load(folder, may_be_empty=True)
    _check_together(files, after, result.edits, live)
    if not options.only:
        result.profiles_to_add = list(_profiles_to_add(after.clients[environment], project, environment))
    _add_warnings(result, pairs)
    is_any_new = any(edit.action == "wrote" for edit in result.edits)
    if not options.update and len(project.environments) > 1 and is_any_new:
        advice = "To give an application one file for all tenants, delete the new files, and run:"
        command = suggest(f"import --update{' --all' if options.everything else ''}", only=options.only)
        message = "the new files are for this environment only"
        result.problems.append(warning(message, advice, command=command))
    if broken := {client.place for client, _ in violations(files.policy, after.clients[environment])}:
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
    result.unedited["skipped"] += sum(root / edit.file in unsaved for edit in result.edits)
    result.edits = [edit for edit in result.edits if root / edit.file not in unsaved]


def _check_together(before: Files, after: Repository, edits: list[Edit], live: Sequence[LiveClient]) -> None:
    """Checks the edits together, as the next command will read them. Each was checked only by itself."""
    matches = match(after.clients[before.environment], live)
    said = {found.live.client_id: found.desired.logout for found in matches if found.live}
    problems = after.problems.errors(before.environment)
    for edit in edits:
        if edit.client and edit.after and said.get(edit.client.client_id) != edit.after.logout:
            problems.append(error(f"{quoted(edit.name)} would not plan clean"))
    for name, clients in before.everywhere.items():
        then, now = ([client.meaning for client in side] for side in (clients, after.clients[name]))
        if name != before.environment and then != now:
            problems.append(error(f"environment {quoted(name or '')} would change"))
    if problems:
        advice = "Leave those clients out with --only, and edit their files by hand."
        raise Failure(*problems, error("nothing was saved", advice))


def _add_warnings(result: Imported, pairs: Sequence[Pair]) -> None:
    """Warns of the files that have left this environment, and of the exemptions that have entered it."""
    if gone := [quoted(edit.name) for edit in result.edits if edit.action == "narrowed"]:
        # A client that got a new name and a new URL at once looks like one that went and one that came.
        came = [quoted(new.name) for document, new, *_ in pairs if new and new.logout.on and not document]
        message = f"not in this tenant, so no longer managed in {result.environment}: {first_few(gone, 5)}"
        advice = (
            f"These have logout on, and had no file: {first_few(came, 5)}. If one is the same client with "
            'a new name and URL, undo this import, put the new name under "overrides", and import again.'
        )
        result.problems.append(warning(message, advice if came else ""))
    for edit in result.edits:
        if edit.action == "widened" and edit.after and edit.after.exempt:
            message = f"the exemption of {quoted(edit.name)} now applies in this environment too"
            advice = "If it should not, move it into the overrides of the environments that need it."
            result.problems.append(warning(message, advice, place=Place(edit.file)))


def _profiles_to_add(
    clients: Sequence[DesiredClient], project: Project, environment: str | None
) -> Iterator[tuple[int, list[str]]]:
    """For each list of initiators that many files spell out: how many, and the lines of a profile for it.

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
