"""What `explain` found."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

from reconciler.auth0.user_records import User
from reconciler.explain.facts import Facts

# Each cause, with words that follow an application's name. Those that explain the most come first.
CAUSES = {
    "refresh-token": "holds a refresh token",
    "delivery-failed": "its logout token failed",
    "not-subscribed": "is not subscribed to the event",
    "logout-off": "has logout off",
    "logout-was-off": "had logout off for a time",
    "session-alive": "the Auth0 session is still alive",
    "no-delivery": "the log shows no logout token",
    "cannot-have-logout": "does not use back-channel logout",
    "unknown": "could not be checked",
    "application": "accepted its logout token",
}


class Answer(NamedTuple):
    """The likely reason: a key of CAUSES, and in sentences. The `advice` may end with a `command`."""

    cause: str
    text: str
    advice: str = ""
    command: str = ""


class Observation(NamedTuple):
    topic: str
    state: Literal["ok", "problem", "note", "unknown"]
    text: str
    details: Sequence[str] = ()


class Explanation(NamedTuple):
    """Why one application keeps a user logged in, and the evidence."""

    facts: Facts
    answer: Answer
    steps: Sequence[Observation]


class Diagnosis(NamedTuple):
    """The whole result. `applications` are in the order of CAUSES."""

    applications: Sequence[Explanation]
    users: Sequence[User]
    not_seen: Sequence[str]

    @property
    def suspects(self) -> Sequence[Explanation]:
        """The applications to look at. One that accepted its token is among them only if all did."""
        others = [found for found in self.applications if found.answer.cause != "application"]
        return others or self.applications
