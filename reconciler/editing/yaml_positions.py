"""Where each value of one YAML or JSON document stands in its text, to the character."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import yaml

from reconciler.config.parsing import LOADER

_BREAK = re.compile("\r\n|[\r\n\x85\u2028\u2029]")
_JSON_ONLY = re.compile(r"\\.|\t")
_COMMENT = re.compile(r"(?<![^\s\[{,])#[^\r\n]*")


@dataclass
class Span:
    """Where one value starts and ends. A mapping's `children` are its keys and values, in turns."""

    kind: type[yaml.Event]
    start: int
    end: int
    text: str = ""
    style: str = ""  # A scalar's quote.
    is_flow: bool = False  # Written in brackets, or, for a scalar, inside them.
    anchor: str | None = None
    children: list["Span"] = field(default_factory=list)

    @property
    def is_mapping(self) -> bool:
        return self.kind is yaml.MappingStartEvent

    @property
    def is_alias(self) -> bool:
        return self.kind is yaml.AliasEvent

    @property
    def entries(self) -> list[tuple["Span", "Span"]]:
        """The first and the last span of each entry. For a list, both are the item."""
        if self.is_mapping:
            return list(zip(self.children[::2], self.children[1::2], strict=True))
        return [(item, item) for item in self.children]

    def walk(self) -> Iterator["Span"]:
        yield self
        for child in self.children:
            yield from child.walk()


class Layout:
    """A text and its spans. `bare` has every scalar and comment blanked out, which leaves the punctuation."""

    def __init__(self, text: str, *, is_json: bool) -> None:
        self.text = text
        self._lines = [0, *(match.end() for match in _BREAK.finditer(text))]
        # Only positions matter, so what JSON has and YAML lacks may be anything of the same length.
        readable = _JSON_ONLY.sub(lambda match: " " * len(match[0]), text) if is_json else text
        self._events = yaml.parse(readable, LOADER)
        first = next(event for event in self._events if isinstance(event, yaml.NodeEvent))
        self.root = self._span(first, in_flow=False)
        bare = list(text)
        for span in self.root.walk():
            if span.kind is yaml.ScalarEvent:
                # The line with a block scalar's | or > may have a comment.
                start = self.next_line(span.start) if span.style in ("|", ">") else span.start
                bare[start : span.end] = "x" * (span.end - start)
        self.comments = [match.span() for match in _COMMENT.finditer("".join(bare))]
        for start, end in self.comments:
            bare[start:end] = " " * (end - start)
        self.bare = "".join(bare)

    def line_start(self, at: int) -> int:
        return max(self.text.rfind("\n", 0, at), self.text.rfind("\r", 0, at)) + 1

    def next_line(self, at: int) -> int:
        match = re.compile(r"\r\n|[\r\n]").search(self.text, at)
        return match.end() if match else len(self.text)

    def before(self, span: Span) -> str:
        """The text between the start of the span's line and the span."""
        return self.text[self.line_start(span.start) : span.start]

    def _span(self, event: Any, *, in_flow: bool) -> Span:
        start, end = self._offset(event.start_mark), self._offset(event.end_mark)
        span = Span(type(event), start, end, anchor=event.anchor)
        if isinstance(event, yaml.CollectionStartEvent):
            span.is_flow = bool(event.flow_style)
            while not isinstance(child := next(self._events), yaml.CollectionEndEvent):
                span.children.append(self._span(child, in_flow=span.is_flow))
            span.end = self._offset(child.end_mark) if span.is_flow else span.children[-1].end
        elif isinstance(event, yaml.ScalarEvent):
            span.text, span.style, span.is_flow = event.value, event.style or "", in_flow
            span.end = span.start + len(self.text[span.start : span.end].rstrip())
        return span

    def _offset(self, mark: Any) -> int:
        return int(self._lines[mark.line] + mark.column) if mark.line < len(self._lines) else len(self.text)
