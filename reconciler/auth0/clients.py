"""Reads clients and writes their `oidc_logout` block."""

from collections.abc import Callable, Collection
from functools import partial
from typing import Any, TypeVar

from reconciler.auth0.client_list import ClientList, Page
from reconciler.auth0.concurrency import concurrently
from reconciler.auth0.connection import Connection
from reconciler.auth0.errors import ApiError, UnreadableFields, missing_scope
from reconciler.model.clients import LiveClient, LiveTenant, RefreshTokenSettings, client_path
from reconciler.model.diagnostics import Failure, error
from reconciler.model.logout import Block, tidy

READ_SCOPES = ("read:clients", "read:client_keys")

_FIELDS = "client_id,name,app_type,grant_types,is_first_party,third_party_security_mode,oidc_logout"
_DETAILS = "callbacks,refresh_token,addons"  # `addons` can hold secrets, so a plan does not ask for it.
_LISTINGS = 3
_MANY_WITHOUT_A_FILE = 1000

Answer = TypeVar("Answer")
_ById = dict[str, LiveClient]  # None in its place means that the list moved while it was read.


class ClientsApi:
    """The clients of one tenant.

    Reads are trimmed with `fields`, which keeps secrets out of the answers. No source promises that it lets
    oidc_logout through, so a trimmed read counts only once some trimmed answer has shown a block.
    """

    def __init__(
        self,
        connection: Connection,
        *,
        trims: bool = True,
        details: bool = True,
        owner_key: str | None = None,
    ) -> None:
        self.connection = connection
        self.trims = trims
        self.fields_refused = False
        self.has_shown_a_block = False
        self._owner_key = owner_key
        self._fields = f"{_FIELDS},{_DETAILS}" if details else _FIELDS
        self._fields += ",client_metadata" if owner_key else ""  # That can hold secrets too.

    async def read(
        self, ids: Collection[str] | None = None, *, first_party: bool = False, expected: int = 0
    ) -> LiveTenant:
        """The whole tenant, or at least those of `ids` that exist and, if asked, the `first_party` clients.

        If at least `expected` clients are likely, their pages are asked for at once.
        """
        scopes = await self.connection.scopes()
        if scopes is not None and scopes.isdisjoint(READ_SCOPES):
            raise missing_scope("read:clients")
        for _ in range(_LISTINGS):
            listing = await ClientList(self._page).start(expected)
            if scopes is None:
                _check_visible(listing.found.values())
            if ids is None:
                found = await self._whole(listing)
            else:
                found = await self._part(listing, ids, first_party, expected)
            if found and self._stop_trimming_if_unproven():
                return await self.read(ids, first_party=first_party, expected=expected)
            if found is not None:
                total = max(listing.total, len(found))
                return LiveTenant(self.connection.domain.name, tuple(found.values()), total)
        message = "the tenant's list of clients kept changing while it was read, or came back incomplete"
        raise Failure(error(message, "Nothing was written. Try again."))

    async def get(self, client_id: str) -> LiveClient | None:
        client = await self._one(client_id)
        return await self._one(client_id) if client and self._stop_trimming_if_unproven() else client

    async def patch(self, client_id: str, body: dict[str, Block]) -> LiveClient:
        path = client_path(client_id)
        return await self.connection.request("PATCH", path, _read_client, scope="update:clients", body=body)

    async def _part(
        self, listing: ClientList, ids: Collection[str], first_party: bool, expected: int
    ) -> _ById | None:
        """The clients that were asked for, or all of them if that is about as quick."""
        found: _ById | None = listing.found
        if first_party and listing.total > expected + _MANY_WITHOUT_A_FILE:
            found = await self._first_party()
        elif first_party or len(listing.unread_pages) < max(len(set(ids) - listing.found.keys()), 1):
            return await self._whole(listing)
        if found is None:
            return None
        others = await concurrently(self._one, sorted(set(ids) - found.keys()))
        return found | {client.client_id: client for client in others if client}

    async def _whole(self, listing: ClientList) -> _ById | None:
        if await listing.finish():
            return listing.found
        if all(client.is_first_party is not False for client in listing.found.values()):
            return None
        # Third-party clients can register themselves at any time, so their list may never hold still.
        own = await self._first_party()
        others = ClientList(self._page, listing.page_size, is_first_party="false")
        if own is None or not await others.read_by_checkpoint():
            return None
        return own | others.found if len(own) + len(others.found) >= listing.total else None

    async def _first_party(self) -> _ById | None:
        listing = await ClientList(self._page, is_first_party="true").start()
        return listing.found if await listing.finish() else None

    async def _one(self, client_id: str) -> LiveClient | None:
        try:
            return await self._get(client_path(client_id), {}, self._read_and_note_block)
        except ApiError as problem:
            if problem.status == 404:
                return None
            raise

    async def _page(self, params: dict[str, Any]) -> Page:
        def read(answer: Any) -> Page:
            total = int(answer["total"]) if "page" in params else 0
            return Page(list(map(self._read_and_note_block, answer["clients"])), total, answer.get("next"))

        return await self._get("clients", params, read)

    async def _get(self, path: str, params: dict[str, Any], read: Callable[[Any], Answer]) -> Answer:
        """A GET that is trimmed with `fields`. If those are refused, it asks for fewer, and then for all."""
        get = partial(self.connection.request, "GET", path, read, scope="read:clients")
        if not self.trims:
            return await get(params=params)
        fields = self._fields
        try:
            return await get(params=params | {"fields": fields, "include_fields": "true"})
        except UnreadableFields:
            # Auth0 does not list this one as readable, and a client's id tells the same.
            self._fields = fields.replace("third_party_security_mode,", "")
            if self._fields != fields:
                return await self._get(path, params, read)
        except ApiError as problem:
            if problem.status != 400 or params.get("page"):  # A later page is refused for its number.
                raise
        answer = await get(params=params)
        self.trims, self.fields_refused = False, True
        return answer

    def _stop_trimming_if_unproven(self) -> bool:
        """True if it has just stopped. What was read until now must then be read again."""
        if self.trims and not self.has_shown_a_block:
            self.trims = False
            return True
        return False

    def _read_and_note_block(self, answer: Any) -> LiveClient:
        self.has_shown_a_block |= bool(answer.get("oidc_logout"))
        return _read_client(answer, self._owner_key)


def _check_visible(clients: Collection[LiveClient]) -> None:
    """Refuses a token that can't see oidc_logout. It can't see is_first_party either, which all have."""
    if clients and all(client.is_first_party is None and client.block == tidy(None) for client in clients):
        message = "the token lists clients but can't see oidc_logout"
        raise Failure(error(message, "It needs the scope read:clients; read:client_summary is not enough."))


def _read_client(answer: Any, owner_key: str | None = None) -> LiveClient:
    client_id, app_type = answer["client_id"], answer.get("app_type")
    first_party = answer.get("is_first_party")
    grants, mode = _texts(answer.get("grant_types")), answer.get("third_party_security_mode")
    addons, metadata = answer.get("addons"), answer.get("client_metadata")
    saml = addons.get("samlp") if isinstance(addons, dict) else None
    owner = metadata.get(owner_key) if isinstance(metadata, dict) else None
    if not isinstance(client_id, str):
        raise TypeError
    return LiveClient(
        client_id=client_id,
        name=str(answer.get("name") or ""),
        block=tidy(answer.get("oidc_logout", answer.get("oidc_backchannel_logout"))),
        app_type=app_type if isinstance(app_type, str) else None,
        is_first_party=first_party if isinstance(first_party, bool) else None,
        has_login_grant="authorization_code" in grants or "implicit" in grants,
        is_strict_third_party=mode == "strict" if mode else client_id.startswith("tpc_"),
        owner=owner.strip() or None if isinstance(owner, str) else None,
        callbacks=_texts(answer.get("callbacks")),
        refresh_tokens=_refresh_tokens(answer.get("refresh_token")) if "refresh_token" in grants else None,
        # Terraform's provider has left an empty one on clients that have nothing to do with SAML.
        is_saml=isinstance(saml, dict) and bool(saml),
    )


def _refresh_tokens(settings: Any) -> RefreshTokenSettings:
    match settings:
        case {"expiration_type": "non-expiring"}:
            return RefreshTokenSettings(expire=False)
        case {"expiration_type": "expiring", "token_lifetime": int(seconds)}:
            return RefreshTokenSettings(expire=True, lifetime_seconds=seconds)
        case {"expiration_type": "expiring"}:
            return RefreshTokenSettings(expire=True)
    return RefreshTokenSettings()


def _texts(value: Any) -> tuple[str, ...]:
    return tuple(item for item in value if isinstance(item, str)) if isinstance(value, list) else ()
