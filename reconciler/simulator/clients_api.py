"""/api/v2/clients: list, get, create, patch and delete."""

import json
from copy import deepcopy

from starlette.requests import Request

from reconciler.simulator.client_rules import check_client, invalid
from reconciler.simulator.faults import is_active
from reconciler.simulator.tenant import Json
from reconciler.simulator.web import (
    PAGE_SIZES,
    Refusal,
    api_route,
    chosen_fields,
    invalid_query,
    json_body,
    only_parameters,
    tenant_of,
    whole_number,
)

_READ_SCOPES = ("read:clients", "read:client_keys", "read:client_summary")
_SUMMARY = ("client_id", "name", "app_type", "description")


async def list_clients(request: Request) -> object:
    query, clients = request.query_params, _filtered(request)
    by_checkpoint = "take" in query or "from" in query
    size = whole_number(request, "take" if by_checkpoint else "per_page", 50, PAGE_SIZES)
    size = min(size, 50) if is_active(request, "small-pages") else size
    if by_checkpoint:
        rest = [client for client in clients if client["client_id"] > query.get("from", "")]
        page = sorted(rest, key=lambda client: client["client_id"])[:size]
        more = {"next": page[-1]["client_id"]} if len(rest) > size else {}
        return {"clients": _selected(request, page), **more}
    start = whole_number(request, "page", 0) * size
    if start + size > 1000 and is_active(request, "offset-limit"):
        raise Refusal(400, "You can only page through the first 1000 records.", "invalid_paging")
    page = _selected(request, clients[start : start + size])
    if query.get("include_totals") != "true":
        return page
    return {"total": len(clients), "start": start, "limit": size, "clients": page}


async def get_client(request: Request) -> object:
    return _selected(request, [_find(request)])[0]


async def create_client(request: Request) -> Json:
    fields = await _checked_body(request, stored={})
    if "name" not in fields:
        raise invalid("Missing required property: name")
    client = _client_json(tenant_of(request).add_client(fields))
    await _log(request, "Create a client", 201, client)
    return client


async def patch_client(request: Request) -> Json:
    client = _find(request)
    fields = await _checked_body(request, stored=client)
    if not is_active(request, "ignore-write"):
        tenant_of(request).update_client(client, fields)
    await _log(request, "Update a client", 200, _client_json(client))
    return _client_json(client)


async def delete_client(request: Request) -> None:
    del tenant_of(request).clients[_find(request)["client_id"]]
    await _log(request, "Delete a client", 204, None)


async def _log(request: Request, what: str, status: int, answer: Json | None) -> None:
    write: Json = {"method": request.method.lower(), "path": request.scope["path"], "channel": "api"}
    write["body"] = logged_body(request, json.loads(await request.body())) if answer else {}
    write["userAgent"] = request.headers.get("user-agent")
    correlation_id = request.headers.get("x-correlation-id", "")[:64]
    more = {"references": {"correlation_id": correlation_id}} if correlation_id else {}
    response = {"statusCode": status, "body": answer and logged_body(request, answer)}
    tenant_of(request).log_write(what, request.state.caller.client_id, write, response, **more)


def logged_body(request: Request, body: Json) -> Json:
    """A body as the log keeps it. Auth0 drops some keys, and no source says whether the block is one."""
    is_filtered = is_active(request, "filter-logged-bodies")
    dropped = ("oidc_logout", "oidc_backchannel_logout") if is_filtered else ()
    return {key: value for key, value in body.items() if key not in dropped}


def _filtered(request: Request) -> list[Json]:
    only_parameters(request, "from", "take", "is_global", "is_first_party", "app_type")
    query, clients = request.query_params, list(tenant_of(request).clients.values())
    for name, key in (("is_global", "global"), ("is_first_party", "is_first_party")):
        if (wanted := query.get(name)) not in (None, "true", "false"):
            raise invalid_query(f"{name} must be true or false")
        if wanted:
            clients = [client for client in clients if bool(client.get(key)) == (wanted == "true")]
    if "app_type" in query:
        clients = [client for client in clients if client.get("app_type") in query["app_type"].split(",")]
    return clients


async def _checked_body(request: Request, stored: Json) -> Json:
    fields = deepcopy(await json_body(request))
    if "oidc_backchannel_logout" in fields:
        fields.setdefault("oidc_logout", fields.pop("oidc_backchannel_logout"))
    if "oidc_logout" in fields:
        if is_active(request, "no-feature"):
            raise invalid("Additional properties not allowed: oidc_logout")
        if is_active(request, "old-key-refused"):
            raise invalid("Additional properties not allowed: oidc_backchannel_logout")
        if is_active(request, "no-entitlement"):
            raise Refusal(403, "Please upgrade your subscription", "insufficient_entitlement")
        if is_active(request, "no-subscription"):
            raise Refusal(403, "Please upgrade your subscription to use this feature", "feature_not_enabled")
    check_client(fields, tenant_of(request).initiators, stored)
    if fields.get("oidc_logout") and is_active(request, "fill-defaults"):
        defaults = {"mode": "custom", "selected_initiators": ["rp-logout", "idp-logout"]}
        fields["oidc_logout"].setdefault("backchannel_logout_initiators", defaults)
    return fields


def _find(request: Request) -> Json:
    client = tenant_of(request).clients.get(request.path_params["id"])
    if client is None:
        raise Refusal(404, "The client does not exist", "inexistent_client")
    return client


def _client_json(client: Json) -> Json:
    """The client as the API shows it, with the deprecated key that mirrors its logout URLs."""
    block = client.get("oidc_logout")
    if not isinstance(block, dict):
        return client
    urls = block.get("backchannel_logout_urls")
    return client | {"oidc_backchannel_logout": {"backchannel_logout_urls": urls} if urls else {}}


def _selected(request: Request, clients: list[Json]) -> list[Json]:
    """The clients as the caller may see them, and trimmed to the fields that it asked for."""
    has_fields = bool(request.query_params.get("fields"))
    if has_fields and is_active(request, "no-fields"):
        raise invalid_query("'String does not match pattern' on fields.")
    if "third_party" in request.query_params.get("fields", "") and is_active(request, "unreadable-field"):
        message = "Some fields cannot be read with the permissions granted by the bearer token scopes."
        raise Refusal(403, message, "insufficient_scope")
    sees_all = not {"read:clients", "read:client_keys"}.isdisjoint(request.state.caller.scopes)
    drops_block = has_fields and is_active(request, "drop-block")

    def is_sent(key: str) -> bool:
        return (sees_all or key in _SUMMARY) and not (drops_block and key.startswith("oidc_"))

    trimmed = (chosen_fields(request, _client_json(client)) for client in clients)
    return [{key: value for key, value in client.items() if is_sent(key)} for client in trimmed]


ROUTES = [
    api_route("GET", "clients", list_clients, *_READ_SCOPES),
    api_route("POST", "clients", create_client, "create:clients", status=201),
    api_route("GET", "clients/{id:path}", get_client, *_READ_SCOPES),
    api_route("PATCH", "clients/{id:path}", patch_client, "update:clients"),
    api_route("DELETE", "clients/{id:path}", delete_client, "delete:clients", status=204),
]
