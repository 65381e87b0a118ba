"""The errors and warnings of all environments of a `status` or a `sync`, each told once. Pure."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from reconciler.model.diagnostics import Diagnostic, with_environments
from reconciler.sync.breaches import warnings_of_deadlines
from reconciler.sync.results import EnvironmentStatus

_SETTLE_FIRST = "Settle its drift first, as shown below. Following the rename would accept that too."


def problems_of(found: Sequence[EnvironmentStatus]) -> list[Diagnostic]:
    """An application's problem is told once, even where each environment has its own name for it."""
    clients = [client for tenant in found for client in tenant.clients]
    edited_by_hand = {one.desired.document for one in clients if one.state.may_be_edited_by_hand}
    alike: dict[object, dict[str | None, list[Diagnostic]]] = defaultdict(lambda: defaultdict(list))
    for tenant in found:
        label = tenant.label if len(found) > 1 else None
        for problem in tenant.errors:
            alike[problem][label].append(problem)
        for client in tenant.clients:
            for problem in client.problems:
                follows_a_rename = problem.command and client.live and client.live.former_name
                if follows_a_rename and client.desired.document in edited_by_hand:
                    problem = problem.with_notes(_SETTLE_FIRST)
                advice = client.desired.document, problem.severity, problem.details
                is_at_its_name = problem.place == client.desired.place
                alike[advice if is_at_its_name else problem][label].append(problem)
    problems = []
    for by_environment in alike.values():
        *earlier, last = with_environments(by_environment)
        problems.append(replace(last, details=(*(f"Also {one.message}." for one in earlier), *last.details)))
    return [*problems, *warnings_of_deadlines(one for tenant in found for one in tenant.shortfalls)]
