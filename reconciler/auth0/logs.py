"""Reads failed deliveries from the tenant's log."""

import re
from datetime import UTC, datetime
from typing import Any

from reconciler.auth0.connection import Connection
from reconciler.auth0.errors import ApiError
from reconciler.model.deliveries import TOO_SLOW, DeliveryLog, FailedDelivery, likely_cause

_PAGE = 100
_SEARCH_CAP = 1000
_CAUSES_WITHOUT_A_STATUS = {
    "not routed": "the simulated tenant has no --route for this URL",
    r"time.?out|timed.?out": TOO_SLOW,
    r"certificate|tls|ssl": "the receiver's TLS certificate",
}


async def failed_deliveries(connection: Connection, since: datetime | None) -> DeliveryLog:
    """Newest first."""
    found: dict[object, FailedDelivery] = {}
    for number in range(_SEARCH_CAP // _PAGE):
        params: dict[str, str | int] = {"q": "type:oidc_backchannel_logout_failed", "sort": "date:-1"}
        params |= {"per_page": _PAGE, "page": number}
        try:
            page = await connection.request("GET", "logs", _read_page, scope="read:logs", params=params)
        except ApiError as problem:
            if problem.status == 403:
                return DeliveryLog(readable=False)
            raise
        recent = [(log_id, each) for log_id, each in page if since is None or each.time >= since]
        found.update(recent)  # New entries push old ones onto the next page, where they come again.
        if len(recent) < _PAGE:
            return DeliveryLog(tuple(found.values()))
    return DeliveryLog(tuple(found.values()), capped=True)


def _read_page(answer: Any) -> list[tuple[object, FailedDelivery]]:
    return [(entry.get("log_id") or object(), _read_entry(entry)) for entry in answer]


def _read_entry(entry: Any) -> FailedDelivery:
    details = _mapping(entry.get("details"))
    code = str(_mapping(details.get("response")).get("statusCode"))
    status = int(code) if re.fullmatch(r"[1-5][0-9]{2}", code) else None
    # Auth0's own words are only sorted, never shown: they could name a user.
    said = f"{entry.get('description')} {details.get('errors')}"
    causes = (cause for pattern, cause in _CAUSES_WITHOUT_A_STATUS.items() if re.search(pattern, said, re.I))
    cause = likely_cause(status) if status else next(causes, "Auth0 could not reach the receiver")
    time = datetime.fromisoformat(entry["date"])
    return FailedDelivery(
        str(entry.get("client_id")), time if time.tzinfo else time.replace(tzinfo=UTC), status, cause
    )


def _mapping(value: object) -> dict[str, Any]:
    return value if isinstance(value, dict) else {}
