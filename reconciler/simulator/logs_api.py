"""/api/v2/logs, with the part of its search syntax that finds deliveries."""

import re
from fnmatch import fnmatchcase

from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from reconciler.simulator.web import AsciiResponse, Refusal, require_scope, tenant_of, whole_number

_SEARCH_CAP = 1000


async def list_logs(request: Request) -> Response:
    require_scope(request, "read:logs")
    query = request.query_params
    entries = tenant_of(request).logs
    for term in filter(None, query.get("q", "").split(" AND ")):
        match = re.fullmatch(r'(\w+):"?([\w|@.*-]+)"?', term.strip())
        if not match:
            raise Refusal(
                400, "The simulated tenant searches only field:value, joined by AND.", "invalid_query"
            )
        entries = [entry for entry in entries if fnmatchcase(str(entry.get(match[1])), match[2])]
    if query.get("sort") != "date:1":
        entries = entries[::-1]
    size = whole_number(request, "per_page", 50, range(1, 101))
    start = whole_number(request, "page", 0) * size
    if start + size > _SEARCH_CAP:
        raise Refusal(400, f"You can only page through the first {_SEARCH_CAP} records.", "invalid_paging")
    page = entries[start : start + size]
    if query.get("include_totals") != "true":
        return AsciiResponse(page)
    return AsciiResponse(
        {"start": start, "limit": size, "length": len(page), "total": len(entries), "logs": page}
    )


ROUTES = [Route("/api/v2/logs", list_logs)]
