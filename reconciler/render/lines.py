"""Lines for a terminal, which every text renderer builds on."""

from collections.abc import Iterable, Iterator, Sequence

from rich.cells import cell_len
from rich.style import Style
from rich.text import Text

from reconciler.model.suggestions import Command
from reconciler.render.escaping import printable
from reconciler.render.wrapping import break_points

# Changes nothing to look at. As a style, it stays with its line when lines are joined and split.
_UNBROKEN = Style(meta={"unbroken": True})


def line(*parts: str | tuple[str, str]) -> Text:
    """A line of plain or (text, style) parts. Every line is made here, so that each is escaped.

    If a part is a `Command`, the line is never wrapped.
    """
    styled = [(part, "") if isinstance(part, str) else part for part in parts]
    result = Text.assemble(*((printable(text), style) for text, style in styled))
    if any(isinstance(text, Command) for text, _ in styled):
        result.stylize(_UNBROKEN)
    return result


def page(lines: Iterable[Text]) -> Text:
    return Text("\n").join(lines)


def staircase(columns: Sequence[str]) -> Iterator[Text]:
    """Heads for one-character columns, so that a matrix of any initiators fits a narrow terminal."""
    for index, column in enumerate(columns):
        yield line(("| " * index, "dim"), column)
    yield line((" ".join("|" * len(columns)), "dim"))


def filled(items: Iterable[str], width: int) -> list[list[str]]:
    """The items in rows, as many in each as fit with a comma after them."""
    rows: list[list[str]] = []
    room = 0
    for item in items:
        size = cell_len(printable(item)) + 2
        if size > room:
            rows.append([])
            room = width + 1
        rows[-1].append(item)
        room -= size
    return rows


def wrapped(text: Text, width: int) -> Text:
    """Breaks long lines between words. A word that is longer than a line, such as a URL, stays whole."""
    return page(part for row in text.split(allow_blank=True) for part in _wrapped_line(row, width))


def _wrapped_line(text: Text, width: int) -> Iterator[Text]:
    if any(span.style is _UNBROKEN for span in text.spans):
        yield text
        return
    indent, breaks = break_points(text.plain, width, cell_len)
    for number, part in enumerate(text.divide(breaks) if breaks else [text]):
        if breaks:
            part.rstrip()
        yield Text(indent) + part if number else part
