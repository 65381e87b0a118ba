"""The record of one tenant: the settings that each client had when it was last in sync with its file.

schemas/record.schema.json describes the stored form. It outlives releases, so keys may only be added.
"""

import json
import re
from dataclasses import dataclass, field, replace
from enum import StrEnum
from functools import cached_property
from typing import Annotated, Any

from pydantic import FailFast, PlainSerializer, PlainValidator

from reconciler.model import versioned_json
from reconciler.model.clients import DesiredClient, name_key
from reconciler.model.diagnostics import Failure, error
from reconciler.model.frozen import Frozen
from reconciler.model.logout import Logout, block_of
from reconciler.planning.states import State

FORMAT_VERSION = 1
MOST_CLIENTS = 100_000  # As many as Auth0 allows a tenant.
MOST_BYTES = 128 * 2**20
_MOST_VALUES = 5_000_000  # Parsing takes memory for each, so they are counted first.
_LEVELS_ON_LINES = 4  # Each block stays on one line, so that the branch's diffs are short.


def _of_a_plain_block(block: Any) -> Logout:
    logout = Logout.of(block)
    if block != block_of(logout):
        raise ValueError
    return logout


Settings = Annotated[Logout, PlainValidator(_of_a_plain_block), PlainSerializer(block_of)]


@dataclass(frozen=True, slots=True)
class Synced:
    """A client's `settings` at one moment, and what the files then said for each `earlier` environment."""

    settings: Settings
    earlier: Annotated[dict[str, Settings], FailFast()] = field(default_factory=dict)


class Unknown(StrEnum):
    """Why nobody knows what a client had when it was last in sync."""

    NO_RECORD = "no-record"  # The tenant had no record yet.
    NEW_CLIENT = "new-client"  # It had other settings when it was first seen, or when its file came back.
    OTHER_CLIENT = "other-client"  # Its file stood for another client before, which is still there.


@dataclass(frozen=True, slots=True)
class Entry:
    """What is known of one client. It has no `state` while no file stands for it.

    `sending` is about to be written. If its result is never recorded, the next run looks in the tenant.
    """

    name: str
    source: str
    state: State | None = None
    synced: Synced | None = None
    unknown: Unknown | None = None
    sending: Synced | None = None

    def last_in_sync(self, live: Logout) -> Synced | None:
        """What the client had when it was last in sync. A write that arrived counts, even if unrecorded."""
        return self.sending if self.sending and self.sending.settings == live else self.synced

    def about_to_get(self, settings: Synced) -> "Entry":
        """Notes a write. An earlier one that is still in doubt must not be forgotten for it."""
        is_another_in_doubt = self.sending is not None and self.sending.settings != settings.settings
        return replace(self, synced=self.sending if is_another_in_doubt else self.synced, sending=settings)

    def in_sync_with(self, settings: Synced) -> "Entry":
        return Entry(self.name, self.source, State.IN_SYNC, settings)


@dataclass(frozen=True, slots=True)
class Unmatched:
    """A file that stands for no single client, by the name or the id that it gives."""

    label: str
    source: str
    state: State


class Record(Frozen):
    """One tenant's entries, by client id."""

    tenant: str
    environment: str | None
    clients: Annotated[dict[str, Entry], FailFast()]
    unmatched: Annotated[tuple[Unmatched, ...], FailFast()] = ()

    def with_entries(self, entries: dict[str, Entry]) -> "Record":
        return self.with_only(self.clients | entries)

    def with_only(self, entries: dict[str, Entry]) -> "Record":
        return Record.model_validate(dict(self) | {"clients": entries})

    def entry_of(self, desired: DesiredClient) -> Entry | None:
        kind, value = desired.identity
        return self.clients.get(value) if kind == "client_id" else self._managed_by_name.get(value)

    def lets_through(self, desired: DesiredClient) -> bool:
        """Whether this client was last seen in sync with these settings, or absent."""
        entry = self.entry_of(desired)
        if entry and entry.state is State.IN_SYNC and entry.synced:
            return entry.synced.settings == desired.logout
        return desired.may_be_missing and desired.identity[1] in self._absent

    @cached_property
    def _managed_by_name(self) -> dict[str, Entry]:
        return {name_key(entry.name): entry for entry in self.clients.values() if entry.state}

    @cached_property
    def _absent(self) -> set[str]:
        return {file.label for file in self.unmatched if file.state is State.ABSENT}


def to_json(record: Record) -> str:
    content = record.model_dump(mode="json", exclude_defaults=True)
    content["clients"] = dict(sorted(content["clients"].items()))
    text = _indented({"format_version": FORMAT_VERSION, **content}) + "\n"
    if (
        len(record.clients) > MOST_CLIENTS
        or len(text) > MOST_BYTES
        or _values_in(text.encode()) > _MOST_VALUES
    ):
        raise Failure(
            error(f"the record of {record.tenant} would be too large", "Split the files into folders.")
        )
    return text


def from_json(text: bytes) -> Record:
    """Opens a stored record, or raises Unreadable with words that complete "the record ..."."""
    if _values_in(text) > _MOST_VALUES:
        raise versioned_json.Unreadable(f"is too large: it holds over {_MOST_VALUES:,} values")
    content = versioned_json.without_version(versioned_json.parsed(text), FORMAT_VERSION)
    lists = (content.get(key) for key in ("clients", "unmatched"))
    if any(isinstance(items, dict | list) and len(items) > MOST_CLIENTS for items in lists):
        raise versioned_json.Unreadable(f"is too large: it holds over {MOST_CLIENTS:,} clients")
    return versioned_json.validated(content, Record)


def tenant_of(text: bytes) -> str | None:
    """The tenant that a record is about, even if it is damaged or newer. None for any other JSON."""
    found = re.search(rb'"tenant": *"([^"]+)"', text) if b'"format_version"' in text else None
    return found[1].decode(errors="replace") if found else None


def _values_in(text: bytes) -> int:
    return sum(map(text.count, (b",", b"[", b"{")))


def _indented(value: Any, level: int = 0) -> str:
    if not (isinstance(value, dict) and value and level < _LEVELS_ON_LINES):
        return json.dumps(value)
    indent = "  " * level
    lines = (f"{indent}  {json.dumps(key)}: {_indented(inner, level + 1)}" for key, inner in value.items())
    return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
