"""The plan: the one value that every renderer shows and that apply sends."""

import hashlib
import json
from collections.abc import Iterable
from datetime import date
from typing import Any, Literal

from reconciler.model.clients import distinct_name
from reconciler.model.diagnostics import Diagnostic
from reconciler.model.frozen import Frozen
from reconciler.model.logout import INITIATORS, SELECTED, Block, Logout, unknown_keys
from reconciler.planning.change import Change, Risk


class Mention(Frozen):
    """A client that a plan names without changing it."""

    client_id: str
    name: str
    source: str


class Exempted(Mention):
    reason: str
    until: date | None = None
    initiators: tuple[str, ...] = ()
    owner: str | None = None
    status: Literal["new", "extended"] | None = None
    changed: bool = False  # Since the base, and without asking for more.


class NotFollowing(Mention):
    """A client that misses a change to its profile, because it sets that key itself."""

    profile: str
    key: str


class Loosened(Frozen):
    """A key of the policy that allows more than it did, with the values that make the difference."""

    key: str
    values: tuple[str, ...]


class Plan(Frozen):
    """The changes for one tenant. schemas/plan.schema.json explains the fields, and which may be missing."""

    tenant: str
    environment: str | None
    base: str | None = None
    only: tuple[str, ...] = ()
    changes: tuple[Change, ...]
    drift: tuple[Change, ...] = ()
    released: tuple[Mention, ...] = ()
    released_with_logout: tuple[str, ...] = ()  # The ids of those among them that have logout on.
    unchanged: int
    unmanaged: int
    left_out: int = 0
    not_planned: int = 0
    absent: tuple[str, ...] = ()
    max_disabled: int
    exemptions: tuple[Exempted, ...]
    loosened: tuple[Loosened, ...] = ()
    not_following: tuple[NotFollowing, ...] = ()
    without_profile: tuple[Mention, ...] = ()
    shared_names: tuple[str, ...] = ()
    warnings: tuple[Diagnostic, ...]
    errors: tuple[Diagnostic, ...] = ()

    @property
    def digest(self) -> str:
        return digest_of(self.tenant, self.changes)

    @property
    def disabled(self) -> int:
        return count_turned_off(self.changes)

    @property
    def is_mass_disable(self) -> bool:
        return self.disabled > self.max_disabled

    @property
    def relaxes_rules(self) -> bool:
        return bool(self.loosened) or any(exemption.status for exemption in self.exemptions)

    @property
    def needs_review(self) -> bool:
        return bool(
            self.changes
            or self.released
            or self.errors
            or self.not_following
            or self.absent
            or self.relaxes_rules
        )

    def name_of(self, client: Change | Mention) -> str:
        return distinct_name(client.name, client.client_id, self.shared_names)

    def undo(self, changes: Iterable[Change]) -> "Plan":
        """The plan that takes this one back with these changes. It has the keys of version 0.1 alone."""
        names = {change.name for change in self.changes}
        return Plan(
            tenant=self.tenant,
            environment=self.environment,
            changes=riskiest_first(changes),
            unchanged=self.unchanged,
            unmanaged=self.unmanaged,
            max_disabled=self.max_disabled,
            exemptions=(),
            warnings=(),
            **if_any(shared_names=sorted(names.intersection(self.shared_names))),
        )


def if_any(**notes: Iterable[object]) -> dict[str, Any]:
    """The notes that are not empty. Without a newer key, an earlier release can open the saved plan too."""
    return {key: items for key, value in notes.items() if (items := tuple(value))}


def digest_of(tenant: str, changes: Iterable[Change]) -> str:
    """Names what these changes do to which tenant. Saved plans hold it, so its recipe must not change."""
    content = [
        [change.client_id, fingerprint(change.before), _with_sorted_initiators(change.after)]
        for change in sorted(changes, key=lambda change: change.client_id)
    ]
    return hashlib.sha256(json.dumps([tenant, content], sort_keys=True).encode()).hexdigest()


def count_turned_off(changes: Iterable[Change]) -> int:
    return sum(Risk.TURNED_OFF in change.risks for change in changes)


def fingerprint(block: Block) -> list[object]:
    """A value that is equal for two blocks when nothing would be lost by taking one for the other."""
    logout = Logout.of(block)
    unknown = {json.dumps(path): value for path, value in unknown_keys(block).items()}
    return [logout.urls, logout.mode, sorted(logout.selected), logout.session_metadata, unknown]


def _with_sorted_initiators(block: Block) -> Block:
    if SELECTED not in block.get(INITIATORS, {}):
        return block
    return block | {INITIATORS: block[INITIATORS] | {SELECTED: sorted(block[INITIATORS][SELECTED])}}


def riskiest_first(changes: Iterable[Change]) -> tuple[Change, ...]:
    by_name = sorted(changes, key=lambda change: (change.name.casefold(), change.client_id))
    return tuple(sorted(by_name, key=lambda change: (not change.weakens, not change.risks)))
