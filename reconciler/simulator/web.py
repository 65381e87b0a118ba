"""What all routes share: reading requests, checking scopes, and Auth0's two shapes of error."""

import json
import re
from collections.abc import Awaitable, Callable
from http import HTTPStatus
from operator import itemgetter
from urllib.parse import parse_qsl

from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route

from reconciler.simulator.tenant import Json, Tenant

PAGE_SIZES = range(1, 101)

Handler = Callable[[Request], Awaitable[object]]


class Refusal(Exception):
    """An error of the Management API."""

    def __init__(self, status: int, message: str, code: str | None = None) -> None:
        super().__init__(message)
        self.status = status
        self.body: Json = {"statusCode": status, "error": HTTPStatus(status).phrase, "message": message}
        if code:
            self.body["errorCode"] = code

    def response(self) -> JSONResponse:
        return AsciiResponse(self.body, self.status)


class OAuthRefusal(Refusal):
    """An error of the Authentication API."""

    def __init__(self, status: int, code: str, description: str) -> None:
        super().__init__(status, description)
        self.body = {"error": code, "error_description": description}


class AsciiResponse(JSONResponse):
    """A JSON answer in ASCII, which can carry any text, half a surrogate pair too."""

    def render(self, content: object) -> bytes:
        return json.dumps(content).encode()


def invalid_query(why: str) -> Refusal:
    return Refusal(400, f"Query validation error: {why}", "invalid_query_string")


def tenant_of(request: Request) -> Tenant:
    tenant: Tenant = request.app.state.tenant
    return tenant


def origin_of(request: Request) -> str:
    """The tenant's origin by the name that the caller used: localhost or 127.0.0.1."""
    return without_default_port(f"{request.scope['scheme']}://{request.headers['host'].lower()}")


def without_default_port(url: str) -> str:
    """The URL as clients write it, which leave out port 443 for https, and 80 for http."""
    return re.sub(r"^(?:(https://[^/]+):443|(http://[^/]+):80)(?=/|$)", r"\1\2", url)


def only_parameters(request: Request, *known: str) -> None:
    """Refuses what is neither known nor for paging. A filter that is ignored looks as if it had worked."""
    known += ("page", "per_page", "include_totals", "fields", "include_fields")
    if others := [name for name in request.query_params if name not in known]:
        raise invalid_query(f"the simulated tenant does not take {', '.join(others)} here")


def bearer_token(request: Request) -> str:
    scheme, _, token = request.headers.get("authorization", "").partition(" ")
    return token if scheme.lower() == "bearer" else ""


def api_route(method: str, path: str, handler: Handler, *scopes: str, status: int = 200) -> Route:
    """A route of the Management API, for a token with any of the scopes. `handler` returns the JSON."""

    async def endpoint(request: Request) -> Response:
        caller = request.state.caller = tenant_of(request).api_tokens.get(bearer_token(request))
        if caller is None:
            raise Refusal(401, "Invalid token" if bearer_token(request) else "Missing authentication")
        if not set(scopes) & set(caller.scopes):
            message = f"Insufficient scope, expected any of: {','.join(scopes)}"
            raise Refusal(403, message, "insufficient_scope")
        answer = await handler(request)
        return Response(status_code=status) if answer is None else AsciiResponse(answer, status)

    return Route(f"/api/v2/{path}", endpoint, methods=[method])


async def json_body(request: Request) -> Json:
    try:
        body = await request.json()
    except (ValueError, RecursionError):
        body = None
    if not isinstance(body, dict):
        raise Refusal(400, "Invalid request payload JSON format", "invalid_body")
    return body


async def parameters(request: Request) -> dict[str, str]:
    """The parameters of a request to the Authentication API, which takes a query, a form or JSON."""
    if request.method != "POST":
        return dict(request.query_params)
    if "json" in request.headers.get("content-type", ""):
        return {key: value for key, value in (await json_body(request)).items() if isinstance(value, str)}
    return dict(parse_qsl((await request.body()).decode(errors="replace")))


def offset_page(request: Request, name: str, items: list[Json], total: int | None = None) -> object:
    """The page that `page` and `per_page` ask for, with totals if they are wanted. Auth0 stops at 1,000."""
    size = whole_number(request, "per_page", 50, PAGE_SIZES)
    start = whole_number(request, "page", 0) * size
    if start + size > 1000:
        raise Refusal(400, "You can only page through the first 1000 records.", "invalid_paging")
    page = [chosen_fields(request, item) for item in items[start : start + size]]
    if request.query_params.get("include_totals") != "true":
        return page
    return {"start": start, "limit": size, "length": len(page), "total": total or len(page), name: page}


def checkpoint_page(request: Request, name: str, items: list[Json]) -> Json:
    """The page that `from` and `take` ask for, under the key `name`, with `next` if there is more."""
    rest = [item for item in items if item["id"] > request.query_params.get("from", "")]
    page = sorted(rest, key=itemgetter("id"))[: whole_number(request, "take", 50, PAGE_SIZES)]
    return {name: page} | ({"next": page[-1]["id"]} if len(rest) > len(page) else {})


def chosen_fields(request: Request, item: Json) -> Json:
    """The item, trimmed as `fields` and `include_fields` ask."""
    named = set(filter(None, request.query_params.get("fields", "").split(",")))
    include = request.query_params.get("include_fields", "true") == "true"
    return {key: value for key, value in item.items() if not named or (key in named) == include}


def whole_number(request: Request, name: str, default: int, allowed: range = range(10**9)) -> int:
    text = request.query_params.get(name, str(default))
    if not (text.isdecimal() and len(text) < 10 and int(text) in allowed):
        raise invalid_query(f"{name} must be from {allowed.start} to {allowed.stop - 1}")
    return int(text)
