"""What differs between two blocks. deepdiff finds it, and every gain, loss, risk and report reads it."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache

from deepdiff import DeepDiff

from reconciler.model.logout import (
    INITIATORS,
    METADATA,
    SELECTED,
    URLS,
    Block,
    Logout,
    in_order,
    tidy,
    unknown_keys,
)

# A block as lists of texts, whose order means nothing. A key is ("means", "says" or "key", a name).
_Canonical = dict[tuple[str, str], list[str]]


@dataclass(frozen=True)
class Delta:
    """The values that one aspect of a block gains and loses. It is false if there are none."""

    added: tuple[str, ...] = ()
    removed: tuple[str, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.added or self.removed)

    def inverse(self) -> "Delta":
        return Delta(added=self.removed, removed=self.added)


@dataclass(frozen=True)
class Difference:
    """From one block to another: in what they mean for users, and in the `fields` that they spell out."""

    on: Delta = Delta()  # "on" is added where logout is turned on, and removed where it is turned off.
    urls: Delta = Delta()
    hosts: Delta = Delta()
    mode: Delta = Delta()
    selected: Delta = Delta()  # The list of mode `custom`.
    initiators: Delta = Delta()  # Those that log users out, in either mode.
    session_metadata: Delta = Delta()
    fields: Mapping[str, Delta] = field(default_factory=dict)
    keys: tuple[str, ...] = ()  # The block's keys that mean something else, each taken by itself.

    @classmethod
    def between(cls, before: Block, after: Block, initiators: Iterable[str] = ()) -> "Difference":
        """Compares two blocks. Mode `all` stands for the `initiators`, and those that either block lists."""
        names = in_order((*initiators, *Logout.of(before).selected, *Logout.of(after).selected))
        deltas = _deltas(_canonical(tidy(before), names), _canonical(tidy(after), names))
        return cls(
            **{name: delta for (kind, name), delta in deltas.items() if kind == "means"},
            fields={name: delta for (kind, name), delta in deltas.items() if kind == "says"},
            keys=tuple(name for kind, name in deltas if kind == "key"),
        )

    def inverse(self) -> "Difference":
        """The way back, from the second block to the first."""
        return Difference(
            **{name: delta.inverse() for name, delta in vars(self).items() if isinstance(delta, Delta)},
            fields={name: delta.inverse() for name, delta in self.fields.items()},
            keys=self.keys,
        )


def _canonical(block: Block, initiators: Iterable[str]) -> _Canonical:
    logout, subscription = Logout.of(block), block.get(INITIATORS, {})
    if_on = Logout.of(block | {URLS: ["any"]})
    return {
        ("key", URLS): list(logout.urls),
        ("key", INITIATORS): [if_on.mode, *if_on.selected],
        ("key", METADATA): ["include"] if if_on.session_metadata else [],
        ("means", "on"): ["on"] if logout.on else [],
        ("means", "urls"): list(logout.urls),
        ("means", "hosts"): sorted(logout.hosts),
        ("means", "mode"): [logout.mode],
        ("means", "selected"): list(in_order(logout.selected)),
        ("means", "initiators"): list(filter(logout.covers, initiators)),
        ("means", "session_metadata"): ["include"] if logout.session_metadata else [],
        ("says", URLS): block[URLS],
        ("says", "mode"): [str(subscription["mode"])] if "mode" in subscription else [],
        ("says", SELECTED): subscription.get(SELECTED, []),
        ("says", METADATA): ["include"] if if_on.session_metadata else [],
        **{("says", ".".join(path)): [json.dumps(value)] for path, value in unknown_keys(block).items()},
    }


def _deltas(before: _Canonical, after: _Canonical) -> dict[tuple[str, str], Delta]:
    """The delta of every key that differs, in the blocks' order."""
    pairs = {key: (tuple(before.get(key, ())), tuple(after.get(key, ()))) for key in before | after}
    deltas = {key: _delta(old, new) for key, (old, new) in pairs.items() if old != new}
    return {key: delta for key, delta in deltas.items() if delta}


# deepdiff is slow, and the clients of a tenant have few different lists of initiators between them.
@lru_cache(maxsize=256)
def _delta(before: tuple[str, ...], after: tuple[str, ...]) -> Delta:
    found = DeepDiff(set(before), set(after), view="tree")
    added = {level.t2 for level in found.get("set_item_added", ())}
    removed = {level.t1 for level in found.get("set_item_removed", ())}
    return Delta(
        tuple(text for text in after if text in added), tuple(text for text in before if text in removed)
    )
