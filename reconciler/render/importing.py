"""What an import did, or would do, as lines of plain text."""

from collections.abc import Iterator, Sequence
from difflib import unified_diff

from reconciler.model.diagnostics import counted
from reconciler.model.logout import Logout, in_order
from reconciler.model.written import Imported


def import_lines(result: Imported) -> Iterator[str]:
    yield from _diff_lines(result) if result.is_dry_run else _edit_lines(result)
    if result.profiles_to_add:
        yield from _profile_lines(result)


def import_totals(result: Imported, *, edits: bool) -> str:
    """`edits` says whether this import may change the files that exist."""
    kept = "already as in the tenant" if edits else "already there (--update edits them)"
    return (
        f"{counted(len(result.files), 'file')} {'would be ' if result.is_dry_run else ''}written, "
        f"{result.kept:,} {kept}, "
        f"{result.off:,} with logout off (--all writes them), {result.skipped:,} skipped."
    )


def _edit_lines(result: Imported) -> Iterator[str]:
    for edit in result.edits:
        why = " is not in this tenant" if edit.action == "narrowed" else ""
        why += f", renamed from {edit.earlier_name}" if edit.earlier_name else ""
        yield f"{edit.action} {edit.file}  ({edit.name}{why})"
        if edit.replaced:  # The file may have held a change that was never applied, or committed.
            yield from (f"    {each}" for each in _what_changed(*edit.replaced))
    if result.schema:
        yield f"wrote {result.schema}"


def _what_changed(old: Logout, new: Logout) -> Iterator[str]:
    for before, after in zip(_settings(old), _settings(new), strict=True):
        yield from (f"- {each}" for each in before if each not in after)
        yield from (f"+ {each}" for each in after if each not in before)


def _settings(logout: Logout) -> list[Sequence[str]]:
    initiators = in_order(logout.selected) if logout.mode == "custom" else [f"mode {logout.mode}"]
    return [logout.urls, initiators, ["session metadata"] if logout.session_metadata else []]


def _diff_lines(result: Imported) -> Iterator[str]:
    for file, (old, new) in result.files.items():
        names = (f"a/{file}" if old else "/dev/null", f"b/{file}")
        before, after = (
            text.expandtabs(4).removesuffix("\n").split("\n") if text else [] for text in (old, new)
        )
        yield from unified_diff(before, after, *names, lineterm="")


def _profile_lines(result: Imported) -> Iterator[str]:
    yield ""
    yield "Several files list the same initiators. They can share this, in logoutctl.yaml:"
    yield from ("", "profiles:")
    for number, (first, *rest) in result.profiles_to_add:
        yield from (f"  {first}  # {counted(number, 'client')}", *(f"  {line}" for line in rest))
    environment = f" --env {result.environment}" if result.environment else ""
    yield from ("", f"Then `logoutctl import --force{environment}` moves those files onto it.")
    yield from ("Apply any waiting change first, as that also takes this tenant's settings.", "")
