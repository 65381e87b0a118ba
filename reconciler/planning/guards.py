"""The last checks on a plan before its first write: against the policy, and the tenant as it is now."""

import json
from collections.abc import Iterator, Sequence

from reconciler.model.clients import LiveClient, LiveTenant
from reconciler.model.diagnostics import Diagnostic, Failure, counted, error, quoted
from reconciler.model.logout import Logout, fulfils
from reconciler.model.project import Policy
from reconciler.planning.change import Change
from reconciler.planning.plan import count_turned_off, fingerprint
from reconciler.planning.policy import allowed_hosts_hint, forbidden_hosts


def check_changes(
    policy: Policy, changes: Sequence[Change], *, allow_mass_disable: bool
) -> Iterator[Diagnostic]:
    """What the policy has against a plan. A saved plan may be older than the policy, or made without it."""
    for change in changes:
        for host in forbidden_hosts(policy, Logout.of(change.after)):
            name = quoted(change.name)
            message = f"the plan sends the tokens of {name} to {quoted(host)}, against the policy"
            yield error(message, allowed_hosts_hint(policy), "Nothing was written.")
    if (turned_off := count_turned_off(changes)) > policy.max_disabled and not allow_mass_disable:
        yield error(
            f"the plan turns logout off for {counted(turned_off, 'client')}, "
            f"and max_disabled is {policy.max_disabled}",
            "Nothing was written. If this is meant, apply it with --allow-mass-disable.",
        )


def still_to_write(changes: Sequence[Change], live: LiveTenant) -> list[Change]:
    """The changes that are not done yet. Raises Failure if a client was edited or deleted since the plan."""
    by_id = {client.client_id: client for client in live.clients}
    unwritten, moved = [], []
    for change in changes:
        client = by_id.get(change.client_id)
        if client and fingerprint(client.block) == fingerprint(change.before):
            unwritten.append(change)
        elif not client or not fulfils(client.block, change.after):
            moved.append(_what_moved(change, client))
    if moved:
        advice = "Make a new plan. In place of an undo file, put the old client files back and apply those."
        raise Failure(*moved, error("the plan is stale, and nothing was written", advice))
    return unwritten


def _what_moved(change: Change, client: LiveClient | None) -> Diagnostic:
    subject = f"{quoted(change.name)} ({change.client_id})"
    if client is None:
        return error(f"{subject} is no longer in the tenant")
    moved = change.with_blocks(change.before, client.block)
    return error(
        f"{subject} has changed since the plan was made",
        f"It has gained {', '.join(moved.gains)}." if moved.gains else "",
        f"It has lost {', '.join(moved.losses)}." if moved.losses else "",
        "It has another URL." if moved.difference.urls else "",
        f"was: {json.dumps(change.before)}",
        f"now: {json.dumps(client.block)}",
    )
