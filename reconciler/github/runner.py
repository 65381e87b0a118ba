"""What any command needs of the Actions runner: its commit, annotations, summaries and outputs."""

import os
import re
from collections.abc import Mapping
from pathlib import Path

from reconciler.model.diagnostics import Diagnostic
from reconciler.render.escaping import printable


def is_active() -> bool:
    return os.environ.get("GITHUB_ACTIONS") == "true"


def commit(variables: Mapping[str, str]) -> str | None:
    sha = variables.get("GITHUB_SHA", "")
    return sha if re.fullmatch(r"[0-9a-f]{7,64}", sha) else None


def annotation(diagnostic: Diagnostic) -> str:
    properties = ""
    if place := diagnostic.place:
        file = Path(os.path.relpath(place.file, os.environ.get("GITHUB_WORKSPACE") or None)).as_posix()
        properties = " file=" + _escaped(file).replace(":", "%3A").replace(",", "%2C")
        properties += f",line={place.line},col={place.column}" if place.line else ""
    lines = map(_escaped, (diagnostic.message, *diagnostic.details_and_command))
    return f"::{diagnostic.severity}{properties}::{'%0A'.join(lines)}"


def notice(message: str) -> str:
    return f"::notice::{_escaped(message)}"


def add_summary(markdown: str) -> None:
    _append("GITHUB_STEP_SUMMARY", f"{markdown}\n\n")


def set_outputs(**values: str) -> None:
    _append("GITHUB_OUTPUT", "".join(f"{name}={printable(value)}\n" for name, value in values.items()))


def _escaped(text: str) -> str:
    return printable(text).replace("%", "%25")


def _append(variable: str, text: str) -> None:
    if path := os.environ.get(variable):
        with Path(path).open("a", encoding="utf-8") as file:
            file.write(text)
