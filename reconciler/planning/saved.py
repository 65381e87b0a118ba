"""A plan as JSON, to keep and to read back. schemas/plan.schema.json describes the format."""

import json
from typing import Any

from pydantic import ValidationError

from reconciler.model.diagnostics import Failure, error
from reconciler.model.logout import tidy
from reconciler.model.suggestions import suggest
from reconciler.planning.plan import Plan

FORMAT_VERSION = 1


def to_json(plan: Plan) -> dict[str, Any]:
    content = plan.model_dump(mode="json", exclude_unset=True)
    for key in content.keys() & {"warnings", "errors"}:
        content[key] = [problem.to_json() for problem in getattr(plan, key)]
    for saved, change in zip(_entries(content), (*plan.changes, *plan.drift), strict=True):
        saved["patch"] = change.patch
    return {"format_version": FORMAT_VERSION, "tenant": plan.tenant, "digest": plan.digest, **content}


def from_json(stored: bytes, file: str) -> Plan:
    """Opens a saved plan. Only what the digest covers is trusted, and the rest is worked out anew."""

    def refuse(message: str, *advice: str) -> Failure:
        command = "" if advice else suggest("plan", out="new-plan.json")
        return Failure(error(f"{file}: {message}", *(advice or ["To save a new plan:"]), command=command))

    text, was_guessed = decoded(stored)
    try:
        content = json.loads(text)
    except (ValueError, RecursionError):
        if text.startswith(("Plan for", "### Logout plan")):
            raise refuse("this is the text that a plan prints, not a saved plan") from None
        raise refuse("the plan is cut off, or is not JSON") from None
    if isinstance(content, dict) and content.keys() & {"findings", "audits"}:
        raise refuse("this is a saved audit, not a saved plan")
    version = content.pop("format_version", None) if isinstance(content, dict) else None
    if type(version) is not int or version < 1:
        raise refuse("this is not a saved plan: it has no valid format_version")
    if version > FORMAT_VERSION:
        message = f"the plan has format {version}, and this logoutctl reads up to {FORMAT_VERSION}"
        raise refuse(message, "Upgrade logoutctl.")
    try:
        digest = content.pop("digest")
        patches = [change.pop("patch") for change in _entries(content)]
        plan = Plan.model_validate(content)
    except ValidationError as problem:
        where = ".".join(map(str, problem.errors()[0]["loc"]))
        raise refuse(f"the plan was edited or damaged, at {where}") from None
    except (KeyError, TypeError, AttributeError):
        message = "the plan was edited or damaged: its digest, its changes or a patch is missing"
        raise refuse(message) from None
    entries = (*plan.changes, *plan.drift)
    if patches != [change.patch for change in entries]:
        raise refuse('the plan was edited: a patch is not exactly {"oidc_logout": after}')
    blocks = [block for change in entries for block in (change.before, change.after)]
    if any(tidy(block) != block for block in blocks) or digest != plan.digest:
        if was_guessed:
            raise refuse("the plan is not UTF-8, and read as Windows-1252 it does not match its digest")
        raise refuse("the plan was edited: its content does not match its digest")
    return plan.with_changes(
        change.with_blocks(change.before, change.after, change.base) for change in plan.changes
    )


def decoded(stored: bytes) -> tuple[str, bool]:
    """The text of a JSON file that an editor may have saved again, and whether Windows-1252 was assumed."""
    try:
        return stored.decode(json.detect_encoding(stored)), False
    except UnicodeDecodeError:
        return stored.decode("cp1252", errors="replace"), True


def _entries(content: dict[str, Any]) -> list[Any]:
    return [*content["changes"], *content.get("drift", ())]
