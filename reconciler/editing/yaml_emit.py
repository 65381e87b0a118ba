"""Values as a person would write them in a client file."""

import json
import re
from collections.abc import Iterator
from typing import Any

import yaml

from reconciler.model.logout import SELECTED

_ON_ONE_LINE = (SELECTED, "environments")
_NOT_TEXT = ("true", "false", "yes", "no", "on", "off", "null")


def scalar(value: Any, *, style: str = "", in_flow: bool = False) -> str:
    """One value as YAML, in the given style of quotes where those can hold it."""
    if not isinstance(value, str):
        return json.dumps(value)
    if style == "'" and value.isprintable():
        return "'{}'".format(value.replace("'", "''"))
    if style != '"' and value.isprintable() and _needs_no_quotes(value, in_flow):
        return value
    return yaml.dump(value, default_style='"', allow_unicode=True, width=2**30).rstrip("\n")


def inline(value: Any) -> str:
    if isinstance(value, dict):
        entries = (f"{scalar(key, in_flow=True)}: {inline(inner)}" for key, inner in value.items())
        return "{" + ", ".join(entries) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(inline, value)) + "]"
    return scalar(value, in_flow=True)


def block_lines(mapping: dict[str, Any], step: str = "  ") -> Iterator[str]:
    for key, value in mapping.items():
        if isinstance(value, dict) and value:
            yield f"{scalar(key)}:"
            yield from (step + line for line in block_lines(value, step))
        elif isinstance(value, list) and value and key not in _ON_ONE_LINE:
            yield f"{scalar(key)}:"
            yield from (f"{step}- {scalar(item)}" for item in value)
        else:
            yield f"{scalar(key)}: {inline(value) if isinstance(value, dict | list) else scalar(value)}"


def _needs_no_quotes(text: str, in_flow: bool) -> bool:
    """Whether the bare text is text, even to an editor, which takes 0123 for a number and no for false."""
    is_odd = re.search(r": | #|[: ]$", text) or (in_flow and re.search(r"[\[\]{},?]", text))
    is_word = re.match(r"[^\W\d_]|\$", text) and text.lower() not in _NOT_TEXT
    return bool(is_word and not is_odd)
