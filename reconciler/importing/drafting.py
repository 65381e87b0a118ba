"""Drafts the files for one environment after the other. Each starts from the drafts of those before it."""

from collections import defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from reconciler.config.file_trees import Folder
from reconciler.config.repository import Loader, Repository
from reconciler.importing.decisions import Importer, ImportOptions
from reconciler.importing.draft_files import Drafts
from reconciler.importing.missing_clients import MissingClients
from reconciler.importing.pairing import Pair, Pairing
from reconciler.importing.record_history import RecordHistory
from reconciler.importing.results import Edit, EnvironmentImport, Imported
from reconciler.importing.turning_on import still_off
from reconciler.model.clients import DesiredClient, LiveClient, LiveTenant
from reconciler.model.diagnostics import Failure, Place, error, first_few, quoted, warning, with_environments
from reconciler.operations.loading import Files
from reconciler.planning.matching import match
from reconciler.planning.selection import choose


class Reading(NamedTuple):
    """An environment's files as they are on disk, and its tenant."""

    files: Files
    live: LiveTenant


class Drafting:
    """One import, from the tenants that were read to the drafts that can be saved."""

    def __init__(
        self,
        folder: Folder,
        loader: Loader,
        readings: Sequence[Reading],
        options: ImportOptions,
        history_of: Callable[[Files, LiveTenant], RecordHistory],
    ) -> None:
        self._folder, self._loader, self._readings = folder, loader, readings
        self._options, self._history_of = options, history_of
        self._project = readings[0].files.project
        self._missing = MissingClients(self._project, {})

    def draft(self) -> tuple[Imported, Repository]:
        """The result, and what the files will then say."""
        chosen = None
        if len(self._readings) > 1:
            first_pairs = {
                files.environment: self._pairs(files, live, self._history_of(files, live))
                for files, live in self._readings
            }
            self._missing = MissingClients(self._project, first_pairs)
            chosen = self._chosen_applications() if self._options.only else None
        drafts, importers = self._new_drafts(), []
        everywhere = self._readings[0].files.everywhere
        for reading in self._readings:
            files = _with_clients(reading.files, everywhere)
            importer, pairs = self._start(drafts, files, reading.live)
            if chosen is None:
                taken = choose(self._options.only, pairs, Pair.names)
            else:
                taken = [pair for pair in pairs if _key(files.environment, pair) in chosen]
            for pair in taken:
                importer.take(pair)
            after = self._load(drafts)
            _check_together(files, after, importer.result.edits, reading.live.clients)
            _add_warnings(importer.result, pairs)
            importers.append(importer)
            everywhere = after.clients
        for importer, (files, _) in zip(importers, self._readings, strict=True):
            importer.add_doubts()
            _tell_from_start_to_end(importer.result, files.clients, everywhere[files.environment])
        results = [importer.result for importer in importers]
        _say_how_to_turn_on(results, drafts)
        by_environment = {result.environment: result.problems for result in results}
        problems = with_environments(by_environment) if len(results) > 1 else results[0].problems
        return Imported(results, drafts.contents(), problems), after

    def _chosen_applications(self) -> Collection[object]:
        """The pairs that --only stands for: those it matches, and those that share a document with them.

        Which new clients come to share a document shows only in a draft, so this makes one of all clients.
        """
        drafts, everywhere = self._new_drafts(), self._readings[0].files.everywhere
        found: list[tuple[Pair, object, object]] = []  # Each pair, with its key and its application.
        for files, live in self._readings:
            importer, pairs = self._start(drafts, _with_clients(files, everywhere), live)
            for pair in pairs:
                importer.take(pair)
            new_documents = {
                edit.client.client_id: edit.after for edit in importer.result.edits if edit.client
            }
            for pair in pairs:
                document = pair.document or (pair.client and new_documents.get(pair.client.client_id))
                key = _key(files.environment, pair)
                found.append((pair, key, drafts.position(document) if document else key))
            everywhere = self._load(drafts).clients
        matched = choose(self._options.only, found, lambda item: item[0].names())
        applications = {application for _, _, application in matched}
        return {key for _, key, application in found if application in applications}

    def _new_drafts(self) -> Drafts:
        self._folder.drafts = {}
        return Drafts(self._folder, self._project)

    def _load(self, drafts: Drafts) -> Repository:
        self._folder.drafts = {file: new for file, (_, new) in drafts.contents().items()}
        return self._loader.load(self._folder, may_be_empty=True)

    def _start(self, drafts: Drafts, files: Files, live: LiveTenant) -> tuple[Importer, list[Pair]]:
        drafts.turn_to(files.environment)
        history = self._history_of(files, live)
        importer = Importer(drafts, self._options, live.clients, history, self._readings[0].files)
        return importer, self._pairs(files, live, history)

    def _pairs(self, files: Files, live: LiveTenant, history: RecordHistory) -> list[Pair]:
        here, options = files.environment, self._options
        pairing = Pairing(self._project, files.everywhere, here, live.clients)
        if not options.update:
            return pairing.as_they_match()

        def known_id(document: DesiredClient) -> str | None:
            return self._missing.renamed_client(here, document) or history.client_id(document)

        wanted = {one.client_id for one in live.clients if not options.why_left_out(one, files.policy)}
        pairs = pairing.across_tenants(known_id, wanted)
        return [self._missing.with_error_if_gone(here, pair) for pair in pairs]


def _with_clients(files: Files, everywhere: Mapping[str | None, list[DesiredClient]]) -> Files:
    return replace(files, clients=everywhere[files.environment], everywhere=everywhere)


def _key(environment: str | None, pair: Pair) -> object:
    """A value that stands for this pair in every draft of one import."""
    if pair.client:
        return environment, pair.client.client_id
    return environment, pair.document and pair.document.identity


def _say_how_to_turn_on(results: Sequence[EnvironmentImport], drafts: Drafts) -> None:
    """For each client with logout off that has got a file: in that file if it is new, or in a warning."""
    new_files = {edit.file for result in results for edit in result.edits if edit.action == "wrote"}
    off: dict[str, dict[str | None, LiveClient]] = defaultdict(dict)
    for result in results:
        for edit in result.edits:
            if edit.client is None or edit.client.logout.on or edit.action == "updated":
                continue
            if edit.file in new_files:
                off[edit.file][result.environment] = edit.client
            elif edit.after:
                result.problems.append(still_off(edit.client, edit.after))
    for file, clients in off.items():
        drafts.add_how_to_turn_on(file, clients)


def _tell_from_start_to_end(
    result: EnvironmentImport, at_start: Sequence[DesiredClient], at_end: Sequence[DesiredClient]
) -> None:
    """Makes each edit compare the saved files, so that no override is reported that only a draft had."""
    first, last = ({client.identity: client for client in side} for side in (at_start, at_end))
    for index, edit in enumerate(result.edits):
        if edit.before and edit.after:
            before = first[edit.before.identity] if edit.action == "updated" else edit.before
            result.edits[index] = edit._replace(before=before, after=last[edit.after.identity])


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


def _add_warnings(result: EnvironmentImport, pairs: Sequence[Pair]) -> None:
    """Warns of the files that have left this environment, and of the exemptions that have entered it."""
    if gone := [quoted(edit.name) for edit in result.edits if edit.action == "narrowed"]:
        # A client that got a new name and a new URL at once looks like one that went and one that came.
        came = [quoted(new.name) for pair in pairs if (new := pair.new_client) and new.logout.on]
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
