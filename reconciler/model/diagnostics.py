"""Problems as values: where, what, and what to do.

The text is raw and may quote a file or a tenant. Whoever shows it escapes it.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from difflib import get_close_matches
from typing import Any, Literal

_LONGEST_QUOTE = 120


@dataclass(frozen=True, order=True, slots=True)
class Place:
    """A position in a file, whose path starts at the repository's folder. Line 0 means the whole file."""

    file: str
    line: int = 0
    column: int = 0

    def __str__(self) -> str:
        return f"{self.file}:{self.line}:{self.column}" if self.line else self.file


@dataclass(frozen=True, slots=True)
class Diagnostic:
    """A problem. If it suggests a `command`, the last of its `details` leads up to that."""

    severity: Literal["error", "warning"]
    message: str
    details: tuple[str, ...] = ()
    place: Place | None = None
    command: str = ""

    def __str__(self) -> str:
        """On one line, where a suggested command and the words that lead up to it have no place."""
        details = self.details[:-1] if self.command else self.details
        return " ".join((f"{self.message}.", *details)) if details else self.message

    @property
    def details_and_command(self) -> tuple[str, ...]:
        return (*self.details, self.command) if self.command else self.details

    def with_notes(self, *notes: str) -> "Diagnostic":
        """Adds details, without parting the command from the words that lead up to it."""
        return replace(self, details=(*notes, *self.details) if self.command else (*self.details, *notes))

    def to_json(self) -> dict[str, Any]:
        """The command is the last of the details, since older versions refuse a plan with another key."""
        place = asdict(self.place) if self.place else None
        details = list(self.details_and_command)
        return {"severity": self.severity, "message": self.message, "details": details, "place": place}


def error(message: str, *details: str, place: Place | None = None, command: str = "") -> Diagnostic:
    return Diagnostic("error", message, tuple(filter(None, details)), place, command)


def warning(message: str, *details: str, place: Place | None = None, command: str = "") -> Diagnostic:
    return Diagnostic("warning", message, tuple(filter(None, details)), place, command)


def as_warning(diagnostic: Diagnostic) -> Diagnostic:
    return replace(diagnostic, severity="warning")


def has_errors(diagnostics: Iterable[Diagnostic]) -> bool:
    return any(diagnostic.severity == "error" for diagnostic in diagnostics)


def in_file_order(diagnostics: Iterable[Diagnostic]) -> list[Diagnostic]:
    return sorted(diagnostics, key=lambda diagnostic: diagnostic.place or Place(""))


def with_environments(problems: Mapping[str | None, Iterable[Diagnostic]]) -> list[Diagnostic]:
    """Every problem once, with the environments that have it. None stands for a project without any."""
    where: dict[Diagnostic, list[str]] = {}
    for environment, own in problems.items():
        for problem in dict.fromkeys(own):
            where.setdefault(problem, []).extend(filter(None, [environment]))
    return [
        replace(problem, message=f"in {', '.join(names)}: {problem.message}") if names else problem
        for problem, names in where.items()
    ]


class Failure(Exception):
    """Ends a command with exit code 1 and these diagnostics, in place of a traceback."""

    def __init__(self, *diagnostics: Diagnostic) -> None:
        super().__init__(*diagnostics)
        self.diagnostics = diagnostics

    def __str__(self) -> str:
        return " ".join(map(str, self.diagnostics))


def quoted(text: str) -> str:
    return f'"{text}"' if len(text) <= _LONGEST_QUOTE else f'"{text[:_LONGEST_QUOTE]}..."'


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def first_few(names: Sequence[str], most: int) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")


def near_matches(word: str, choices: Iterable[str], most: int = 1) -> list[str]:
    """The choices that `word` may stand for. Letter case and separators count for nothing."""
    by_letters = {_letters(choice): choice for choice in choices}
    letters = _letters(word[:200])
    shuffled = (choice for choice in by_letters if sorted(choice) == sorted(letters))  # Such as wbe for web.
    found = get_close_matches(letters, by_letters, most, 0.7) or list(shuffled)[:most]
    return [by_letters[choice] for choice in found]


def did_you_mean(word: str, choices: Iterable[str], most: int = 1) -> str:
    matches = near_matches(word, choices, most)
    return f"Did you mean {' or '.join(map(quoted, matches))}?" if matches else ""


def _letters(word: str) -> str:
    return re.sub(r"[-_\s]", "", word).casefold()
