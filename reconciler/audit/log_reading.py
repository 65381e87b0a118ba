"""Reads the deliveries for an audit, so that a busy client can't hide another's success or failure."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime

from reconciler.audit.deliveries import Deliveries
from reconciler.auth0.connection import Connection
from reconciler.auth0.log_entries import Delivery
from reconciler.auth0.log_spans import ALL_TIME, DeliveryLog, read_deliveries
from reconciler.model.spans import Span

# Together these make at most 500 requests.
_FIRST_REQUESTS = 380
_FURTHER_SEARCHES, _REQUESTS_FOR_EACH = 3, 20
_LEFT_OUT_BY_EACH = 10


async def read_since(connection: Connection, since: datetime | None) -> Deliveries:
    """The deliveries since that time, or all. There is no end, as the tenant's clock may be ahead of ours."""
    log = await read_deliveries(connection, [Span(since or ALL_TIME.start, ALL_TIME.end)], _FIRST_REQUESTS)
    found = Deliveries(_tokens(log), since, log.oldest, log.unread, log.readable, log.broke)
    if _is_complete(log) or log.broke or not log.readable:
        return found
    found, busiest = await _search_again(connection, found, only_failures=False)
    found, failing_most = await _search_again(connection, found, only_failures=True)
    return replace(found, busiest=busiest, capped=failing_most is None and not found.broke)


async def _search_again(
    connection: Connection, found: Deliveries, *, only_failures: bool
) -> tuple[Deliveries, frozenset[str] | None]:
    """Searches the unread time, each time without the clients that had the most in the search before.

    It also gives the ids of those clients, if it has read all that the others have.
    """
    unread, left_out = found.unread, list[str]()
    latest: Sequence[Delivery] = [token for token in found.tokens if token.cause or not only_failures]
    for _ in range(_FURTHER_SEARCHES):
        if found.broke:
            break
        counts = Counter(token.client_id for token in latest if token.client_id)
        left_out += [client_id for client_id, _ in counts.most_common(_LEFT_OUT_BY_EACH)]
        log = await read_deliveries(
            connection, unread, _REQUESTS_FOR_EACH, only_failures=only_failures, other_than=left_out
        )
        unread, latest = log.unread, _tokens(log)
        each_once = Counter(found.tokens) | Counter(latest)
        broke = log.broke if log.readable else "the log search was refused"
        found = replace(found, tokens=tuple(each_once.elements()), broke=broke)
        if _is_complete(log):
            return found, frozenset(left_out)
    return found, None


def _tokens(log: DeliveryLog) -> tuple[Delivery, ...]:
    return *log.deliveries, *log.outside, *log.undated


def _is_complete(log: DeliveryLog) -> bool:
    return log.readable and not (log.broke or log.unread or log.out_of_requests)
