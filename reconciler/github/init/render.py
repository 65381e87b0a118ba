"""What `init` did, as lines of plain text."""

from collections.abc import Iterator

from reconciler.github.init.operation import Initialised
from reconciler.model.project import RecordSettings
from reconciler.model.suggestions import suggest


def init_lines(result: Initialised) -> Iterator[str]:
    yield from (f"{fate:<8}{file}" for file, fate in result.files.items())
    yield ""
    if result.has_another_action:
        yield "No workflow was written, because the action here is another copy. Run this with --upgrade."
    elif result.source:
        yield f"The workflows get logoutctl from {result.source}."
    else:
        yield "The workflows must know where to get logoutctl. To add them, run this again with --source."
    if result.starts_a_record:
        branch = RecordSettings().branch
        yield f"The preview and the write job now get contents: write, to push the branch {branch}."
        yield f"If a ruleset covers every branch, exclude that one. Your setting stays: gate: {result.gate}."
    if result.is_pair_kept:
        yield "The apply and environment workflows work as a pair, so both stay as they are, with no record."
    if result.keeps_drift:
        yield "The drift workflow stays. To switch to the hourly monitor, delete it and run this again."
        yield "The reader then needs the scope read:logs, and the job pushes the branch logoutctl-evidence."
    if "edited" in result.files.values():
        yield "An edited workflow is kept, also with any older revision of the action in its `uses:` lines."
        yield "For the new workflow, delete yours, run this again, and redo your edits."
    if result.only_monitors and not result.is_upgrade:
        yield from ("Next: check the policy, commit these files, and try:", suggest("monitor").indented())
    elif "clients.d/example.yaml" in result.files:  # There were no client files.
        start = "edit clients.d/example.yaml, or delete it and"
        yield from (f"Next: {start} import your tenant's clients:", suggest("import --update").indented())
        yield from ("Then check the files:", suggest("validate").indented())
