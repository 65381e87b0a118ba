"""Deliveries, logins and writes, as the tenant's log shows them. Nothing else of an entry is kept."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from functools import cached_property
from typing import Generic, TypeVar

SEARCH_CAP = 1000
RETENTION = "Auth0 keeps its log for 30 days at most, and an entry can appear late."
ONE_EVENT = timedelta(minutes=1)  # No entry names its event, so tokens this close together count as one's.

Entry = TypeVar("Entry", "Delivery", "Login", "LoggedWrite")


@dataclass(frozen=True)
class Delivery:
    """One logout token that Auth0 sent. It has a likely `cause` if it failed."""

    client_id: str | None
    time: datetime | None
    status: int | None
    cause: str | None
    initiator: str | None
    url: str | None
    user_id: str | None = field(default=None, repr=False)

    def went_to(self, urls: tuple[str, ...]) -> bool:
        """Whether it may have gone to one of these URLs. It did not if the entry names another."""
        return self.url is None or any(
            _one_spelling(url) == _one_spelling(self.url) or "{" in url for url in urls
        )

    @property
    def answer(self) -> str:
        return f"status {self.status}" if self.status else "no answer"


@dataclass(frozen=True)
class Login:
    """A user's successful login to one client."""

    client_id: str | None
    time: datetime | None
    user_id: str | None = field(repr=False)


@dataclass(frozen=True)
class LoggedWrite:
    """A write of one client. A `caller` is an application; without one it was the Dashboard.

    Auth0 filters the bodies that it logs, so a write that does not show the block may still have changed it.
    """

    client_id: str
    time: datetime | None
    logout_on: bool | None  # After the write, if it shows the block. What was there before is not logged.
    caller: str | None
    tool: str | None = None
    administrator: str | None = field(default=None, repr=False)  # Only `explain` may show it.
    # For one that does not show the block: the client's last write before it that does.
    last_with_block: "LoggedWrite | None" = field(default=None, compare=False)

    @property
    def shows_block(self) -> bool:
        return self.logout_on is not None

    def when_and_how(self, names: Mapping[str, str]) -> str:
        """The time, the writer and any doubt, in words that follow "updated". `names` are by client id."""
        text = self.time_and_writer(names)
        if not self.shows_block:
            text += ", which may or may not have changed logout"
        if self.last_with_block:
            text += f"; before that, logout was set {self.last_with_block.time_and_writer(names)}"
        return text

    def time_and_writer(self, names: Mapping[str, str]) -> str:
        if self.caller is None:
            return f"{when(self.time)} in the Dashboard"
        who = f'the application "{names.get(self.caller, self.caller)}"' if self.caller else "an application"
        return f"{when(self.time)} by {who}" + (f" with {self.tool}" if self.tool else "")


@dataclass(frozen=True)
class LogSearch(Generic[Entry]):
    """What one search found, newest first. `broke` says why it ended early; what it had found stands."""

    entries: tuple[Entry, ...] = ()
    readable: bool = True
    capped: bool = False
    broke: str = ""

    @property
    def is_complete(self) -> bool:
        return self.readable and not self.capped and not self.broke

    @cached_property
    def by_client(self) -> dict[str | None, list[Entry]]:
        grouped: dict[str | None, list[Entry]] = {}
        for entry in self.entries:
            grouped.setdefault(entry.client_id, []).append(entry)
        return grouped

    def of(self, client_id: str) -> list[Entry]:
        return self.by_client.get(client_id, [])

    def gap(self, what: str) -> str:
        """A sentence on what the search could not see, or nothing. `what` is its subject, as "Logins"."""
        if not self.readable:
            return f"{what} were not checked: the credentials lack the scope read:logs."
        if self.broke:
            return f"{what} were not fully checked: {self.broke}."
        cap = f"the log search hit its cap of {SEARCH_CAP:,} entries"
        return f"{what} were not fully checked: {cap}, so older ones are missing." if self.capped else ""


def when(time: datetime | None) -> str:
    return f"at {time.astimezone(UTC):%Y-%m-%d %H:%M} UTC" if time else "at an unknown time"


def last_writes(search: LogSearch[LoggedWrite]) -> dict[str, LoggedWrite]:
    return {write.client_id: write for write in reversed(search.entries)}


def _one_spelling(url: str) -> str:
    """A log may name a URL as it was sent: with its host in lower case, a path, and no default port."""
    origin = re.match(r"(?i)https?://[^/?#]*|", url)
    assert origin
    default_port = ":443" if url.lower().startswith("https") else ":80"
    return f"{origin[0].lower().removesuffix(default_port)}/{url[origin.end() :].removeprefix('/')}"
