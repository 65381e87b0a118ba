"""What `monitor` keeps of one tenant: a file for each UTC day, and a memory for the next run.

schemas/evidence.schema.json describes the stored form. It outlives releases. It must hold no user,
administrator, secret or URL, no text from the log, and nothing of an ignored client.
"""

import json
from datetime import date
from enum import StrEnum
from typing import Any, NamedTuple

from pydantic import AwareDatetime, NonNegativeInt

from reconciler.model.frozen import Frozen
from reconciler.model.spans import Span

FORMAT_VERSION = 1
MOST_BYTES = 64 * 2**20
NO_CLIENT = ""  # In place of an id, for the deliveries of a client that no run has seen.
UNKNOWN_INITIATOR = "unknown"
_FILE_KEY = "file:"


class Kind(StrEnum):
    """The kinds of alarm, the most urgent first."""

    FAILING = "failing"
    BREACH = "breach"
    DRIFT = "drift"
    STALLED = "stalled"


class Settings(Frozen):
    """A live client's block. With `covers_all`, `initiators` are those that were known then."""

    logout_on: bool
    initiators: tuple[str, ...] = ()
    covers_all: bool = False
    url_hash: str = ""


class Exempt(Frozen):
    reason: str
    until: date | None = None
    initiators: tuple[str, ...] = ()


class Snapshot(Frozen):
    """One client as a run saw it. A file that matches no client has one too, with no `settings`."""

    name: str
    owner: str | None = None
    settings: Settings | None = None
    exemption: Exempt | None = None
    is_judged: bool = False  # The policy asks something of it, so having no breach means something.
    required: tuple[str, ...] = ()  # The initiators that the policy asks of it, before any exemption.
    alarms: tuple[Kind, ...] = ()

    @property
    def url_hash(self) -> str:
        """Empty while logout is off."""
        return self.settings.url_hash if self.settings else ""


class Change(Frozen):
    """A client was found to be as in `now`, between the runs `after` and `by`. None is gone, or ignored."""

    client: str  # Its id, or a `file_key`.
    after: AwareDatetime | None = None  # None for the tenant's first run.
    by: AwareDatetime
    now: Snapshot | None = None


class Count(NamedTuple):
    accepted: NonNegativeInt = 0
    failed: NonNegativeInt = 0


class Day(Frozen):
    """One UTC day. `deliveries` are all of those in `log_read`, by client id and initiator."""

    looks: tuple[AwareDatetime, ...] = ()
    log_read: tuple[Span, ...] = ()
    deliveries: dict[str, dict[str, Count]] = {}  # noqa: RUF012
    changes: tuple[Change, ...] = ()


class Attempt(Frozen):
    """One delivery, as far as the rule for `failing` needs it. Only a failed one has a likely `cause`."""

    time: AwareDatetime
    status: int | None = None
    cause: str | None = None

    @property
    def was_accepted(self) -> bool:
        return self.cause is None


class ClientMemory(Frozen):
    """What the next run must know of one client."""

    snapshot: Snapshot
    alarms_since: dict[Kind, AwareDatetime] = {}  # noqa: RUF012
    # The run that first saw its URL, unless it had that URL when it was first seen.
    url_since: AwareDatetime | None = None
    unsettled_since: AwareDatetime | None = None  # The first run that saw it pending, waiting or in error.
    attempts: tuple[Attempt, ...] = ()  # Its last accepted delivery, and the last few that failed after it.


class Memory(Frozen):
    """What the next run must know of the tenant. The first three say whose evidence this is."""

    tenant: str
    folder: str
    environment: str | None
    uncounted: tuple[Span, ...]  # The time whose deliveries a run may still count. It includes the future.
    looked_at: AwareDatetime | None = None
    log_checked_at: AwareDatetime | None = None
    clients: dict[str, ClientMemory] = {}  # noqa: RUF012


def file_key(label: str) -> str:
    """Stands in for the id of a client that its file does not find."""
    return f"{_FILE_KEY}{label}"


def client_id_of(key: str) -> str | None:
    return None if key == NO_CLIENT or key.startswith(_FILE_KEY) else key


def to_json(value: Day | Memory) -> str:
    """With a line for each client, so that a diff shows what a run has changed."""
    content = {"format_version": FORMAT_VERSION, **value.model_dump(mode="json", exclude_defaults=True)}
    return "{\n" + ",\n".join(f'"{key}": {_on_lines(inner)}' for key, inner in content.items()) + "\n}\n"


def _on_lines(value: Any) -> str:
    if isinstance(value, dict):
        return (
            "{\n"
            + ",\n".join(f"  {json.dumps(key)}: {json.dumps(value[key])}" for key in sorted(value))
            + "\n}"
        )
    if isinstance(value, list):
        return "[\n" + ",\n".join(f"  {json.dumps(item)}" for item in value) + "\n]"
    return json.dumps(value)
