"""One parsed document, which knows where each of its values stands."""

import re
from dataclasses import dataclass, field
from typing import Any

from reconciler.config.yaml_hints import marker_hint
from reconciler.model.diagnostics import Diagnostic, Place, error
from reconciler.model.layers import Setting
from reconciler.model.logout import METADATA, URLS

KeyPath = tuple[str | int, ...]

_NULLS = ("", "~", "null", "Null", "NULL")
_BOOLEANS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


@dataclass(slots=True)
class Node:
    """A YAML value and its position. `keys` has the positions of a mapping's keys."""

    value: "str | list[Node] | dict[str, Node]"
    line: int
    column: int
    unquoted: bool = False
    keys: "dict[str, Node]" = field(default_factory=dict)
    size: int = 1  # Both count what aliases bring in.
    height: int = 0


class Document:
    """One YAML or JSON document, with its content as plain JSON in `data`.

    A scalar stays the text that was typed, except at the few keys that take another type. So
    `name: no` and `client_id: 0123` mean what they say, which YAML's own typing would not give.
    """

    def __init__(self, file: str, lines: list[str], root: Node) -> None:
        self.file = file
        self._lines = lines
        self._root = root
        self.data = self._data(root, ())

    def get(self, *path: str | int) -> Any:
        """The value at `path`, or None where the document has another shape."""
        value = self.data
        for step in path:
            if isinstance(value, list):
                value = dict(enumerate(value))
            value = value.get(step) if isinstance(value, dict) else None
        return value

    def mapping(self, *path: str | int) -> dict[str, Any]:
        """The mapping at `path`, or an empty one where the document has anything else."""
        value = self.get(*path)
        return value if isinstance(value, dict) else {}

    def place(self, path: KeyPath, *, of_key: bool = False) -> Place:
        """Where the value at `path` stands, or else its nearest parent."""
        node = key = self._root
        for step in path:
            if isinstance(node.value, dict) and isinstance(step, str) and step in node.value:
                node, key = node.value[step], node.keys[step]
            elif isinstance(node.value, list) and isinstance(step, int) and step < len(node.value):
                node = key = node.value[step]
            else:
                break
        found = key if of_key else node
        return Place(self.file, found.line, found.column)

    def error(
        self, path: KeyPath, message: str, *details: str, of_key: bool = False, command: str = ""
    ) -> Diagnostic:
        place = self.place(path, of_key=of_key)
        line = self._lines[place.line - 1] if place.line <= len(self._lines) else ""
        return error(message, marker_hint(line[place.column - 1 :]), *details, place=place, command=command)

    def layer(self, path: KeyPath, kind: Any) -> dict[str, Setting]:
        """The keys of the block at `path`. Even invalid ones are taken, so that checking can go on."""
        settings = {}
        for key, value in self.mapping(*path).items():
            place = self.place((*path, key), of_key=True)
            settings[key] = Setting(value, kind, place, self.place((*path, key, 0)) if key == URLS else place)
        return settings

    def _data(self, node: Node, path: KeyPath) -> Any:
        if isinstance(node.value, dict):
            return {key: self._data(child, (*path, key)) for key, child in node.value.items()}
        if isinstance(node.value, list):
            return [self._data(child, (*path, index)) for index, child in enumerate(node.value)]
        return self._typed(node.value, path) if node.unquoted else node.value

    def _typed(self, text: str, path: KeyPath) -> Any:
        if text in _NULLS:
            is_a_name = path == ("name",) or path[::2] == ("overrides", "name")  # It may be "null".
            return text if text and is_a_name and not self.file.lower().endswith(".json") else None
        is_monitor = len(path) == 3 and path[::2] == ("environments", "monitor")
        if is_monitor or path[-2:] == (METADATA, "include"):
            return _BOOLEANS.get(text.lower(), text)
        if path[-2:] == ("policy", "max_disabled") and re.fullmatch(r"-?[0-9]{1,9}", text):
            return int(text)
        return text
