"""A diagnosis as text and JSON: of one client, or of all the applications of a user."""

from collections.abc import Iterable, Iterator
from typing import Any

from rich.text import Text

from reconciler.explain.advice import to_end_access
from reconciler.explain.evidence import about_user
from reconciler.explain.results import CAUSES, Diagnosis, Explanation, Observation
from reconciler.model.clients import with_owner
from reconciler.render.lines import line, page

_STYLES = {"ok": "green", "problem": "bold red", "note": "cyan", "unknown": "yellow"}


def client_text(diagnosis: Diagnosis) -> Text:
    lines = [text for found in diagnosis.applications for text in _explained(found, found.steps)]
    return page([*lines, *_ending(diagnosis)])


def user_text(diagnosis: Diagnosis) -> Text:
    """A line for each application. Then, for the suspects, the evidence that matters."""
    lines, suspects = [], diagnosis.suspects
    for user in diagnosis.users:
        lines.append(line((about_user(user).text, "bold")))
        own = [found for found in diagnosis.applications if found.facts.user is user]
        for found in own:
            mark = ("suspect  ", "bold red") if found in suspects else ("other    ", "dim")
            name = with_owner(found.facts.client.name, found.facts.subject.owner)
            lines.append(line(mark, (f"{name}: ", "bold"), CAUSES[found.answer.cause]))
        lines += [line()] if own else [line("No session, refresh token or login of theirs was seen."), line()]
    for found in suspects:
        *steps, whose = found.steps  # The user was named above. Only several need telling apart.
        steps = [step for step in steps if step.state == "problem" or step.details]
        lines += _explained(found, [*steps, whose] if len(diagnosis.users) > 1 else steps)
    return page([*lines, *_ending(diagnosis)])


def _explained(found: Explanation, steps: Iterable[Observation]) -> Iterator[Text]:
    yield line((found.answer.text, "bold"))
    if owner := found.facts.subject.owner:
        yield line(f"Its owner is {owner}.")
    yield from (line(text) for text in (found.answer.advice, found.answer.command) if text)
    for step in steps:
        yield line((f"{step.state:9}", _STYLES[step.state]), (f"{step.topic}: ", "bold"), step.text)
        yield from (line((f"{'':11}{detail}", "dim")) for detail in step.details)
    yield line()


def _ending(diagnosis: Diagnosis) -> Iterator[Text]:
    if steps := list(to_end_access(diagnosis)):
        yield line(("To end the user's access now", "bold"), " (logoutctl does none of this)")
        yield from (*(line(f"  - {step}") for step in steps), line())
    yield line(("What this can't show", "bold"))
    yield from (line(f"  - {gap}") for gap in diagnosis.not_seen)


def user_json(diagnosis: Diagnosis) -> dict[str, Any]:
    users = (user for user in diagnosis.users if user.user_id)
    return {
        "users": [{"user_id": user.user_id, "email": user.email, "blocked": user.blocked} for user in users],
        "applications": [_application_json(found, diagnosis) for found in diagnosis.applications],
        "to_end_access": list(to_end_access(diagnosis)),
        "not_seen": diagnosis.not_seen,
    }


def client_json(diagnosis: Diagnosis) -> dict[str, Any]:
    """The likeliest explanation, with `applications` only if an address has several users."""
    content = user_json(diagnosis)
    first, *others = content.pop("applications")
    return dict(first) | content | ({"applications": [first, *others]} if others else {})


def _application_json(found: Explanation, diagnosis: Diagnosis) -> dict[str, Any]:
    return {
        "cause": found.answer.cause,
        "answer": found.answer.text,
        "advice": f"{found.answer.advice} {found.answer.command}".strip(),
        "client_id": found.facts.client.client_id,
        "name": found.facts.client.name,
        "owner": found.facts.subject.owner,
        "user_id": found.facts.user and found.facts.user.user_id,
        "steps": [step._asdict() for step in found.steps],
        "not_seen": diagnosis.not_seen,
    }
