"""Where a line of a terminal breaks."""

import re
from collections.abc import Callable

# A sign or a "not" stays with what follows. No line may start with "::", which GitHub's runner would obey.
_WORD = re.compile(r"(?:[-+!~?#$] |not (?:seen )?)?[^ ]+(?: +::[^ ]*)*")
# What a line hangs under: a column with a result, as in "not checked  ...", a matrix's marks, or its sign.
_LEAD = re.compile(r"[a-z]{2,12}(?: checked| tried)?  +|(?:[+*.] )+ | *(?:[-+!~?#] )?")


def break_points(text: str, width: int, size: Callable[[str], int] = len) -> tuple[str, list[int]]:
    """The indentation of the further lines, and the offset at which each starts."""
    lead = _LEAD.match(text)
    assert lead
    indent = " " * (lead.end() + (2 if lead[0].isspace() and lead.end() > 2 else 0))
    breaks: list[int] = []
    if size(text) > width:
        for word in list(_WORD.finditer(text))[1:]:
            so_far = indent + text[breaks[-1] : word.end()] if breaks else text[: word.end()]
            if size(so_far) > width:
                breaks.append(word.start())
    return indent, breaks


def wrapped_plain(text: str, width: int) -> str:
    """The text in lines of this width. Further lines are indented, so that each message stands out."""
    indent, breaks = break_points(text, width if text.startswith(" ") else width - 2)
    parts = (text[start:end].rstrip() for start, end in zip([0, *breaks], [*breaks, None], strict=True))
    return f"\n{indent or '  '}".join(parts)
