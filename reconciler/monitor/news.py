"""`monitor --news`: the alarms that are new or have cleared since the same command last ran in this clone.

The evidence can't tell that by itself, because any other run, such as a look from a laptop, makes an alarm
old there. So the clone notes what the command has told. Without that note, every alarm is news.
"""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from pydantic import TypeAdapter

from reconciler.model.diagnostics import Failure, warning
from reconciler.monitor.results import Alarm, TenantWatch
from reconciler.operations.progress import Progress
from reconciler.system.git import Git
from reconciler.system.storage import write_atomically

_TOLD = TypeAdapter(dict[str, list[Alarm]])  # By the label of their environment.


def with_all_news(
    watches: Sequence[TenantWatch], root: Path, flags: Sequence[Sequence[str]], progress: Progress
) -> list[TenantWatch]:
    """Commands with other `flags` mail other people, so each has a note of its own."""
    try:
        path = _note_for(root, flags)
    except Failure:  # The run has said already that there is no usable repository.
        return list(watches)
    try:
        told = _TOLD.validate_python(json.loads(path.read_bytes()))  # A name need not be valid Unicode.
    except (OSError, ValueError):
        told = {}
    found = [_since(told.get(watch.label, ()), watch) for watch in watches]
    # An alarm that a failed run did not see may still hold, and its end must be told later.
    now = {watch.label: list(watch.alarms) for watch in watches if watch.checked or watch.alarms}
    try:
        write_atomically(path, json.dumps(_TOLD.dump_python(told | now, mode="json")))
    except OSError as problem:
        advice = "So the next run tells these alarms again."
        progress.problems([warning(f"{path} could not be saved: {problem.strerror}", advice)])
    return found


def _note_for(root: Path, flags: Sequence[Sequence[str]]) -> Path:
    with Git(root) as git:
        command = hashlib.sha256(json.dumps([git.prefix, *flags]).encode()).hexdigest()[:16]
        folder = git.run("rev-parse", "--absolute-git-dir").stdout.removesuffix("\n")
    return Path(folder, f"logoutctl-news-{command}.json")


def _since(told: Sequence[Alarm], watch: TenantWatch) -> TenantWatch:
    known = {(alarm.kind, alarm.key) for alarm in told}
    present = {(alarm.kind, alarm.key) for alarm in (*watch.alarms, *watch.cleared)}
    alarms = [replace(one, is_new=one.is_new or (one.kind, one.key) not in known) for one in watch.alarms]
    ended = [
        replace(alarm, detail="Another run saw it clear.", is_new=False, advice="", command="")
        for alarm in told
        if (alarm.kind, alarm.key) not in present and watch.is_kept
    ]
    return replace(watch, alarms=alarms, cleared=[*watch.cleared, *ended])
