"""/api/v2/logs."""

from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from reconciler.simulator import log_search
from reconciler.simulator.web import (
    AsciiResponse,
    Refusal,
    only_parameters,
    require_scope,
    tenant_of,
    whole_number,
)

_SEARCH_CAP = 1000


async def list_logs(request: Request) -> Response:
    require_scope(request, "read:logs")
    only_parameters(request, "q", "sort", "page", "per_page", "include_totals")
    query = request.query_params
    if (order := query.get("sort", "date:-1")) not in ("date:1", "date:-1"):
        raise Refusal(400, "The simulated tenant sorts only by date.", "invalid_query_string")
    entries = list(filter(log_search.parse(query.get("q", "")), tenant_of(request).logs))
    if order == "date:-1":
        entries.reverse()
    size = whole_number(request, "per_page", 50, range(1, 101))
    start = whole_number(request, "page", 0) * size
    if start + size > _SEARCH_CAP:
        raise Refusal(400, f"You can only page through the first {_SEARCH_CAP} records.", "invalid_paging")
    page = entries[start : start + size]
    if query.get("include_totals") != "true":
        return AsciiResponse(page)
    # Auth0 documents that the total is only the page's length.
    return AsciiResponse(
        {"start": start, "limit": size, "length": len(page), "total": len(page), "logs": page}
    )


ROUTES = [Route("/api/v2/logs", list_logs)]
