"""Reads the log's deliveries by spans of time, and knows which spans it has read in full.

A search ends at 1,000 entries, so the next one asks for the time before the last entry that came.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from reconciler.auth0.connection import Connection
from reconciler.auth0.errors import ApiError, MissingScope
from reconciler.auth0.log_entries import SEARCH_CAP, Delivery
from reconciler.auth0.log_parsing import FAILED, SUCCEEDED, read_delivery
from reconciler.auth0.log_search import PAGE_SIZE, any_of, log_page, why_it_broke
from reconciler.model.spans import SECOND, Span, covers, merged, whole_second, within, without

ALL_TIME = Span(datetime(2000, 1, 1, tzinfo=UTC), datetime(2200, 1, 1, tzinfo=UTC))
_KEPT_AT_LEAST = timedelta(days=29)


@dataclass(frozen=True)
class DeliveryLog:
    """What the log showed of the wanted spans. Each entry is here once, and the newest comes first."""

    deliveries: tuple[Delivery, ...] = ()  # Those inside `read`.
    read: tuple[Span, ...] = ()  # The spans that were read in full, merged.
    outside: tuple[Delivery, ...] = ()  # Those of wanted time that was read only in part.
    unread: tuple[Span, ...] = ()  # Wanted time that may hold more: what was not reached, or is overfull.
    undated: tuple[Delivery, ...] = ()  # They are in no span, so every reading finds them again.
    oldest: datetime | None = None  # The time of the log's oldest entry, of any type.
    readable: bool = True  # False without the scope.
    broke: str = ""  # Why the reading ended early.
    out_of_requests: bool = False


async def read_deliveries(
    connection: Connection,
    wanted: Sequence[Span],
    most_requests: int = 500,
    *,
    only_failures: bool = False,
    other_than: Sequence[str] = (),
) -> DeliveryLog:
    """The deliveries of the wanted spans, read from the newest back. It never raises.

    A second with 1,000 deliveries or more is never read in full. Nor is the time before the log's oldest
    entry. A request that is sent again counts once. `other_than` has the ids of clients to leave out.
    """
    terms = [any_of("type", FAILED if only_failures else FAILED + SUCCEEDED)]
    terms += [any_of("client_id", other_than)] if other_than else []
    reader = _Reader(connection, within(wanted, ALL_TIME), most_requests, " AND NOT ".join(terms))
    try:
        await reader.read_spans()
        await reader.read_undated()
    except MissingScope:
        return DeliveryLog(readable=False)
    except ApiError as problem:
        return reader.result(broke=why_it_broke(problem))
    except _UnusableAnswer as problem:
        return reader.result(broke=f"the log search {problem}")
    except _OutOfRequests:
        return reader.result(out_of_requests=True)
    return reader.result()


class _OutOfRequests(Exception):
    pass


class _UnusableAnswer(Exception):
    pass


class _Reader:
    """One reading. What it has found stands, wherever an exception ends it."""

    def __init__(
        self, connection: Connection, wanted: Sequence[Span], most_requests: int, query: str
    ) -> None:
        self._connection = connection
        self._requests_left = most_requests
        self._query = query
        self._wanted = self._unread = wanted
        self._read: list[Span] = []
        self._overfull: list[Span] = []
        self._oldest: datetime | None = None
        self._found: dict[object, Delivery] = {}  # By id, as a new entry pushes others onto the next page.

    async def read_spans(self) -> None:
        while self._unread:
            await self._search(Span(self._unread[0].start, self._unread[-1].end))

    async def _search(self, asked: Span) -> None:
        """Pages back from the end of a span, up to the cap, or until it has left the wanted time."""
        query, newest_second = f"{_dated(asked)} AND {self._query}", Span(asked.end - SECOND, asked.end)
        # The search before this one may have ended inside that second.
        skipped = sum(1 for found in self._found.values() if found.time and found.time in newest_second)
        if skipped >= SEARCH_CAP:
            self._overfull.append(newest_second)
            self._unread = without(self._unread, [newest_second])
            return
        number = skipped // PAGE_SIZE
        while True:
            page = await self._deliveries(query, number)
            if len(page) < PAGE_SIZE:
                # Asked afterwards, because the search may have ended only where entries had just expired.
                await self._find_oldest()
                self._mark_read(Span(_first_second(self._oldest) if self._oldest else asked.end, asked.end))
                self._unread = ()
                return
            reached = _last_second(page, asked)
            self._mark_read(Span(reached + SECOND, asked.end))
            if self._oldest is None:
                await self._find_oldest()
            number += 1
            if number * PAGE_SIZE >= SEARCH_CAP or not covers(self._unread, reached):
                return

    async def _find_oldest(self) -> None:
        page = await self._request(_dated(ALL_TIME), 0, sort="date:1", per_page=1)
        self._oldest = min((entry.time for _, entry in page if entry.time), default=None)
        self._unread = within(self._unread, Span(self._oldest, ALL_TIME.end)) if self._oldest else ()

    def _mark_read(self, span: Span) -> None:
        self._read += within(self._unread, span)
        self._unread = without(self._unread, [span])

    async def read_undated(self) -> None:
        """Auth0's specification does not require a date, and no range finds an entry without one."""
        for number in range(SEARCH_CAP // PAGE_SIZE):
            page = await self._deliveries(f"{self._query} AND NOT {_dated(ALL_TIME)}", number)
            if len(page) < PAGE_SIZE:
                return
        raise _UnusableAnswer("found too many entries without a date")

    async def _deliveries(self, query: str, number: int) -> list[Delivery]:
        page = await self._request(query, number)
        self._found |= {log_id or delivery: delivery for log_id, delivery in page}
        return [delivery for _, delivery in page]

    async def _request(self, query: str, number: int, **paging: str | int) -> list[tuple[str, Delivery]]:
        if self._requests_left <= 0:
            raise _OutOfRequests
        self._requests_left -= 1
        return await log_page(self._connection, query, read_delivery, number, **paging)

    def result(self, broke: str = "", out_of_requests: bool = False) -> DeliveryLog:
        read, found = merged(self._read), self._found.values()
        dated = [(delivery.time, delivery) for delivery in found if delivery.time]
        dated.sort(key=lambda pair: pair[0], reverse=True)
        read_in_part = without(self._wanted, read)
        return DeliveryLog(
            deliveries=tuple(delivery for time, delivery in dated if covers(read, time)),
            read=read,
            outside=tuple(delivery for time, delivery in dated if covers(read_in_part, time)),
            unread=merged([*self._unread, *self._overfull]),
            undated=tuple(delivery for delivery in found if not delivery.time),
            oldest=self._oldest,
            broke=broke,
            out_of_requests=out_of_requests,
        )


def _last_second(page: Sequence[Delivery], asked: Span) -> datetime:
    """The second in which a full page ends. All that is newer has been seen, if the tenant did as asked."""
    times = [delivery.time for delivery in page if delivery.time]
    if not times or times[-1] not in asked or times != sorted(times, reverse=True):
        raise _UnusableAnswer("did not go by date")
    return whole_second(times[-1])


def _first_second(oldest: datetime) -> datetime:
    """The first second that the log holds whole. Where entries expire, the oldest one's may be cut."""
    is_expiring = datetime.now(UTC) - oldest > _KEPT_AT_LEAST
    return whole_second(oldest) + SECOND if oldest.microsecond and is_expiring else whole_second(oldest)


def _dated(span: Span) -> str:
    return f"date:[{span.start:%Y-%m-%dT%H:%M:%S} TO {span.end:%Y-%m-%dT%H:%M:%S}}}"
