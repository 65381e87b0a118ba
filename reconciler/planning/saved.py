"""A plan as JSON, to keep and to read back. schemas/plan.schema.json describes the format."""

from collections.abc import Mapping, Sequence
from typing import Any

from reconciler.model.clients import LiveTenant, distinct_name, name_key, shared_names
from reconciler.model.diagnostics import Failure, error
from reconciler.model.logout import tidy
from reconciler.model.project import Policy
from reconciler.model.suggestions import suggest
from reconciler.model.versioned_json import (
    NewerFormat,
    Unreadable,
    decoded,
    parsed,
    validated,
    without_version,
)
from reconciler.planning.change import Change
from reconciler.planning.plan import Plan, riskiest_first
from reconciler.planning.selection import ClientNames, choose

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
    try:
        return _opened(*decoded(stored))
    except NewerFormat as problem:
        raise Failure(error(f"{file}: the file {problem}", "Upgrade logoutctl.")) from None
    except Unreadable as problem:
        command = suggest("plan", out="new-plan.json")
        raise Failure(error(f"{file}: the file {problem}", "To save a new plan:", command=command)) from None


def as_of_today(
    saved: Plan, live: LiveTenant, policy: Policy, only: Sequence[str], elsewhere: Mapping[str, Sequence[str]]
) -> Plan:
    """The part of a saved plan that --only chooses, with the tenant's names and today's `max_disabled`."""
    shared = tuple(sorted({*saved.shared_names, *shared_names(live.names.values())}))

    def names_of(change: Change) -> ClientNames:
        in_the_plan = distinct_name(change.name, change.client_id, shared)
        names = [name_key(change.name), change.client_id, name_key(in_the_plan)]
        return ClientNames(
            names, change.source, [other for name in names for other in elsewhere.get(name, ())]
        )

    renamed = [
        change.model_copy(update={"name": live.names.get(change.client_id, change.name)})
        for change in saved.changes
    ]
    changes = riskiest_first(choose(only, renamed, names_of, noun="change in the saved plan"))
    today = {"changes": changes, "shared_names": shared, "max_disabled": policy.max_disabled}
    if only:
        left_out = saved.left_out + len(saved.changes) - len(changes)
        today |= {"only": tuple(only), "left_out": left_out, "errors": (), "not_planned": 0}
    return saved.model_copy(update=today)


def _opened(text: str, is_encoding_guessed: bool) -> Plan:
    if text.startswith(("Plan for", "### Logout plan")):
        raise Unreadable("is the text that a plan prints, not a saved plan")
    content = parsed(text)
    if not isinstance(content, dict):
        raise Unreadable("is some other JSON, not a saved plan")
    if content.keys() & {"findings", "audits"}:
        raise Unreadable("is a saved audit, not a saved plan")
    content = without_version(content, FORMAT_VERSION)
    try:
        digest = content.pop("digest")
        patches = [change.pop("patch") for change in _entries(content)]
        plan = validated(content, Plan)
    except (KeyError, TypeError, AttributeError):
        raise Unreadable("was edited or damaged: its digest, its changes or a patch is missing") from None
    entries = (*plan.changes, *plan.drift)
    if patches != [change.patch for change in entries]:
        raise Unreadable('was edited: a patch is not exactly {"oidc_logout": after}')
    blocks = [block for change in entries for block in (change.before, change.after)]
    if any(tidy(block) != block for block in blocks) or digest != plan.digest:
        if is_encoding_guessed:
            raise Unreadable("is not UTF-8, and read as Windows-1252 it does not match its digest")
        raise Unreadable("was edited: its content does not match its digest")
    changes = riskiest_first(change.assessed_again() for change in plan.changes)
    return plan.model_copy(update={"changes": changes})


def _entries(content: dict[str, Any]) -> list[Any]:
    return [*content["changes"], *content.get("drift", ())]
