"""Makes one document's text say other data, and changes only the lines that must change.

Each edit is a splice at positions that the parser gave, so all other text stays as it was typed. A
comment on a line that goes is kept, on a line of its own.
"""

import json
import re
from typing import Any

from reconciler.config.document import KeyPath
from reconciler.editing import yaml_emit
from reconciler.editing.yaml_positions import Layout, Span
from reconciler.model.diagnostics import Failure, error, quoted


def edited(
    text: str,
    old: dict[str, Any],
    new: dict[str, Any],
    *,
    is_json: bool,
    newline: str,
    through_anchors: bool = False,
) -> str:
    """The text, which says `old`, changed to say `new`. Raises Failure for an edit that is not safe.

    `through_anchors` edits a shared value where it is written, and leaves its aliases alone. They change
    with it, so the caller must check that the result says `new`.
    """
    is_ended = text.endswith(("\n", "\r"))
    editor = _TextEditor(text if is_ended else text + newline, is_json, newline, through_anchors)
    editor.change((), old, new)
    return editor.layout.text if is_ended else editor.layout.text.removesuffix(newline)


class _TextEditor:
    def __init__(self, text: str, is_json: bool, newline: str, through_anchors: bool) -> None:
        self._through_anchors = through_anchors
        self._is_json = is_json
        self._newline = newline
        self.layout = Layout(text, is_json=is_json)

    def change(self, path: KeyPath, old: Any, new: Any) -> None:
        """Changes the value at `path`. It adds before it removes, so that nothing is empty in between."""
        if old == new or (self._through_anchors and self._is_written_elsewhere(path)):
            return
        if isinstance(old, dict) and isinstance(new, dict):
            for index, key in enumerate(new):
                if key in old:
                    self.change((*path, key), old[key], new[key])
                else:
                    self._add_key(self._find(path), key, new[key], after=list(new)[:index])
            for key in [key for key in old if key not in new]:
                self._remove(path, key)
        elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new) == 1:
            self.change((*path, 0), old[0], new[0])
        elif isinstance(old, list) and isinstance(new, list):
            for item in [item for item in new if item not in old]:
                self._add_item(self._find(path), item)
            for index in reversed([index for index, item in enumerate(old) if item not in new]):
                self._remove(path, index)
        else:
            span = self._find(path)
            text = " " * (span.start == span.end) + self._as_text(new, like=span)
            self._splice(span.start, span.end, "  ".join([text, *self._comments(span.start, span.end)]))

    def _find(self, path: KeyPath) -> Span:
        span = self.layout.root
        for depth, step in enumerate(path):
            span = span.entries[self._index(span, step)][1]
            self._check_unshared(span, path[: depth + 1])
        return span

    def _is_written_elsewhere(self, path: KeyPath) -> bool:
        """Whether the value is an alias, or comes from a merge key."""
        if not path:
            return False
        keys = [key.text for key, _ in self._find(path[:-1]).entries]
        return (isinstance(path[-1], str) and path[-1] not in keys) or self._find(path).is_alias

    def _index(self, parent: Span, step: str | int) -> int:
        keys = [key.text for key, _ in parent.entries]
        if isinstance(step, str) and step not in keys:
            raise Failure(error(f"{quoted(step)} comes from a merge key (<<), which other values may share"))
        return keys.index(step) if isinstance(step, str) else step

    def _check_unshared(self, span: Span, path: KeyPath) -> None:
        aliases = (other.anchor for other in self.layout.root.walk() if other.is_alias)
        if span.anchor and span.anchor in aliases and not self._through_anchors:
            key = next(step for step in reversed(path) if isinstance(step, str))
            raise Failure(error(f"{quoted(key)} is shared through the anchor &{span.anchor}"))

    def _add_key(self, mapping: Span, key: str, value: Any, after: list[str]) -> None:
        earlier = [entry for entry in mapping.entries if entry[0].text in after]
        if mapping.is_flow:
            previous = next(reversed(earlier or mapping.entries), None)
            self._add_in_flow(mapping, previous, self._flow_entry(mapping, key, value))
            return
        layout, first = self.layout, mapping.children[0]
        indent = " " * len(layout.before(first))
        at = self._after(earlier[-1][1], indent) if earlier else layout.line_start(first.start)
        lines = yaml_emit.block_lines({key: value}, self._step)
        self._splice(at, at, "".join(indent + line + self._newline for line in lines))

    def _add_item(self, items: Span, value: Any) -> None:
        last = items.children[-1] if items.children else None
        text = self._as_text(value, like=last)
        if last and not items.is_flow:
            at = self.layout.next_line(last.end)
            self._splice(at, at, self.layout.before(last) + text + self._newline)
        else:
            self._add_in_flow(items, (last, last) if last else None, text)

    def _add_in_flow(self, parent: Span, previous: tuple[Span, Span] | None, text: str) -> None:
        layout = self.layout
        if previous is None:
            self._splice(parent.end - 1, parent.end - 1, text)
            return
        lead, end = layout.before(previous[0]), previous[1].end
        rest_of_line = layout.bare[end : layout.next_line(end)].strip()
        if lead.strip():
            self._splice(end, end, f", {text}")
        elif rest_of_line in ("", ","):  # One entry to a line, and maybe a comment that belongs to the last.
            at = layout.next_line(end)
            line = lead + text + rest_of_line + self._newline
            self._splice(end, at, ("" if rest_of_line else ",") + layout.text[end:at] + line)
        else:
            self._splice(end, end, f",{self._newline}{lead}{text}")

    def _remove(self, path: KeyPath, step: str | int) -> None:
        parent, layout = self._find(path), self.layout
        first, last = parent.entries[self._index(parent, step)]
        for span in last.walk():
            if not span.is_alias:
                self._check_unshared(span, (*path, step))
        if parent.is_flow:
            self._remove_in_flow(parent, first, last)
            return
        start, end = layout.line_start(first.start), layout.next_line(last.end)
        comments = self._comment_lines(start, end)
        if len(parent.entries) > 1:
            self._splice(start, end, comments)
        else:  # Nothing after a key would be null, not an empty list.
            colon = layout.bare.rindex(":", 0, start) + 1
            empty = " {}" if parent.is_mapping else " []"
            self._splice(colon, end, empty + layout.text[colon:start] + comments)

    def _remove_in_flow(self, parent: Span, first: Span, last: Span) -> None:
        layout = self.layout
        following = re.compile(r"[ \t]*,[ \t]*").match(layout.bare, last.end)
        start, end = first.start, following.end() if following else last.end
        end = min([end, *(at for at, _ in layout.comments if at >= last.end)])
        comma = -1 if following else layout.bare.rfind(",", parent.start, start)
        if not layout.before(first).strip() and not layout.bare[end : layout.next_line(end)].strip():
            start, end = layout.line_start(start), layout.next_line(end)
        comments = self._comment_lines(start, end)
        if comma < 0:
            self._splice(start, end, comments)
        else:
            between = layout.text[comma + 1 : start]
            self._splice(comma, end, (between if re.search(r"[\r\n]", between) else "") + comments)

    def _comments(self, start: int, end: int) -> list[str]:
        return [self.layout.text[at:to] for at, to in self.layout.comments if start <= at < end]

    def _comment_lines(self, start: int, end: int) -> str:
        removed = self.layout.text[start:end]
        indent = " " * (len(removed) - len(removed.lstrip(" ")))
        return "".join(indent + comment + self._newline for comment in self._comments(start, end))

    def _after(self, value: Span, indent: str) -> int:
        """The line after a value, and after the comments that are indented as a part of it."""
        layout = self.layout
        at = layout.next_line(value.end)
        while re.compile(rf"{indent} +#").match(layout.text, at):
            at = layout.next_line(at)
        return at

    def _flow_entry(self, mapping: Span, key: str, value: Any) -> str:
        if not self._is_json:
            return yaml_emit.inline({key: value})[1:-1]
        lead = self.layout.before(mapping.children[0]) if mapping.children else "{"
        text = json.dumps(value, indent=None if lead.strip() else self._step, ensure_ascii=False)
        return f"{json.dumps(key)}: " + text.replace("\n", self._newline + lead)

    def _as_text(self, value: Any, like: Span | None) -> str:
        if self._is_json:
            return json.dumps(value, ensure_ascii=isinstance(value, str) and not value.isprintable())
        if isinstance(value, dict | list) or like is None:
            return yaml_emit.inline(value)
        return yaml_emit.scalar(value, style=like.style, in_flow=like.is_flow)

    @property
    def _step(self) -> str:
        """One level of this document's indentation."""
        keys = (key for span in self.layout.root.walk() if span.is_mapping for key, _ in span.entries)
        return next((lead for lead in map(self.layout.before, keys) if lead.isspace()), "  ")

    def _splice(self, start: int, end: int, text: str) -> None:
        whole = self.layout.text
        self.layout = Layout(whole[:start] + text + whole[end:], is_json=self._is_json)
