"""The sentences that text and Markdown share, so that the two never tell different stories."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from datetime import date

from reconciler.model.clients import with_owner
from reconciler.model.diagnostics import counted, first_few
from reconciler.planning.outcomes import Outcome, WriteStatus
from reconciler.planning.plan import Exempted, Loosened, Plan
from reconciler.render.consequences import Quote

RUN_AGAIN = "Once the cause is gone, apply again: a client that is done is not written twice."
DRIFT = "Drift: these differ in the tenant, though their files have not changed. They are left as they are."
_WITHOUT_PROFILE = "These have logout on but no profile, so no change to a profile reaches them:"
_ABSENT = "The tenant does not have these yet. sync writes each once it is created:"
_RELEASED = "No file covers these now. They keep their settings, and are no longer managed:"


def exemption_terms(initiators: Sequence[str], until: date | None, quote: Quote) -> str:
    which = f" from {', '.join(map(quote, initiators))}" if initiators else ""
    return f"{which} until {until}" if until else which


def _exemption(plan: Plan, entry: Exempted, quote: Quote) -> str:
    terms = exemption_terms(entry.initiators, entry.until, quote)
    return f"{quote(with_owner(plan.name_of(entry), entry.owner))}{terms}: {quote(entry.reason)}"


def other_exemptions(plan: Plan, quote: Quote, *, verbose: bool = False) -> list[str]:
    """Of those that relax no rule, the ones that have changed or are about a client in the plan, or all."""
    listed = plan.exemptions if verbose else _listed(plan)
    return [_exemption(plan, entry, quote) for entry in listed if not entry.status]


def _listed(plan: Plan) -> list[Exempted]:
    ids = {change.client_id for change in (*plan.changes, *plan.drift)}
    return [entry for entry in plan.exemptions if entry.status or entry.changed or entry.client_id in ids]


def second_looks(plan: Plan, quote: Quote) -> Iterator[str]:
    """How this change makes the rules ask for less, or cover fewer clients."""
    yield from (_changed_rule(rule, quote) for rule in plan.loosened)
    for entry in plan.exemptions:
        if entry.status:
            yield f"{entry.status.capitalize()} exemption for {_exemption(plan, entry, quote)}"
    names = [
        quote(plan.name_of(client))
        for client in plan.released
        if client.client_id in plan.released_with_logout
    ]
    if names:
        yield f"Logout is on, and no longer managed, so nothing would restore it: {first_few(names, 20)}"


def _changed_rule(rule: Loosened, quote: Quote) -> str:
    values, from_to = ", ".join(map(quote, rule.values)), " to ".join(map(quote, rule.values))
    if rule.key == "after" and rule.values:
        then, now = (quote(names) if names else "no other" for names in (rule.values[0], rule.values[-1]))
        return f"The order of environments changes: this one waited for {then}, and now waits for {now}."
    if rule.key == "revert_drift":
        return f"What sync does about edits in the tenant changes: {quote(rule.key)} goes from {from_to}."
    return "The policy is loosened: " + {
        "require_initiators": f"it no longer requires {values}.",
        "require_by": f"the deadline for {values} is later, or gone.",
        "allowed_hosts": f"tokens may now go to {'any host' if rule.values == ('*',) else values}.",
        "ignore": f"it now passes over clients that have no file and match {values}.",
    }.get(rule.key, f"{quote(rule.key)} goes from {from_to}.")


def lists_of_names(plan: Plan, quote: Quote) -> dict[str, list[str]]:
    """The clients that a plan names without changing them, under the sentence that is true of them."""
    names = defaultdict(list)
    for client in plan.not_following:
        why = f"because they set {quote(client.key)} themselves"
        names[f"These don't follow the profile {quote(client.profile)}, {why}:"].append(plan.name_of(client))
    names[_WITHOUT_PROFILE] += map(plan.name_of, plan.without_profile)
    off = (client for client in plan.released if client.client_id not in plan.released_with_logout)
    names |= {_ABSENT: list(plan.absent), _RELEASED: list(map(plan.name_of, off))}
    return {sentence: listed for sentence, listed in names.items() if listed}


def target(tenant: str, environment: str | None, quote: Quote) -> str:
    return quote(tenant) + (f" ({quote(environment)})" if environment else "")


def totals(plan: Plan) -> str:
    weakening = sum(change.weakens for change in plan.changes)
    other_risks = sum(bool(change.risks) for change in plan.changes) - weakening
    notes = []
    if weakening:
        notes.append(f"{weakening:,} {'weakens' if weakening == 1 else 'weaken'} logout")
    if other_risks:
        notes.append(f"{other_risks:,} {'needs' if other_risks == 1 else 'need'} a second look")
    rest = f"{plan.unchanged:,} unchanged, {plan.unmanaged:,} not managed."
    if plan.drift:
        rest = f"{len(plan.drift):,} drifted, {rest}"
    if unlisted := len(plan.exemptions) - len(_listed(plan)):
        rest += f" {counted(unlisted, 'standing exemption')}."
    if plan.left_out:
        rest += f" {counted(plan.left_out, 'other change')} left out."
    if plan.not_planned:
        rest += f" {_not_planned(plan.not_planned)}"
    if not plan.changes:
        return f"No changes{' for the other clients' if plan.not_planned else ''}. {rest}"
    return f"{len(plan.changes):,} to change{' (' + ', '.join(notes) + ')' if notes else ''}, {rest}"


def mass_disable_notice(plan: Plan, quote: Quote) -> str:
    return (
        f"This turns logout off for {counted(plan.disabled, 'client')}, and {quote('max_disabled')} is "
        f"{plan.max_disabled}. Applying it needs {quote('--allow-mass-disable')}."
    )


def outcome_totals(outcomes: Sequence[Outcome], not_planned: int) -> str:
    counts = Counter(outcome.status for outcome in outcomes)
    told = ", ".join(f"{counts[status]:,} {status}" for status in WriteStatus if counts[status])
    rest = f" {_not_planned(not_planned)}" if not_planned else ""
    return f"{told or 'Nothing to apply'}.{rest}"


def older_sessions_notice(outcomes: Sequence[Outcome]) -> str:
    """A caveat for a run that has turned logout on. Auth0 tracks a client's logins only while it is on."""
    applied = (outcome.change for outcome in outcomes if outcome.status is WriteStatus.APPLIED)
    if count := sum(bool(change.difference.on.added) for change in applied):
        clients = counted(count, "client")
        return f"Logout is now on for {clients}. Sessions older than this write may get no logout token."
    return ""


def _not_planned(count: int) -> str:
    return f"{counted(count, 'client')} could not be planned."
