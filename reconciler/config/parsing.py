"""Parses YAML or JSON text into documents, within limits on their size and depth.

The tree is built here, from the events of PyYAML's C parser. PyYAML's own composer recurses without
a bound, lets a repeated key win in silence, and retypes scalars.
"""

import json
import re
from collections.abc import Iterator

import yaml

from reconciler.config import yaml_hints
from reconciler.config.decoding import as_text
from reconciler.config.document import Document, Node
from reconciler.model.diagnostics import Diagnostic, Failure, Place, error, quoted

MAX_DEPTH = 32
MAX_NODES = 100_000

_TOO_DEEP = f"values are nested more than {MAX_DEPTH} deep"
_USUAL_MISTAKES = (
    "Check the indentation of this line and the one above, and that a space follows each key's colon. "
    'Put quotes around a value that holds ": ", or starts with a character such as *, & or @.'
)
LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_STANDARD = "tag:yaml.org,2002:"
_TEXT_TAGS = ("!", f"{_STANDARD}str")
_HARMLESS_TAGS = {None, "!", *(_STANDARD + tag for tag in ("str", "bool", "int", "null", "seq", "map"))}
_UNPRINTABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x84\x86-\x9f\ufffe\uffff]")
_JSON_ONLY = re.compile(r"\\\\|\\ud[89ab][0-9a-f]{2}\\ud[c-f][0-9a-f]{2}|\t", re.I)


def read_documents(file: str, content: bytes, diagnostics: list[Diagnostic]) -> Iterator[Document]:
    """The documents of a file, as far as it can be read."""
    try:
        yield from parse(file, as_text(content, file, diagnostics), diagnostics)
    except Failure as failure:
        diagnostics += failure.diagnostics


def parse(file: str, text: str, diagnostics: list[Diagnostic]) -> Iterator[Document]:
    """The documents that are not empty. Raises Failure where the rest of the text can't be read."""
    if conflict := yaml_hints.merge_conflict(file, text):
        raise Failure(conflict)
    if match := _UNPRINTABLE.search(text):
        at = match.start()
        place = Place(file, text.count("\n", 0, at) + 1, at - text.rfind("\n", 0, at))
        raise Failure(error(f"a control character, U+{ord(match[0]):04X}", "Remove it.", place=place))
    lines = text.split("\n")
    if file.lower().endswith(".json"):
        text = _JSON_ONLY.sub(_as_yaml, text)
    try:
        for root in _Composer(file, text, diagnostics).roots():
            document = Document(file, lines, root)
            if document.data is not None:
                yield document
    except yaml.MarkedYAMLError as problem:
        raise Failure(_syntax_error(file, lines, problem)) from None


def _as_yaml(match: re.Match[str]) -> str:
    """JSON is YAML, but for tabs between values and for characters escaped as two halves."""
    found = match[0]
    return " " if found == "\t" else found if found == "\\\\" else json.loads(f'"{found}"')


def _syntax_error(file: str, lines: list[str], problem: yaml.MarkedYAMLError) -> Diagnostic:
    mark, context = problem.problem_mark, problem.context or ""
    place = Place(file, mark.line + 1, mark.column + 1) if mark else Place(file, 1, 1)
    if "nesting depth" in (problem.problem or ""):  # The C parser looks ahead, and has a limit of its own.
        return error(_TOO_DEEP, place=place)
    if mistake := yaml_hints.behind_syntax_error(file, lines, place.line, in_flow="flow" in context):
        return mistake
    start = f"line {problem.context_mark.line + 1}" if problem.context_mark else "this line"
    if "quoted scalar" in context:
        advice = f"Check the quotes that open on {start}, and any backslash inside them."
    elif "flow node" in context:
        advice = "A value is missing here, or a bracket before it is not closed."
    elif "flow" in context:
        advice = f"Check the commas and the closing bracket of what opens on {start}."
    elif "simple key" in context:
        advice = f"The key on {start} needs a colon and a space after it."
    else:
        advice = _USUAL_MISTAKES
    language = "JSON" if file.lower().endswith(".json") else "YAML"
    return error(f"not valid {language}", advice, place=place)


class _Composer:
    """Builds each document's tree of nodes from the parser's events."""

    def __init__(self, file: str, text: str, diagnostics: list[Diagnostic]) -> None:
        self._file = file
        self._events: Iterator[yaml.Event] = yaml.parse(text, LOADER)
        self._diagnostics = diagnostics
        self._anchors: dict[str, Node] = {}
        self._written = 0  # Nodes in this document.
        self._expanded = 0  # Nodes that aliases have added to the whole file.

    def roots(self) -> Iterator[Node]:
        for event in self._events:
            if isinstance(event, yaml.DocumentStartEvent):
                self._anchors, self._written = {}, 0
                yield self._node(next(self._events), depth=0)

    def _node(self, event: yaml.Event, depth: int) -> Node:
        assert event.start_mark is not None
        node = Node("", event.start_mark.line + 1, event.start_mark.column + 1)
        if isinstance(event, yaml.AliasEvent):
            return self._alias(node, str(event.anchor), depth)
        assert isinstance(event, (yaml.ScalarEvent, yaml.CollectionStartEvent))
        self._written += 1
        if self._written > MAX_NODES:
            raise Failure(self._error(node, f"the document has more than {MAX_NODES:,} nodes"))
        if event.tag not in _HARMLESS_TAGS:
            tag = quoted(str(event.tag).replace(_STANDARD, "!!"))
            raise Failure(self._error(node, f"the YAML tag {tag} is not allowed", yaml_hints.tag_hint(tag)))
        if isinstance(event, yaml.ScalarEvent):
            self._scalar(node, event)
        else:
            self._check_depth(node, depth + 1)
            children = self._children(node, depth + 1)
            if isinstance(event, yaml.MappingStartEvent):
                self._mapping(node, children)
            else:
                node.value = children
        if event.anchor:
            self._anchors[event.anchor] = node
        return node

    def _children(self, parent: Node, depth: int) -> list[Node]:
        children, parent.height = [], 1
        for event in self._events:
            if isinstance(event, yaml.CollectionEndEvent):
                break
            children.append(child := self._node(event, depth))
            parent.size += child.size
            parent.height = max(parent.height, child.height + 1)
        return children

    def _scalar(self, node: Node, event: yaml.ScalarEvent) -> None:
        node.value = event.value
        node.unquoted = not event.style and event.tag not in _TEXT_TAGS
        if node.unquoted and not event.value.isascii():
            yaml_hints.check_unquoted_text(event.value, Place(self._file, node.line, node.column))

    def _mapping(self, node: Node, children: list[Node]) -> None:
        entries: dict[str, Node] = {}
        for key, value in zip(children[::2], children[1::2], strict=True):
            if not isinstance(key.value, str):
                raise Failure(self._error(key, "a key must be text", "Put quotes around text in braces."))
            if key.value in entries:
                first = f"It is first given on line {node.keys[key.value].line}."
                hint = "Separate clients with a line of ---." if key.value == "name" else ""
                self._diagnostics.append(self._error(key, f"duplicate key {quoted(key.value)}", first, hint))
            else:
                entries[key.value], node.keys[key.value] = value, key
        if merged := entries.pop("<<", None):
            for source in merged.value if isinstance(merged.value, list) else [merged]:
                if not isinstance(source.value, dict):
                    raise Failure(self._error(source, "<< merges mappings only"))
                entries, node.keys = source.value | entries, source.keys | node.keys
        node.value = entries

    def _alias(self, alias: Node, name: str, depth: int) -> Node:
        node = self._anchors.get(name)
        if node is None:
            advice = "An anchor must be complete before its alias, and does not reach past ---."
            raise Failure(self._error(alias, f"no anchor named {quoted(name)}", advice))
        self._check_depth(alias, depth + node.height)
        self._expanded += node.size
        if self._expanded > MAX_NODES:
            raise Failure(self._error(alias, f"aliases expand to more than {MAX_NODES:,} nodes"))
        return node

    def _check_depth(self, node: Node, depth: int) -> None:
        if depth > MAX_DEPTH:
            raise Failure(self._error(node, _TOO_DEEP))

    def _error(self, node: Node, message: str, *details: str) -> Diagnostic:
        return error(message, *details, place=Place(self._file, node.line, node.column))
