"""Reads and writes saved plans, and keeps an undo file usable however its apply ends."""

from collections.abc import Callable
from itertools import count
from pathlib import Path

from reconciler.model.clients import CLIENTS_FOLDER
from reconciler.model.diagnostics import Failure, error, warning
from reconciler.model.suggestions import suggest
from reconciler.operations.progress import Progress
from reconciler.planning import saved
from reconciler.planning.outcomes import ApplyResult
from reconciler.planning.plan import Plan
from reconciler.render.escaping import as_json
from reconciler.system.storage import write_atomically


def open_plan(path: Path) -> Plan:
    content = path.read_bytes()
    if CLIENTS_FOLDER in path.absolute().parts and b"format_version" not in content:
        advice, command = "To apply just its clients:", suggest("apply", only=[path.as_posix()])
        raise Failure(error(f"{path}: this is a client file, not a saved plan", advice, command=command))
    return saved.from_json(content, str(path))


def save_plan(plan: Plan, path: Path) -> None:
    write_atomically(path, _text(plan))


def with_undo_file(
    plan: Plan, path: Path, write: Callable[[], ApplyResult], progress: Progress
) -> ApplyResult:
    undo = plan.undo(change.inverse() for change in plan.changes)
    _set_aside_an_earlier_one(path, undo, progress)
    save_plan(undo, path)
    result = write()
    # Undoing is all or nothing, so one client in an unforeseen state would block it for the others.
    if (corrected := result.undo()) != undo:
        try:
            save_plan(corrected, path)
        except OSError as problem:
            message = f"{path} could not be corrected, and may be stale: {problem.strerror}"
            progress.problems([warning(message)])
    return result


def _set_aside_an_earlier_one(path: Path, undo: Plan, progress: Progress) -> None:
    """Keeps an earlier undo file under another name. A second try undoes only what the first left over."""
    if path.is_file() and path.read_bytes() not in (b"", _text(undo).encode()):
        names = (path.with_name(f"{path.stem}.{number}{path.suffix}") for number in count(1))
        kept = path.rename(next(name for name in names if not name.exists()))
        advice, command = f"To undo that run too, once {path} is applied:", suggest("apply", kept)
        progress.problems([warning(f"the earlier {path} is now {kept}", advice, command=command)])


def _text(plan: Plan) -> str:
    return as_json(saved.to_json(plan), is_plan=True) + "\n"
