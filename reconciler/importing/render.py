"""What an import did, or would do, as lines of plain text."""

import re
from collections.abc import Iterator
from difflib import unified_diff
from operator import attrgetter

from reconciler.importing.results import Edit, EnvironmentImport, Imported, Reason
from reconciler.model.clients import DesiredClient, name_key
from reconciler.model.diagnostics import counted, quoted
from reconciler.model.suggestions import suggest
from reconciler.planning.difference import Difference

_RARER_REASONS: dict[Reason, str] = {
    "unapplied": "kept because the file's change is not applied yet",
    "unable": "that can't have logout",
    "anothers": "of another environment in this tenant",
    "ignored": "under policy.ignore",
}


def total_lines(result: Imported, *, is_dry_run: bool, may_edit: bool) -> Iterator[str]:
    written = f"{counted(len(result.files), 'file')} {'would be ' if is_dry_run else ''}written"
    if len(result.environments) == 1:
        yield f"{written}, {_unedited(result.environments[0], may_edit)}."
        return
    for own in result.environments:
        yield f"{own.environment}: {len(own.edits):,} imported, {_unedited(own, may_edit)}."
    yield f"{written}."


def _unedited(result: EnvironmentImport, may_edit: bool) -> str:
    count = result.unedited
    parts = [
        f"{count['kept']:,} already {'as in the tenant' if may_edit else 'there (--update edits them)'}",
        f"{count['off']:,} with logout off (--all writes them)",
        *(f"{count[reason]:,} {words}" for reason, words in _RARER_REASONS.items() if count[reason]),
    ]
    return f"{', '.join(parts)}, {count['skipped']:,} skipped"


def edit_lines(result: Imported) -> Iterator[str]:
    for own in result.environments:
        if len(result.environments) == 1:
            yield from _edits(own)
        elif own.edits:
            yield from (f"{own.environment}:", *(f"  {line}" for line in _edits(own)))
    if result.schema:
        yield f"wrote {result.schema}"


def _edits(result: EnvironmentImport) -> Iterator[str]:
    for edit in result.edits:
        scope = {"widened": "now also", "narrowed": "no longer"}.get(edit.action)
        why = f", {scope} in {result.environment}" if scope else ""
        if edit.before and edit.after and name_key(edit.before.label) != name_key(edit.after.label):
            why += f", {'paired with' if scope else 'renamed from'} {edit.before.label}"
        yield f"{'wrote' if edit.action == 'wrote' else 'updated'} {edit.file}  ({edit.name}{why})"
        yield from (f"    {line}" for line in _details(edit))


def _details(edit: Edit) -> Iterator[str]:
    before, after = edit.before, edit.after
    if not (before and after):
        return
    if edit.action == "updated":
        yield from _what_changed(before, after)
    if before.profile != after.profile:
        old, new = (f"profile {side.profile}" if side.profile else "no profile" for side in (before, after))
        yield f"moves from {old} to {new}" if edit.action == "updated" else f"has {new} here, and not {old}"
    # A later edit of a lower layer, such as the profile, will not reach these keys.
    for key, now in after.settings.items():
        then = before.settings.get(key) if edit.action == "updated" else None
        instead = ", in place of its profile" if then and then.is_from_profile else ""
        if now.layer == "override" and not (then and then.layer == "override"):
            yield f"has an override for {key}{instead}"
        elif now.layer == "client" and instead:
            yield f"sets {key} itself{instead}"
    if edit.action == "updated" and before.overridden - after.overridden:
        yield f"needs no override for {', '.join(sorted(before.overridden - after.overridden))}"
    if edit.client and edit.client.logout != after.logout:
        yield "keeps its change that is not applied yet"


def _what_changed(before: DesiredClient, after: DesiredClient) -> Iterator[str]:
    difference = Difference.between(before.block, after.block)
    for sign, side in (("-", attrgetter("removed")), ("+", attrgetter("added"))):
        modes = [f"mode {mode}" for mode in side(difference.mode) if mode != "custom"]
        metadata = ["session metadata"] if side(difference.session_metadata) else []
        for value in (*side(difference.urls), *side(difference.selected), *modes, *metadata):
            yield f"{sign} {value}"


def diff_lines(file: str, old: str, new: str) -> Iterator[str]:
    before, after = (re.findall(r"(?s)(?=.)([^\r\n]*)\r?\n?", text.expandtabs(4)) for text in (old, new))
    return unified_diff(before, after, f"a/{file}" if old else "/dev/null", f"b/{file}", lineterm="")


def doubt_lines(result: Imported) -> Iterator[str]:
    doubts = [doubt for own in result.environments for doubt in own.doubts]
    for edit, other, text, joined_text in doubts:
        yield from ("", f"{quoted(edit.name)} may be the same application as {quoted(other.label)}.")
        yield from (f"If so, delete {edit.file},", f"and make {other.place.file} serve this tenant too:")
        lines = list(diff_lines(other.place.file, text, joined_text))[3:]
        yield from (f"  {line}" for line in lines or ["(Its layout needs an edit by hand.)"])
    yield from [""] if doubts else []


def profile_lines(result: Imported) -> Iterator[str]:
    if not result.profiles_to_add:
        return
    yield from ("", "Several files list the same initiators. They can share this, in logoutctl.yaml:")
    yield from ("", "profiles:")
    for number, (first, *rest) in result.profiles_to_add:
        yield from (f"  {first}  # {counted(number, 'client')}", *(f"  {line}" for line in rest))
    yield from ("", "Then this moves those files onto it:", suggest("import --update").indented(), "")
