"""A file's bytes as the text of each of its documents, and back, with its encoding and line ends."""

import re
from bisect import bisect_right
from itertools import accumulate

from reconciler.config.decoding import encoding_of
from reconciler.config.document import Document
from reconciler.config.parsing import read_documents
from reconciler.model.diagnostics import Diagnostic, Failure, error, has_errors

UNUSUAL_LAYOUT = error("its layout is too unusual for a safe edit", "Edit it by hand.")

_NEWLINE = re.compile(r"\r\n|\r|\n")
_DOCUMENT_START = re.compile(r"(?<=[\r\n])(?=---(?:\s|$))")


class TextFile:
    """A file in parts, one for each document, so that an edit reads only its own."""

    def __init__(self, content: bytes) -> None:
        self.original = content
        self._mark, self.encoding = encoding_of(content)
        text = content[len(self._mark) :].decode(self.encoding)
        self.newline = match[0] if (match := _NEWLINE.search(text)) else "\n"
        self.parts = _DOCUMENT_START.split(text)
        self.first_parts = list(self.parts)
        self.count_lines()

    def count_lines(self) -> None:
        self._first_lines = list(accumulate((len(_NEWLINE.findall(part)) for part in self.parts), initial=1))

    def part_at(self, line: int) -> int:
        return min(bisect_right(self._first_lines, line), len(self.parts)) - 1

    def content(self) -> bytes:
        return self._mark + "".join(self.parts).encode(self.encoding)


def parsed(name: str, text: str) -> Document:
    """The one document in this text. Raises Failure if it holds anything else."""
    problems: list[Diagnostic] = []
    documents = list(read_documents(name, text.encode(), problems))
    if len(documents) != 1 or has_errors(problems):
        raise Failure(UNUSUAL_LAYOUT)
    return documents[0]
