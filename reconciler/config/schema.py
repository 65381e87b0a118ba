"""Checks a document against a JSON Schema."""

import json
from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any

from jsonschema import Draft202012Validator, ValidationError, validators

from reconciler.config.complaints import explain
from reconciler.config.document import Document, KeyPath
from reconciler.model.diagnostics import Diagnostic
from reconciler.system.bundle import bundled


class Schema:
    def __init__(self, name: str, initiators: Sequence[str]) -> None:
        self._validator = _validator(name, tuple(initiators))

    def check(self, document: Document) -> list[tuple[Diagnostic, KeyPath]]:
        """Each problem, with the path of the value that has it. Aliases can bring one to several paths."""
        problems = self._validator.iter_errors(document.data)
        return [(found, tuple(each.absolute_path)) for each in problems for found in explain(document, each)]


@cache
def _validator(name: str, initiators: tuple[str, ...]) -> Any:
    schema = json.loads(bundled(f"schemas/{name}.schema.json").read_bytes())
    # The published schemas also serve editors, which type scalars and know nothing of the project.
    definitions = schema.pop("$defs") | {
        "initiator": {"title": "initiator", "enum": list(initiators)},
        "text": {"type": "string"},
        "flag": {"type": "boolean"},
    }
    # Whether a client has a URL is judged after its layers are resolved.
    schema = {key: value for key, value in schema.items() if key not in ("if", "else")}
    return _Validator(_prepared(schema, definitions))


def _prepared(schema: Any, definitions: dict[str, Any]) -> Any:
    """The same rules, in a form that is quicker over a thousand files."""
    if not isinstance(schema, dict):
        return schema
    if "$ref" in schema:
        beside = {key: value for key, value in schema.items() if key != "$ref"}
        return _prepared(definitions[schema["$ref"].rpartition("/")[2]] | beside, definitions)
    schema = {key: _prepared(value, definitions) for key, value in schema.items()}
    if "properties" in schema:
        schema["properties"] = {key: _Validator(each) for key, each in schema["properties"].items()}
    if "items" in schema:
        schema["items"] = _Validator(schema["items"])
    return {"remember": (schema, set())} if "if" in schema else schema


def _properties(_: Any, checks: dict[str, Any], value: Any, _schema: Any) -> Iterator[ValidationError]:
    """The library's own would make a new validator for each key of each file. So would its `items`."""
    for key in checks if isinstance(value, dict) else ():
        if key in value:
            yield from _problems_at(key, checks[key], value)


def _items(_: Any, check: Any, value: Any, _schema: Any) -> Iterator[ValidationError]:
    for index in range(len(value)) if isinstance(value, list) else ():
        yield from _problems_at(index, check, value)


def _problems_at(step: str | int, check: Any, parent: Any) -> Iterator[ValidationError]:
    for problem in check.iter_errors(parent[step]):
        problem.path.appendleft(step)
        yield problem


def _remember(validator: Any, rule: tuple[Any, set[str]], value: Any, _: Any) -> Iterator[ValidationError]:
    """Conditional rules take most of the time, and a thousand files hold few different initiator lists."""
    schema, passed = rule
    if repr(value) not in passed:
        problems = list(validator.descend(value, schema))
        if not problems:
            passed.add(repr(value))
        yield from problems


_KEYWORDS = {"properties": _properties, "items": _items, "remember": _remember}
_Validator = validators.extend(Draft202012Validator, _KEYWORDS)  # type: ignore[no-untyped-call]
