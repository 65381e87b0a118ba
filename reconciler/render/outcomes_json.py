"""Outcomes as JSON, for programs. A plan's JSON is its saved form, in `planning.saved`."""

from typing import Any

from reconciler.planning.outcomes import ApplyResult


def outcomes_json(result: ApplyResult) -> dict[str, Any]:
    return {
        "tenant": result.plan.tenant,
        "environment": result.plan.environment,
        "digest": result.plan.digest,
        "ok": result.ok,
        "outcomes": [
            {
                "client_id": outcome.change.client_id,
                "name": outcome.change.name,
                "source": outcome.change.source,
                "status": outcome.status,
                "reason": outcome.reason or None,
            }
            for outcome in result.outcomes
        ],
        "errors": [problem.to_json() for problem in result.plan.errors],
    }
