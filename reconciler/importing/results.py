"""What an import did to the files, or would do."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from reconciler.model.clients import DesiredClient, LiveClient
from reconciler.model.diagnostics import Diagnostic

# Why a client was given no edit.
Reason = Literal["kept", "unapplied", "off", "ignored", "unable", "anothers", "skipped"]


class Edit(NamedTuple):
    """What was done for one client. A widened file has gained this environment, and a narrowed one lost it.

    `before` is the document that the client was paired with, and `after` what it now says of this tenant.
    """

    action: Literal["wrote", "updated", "widened", "narrowed"]
    file: str
    name: str
    client: LiveClient | None = None
    before: DesiredClient | None = None
    after: DesiredClient | None = None


class Doubt(NamedTuple):
    """A new file that may be for the same application as `other`, and the text that would serve both."""

    edit: Edit
    other: DesiredClient
    text: str
    joined_text: str


@dataclass
class EnvironmentImport:
    """What an import did for one environment. `unedited` counts the clients with no edit, by the reason."""

    environment: str | None
    edits: list[Edit] = field(default_factory=list)
    unedited: Counter[Reason] = field(default_factory=Counter)
    doubts: list[Doubt] = field(default_factory=list)
    problems: list[Diagnostic] = field(default_factory=list)


@dataclass
class Imported:
    """The result of an import. `problems` has those of every environment too."""

    environments: list[EnvironmentImport]
    files: dict[str, tuple[bytes, bytes]]  # Before and after.
    problems: list[Diagnostic]
    schema: str | None = None  # Its file, if that was written for the new files to point editors at.
    profiles_to_add: list[tuple[int, list[str]]] = field(default_factory=list)  # Clients, and lines.
