"""What `validate --fix` has edited: one line for each kind of edit, however many files it is in."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from reconciler.fixing.layers import Edit
from reconciler.model.diagnostics import counted, first_few

_MOST_FILES = 3


def edit_lines(edits: Sequence[Edit]) -> Iterator[str]:
    alike = defaultdict(list)
    for edit in edits:
        alike[edit.added, edit.target].append(edit)
    for (added, target), same in alike.items():
        count = len({use.client.document for edit in same for use in edit.uses})
        files = first_few(list(dict.fromkeys(edit.place.file for edit in same)), _MOST_FILES)
        if added:
            yield f"Added {', '.join(added)} to {target}, for {counted(count, 'client')}: {files}"
        else:
            kept = counted(count, "exempt client")
            yield f"Kept {kept} as before, by copying the profile's list to {target}: {files}"
    if not edits:
        yield "No file was changed."
