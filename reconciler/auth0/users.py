"""Reads users, with their sessions, refresh tokens and log entries. What can't be read becomes a gap."""

import asyncio
from collections.abc import Callable
from dataclasses import replace
from datetime import UTC, datetime
from typing import Any

from reconciler.auth0.connection import Connection
from reconciler.auth0.errors import ApiError
from reconciler.auth0.log_entries import Delivery, LogSearch
from reconciler.auth0.log_parsing import time_of
from reconciler.auth0.log_search import TenantLog
from reconciler.auth0.user_records import Item, Listing, RefreshToken, Session, User
from reconciler.model.clients import path_segment

_FIELDS = {"fields": "user_id,email,blocked", "include_fields": "true"}
_MOST_PAGES = 20


class UsersApi:
    """The users of one tenant."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._log = TenantLog(connection)

    async def find(self, id_or_address: str) -> list[User]:
        """Every user with this id or email address. If there is none, one that says so."""
        is_address = "@" in id_or_address and "|" not in id_or_address  # An id can hold an address too.
        users = await self._by_address(id_or_address) if is_address else [await self._by_id(id_or_address)]
        return [await self._with_details(user, user.user_id) if user.user_id else user for user in users]

    async def _by_address(self, address: str) -> list[User]:
        # The search is case-sensitive, and most addresses are stored in lower case.
        spellings, gap = dict.fromkeys((address, address.lower())), ""
        users: list[User] = []
        try:
            for spelling in spellings:
                params = {"email": spelling, **_FIELDS}
                users += await self._connection.request(
                    "GET", "users-by-email", _read_users, scope="read:users", params=params
                )
        except ApiError as problem:
            gap = f"The address was looked up only in the log: {problem.diagnostics[0].message}."
        if users and not gap:
            return list({user.user_id: user for user in users}.values())
        # The log still knows a user who was deleted, or whose address has changed.
        searches = [await self._log.logins(user_name=spelling) for spelling in spellings]
        ids = dict.fromkeys(login.user_id for search in searches for login in search.entries if login.user_id)
        found = [User(user_id, address, gap=gap) if gap else await self._by_id(user_id) for user_id in ids]
        deliveries = LogSearch[Delivery](broke="the user's id is not known" if gap else "")
        nobody = User(None, address, exists=bool(gap), gap=gap, logins=searches[-1], deliveries=deliveries)
        return found or [nobody]

    async def _by_id(self, user_id: str) -> User:
        path = f"users/{path_segment(user_id)}"
        try:
            return await self._connection.request("GET", path, _read_user, scope="read:users", params=_FIELDS)
        except ApiError as problem:
            if problem.status == 404 or (problem.status == 400 and "|" not in user_id):
                return User(user_id, exists=False)
            return User(user_id, gap=f"The user's profile was not read: {problem.diagnostics[0].message}.")

    async def _with_details(self, user: User, user_id: str) -> User:
        logins, deliveries = await asyncio.gather(
            self._log.logins(user_id=user_id), self._log.deliveries(user_id=user_id)
        )
        user = replace(user, logins=logins, deliveries=deliveries)
        if not user.exists:
            return user
        sessions, tokens = await asyncio.gather(
            self._list(user_id, "sessions", "read:sessions", _read_sessions),
            self._list(user_id, "refresh-tokens", "read:refresh_tokens", _read_live_tokens),
        )
        return replace(user, sessions=sessions, refresh_tokens=tokens)

    async def _list(
        self, user_id: str, route: str, scope: str, read: Callable[[Any], list[Item]]
    ) -> Listing[Item]:
        path, why = f"users/{path_segment(user_id)}/{route}", "the user has too many to read"
        items: list[Item] = []
        params: dict[str, Any] = {"take": 50}
        for _ in range(_MOST_PAGES):
            try:
                page, params["from"] = await self._connection.request(
                    "GET", path, lambda answer: (read(answer), answer.get("next")), scope=scope, params=params
                )
            except ApiError as problem:
                why = problem.diagnostics[0].message
                break
            items += page
            if not params["from"]:
                return Listing(items)
        what = route.replace("-", " ").capitalize()
        return Listing(items, f"{what} were not {'fully ' if items else ''}checked: {why}.")


def _read_users(answer: Any) -> list[User]:
    return list(map(_read_user, answer))


def _read_user(answer: Any) -> User:
    email = answer.get("email")
    return User(str(answer["user_id"]), str(email) if email else None, blocked=answer.get("blocked") is True)


def _read_sessions(answer: Any) -> list[Session]:
    return [
        Session(
            [str(client.get("client_id")) for client in session.get("clients") or ()],
            time_of(session, "created_at"),
        )
        for session in answer["sessions"]
    ]


def _read_live_tokens(answer: Any) -> list[RefreshToken]:
    tokens = []
    for token in answer["tokens"]:
        limits = time_of(token, "expires_at"), time_of(token, "idle_expires_at")
        expires = min(filter(None, limits), default=None)
        if expires is None or expires > datetime.now(UTC):
            tokens.append(RefreshToken(str(token.get("client_id")), expires))
    return tokens
