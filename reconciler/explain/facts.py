"""What is known of one application's logouts, and of one user of it."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property
from itertools import takewhile

from reconciler.auth0.log_entries import ONE_EVENT, Delivery, LoggedWrite, LogSearch
from reconciler.auth0.user_records import RefreshToken, Session, User
from reconciler.explain.off_periods import OffPeriod, off_periods
from reconciler.model.clients import LiveClient
from reconciler.model.project import Project
from reconciler.planning.scope import ClientWithFile
from reconciler.planning.states import State


@dataclass(frozen=True)
class Facts:
    """All that an explanation rests on. `initiator` and `user` are what was asked about, if anything."""

    subject: ClientWithFile
    state: State | None  # By the record, if there is one.
    project: Project
    initiator: str | None
    user: User | None
    deliveries: LogSearch[Delivery]
    writes: LogSearch[LoggedWrite]

    @property
    def client(self) -> LiveClient:
        return self.subject.client

    @cached_property
    def sessions(self) -> list[Session]:
        sessions = self.user.sessions.items if self.user else ()
        return [session for session in sessions if self.client.client_id in session.client_ids]

    @cached_property
    def refresh_tokens(self) -> list[RefreshToken]:
        tokens = self.user.refresh_tokens.items if self.user else ()
        return [token for token in tokens if token.client_id == self.client.client_id]

    @cached_property
    def logins(self) -> list[datetime]:
        """When the user logged in to this client, by their sessions and by the log."""
        logged = [login.time for login in self.user.logins.of(self.client.client_id)] if self.user else []
        return sorted(filter(None, [*logged, *(session.started for session in self.sessions)]))

    @cached_property
    def tokens(self) -> list[Delivery]:
        """This client's logout tokens, newest first. One that names no initiator could be about any."""
        own = self.deliveries.of(self.client.client_id)
        return [token for token in own if not self.initiator or token.initiator in (None, self.initiator)]

    @cached_property
    def last_event(self) -> list[Delivery]:
        """The tokens of the newest event, which sends one for each session that it ends."""
        if not (self.tokens and (last := self.tokens[0]).time):
            return self.tokens[:1]
        start = max([last.time - ONE_EVENT, *(login for login in self.logins if login < last.time)])
        alike = (token for token in self.tokens if token.initiator == last.initiator)
        return [token for token in alike if token.user_id == last.user_id and (token.time or start) >= start]

    def has_logged_in_since(self, token: Delivery, pause: timedelta = timedelta()) -> bool:
        return bool(token.time and self.logins and self.logins[-1] > token.time + pause)

    @property
    def awaits_a_token(self) -> bool:
        """Whether this client has got no token since the user last logged in to it."""
        return all(map(self.has_logged_in_since, self.deliveries.of(self.client.client_id)))

    @cached_property
    def missed_event(self) -> str | None:
        """An event that it is not subscribed to: the one asked about, or one that others were told of."""
        events, tokens = [self.initiator], self.deliveries.entries
        if not self.initiator and self.logins and self.awaits_a_token and not self.sessions:
            events = [token.initiator for token in tokens if not self.has_logged_in_since(token)]
        return next((event for event in events if event and not self.client.logout.covers(event)), None)

    @property
    def unsubscribed(self) -> list[str]:
        asked = [self.initiator] if self.initiator else self.project.initiators
        return [initiator for initiator in asked if not self.client.logout.covers(initiator)]

    @property
    def turned_on_after_login(self) -> datetime | None:
        """When logout was turned on, as far as the log shows, if the user's session is older than that."""
        writes = [write for write in self.writes.of(self.client.client_id) if write.shows_block]
        since_off = list(takewhile(lambda write: write.logout_on, writes))
        if not (since_off and (time := since_off[-1].time)):
            return None
        if since_off == writes and any(token.time and token.time < time for token in self.tokens):
            return None  # It was on before that write.
        starts = [session.started for session in self.sessions] or self.logins[-1:]
        return time if any(start and start < time for start in starts) else None

    @cached_property
    def off_periods(self) -> list[OffPeriod]:
        """When a client that has logout on had it off, newest first, and not before the user's logins."""
        periods = off_periods(self.writes.of(self.client.client_id)) if self.client.logout.on else []
        return [period for period in periods if not (self.logins and period.ended_before(self.logins[0]))]

    @property
    def unclear_write_since_login(self) -> LoggedWrite | None:
        """The last write since the user's first login that may have changed logout, but does not show it."""
        unclear = (write for write in self.writes.of(self.client.client_id) if not write.shows_block)
        since = (write for write in unclear if write.time and self.logins and write.time > self.logins[0])
        return next(since, None)

    @property
    def events_without_a_token(self) -> list[Delivery]:
        """Other clients' tokens, newest first, of the events that may have ended a session with this one."""
        own = [token.time + ONE_EVENT for token in self.tokens if token.time]
        after = max([*own, *self.logins[:1]], default=None)
        # A session that is still alive was not ended by a later event.
        before = min(filter(None, (session.started for session in self.sessions)), default=None)
        return [
            token
            for token in self.deliveries.entries
            if token.client_id != self.client.client_id
            and (not self.initiator or token.initiator in (None, self.initiator))
            and token.time
            and (after is None or after < token.time)
            and (before is None or token.time < before)
        ]

    @property
    def is_blocked(self) -> bool:
        return bool(self.user and self.user.blocked)

    @property
    def about(self) -> str:
        """What was asked about, in words that follow "a token"."""
        return (" for this user" if self.user else "") + (f" on {self.initiator}" if self.initiator else "")
