"""Keeps text from files and tenants as text, wherever it is shown."""

import json
import re
from collections.abc import Iterable

from reconciler.model.logout import without_passwords

# Emoji, and words in Arabic and Indic scripts, are spelt with these. Between other letters they only hide.
_JOINABLE = r"[\u0600-\u0dff\u2190-\u2bff\ufe0f\U0001f000-\U0001faff]"
_JOINER = re.compile(rf"(?<={_JOINABLE})[\u200c\u200d](?={_JOINABLE})")


def printable(text: str) -> str:
    """One line that can neither steer a terminal nor be read by GitHub's runner as a command.

    All that people read passes through here, so this is also where a password in a URL is masked.
    """
    text = without_passwords(text)
    if not text.isprintable():
        joiners = {found.start() for found in _JOINER.finditer(text)}
        text = "".join(
            c if c.isprintable() or index in joiners else c.encode("unicode_escape").decode()
            for index, c in enumerate(text)
        )
    # The runner obeys "::" at the start of a line, and the older "##[" anywhere in it.
    return re.sub(r"^(\s*):(?=:)", r"\1\\x3a", text).replace("##[", "#\\x23[")


def as_json(content: object, *, is_plan: bool = False) -> str:
    """The content as JSON, with passwords in URLs masked. A plan keeps them, or it could not be applied."""
    text = json.dumps(content, indent=2).replace("##[", "#\\u0023[")
    return text if is_plan else without_passwords(text)


def code(text: str, longest: int = 300) -> str:
    """A Markdown code span, inside which GitHub formats, links and mentions nothing."""
    text = _without_comments(text) or " "
    if len(text) > longest:
        text = text[:longest] + "..."
    fence = _fence(text, shortest=1)
    padding = " " if "`" in text else ""
    return f"{fence}{padding}{text}{padding}{fence}"


def code_block(lines: Iterable[str], language: str = "text") -> str:
    body = "\n".join(map(_without_comments, lines))
    fence = _fence(body, shortest=3)
    return f"{fence}{language}\n{body}\n{fence}"


def table_row(*cells: str) -> str:
    """A row of a Markdown table. Pipes are escaped even in code spans, as the row is split first."""
    return "| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |"


def table_head(*cells: str) -> str:
    return f"{table_row(*cells)}\n|{'---|' * len(cells)}"


def _without_comments(text: str) -> str:
    # Bots, ours too, know their comments by a marker in an HTML comment.
    return printable(text).replace("<!--", "\\x3c!--")


def _fence(text: str, shortest: int) -> str:
    return "`" * max([shortest, *(len(run) + 1 for run in re.findall("`+", text))])
