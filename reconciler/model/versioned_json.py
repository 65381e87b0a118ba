"""Opens the JSON that logoutctl stores with a `format_version`, such as plans, records and audits.

`read` takes all the steps. A format that has checks of its own between them calls them one by one.
"""

import json
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

Model = TypeVar("Model", bound=BaseModel)

_MOST_ERRORS = 1000  # pydantic lists all or none, and a million would fill the memory.


class Unreadable(ValueError):
    """Its words complete a sentence such as "the record ...". The caller adds the place and the way out."""


class NewerFormat(Unreadable):
    """A later release has written it."""


def read(text: str | bytes, model: type[Model], newest_format: int) -> Model:
    return validated(without_version(parsed(text), newest_format), model)


def parsed(text: str | bytes) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        raise Unreadable("is cut off, or is not JSON") from None


def without_version(content: Any, newest_format: int) -> dict[str, Any]:
    """The other keys, if the `format_version` is one that this release reads."""
    version = content.get("format_version") if isinstance(content, dict) else None
    if type(version) is not int or version < 1:
        raise Unreadable("is not one of logoutctl's: it has no valid format_version")
    if version > newest_format:
        raise NewerFormat(f"has format {version}, and this logoutctl reads up to {newest_format}")
    return {key: value for key, value in content.items() if key != "format_version"}


def validated(content: dict[str, Any], model: type[Model]) -> Model:
    try:
        return model.model_validate(content)
    except ValidationError as problem:
        if problem.error_count() > _MOST_ERRORS:
            raise Unreadable(f"is damaged in over {_MOST_ERRORS:,} places") from None
        where = ".".join(map(str, problem.errors()[0]["loc"]))
        raise Unreadable(f"was edited or damaged at {where}") from None


def decoded(stored: bytes) -> tuple[str, bool]:
    """The text of a JSON file that an editor may have saved again, and whether Windows-1252 was assumed."""
    try:
        return stored.decode(json.detect_encoding(stored)), False
    except UnicodeDecodeError:
        return stored.decode("cp1252", errors="replace"), True
