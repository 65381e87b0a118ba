"""What the log's deliveries show of each client, and of which time."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

from reconciler.audit.results import DeliveryCheck, Failures, LogCoverage, LogGap, Tally
from reconciler.auth0.log_entries import ONE_EVENT, Delivery, when
from reconciler.model.clients import LiveClient
from reconciler.model.diagnostics import counted
from reconciler.model.logout import in_order
from reconciler.model.spans import SECOND, Span, within, without


@dataclass(frozen=True)
class Deliveries:
    """The tokens that were found in one tenant's log. Those that failed have a `cause`."""

    tokens: Sequence[Delivery]
    wanted_since: datetime | None
    oldest: datetime | None  # Of the log's entries of any type.
    unread: Sequence[Span]  # Counts are too low by what this time holds.
    readable: bool
    broke: str
    capped: bool = False  # The unread time may hold a failure of a client that shows none.
    busiest: frozenset[str] | None = None  # If it is known, the unread time holds only their deliveries.

    @cached_property
    def _by_client(self) -> dict[str | None, list[Delivery]]:
        grouped = defaultdict(list)
        for token in self.tokens:
            grouped[token.client_id].append(token)
        return dict(grouped)

    @property
    def failing_ids(self) -> list[str | None]:
        return list(dict.fromkeys(token.client_id for token in self.tokens if token.cause))

    def check_of(self, client: LiveClient) -> DeliveryCheck:
        """A success says little where a failure could have been missed."""
        if not self.readable or self.broke or self.capped:
            return "not-checked"
        if self._successes(client):
            return "seen"
        may_have_more = self.unread and (self.busiest is None or client.client_id in self.busiest)
        return "not-checked" if may_have_more else "not-seen"

    def last_success(self, client: LiveClient) -> datetime | None:
        return _latest(self._successes(client))

    def tallies(self, client: LiveClient) -> dict[str, Tally] | None:
        if not self.readable:
            return None
        by_initiator = defaultdict(list)
        for token in self._by_client.get(client.client_id, ()):
            by_initiator[_initiator(token)].append(token)
        return {name: _tally(by_initiator[name], client) for name in in_order(by_initiator)}

    def failures(self, client_id: str | None, client: LiveClient | None) -> Failures:
        """`client` is None if the log names none, or one that the tenant no longer has."""
        failed = [token for token in self._by_client[client_id] if token.cause]
        last_time = _latest(failed)
        last = next(token for token in failed if token.time == last_time)
        return Failures(
            client_id=client_id,
            name=client.name if client else client_id or "(the log names no client)",
            count=len(failed),
            last_status=last.status,
            last_time=last_time,
            likely_cause=last.cause or "",
            recovered=client is not None and self._has_recovered(client, failed),
        )

    def _has_recovered(self, client: LiveClient, failed: Sequence[Delivery]) -> bool:
        accepted = self.last_success(client)
        if accepted is None or any(span.end > accepted for span in self.unread):
            return False
        return all(token.time and token.time + ONE_EVENT < accepted for token in failed)

    def _successes(self, client: LiveClient) -> list[Delivery]:
        return _accepted_at_its_url(self._by_client.get(client.client_id, ()), client)

    def coverage(self, now: datetime, days: int | None, other_search_broke: bool) -> LogCoverage:
        # A search that broke early has not found the oldest entry, and has left all else unread.
        start = self.oldest or (self.unread[0].start if self.unread else None)
        held = [Span(max(start, self.wanted_since or start), now + SECOND)] if start else []
        read = without(held, self.unread)
        gaps = within(self.unread, Span(read[0].start, read[-1].end)) if read else ()
        return LogCoverage(
            readable=self.readable,
            capped=self.capped,
            broken=bool(self.broke) or other_search_broke,
            days=days,
            since=read[0].start if read else None,
            until=min(read[-1].end, now) if read else None,
            gaps=tuple(LogGap(since=gap.start, until=gap.end) for gap in gaps),
            counts_complete=self.readable and not (self.broke or self.capped or self.unread),
        )

    def not_checked(self) -> Iterator[str]:
        if self.broke:
            yield f"Deliveries were not fully checked: {self.broke}."
        elif self.capped:
            yield "Deliveries were not fully checked: the log has too many, so a failure may be missing."
        elif self.unread:
            yield "Deliveries were not all counted: the log has too many. No failing client is left out."
        if undated := sum(not token.time for token in self.tokens):
            yield f"The log has no date for {counted(undated, 'token')}, which counted as recent."
        if self.wanted_since and self.oldest and self.oldest > self.wanted_since:
            yield f"The log does not reach as far back as --days asks: it begins {when(self.oldest)}."


def _tally(tokens: Sequence[Delivery], client: LiveClient) -> Tally:
    failed, successes = sum(bool(token.cause) for token in tokens), _accepted_at_its_url(tokens, client)
    return Tally(
        accepted=len(tokens) - failed, failed=failed, seen=bool(successes), last_success=_latest(successes)
    )


def _accepted_at_its_url(tokens: Iterable[Delivery], client: LiveClient) -> list[Delivery]:
    logout = client.logout
    return [token for token in tokens if logout.on and not token.cause and token.went_to(logout.urls)]


def _latest(tokens: Iterable[Delivery]) -> datetime | None:
    return max((token.time for token in tokens if token.time), default=None)


def _initiator(token: Delivery) -> str:
    """Only what looks like an initiator is kept, because a report holds no free text from the log."""
    name = token.initiator or ""
    return name if re.fullmatch(r"[a-z][a-z-]{0,63}", name) else "unknown"
