"""Which values of which fields a change adds and removes."""

import json
from typing import NamedTuple

from deepdiff import DeepDiff

from reconciler.model.logout import INITIATORS, METADATA, SELECTED, URLS, Block, unknown_keys
from reconciler.planning.change import Change


class FieldChange(NamedTuple):
    field: str
    added: list[str]
    removed: list[str]


def field_changes(change: Change) -> list[FieldChange]:
    before, after = _by_field(change.before), _by_field(change.after)
    fields = list(before | after)
    difference = DeepDiff(
        {field: set(before.get(field, ())) for field in fields},
        {field: set(after.get(field, ())) for field in fields},
        view="tree",
    )
    added = {
        (level.up.path(output_format="list")[0], level.t2) for level in difference.get("set_item_added", ())
    }
    removed = {
        (level.up.path(output_format="list")[0], level.t1) for level in difference.get("set_item_removed", ())
    }
    changes = [
        FieldChange(
            field,
            [value for value in after.get(field, ()) if (field, value) in added],
            [value for value in before.get(field, ()) if (field, value) in removed],
        )
        for field in fields
    ]
    return [each for each in changes if each.added or each.removed]


def _by_field(block: Block) -> dict[str, list[str]]:
    """Each field as a list of texts, whose order means nothing."""
    initiators = block.get(INITIATORS, {})
    return {
        URLS: block[URLS],
        "mode": [str(initiators["mode"])] if "mode" in initiators else [],
        SELECTED: initiators.get(SELECTED, []),
        METADATA: ["include"] if block.get(METADATA, {}).get("include") is True else [],
        **{".".join(path): [json.dumps(value)] for path, value in unknown_keys(block).items()},
    }
