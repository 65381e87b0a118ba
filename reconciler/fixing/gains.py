"""Which initiators a client may be given, and why it can't be given the others that the policy asks for."""

from collections.abc import Iterator

from reconciler.model.clients import DesiredClient
from reconciler.model.diagnostics import Diagnostic, Place, quoted, warning
from reconciler.model.logout import REQUIRED_INITIATORS
from reconciler.model.project import Policy
from reconciler.planning.policy import addable_initiators, missing_initiators, not_ready_for


def gains_of(policy: Policy, client: DesiredClient) -> frozenset[str]:
    """What the client is to get. One that has no list gets idp-logout too, which every list must hold."""
    asked = addable_initiators(client, _lacking(policy, client))
    return frozenset([*asked, *REQUIRED_INITIATORS]) - client.logout.selected if asked else frozenset()


def obstacles(policy: Policy, client: DesiredClient) -> Iterator[Diagnostic]:
    """A warning for each initiator that only a person can add."""
    gains, exemption = gains_of(policy, client), client.exemption
    for name in _lacking(policy, client):
        if name in gains:
            continue
        if not client.logout.on:
            if name in policy.upcoming:  # One that is required today has its error already.
                advice = "Give the client a URL and run this again, or exempt it beyond the deadline."
                yield not_fixed(f"logout is off, so {name} was not added", advice, client.url_place)
        elif exemption and exemption.covers(name):
            reason = f"{quoted(client.label)} is exempt from {name}, but only until {exemption.until}"
            advice = (
                f"The policy requires it after {policy.upcoming[name]}. "
                "Add it once the application can handle it, or extend the exemption."
            )
            yield not_fixed(reason, advice, client.place)
        else:
            reason = f"a list with {name} must hold idp-logout, from which {quoted(client.label)} is exempt"
            yield not_fixed(reason, f"Write the list, or extend the exemption to {name}.", client.place)


def not_fixed(reason: str, advice: str, place: Place) -> Diagnostic:
    return warning(f"not fixed: {reason}", advice, place=place)


def _lacking(policy: Policy, client: DesiredClient) -> list[str]:
    logout, exemption = client.logout, client.exemption
    return [*missing_initiators(policy, logout, exemption), *not_ready_for(policy, logout, exemption)]
