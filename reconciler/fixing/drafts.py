"""Carries edits out on the text of the files, in memory."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from copy import deepcopy
from typing import NamedTuple

import yaml

from reconciler.config.decoding import MAX_BYTES
from reconciler.config.file_trees import Folder
from reconciler.editing.text_edits import edited
from reconciler.editing.text_file import UNUSUAL_LAYOUT, TextFile, parsed
from reconciler.fixing.layers import Edit
from reconciler.model.diagnostics import Failure, error
from reconciler.model.logout import INITIATORS, SELECTED, in_order
from reconciler.system.storage import is_read_only


class Drafts(NamedTuple):
    """Each file's content before and after, and the edits that could not be made, each with the reason."""

    files: dict[str, tuple[bytes, bytes]]
    refused: list[tuple[Edit, str]]


def draft(folder: Folder, edits: Sequence[Edit]) -> Drafts:
    names = dict.fromkeys(edit.place.file for edit in edits)
    files = {name: TextFile(folder.read(name, MAX_BYTES) or b"") for name in names}
    by_document, refused = defaultdict(list), []
    for edit in edits:
        by_document[edit.place.file, files[edit.place.file].part_at(edit.place.line)].append(edit)
    for (name, index), own in by_document.items():
        file = files[name]
        try:
            file.parts[index] = _new_text(folder, file, index, own)
        except Failure as failure:
            # One list that can't be edited must not hold up the other profiles.
            alone = [(edit, why) for edit in own if (why := _objection_to(folder, file, index, edit))]
            refused += alone or [(edit, failure.diagnostics[0].message) for edit in own]
    return Drafts({name: (file.original, file.content()) for name, file in files.items()}, refused)


def _objection_to(folder: Folder, file: TextFile, index: int, edit: Edit) -> str | None:
    try:
        _new_text(folder, file, index, [edit])
    except Failure as failure:
        return failure.diagnostics[0].message
    return None


def _new_text(folder: Folder, file: TextFile, index: int, edits: Sequence[Edit]) -> str:
    """One document's text with its edits. Raises Failure unless that reads back as was meant."""
    name, text = edits[0].place.file, file.parts[index]
    if is_read_only(folder.root / name):
        raise Failure(error("the file is read-only"))
    old = parsed(name, text).data
    new = deepcopy(old)
    for edit in edits:
        block = new
        for key in edit.path:
            block = block.setdefault(key, {})
        listed = block.setdefault(INITIATORS, {"mode": "custom", SELECTED: []})[SELECTED]
        listed += in_order(edit.initiators.difference(listed))
    is_json = name.lower().endswith(".json")
    # An anchor may be edited if all its aliases are to change alike. If not, the second try names it.
    for through_anchors in (True, False):
        with suppress(yaml.YAMLError, UnicodeEncodeError):
            result = edited(
                text, old, new, is_json=is_json, newline=file.newline, through_anchors=through_anchors
            )
            result.encode(file.encoding)
            if parsed(name, result).data == new:
                return result
    raise Failure(UNUSUAL_LAYOUT)
