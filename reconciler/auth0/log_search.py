"""Searches the tenant's log. A search never raises: its result says what it could not see."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from typing import Any

from reconciler.auth0.connection import Connection
from reconciler.auth0.errors import ApiError, MissingScope
from reconciler.auth0.log_entries import SEARCH_CAP, Delivery, Entry, LoggedWrite, Login, LogSearch, when
from reconciler.auth0.log_parsing import FAILED, LOGINS, SUCCEEDED, read_delivery, read_login, read_write

_PAGE = 100
_WRITES = 'type:"sapi"'
# A search can't look at the path. Auth0's own detection rules go by this description.
_CLIENT_UPDATES = f'{_WRITES} AND description:"Update a client"'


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
            return client_ids is not None and _client_ids(writes).issuperset(client_ids)

        if has_each_client(()):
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
        def read_page(answer: Any) -> list[tuple[object, Entry | None]]:
            if not isinstance(answer, list):
                raise TypeError
            return [(str(entry.get("log_id") or "") or object(), read(entry)) for entry in answer]

        found: dict[object, Entry] = {}  # By id, as new entries push old ones onto the next page.
        for number in range(SEARCH_CAP // _PAGE):
            params: dict[str, str | int] = {"q": query, "sort": "date:-1", "per_page": _PAGE, "page": number}
            try:
                page = await self._connection.request(
                    "GET", "logs", read_page, scope="read:logs", params=params
                )
            except ApiError as problem:
                if isinstance(problem, MissingScope):
                    return LogSearch(readable=False)
                # The tenant's words are left out, as they may quote the query.
                why = f"answered {problem.status}" if problem.status else "got no usable answer"
                return LogSearch(tuple(found.values()), broke=f"the log search {why}")
            found |= {key: entry for key, entry in page if entry}
            if len(page) < _PAGE or is_enough(found.values()):
                return LogSearch(tuple(found.values()))
            if back_to and any(entry.time and entry.time < back_to for entry in found.values()):
                why = f"the search stopped at the login {when(back_to)}"
                return LogSearch(tuple(found.values()), broke=why)
        return LogSearch(tuple(found.values()), capped=True)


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


def _client_ids(entries: Collection[LoggedWrite]) -> set[str]:
    return {entry.client_id for entry in entries}


def _query(types: Sequence[str], **fields: str) -> str:
    any_type = " OR ".join(f'type:"{name}"' for name in types)
    return " AND ".join([f"({any_type})", *(f"{name}:{_phrase(value)}" for name, value in fields.items())])


def _phrase(text: str) -> str:
    return '"' + re.sub(r'["\\]', r"\\\g<0>", text.encode(errors="replace").decode()) + '"'
