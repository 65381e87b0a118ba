"""Client files as an import would leave them. An edit is kept only if its text reads back as was meant."""

import re
import unicodedata
from collections.abc import Callable, Mapping
from itertools import chain, count
from typing import NamedTuple

import yaml

from reconciler.config.clients import read_client
from reconciler.config.decoding import MAX_BYTES
from reconciler.config.file_trees import Folder
from reconciler.config.problems import Problems
from reconciler.config.schema import Schema
from reconciler.editing.text_edits import edited
from reconciler.editing.text_file import UNUSUAL_LAYOUT, TextFile, parsed
from reconciler.editing.yaml_emit import block_lines
from reconciler.importing.data_edits import DataEditor
from reconciler.importing.document_data import Data
from reconciler.importing.similar_names import EnvironmentWords
from reconciler.importing.turning_on import how_to_turn_on
from reconciler.model.clients import CLIENTS_FOLDER, DesiredClient, LiveClient
from reconciler.model.diagnostics import Failure, error
from reconciler.model.logout import Logout
from reconciler.model.project import Project
from reconciler.system.storage import is_read_only

SCHEMA = "schemas/client.schema.json"

Position = tuple[str, int]  # A document's file, and which part of it. Unlike its line, no edit moves that.

_Change = Callable[[DataEditor], None]
_EDITOR_HINT = f"# yaml-language-server: $schema=../{SCHEMA}"
_WINDOWS_DEVICES = re.compile(r"con|prn|aux|nul|com[0-9]|lpt[0-9]")


class Revised(NamedTuple):
    """An edited document: what it now says here, if it has changed, and its text before and after."""

    client: DesiredClient | None
    old_text: str
    new_text: str


class Drafts:
    """The new and edited files. A method that can't do its edit raises Failure, and changes nothing."""

    def __init__(self, folder: Folder, project: Project) -> None:
        self.project = project
        self.environment: str | None = None
        self._folder = folder
        self._schema = Schema("client", project.initiators)
        self._files: dict[str, TextFile] = {}
        items = folder.items(CLIENTS_FOLDER) if folder.has(CLIENTS_FOLDER) else []
        self._taken = {(item.name.rpartition(".")[0] or item.name).casefold() for item in items}

    def turn_to(self, environment: str | None) -> None:
        """The next edits are for this environment, and their documents were loaded from today's drafts."""
        self.environment = environment
        self._words = EnvironmentWords(self.project, environment)
        for file in self._files.values():
            file.count_lines()

    def position(self, desired: DesiredClient) -> Position:
        name = desired.place.file
        if name not in self._files:
            self._files[name] = TextFile(self._folder.read(name, MAX_BYTES) or b"")
        return name, self._files[name].part_at(desired.start)

    def contents(self) -> dict[str, tuple[bytes, bytes]]:
        """Each file that differs, before and after. A new one was empty."""
        files = ((name, file.original, file.content()) for name, file in self._files.items())
        return {name: (old, new) for name, old, new in files if old != new}

    def add(self, client: LiveClient, needs_id: bool, *, is_for_one_tenant: bool) -> DesiredClient:
        """Drafts a file for the client, and returns what it says."""
        data = {"environments": [self.environment]} if len(self.project.environments) > 1 else {}
        editor = DataEditor(data, self.project, self.environment)
        editor.identify(client, needs_id=needs_id)
        editor.describe(client.logout, prefer_profile=True)
        text = "\n".join([_EDITOR_HINT, *block_lines(editor.data), ""])
        suffix = f".{_slug(self.environment or '')}" if data and is_for_one_tenant else ""
        plain = self._words.plain_name(client.name) if data and not suffix else client.name
        stem = self._free_stem([plain, client.name] if _slug(plain) else [], client.client_id, suffix)
        after = self._check(name := f"{CLIENTS_FOLDER}/{stem}.yaml", text, editor.data, client.logout)
        assert after
        self._taken.add(stem)
        self._files[name] = TextFile(text.encode())
        self._files[name].original = b""
        return after

    def add_how_to_turn_on(self, name: str, off: Mapping[str | None, LiveClient]) -> None:
        """Ends a new file with a comment for the environments where it has logout off. No edit may follow."""
        file = self._files[name]
        comment = how_to_turn_on(parsed(name, file.parts[0]).data, self.project, off)
        file.parts[0] += "".join(f"{line}\n" for line in comment)

    def revise(
        self, position: Position, wanted: Logout | None, change: _Change, *, keep: bool = True
    ) -> Revised:
        """Edits a document so that it comes to `wanted` here, or, with None, leaves this environment."""
        name, index = position
        file = self._files[name]
        old = parsed(name, before := file.parts[index])
        if self._schema.check(old):
            raise Failure(error("its file has an error in another environment", "Mend that first."))
        change(editor := DataEditor(old.data, self.project, self.environment))
        if editor.data == old.data:
            return Revised(None, before, before)
        if keep and file.original and is_read_only(self._folder.root / name):
            raise Failure(error("the file is read-only"))
        # Each edit starts from the first text, so a key that came and went again leaves no trace.
        first = file.first_parts[index]
        first_data = (old if first == before else parsed(name, first)).data
        try:
            is_json = name.lower().endswith(".json")
            text = edited(first, first_data, editor.data, is_json=is_json, newline=file.newline)
            text.encode(file.encoding)
        except UnicodeEncodeError:
            raise Failure(error("its encoding can't hold the new text", "Save it as UTF-8.")) from None
        except yaml.YAMLError:
            raise Failure(UNUSUAL_LAYOUT) from None
        after = self._check(name, text, editor.data, wanted)
        file.parts[index] = text if keep else before
        return Revised(after, before, text)

    def _check(self, name: str, text: str, meant: Data, wanted: Logout | None) -> DesiredClient | None:
        """What the new text says here. Raises Failure unless that is as wanted."""
        if (document := parsed(name, text)).data != meant:
            raise Failure(UNUSUAL_LAYOUT)
        problems = Problems()
        after = read_client(document, self._schema, self.project, problems).get(self.environment)
        if wanted and problems.has_errors(self.environment):
            raise Failure(*problems.errors(self.environment))
        if (after and after.logout) != wanted:
            raise Failure(error("a file can't say what the tenant holds"))
        return after

    def _free_stem(self, names: list[str], client_id: str, suffix: str) -> str:
        """A name for a new file: the first of these that is free, or else the last with a number."""
        slugs = [*filter(None, map(_slug, names))] or [_slug(client_id) or "client"]
        stems = [slug + ("-client" if _WINDOWS_DEVICES.fullmatch(slug) else "") + suffix for slug in slugs]
        numbered = (f"{stems[-1]}-{number}" for number in count(2))
        return next(stem for stem in chain(stems, numbered) if stem not in self._taken)


def _slug(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode().lower()
    return re.sub(r"[^a-z0-9]+", "-", letters)[:60].strip("-")
