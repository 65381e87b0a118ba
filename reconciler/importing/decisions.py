"""Decides what an import does with each client, and drafts that. Nothing here writes to the disk."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

from reconciler.importing.data_edits import DataEditor
from reconciler.importing.draft_files import Drafts, Position
from reconciler.importing.pairing import Pair
from reconciler.importing.record_history import RecordHistory
from reconciler.importing.results import Doubt, Edit, EnvironmentImport, Reason
from reconciler.model.clients import DesiredClient, LiveClient, distinct_name, name_key, shared_names
from reconciler.model.diagnostics import Diagnostic, Failure, Place, as_warning, error, quoted, warning
from reconciler.model.logout import INITIATORS, Logout, aspect, block_of
from reconciler.model.project import Policy
from reconciler.model.suggestions import suggest
from reconciler.operations.loading import Files
from reconciler.planning.merging import with_both_changes
from reconciler.render.consequences import change_in_words


@dataclass(frozen=True)
class ImportOptions:
    """The flags of `import`."""

    only: Sequence[str] = ()
    everything: bool = False
    update: bool = False
    force: bool = False

    def why_left_out(self, client: LiveClient, policy: Policy) -> Reason | None:
        """Why a client that has no file gets none."""
        if policy.ignores(client.name):
            return "ignored"
        if not client.logout.on and (client.is_saml or not client.can_have_logout):
            return "unable"
        return None if client.logout.on or self.everything else "off"


class Importer:
    """Drafts one client after the other. What can't be done for one is noted, and the others go on."""

    def __init__(
        self,
        drafts: Drafts,
        options: ImportOptions,
        live: Sequence[LiveClient],
        history: RecordHistory,
        first: Files,
    ) -> None:
        """`first` has the files as they were on disk, for the environment that the import began with."""
        self._first_environment = first.environment
        used = {client.profile for clients in first.everywhere.values() for client in clients}
        profiles = drafts.project.profiles_in(drafts.environment)
        self._unused_lists = {
            aspect(profile.block, INITIATORS)
            for name, profile in profiles.items()
            if name not in used and INITIATORS in profile.settings
        }
        self._drafts, self._options, self._history = drafts, options, history
        self._policy = drafts.project.policy_in(drafts.environment)
        self._names = Counter(name_key(client.name) for client in live)
        self._shared = set(shared_names(client.name for client in live))
        self._lookalikes: list[tuple[Edit, LiveClient, DesiredClient, Position]] = []
        self.result = EnvironmentImport(drafts.environment)

    def take(self, pair: Pair) -> None:
        document, client, options, result = pair.document, pair.client, self._options, self.result
        try:
            if pair.problem:
                result.problems.append(pair.problem if options.update else as_warning(pair.problem))
                result.unedited["skipped"] += options.update
            elif document and not client:
                self._narrow(document)
            elif pair.is_anothers:
                result.unedited["anothers"] += 1
            elif client and not pair.is_managed and (reason := options.why_left_out(client, self._policy)):
                result.unedited[reason] += 1
            elif client and not document:
                self._add(client, pair.lookalikes)
            elif client and document and (options.update or options.force):
                self._revise(document, client, pair.is_managed)
            else:
                result.unedited["kept"] += 1
        except Failure as failure:
            label = quoted(document.label) if document else ""
            who = f"{quoted(client.name)} ({client.client_id})" if client else label
            place = Place(document.place.file, document.start, 1) if document else None
            problem = error(f"skipped {who}: {failure}", place=place)
            result.problems.append(problem if document or options.update else as_warning(problem))
            result.unedited["skipped"] += 1

    def add_doubts(self) -> None:
        """Works out the lines that would join each doubtful pair. Call it once no file changes any more."""
        self._drafts.turn_to(self.result.environment)
        for edit, client, other, position in self._lookalikes:
            texts, join = ("", ""), partial(self._edit, client, client.logout)
            with suppress(Failure):
                joined = self._drafts.revise(position, client.logout, join, keep=False)
                texts = joined.old_text, joined.new_text
            self.result.doubts.append(Doubt(edit, other, *texts))

    def _add(self, client: LiveClient, lookalikes: Sequence[DesiredClient]) -> None:
        after = self._drafts.add(client, self._needs_id(client), is_for_one_tenant=not self._options.update)
        edit = Edit("wrote", after.place.file, self._name(client), client, None, after)
        self.result.edits.append(edit)
        self._lookalikes += ((edit, client, other, self._drafts.position(other)) for other in lookalikes)

    def _revise(self, document: DesiredClient, client: LiveClient, is_managed: bool) -> None:
        last = self._history.last_in_sync(document, client) if is_managed else None
        force, position, after = self._options.force, self._drafts.position(document), None
        wanted = (
            with_both_changes(document.logout, client.logout, last) if last and not force else client.logout
        )
        is_identified = document.is_called(client) and (document.client_id or not self._needs_id(client))
        moves = force or (
            document.profile is None and aspect(document.block, INITIATORS) in self._unused_lists
        )
        if moves or not (is_managed and is_identified and document.logout == wanted):
            edit_it = partial(self._edit, client, wanted, prefer_profile=moves)
            after = self._drafts.revise(position, wanted, edit_it).client
        elif document.overridden:
            with suppress(Failure):  # The file is right as it is.
                after = self._drafts.revise(position, wanted, DataEditor.drop_needless_overrides).client
        if after is None:
            self.result.unedited["kept" if wanted == client.logout else "unapplied"] += 1
            return
        edit = Edit("updated", document.place.file, self._name(client), client, document, after)
        self.result.edits.append(edit if is_managed else edit._replace(action="widened"))
        if last and wanted != document.logout:
            self.result.problems += self._consequences(document, client, wanted, last)

    def _edit(
        self, client: LiveClient, wanted: Logout, editor: DataEditor, *, prefer_profile: bool = False
    ) -> None:
        if self._options.update:
            editor.add_environment()
            own_name = editor.data.get("name")
            editor.identify(client, needs_id=self._needs_id(client))
            if editor.data.get("name") != own_name:  # Or the last tenant to be renamed would name the file.
                editor.take_own_name_from(self._first_environment)
        editor.describe(wanted, prefer_profile=prefer_profile or self._options.force)
        editor.drop_needless_overrides(use_variables=self._options.force)

    def _consequences(
        self, document: DesiredClient, client: LiveClient, wanted: Logout, last: Logout
    ) -> Iterator[Diagnostic]:
        """Warnings of what taking the tenant's settings does to a change that is still on its way."""
        name, place = quoted(client.name), document.place
        if (with_the_files := with_both_changes(wanted, document.logout, last)) != wanted:
            message = f"a change to {name} that was not applied yet gave way to the tenant's settings"
            dropped = change_in_words(block_of(wanted), block_of(with_the_files), str)
            yield warning(message, f"Dropped: the change that {dropped}.", place=place)
        if wanted != client.logout:
            message = f"{name} now has both the file's change and the tenant's"
            only = [document.client_id or client.name]
            command = suggest("sync --overwrite", env=self._drafts.environment, only=only)
            advice = "It is in conflict until you commit it, and run:"
            yield warning(message, advice, place=place, command=command)
        for later in self._history.held_back_by(document):
            message = f"accepting this releases the change to {name} that is waiting in {later}"
            yield warning(message, "To take it back everywhere, revert its commit instead.", place=place)

    def _narrow(self, document: DesiredClient) -> None:
        if document.may_be_missing:
            self.result.unedited["unapplied"] += 1
            return
        self._drafts.revise(self._drafts.position(document), None, DataEditor.remove_environment)
        self.result.edits.append(Edit("narrowed", document.place.file, document.label))

    def _needs_id(self, client: LiveClient) -> bool:
        return not client.name or self._names[name_key(client.name)] > 1

    def _name(self, client: LiveClient) -> str:
        return distinct_name(client.name, client.client_id, self._shared)
