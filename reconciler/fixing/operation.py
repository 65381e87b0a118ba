"""Adds what the policy asks for in two steps: it drafts and checks the files, and then it saves them."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from threading import Event
from typing import NamedTuple

from reconciler.config.file_trees import Folder
from reconciler.config.repository import Loader, Repository
from reconciler.fixing.drafts import draft
from reconciler.fixing.gains import gains_of, not_fixed, obstacles
from reconciler.fixing.layers import Edit, Use, choose_edits
from reconciler.model.clients import DesiredClient
from reconciler.model.diagnostics import Diagnostic, Failure, Place, error, has_errors, in_file_order, warning
from reconciler.planning.matching import duplicates
from reconciler.system.storage import replace_files

_NOTHING_CHANGED = "No file was changed."


class Fix(NamedTuple):
    """The edits, each file's content before and after them, and a warning for all that they leave undone."""

    edits: list[Edit]
    files: dict[str, tuple[bytes, bytes]]
    warnings: list[Diagnostic]


def draft_fix(root: Path, wanted: Sequence[str]) -> Fix:
    folder, loader = Folder(root), Loader()
    before = loader.load(folder)
    # A file that can't be read may hold an exempt client of any profile, so no edit is known to be safe.
    if has_errors(before.diagnostics) or any(any(duplicates(own)) for own in before.clients.values()):
        message = "not fixed: the files have other errors"
        return Fix([], {}, [warning(message, "Mend those, and run this again.")])
    chosen = before.project.select_several(wanted)
    uses: list[Use] = []
    warnings: list[Diagnostic] = []
    for name, clients in before.clients.items():
        policy = before.project.policy_in(name)
        for client in clients:
            warnings += obstacles(policy, client) if name in chosen else ()
            if client.logout.on:
                uses.append(Use(name, client, gains_of(policy, client) if name in chosen else frozenset()))
    while (drafts := draft(folder, edits := choose_edits(before.project, uses))).refused:
        warnings += [_refusal(edit, reason) for edit, reason in drafts.refused]
        uses = _without_gains_of([edit for edit, _ in drafts.refused], uses)
    folder.drafts = {name: new for name, (_, new) in drafts.files.items()}
    _check(before, loader.load(folder), uses)
    return Fix(edits, drafts.files, in_file_order(dict.fromkeys(warnings)))


def save_fix(root: Path, fix: Fix, stop: Event) -> Fix:
    """Saves the drafts, and returns the fix without the edits of any file that could not be replaced."""
    try:
        unsaved = replace_files({root / name: contents for name, contents in fix.files.items()}, stop)
    except OSError as problem:
        reason = f"{problem.filename}: {problem.strerror}" if problem.filename else str(problem)
        raise Failure(error(reason, _NOTHING_CHANGED)) from None
    advice = "The other files were saved. Undo their edits, and run this again."
    warnings = [
        not_fixed(unsaved[root / name], advice, Place(name)) for name in fix.files if root / name in unsaved
    ]
    edits = [edit for edit in fix.edits if root / edit.place.file not in unsaved]
    return fix._replace(edits=edits, warnings=[*fix.warnings, *warnings])


def _refusal(edit: Edit, reason: str) -> Diagnostic:
    if edit.added:
        advice = f"Add {', '.join(edit.added)} to {edit.target} by hand."
    else:
        advice = "This client is exempt, and needs a list of its own before its profile can gain anything."
    return not_fixed(reason, advice, edit.place)


def _without_gains_of(refused: Sequence[Edit], uses: Sequence[Use]) -> list[Use]:
    """Gives up what these edits were for. If a client can't leave its profile, the profile must not grow."""
    affected = {use for edit in refused for use in edit.uses}
    lists = {use.client.initiators_place for use in affected if use.layer not in ("client", "override")}
    return [
        replace(use, gains=frozenset()) if use in affected or use.client.initiators_place in lists else use
        for use in uses
    ]


def _check(before: Repository, after: Repository, uses: Sequence[Use]) -> None:
    """Raises Failure unless the drafts mean what the files do, but for the gains."""
    gains = {(use.environment, use.client.document): use.gains for use in uses}
    is_as_meant = not has_errors(after.diagnostics) and all(
        [_meaning(client, gains.get((name, client.document), frozenset())) for client in clients]
        == [_meaning(client, frozenset()) for client in after.clients[name]]
        for name, clients in before.clients.items()
    )
    if not is_as_meant:
        message = "the edits would change more than the initiators that the policy asks for"
        raise Failure(error(message, _NOTHING_CHANGED, "Add the initiators by hand."))


def _meaning(client: DesiredClient, gains: frozenset[str]) -> object:
    logout = replace(client.logout, selected=client.logout.selected | gains)
    return client.identity, client.name, logout, client.exemption, client.may_be_missing, client.owner
