"""/api/v2/logs: searches the tenant's log."""

from itertools import islice

from starlette.requests import Request

from reconciler.simulator import search
from reconciler.simulator.web import Refusal, api_route, offset_page, only_parameters, tenant_of

_MOST_FOUND = 1000


async def list_logs(request: Request) -> object:
    only_parameters(request, "q", "search", "sort")
    query = request.query_params
    if (order := query.get("sort", "date:-1")) not in ("date:1", "date:-1"):
        raise Refusal(400, "The simulated tenant sorts only by date.", "invalid_query_string")
    # The documentation calls it q, and the specification, which the SDKs follow, calls it search.
    matches = search.parse(query.get("q") or query.get("search", ""))
    tenant = tenant_of(request)
    by_date = sorted(tenant.logs, key=lambda entry: str(entry.get("date", "")))
    found = filter(matches, by_date if order == "date:1" else reversed(by_date))
    entries = list(islice(found, _MOST_FOUND))
    tenant.after_log_search()
    # No total is given, because Auth0 documents that the log's is only the page's length.
    return offset_page(request, "logs", entries)


ROUTES = [api_route("GET", "logs", list_logs, "read:logs", "read:logs_users")]
