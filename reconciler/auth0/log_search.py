"""Searches the tenant's log. A search never raises: its result says what it could not see."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from typing import Any, TypeVar

from reconciler.auth0.connection import Connection
from reconciler.auth0.errors import ApiError, MissingScope
from reconciler.auth0.log_entries import SEARCH_CAP, Delivery, Entry, LoggedWrite, Login, LogSearch, when
from reconciler.auth0.log_parsing import FAILED, LOGINS, SUCCEEDED, read_delivery, read_login, read_write

PAGE_SIZE = 100
_WRITES = 'type:"sapi"'
# A search can't look at the path. Auth0's own detection rules go by this description.
_CLIENT_UPDATES = f'{_WRITES} AND description:"Update a client"'

Found = TypeVar("Found")


class TenantLog:
    """The searches that logoutctl makes."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    async def sample(self) -> LogSearch[Delivery]:
        """The last page of deliveries."""
        return await self._search(_query(FAILED + SUCCEEDED), read_delivery, is_enough=bool)

    async def deliveries(self, **fields: str) -> LogSearch[Delivery]:
        """The deliveries whose entries have these values, such as a `client_id` or a `user_id`."""
        return await self._search(_query(FAILED + SUCCEEDED, **fields), read_delivery)

    async def logins(self, **fields: str) -> LogSearch[Login]:
        return await self._search(_query(LOGINS, **fields), read_login)

    async def writes(self, client_ids: Collection[str] | None = None) -> LogSearch[LoggedWrite]:
        """Writes of clients: back to the last one of each that shows its block, or all if none is named."""

        def is_enough(writes: Collection[LoggedWrite]) -> bool:
            with_block = {write.client_id for write in writes if write.shows_block}
            return client_ids is not None and with_block.issuperset(client_ids)

        return await self._writes(client_ids, is_enough)

    async def history(self, client_ids: Collection[str], back_to: datetime | None) -> LogSearch[LoggedWrite]:
        """Every write of these clients. It asks for no further page once it has passed `back_to`."""
        return await self._writes(client_ids, lambda _: False, back_to)

    async def _writes(
        self,
        client_ids: Collection[str] | None,
        is_enough: Callable[[Collection[LoggedWrite]], bool],
        back_to: datetime | None = None,
    ) -> LogSearch[LoggedWrite]:
        def has_each_client(writes: Collection[LoggedWrite]) -> bool:
            return client_ids is not None and {write.client_id for write in writes}.issuperset(client_ids)

        if client_ids is not None and not client_ids:
            return LogSearch()
        updates = await self._search(_CLIENT_UPDATES, read_write, is_enough, back_to)
        if not updates.is_complete or has_each_client(updates.entries):
            return replace(updates, entries=_in_sequence(updates.entries))
        # A client's creation has another description, and so may an update.
        others = await self._search(
            _WRITES, read_write, lambda writes: has_each_client([*updates.entries, *writes]), back_to
        )
        known = set(updates.entries)
        new = [write for write in others.entries if write not in known]
        return replace(others, entries=_in_sequence([*updates.entries, *new]))

    async def _search(
        self,
        query: str,
        read: Callable[[Any], Entry | None],
        is_enough: Callable[[Collection[Entry]], bool] = lambda _: False,
        back_to: datetime | None = None,
    ) -> LogSearch[Entry]:
        found: dict[object, Entry] = {}  # By id, as new entries push old ones onto the next page.
        for number in range(SEARCH_CAP // PAGE_SIZE):
            try:
                page = await log_page(self._connection, query, read, number)
            except MissingScope:
                return LogSearch(readable=False)
            except ApiError as problem:
                return LogSearch(tuple(found.values()), broke=why_it_broke(problem))
            found |= {log_id or object(): entry for log_id, entry in page if entry}
            if len(page) < PAGE_SIZE or is_enough(found.values()):
                return LogSearch(tuple(found.values()))
            if back_to and any(entry.time and entry.time < back_to for entry in found.values()):
                why = f"the search stopped at the login {when(back_to)}"
                return LogSearch(tuple(found.values()), broke=why)
        return LogSearch(tuple(found.values()), capped=True)


async def log_page(
    connection: Connection, query: str, read: Callable[[Any], Found], number: int, **other_paging: str | int
) -> list[tuple[str, Found]]:
    """One page of a search, newest first: each entry's id, which may be empty, and what `read` gives."""

    def read_page(answer: Any) -> list[tuple[str, Found]]:
        if not isinstance(answer, list):
            raise TypeError
        return [(str(entry.get("log_id") or ""), read(entry)) for entry in answer]

    params = {"q": query, "sort": "date:-1", "per_page": PAGE_SIZE, "page": number, **other_paging}
    return await connection.request("GET", "logs", read_page, scope="read:logs", params=params)


def why_it_broke(problem: ApiError) -> str:
    """The tenant's words are left out, as they may quote the query."""
    what = f"answered {problem.status}" if problem.status else "got no usable answer"
    return f"the log search {what}"


def any_of(field: str, values: Sequence[str]) -> str:
    return "(" + " OR ".join(f"{field}:{_phrase(value)}" for value in values) + ")"


def _in_sequence(writes: Sequence[LoggedWrite]) -> tuple[LoggedWrite, ...]:
    """The writes, newest first. Each that does not show the block is linked to the last that does."""
    undated = datetime.min.replace(tzinfo=UTC)
    newest_first = sorted(writes, key=lambda write: write.time or undated, reverse=True)
    last_with_block: dict[str, LoggedWrite] = {}
    linked = []
    for write in reversed(newest_first):
        if write.shows_block:
            last_with_block[write.client_id] = write
            linked.append(write)
        else:
            linked.append(replace(write, last_with_block=last_with_block.get(write.client_id)))
    return tuple(reversed(linked))


def _query(types: Sequence[str], **fields: str) -> str:
    others = (f"{name}:{_phrase(value)}" for name, value in fields.items())
    return " AND ".join([any_of("type", types), *others])


def _phrase(text: str) -> str:
    return '"' + re.sub(r'["\\]', r"\\\g<0>", text.encode(errors="replace").decode()) + '"'
