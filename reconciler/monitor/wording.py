"""What is said of each alarm. The text is raw, and whoever shows it escapes it."""

from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

from reconciler.auth0.log_entries import when
from reconciler.model.clients import DesiredClient, LiveClient
from reconciler.model.diagnostics import counted
from reconciler.model.logout import without_secrets
from reconciler.model.suggestions import suggest_probe
from reconciler.monitor.evidence import Attempt, ClientMemory, Kind
from reconciler.planning.states import ClientStatus, State
from reconciler.render.consequences import drift_in_words


class Reason(NamedTuple):
    """Why an alarm holds, or has cleared. `advice` leads up to the `command`."""

    detail: str
    advice: str = ""
    command: str = ""


NOT_CHECKED = Reason("It held when it was last checked, and could not be checked now.")


def failing(
    client: LiveClient, file: DesiredClient | None, attempts: Sequence[Attempt], recent: Sequence[Attempt]
) -> Reason:
    failures = [attempt for attempt in attempts if not attempt.was_accepted]
    if not failures:
        return NOT_CHECKED
    last, failed = failures[-1], sum(not attempt.was_accepted for attempt in recent)
    share = f"{failed:,} of {counted(len(recent), 'recent logout token')} failed. " if failed else ""
    answer = f"status {last.status}" if last.status else "no answer"
    detail = f"{share}The last failure was {when(last.time)}, with {answer}. Likely: {last.cause}."
    if attempts[-1].was_accepted:
        detail += " Its newest token was accepted, so this clears once the failures are no longer recent."
    advice = "To test the application locally, with your own port and paths:"
    return Reason(
        detail, advice, suggest_probe(without_secrets(client.logout.urls[0]), file.label if file else None)
    )


def breach(client: LiveClient, breaches: Sequence[str]) -> Reason:
    return Reason(f"It {'' if client.logout.on else 'has logout off, and so '}{'; '.join(breaches)}.")


def drift(client: ClientStatus) -> Reason:
    why = client.doubt or "both its file and the tenant have changed"
    conflict = f" That is a conflict: {why}." if client.state is State.CONFLICT else ""
    return Reason(drift_in_words(client.change, without_secrets) + conflict)


def stalled(client: ClientStatus, since: datetime) -> Reason:
    what = {
        State.PENDING: "A merged change has not been written",
        State.WAITING: f"A merged change has waited for {' and '.join(client.waits_for)}",
        State.ERROR: "Its file has had an error",
    }[client.state]
    problems = (f" {problem.message[0].upper()}{problem.message[1:]}." for problem in client.problems[:1])
    return Reason(f"{what} since the run {when(since)}.{''.join(problems)}")


def why_cleared(kind: Kind, before: ClientMemory, now: ClientMemory | None) -> Reason:
    if now is None:
        return Reason(
            "It is deleted or ignored." if before.snapshot.settings else "Its file is mended or gone."
        )
    if kind is Kind.FAILING and now.snapshot.url_hash != before.snapshot.url_hash:
        return Reason("It has a new URL." if now.snapshot.url_hash else "It has logout off.")
    return Reason(
        {
            Kind.FAILING: "Its newest logout token was accepted.",
            Kind.BREACH: "It no longer breaks the policy.",
            Kind.DRIFT: "It is no longer drifted or in conflict.",
            Kind.STALLED: "It is no longer pending, waiting or in error.",
        }[kind]
    )
