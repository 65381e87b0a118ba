"""The hidden lines at the top of our comments and issues. They outlive releases, and must stay readable.

    <!-- logoutctl plan env=production digest=d596... -->
    <!-- logoutctl data {"folder": "infra", "shown": {"1767225600": "KEY KEY", "": "KEY"}} -->

The first line says what the comment is. The second, which version 0.1 did not write, holds the rest.
Changes are stored as short hashes, whose recipes must not change.
A change is filed under the time at which it was first shown. A new one has none yet: it dates from
the comment's last edit, so that only GitHub's clock is ever compared with the time of an approval.
"""

import base64
import hashlib
import json
import math
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple
from urllib.parse import quote, unquote

from pydantic import BaseModel, ValidationError

from reconciler.model.logout import Block, unknown_keys
from reconciler.planning.change import Change
from reconciler.planning.plan import fingerprint

_MARKER = re.compile(
    r"<!-- logoutctl (plan|outcome|drift|monitor) env=(\S*) digest=([0-9a-f]*) -->"
    r"(?:\r?\n<!-- logoutctl data (.*) -->)?"
)


class Topic(NamedTuple):
    """What a comment is about. `folder` holds clients.d/, and is empty at the top of the repository."""

    environment: str | None
    folder: str


class MarkerData(BaseModel):
    """The second line. A plan has `shown`, an outcome `tenant` to `signature`, and an issue `signature`."""

    folder: str = ""
    shown: dict[str, str] = {}
    approved_earlier: dict[str, str] = {}  # No longer shown. If one comes back, its approval still counts.
    tenant: str = ""
    spent: str = ""  # The `result_key` of each change that was written, or found in the tenant.
    done: bool = False  # Nothing of this pull request is left to write.
    final: bool = False  # Nor of any before it.
    signature: str = ""  # Equal for two that say the same.
    alarms: str = ""  # Those that an issue of the monitor lists.


@dataclass(frozen=True)
class Marker:
    """Both lines. `kind` is plan, outcome, drift or monitor, whose `digest` names an application."""

    kind: str
    environment: str | None
    digest: str
    data: MarkerData | None

    def is_about(self, topic: Topic) -> bool:
        """Version 0.1 allowed one folder in a repository, and did not name it."""
        is_this_folder = not self.data or self.data.folder == topic.folder
        return is_this_folder and self.environment == topic.environment


class ShownChange(NamedTuple):
    """One change in a plan comment. `since` is when it first stood there, by GitHub's clock.

    `result` is a `result_key`. `before` and `base` are `start_key`s: of the tenant, and of the earlier files.
    """

    result: str
    before: str
    base: str = ""
    since: float = math.inf

    @classmethod
    def of(cls, tenant: str, change: Change, since: float = math.inf) -> "ShownChange":
        base = start_key(change.base, change.after) if change.base else ""
        result = result_key(tenant, change.client_id, change.after)
        return cls(result, start_key(change.before, change.after), base, since)

    @property
    def identity(self) -> tuple[str, str]:
        """Equal for the same change in two versions of a comment."""
        return self.result, self.before

    def is_approved(self, approvals: Sequence[float]) -> bool:
        """Whether one of the approvals came after it was shown. With none at all, the merge counts."""
        return not approvals or max(approvals) >= self.since


def write(kind: str, topic: Topic, digest: str, data: MarkerData) -> str:
    content = data.model_copy(update={"folder": topic.folder}).model_dump_json(exclude_defaults=True)
    first = f"<!-- logoutctl {kind} env={quote(topic.environment or '')} digest={digest} -->"
    escaped = content.replace("-", "\\u002d").replace(">", "\\u003e")  # Or it could end the comment.
    return f"{first}\n<!-- logoutctl data {escaped} -->\n"


def read(body: str | None) -> Marker | None:
    match = _MARKER.match(body or "")
    if match is None:
        return None
    kind, environment, digest, content = match.groups()
    try:
        data = MarkerData.model_validate_json(content) if content else None
    except ValidationError:
        return None
    return Marker(kind, unquote(environment) or None, digest, data)


def pack(changes: Iterable[ShownChange]) -> dict[str, str]:
    by_time = defaultdict(list)
    for change in changes:
        time = "" if math.isinf(change.since) else str(int(change.since))
        by_time[time].append(change.result + change.before + change.base)
    return {time: " ".join(keys) for time, keys in by_time.items()}


def unpack(packed: dict[str, str], last_edit: float) -> list[ShownChange]:
    return [
        ShownChange(keys[:12], keys[12:20], keys[20:], float(time) if time.isdecimal() else last_edit)
        for time, text in packed.items()
        for keys in text.split()
    ]


def result_key(tenant: str, client_id: str, after: Block) -> str:
    """Stands for one client having these settings."""
    return _key([tenant, client_id, fingerprint(after)[:-1]], size=9)


def start_key(before: Block, after: Block) -> str:
    """Stands for all that is replaced when `after` is written over `before`."""
    kept = unknown_keys(after)
    dropped = sorted(json.dumps(pair) for pair in unknown_keys(before).items() if pair[0] not in kept)
    return _key([fingerprint(before)[:-1], dropped], size=6)


def signature(parts: Iterable[object]) -> str:
    """Tells whether a comment or an issue would say something new."""
    return _key(sorted(map(str, parts)), size=9)


def _key(content: object, size: int) -> str:
    return base64.b64encode(hashlib.sha256(json.dumps(content).encode()).digest()[:size]).decode()
