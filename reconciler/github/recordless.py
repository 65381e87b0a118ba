"""Tells whether a repository's workflows write to its tenants without keeping the record.

A record beside such workflows was left by somebody's `sync`. It misses what they wrote, so it is out of date.
"""

import os
import posixpath
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from reconciler.model.diagnostics import Diagnostic, warning
from reconciler.model.suggestions import suggest


def repository_top(root: Path) -> Path:
    """The folder in which GitHub looks for workflows. `root` must be resolved."""
    return next((folder for folder in (root, *root.parents) if os.path.lexists(folder / ".git")), root)


def recordless_workflows(root: Path) -> list[str]:
    """The names of the workflows that apply the files in `root`, and keep no record of that."""
    top = repository_top(root.resolve())
    folder = root.resolve().relative_to(top).as_posix()
    return [
        path.name
        for path in sorted((top / ".github/workflows").glob("*.y*ml"))
        if any(_applies_without_a_record(inputs, folder) for inputs in _inputs_of_our_action(path))
    ]


def warnings_for_sync(root: Path) -> Iterator[Diagnostic]:
    if names := recordless_workflows(root):
        yield warning(
            f"the workflow {names[0]} keeps no record",
            "sync does not know what it has written, and so can take an undo for a pending change.",
            "To get workflows that keep the record:",
            command=suggest("init --upgrade"),
        )


def _inputs_of_our_action(path: Path) -> list[dict[str, Any]]:
    try:
        text = path.read_text("utf-8")
        jobs = yaml.load(text, yaml.BaseLoader)["jobs"].values() if "logoutctl" in text else ()
        steps = (step for job in jobs for step in job.get("steps", ()))
        return [dict(step.get("with", {})) for step in steps if "logoutctl" in step.get("uses", "")]
    except (OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError, yaml.YAMLError):
        return []  # GitHub can't run it either.


def _applies_without_a_record(inputs: dict[str, Any], folder: str) -> bool:
    is_this_folder = posixpath.normpath(str(inputs.get("directory", "."))) == folder
    keeps_none = str(inputs.get("record", "false")).lower() == "false"
    return inputs.get("command") == "apply" and is_this_folder and keeps_none
