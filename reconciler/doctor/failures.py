"""Turns a step that failed into a verdict that names no client."""

import re
from dataclasses import replace

from reconciler.auth0.errors import ApiError
from reconciler.doctor.results import Verdict
from reconciler.model.clients import LiveTenant
from reconciler.model.diagnostics import Failure
from reconciler.model.suggestions import suggest

_BEFORE_ANY_CLIENT = ("tenant", "token")


def failed(check: str, problem: Failure) -> Verdict:
    first = problem.diagnostics[0]
    ours, said = (problem.summary, problem.said) if isinstance(problem, ApiError) else (first.message, "")
    remedy = " ".join(first.details)
    remedy = remedy or "If this keeps happening, check Auth0's status and the tenant's log."
    return Verdict(check, "fail", ours, remedy, first.command, said)


def without_names(verdict: Verdict, live: LiveTenant | None) -> Verdict:
    """Masks clients' names, which only the tenant's own error text can hold."""
    said = verdict.tenant_said
    if not said or verdict.check in _BEFORE_ANY_CLIENT:
        return verdict
    if live is None:  # The names are not known, so none of that text is safe.
        remedy = f"{verdict.remedy} To see the tenant's reason:"
        return replace(verdict, tenant_said="", remedy=remedy, command=suggest("audit"))
    named = {name for name in live.names.values() if name and name in said}
    for name in sorted(named, key=len, reverse=True):
        said = re.sub(rf"(?<!\w){re.escape(name)}(?!\w)", "[a client]", said)
    return replace(verdict, tenant_said=said)
