"""The sentences that text and Markdown share, so that the two never tell different stories."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from datetime import date

from reconciler.model.diagnostics import counted
from reconciler.planning.outcomes import Outcome, WriteStatus
from reconciler.planning.plan import Exempted, Plan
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
    return f"{quote(plan.name_of(entry))}{terms}: {quote(entry.reason)}"


def standing_exemptions(plan: Plan, quote: Quote) -> list[str]:
    return [_exemption(plan, entry, quote) for entry in plan.exemptions if not entry.status]


def relaxations(plan: Plan, quote: Quote) -> Iterator[str]:
    """How this change makes the rules ask for less."""
    for rule in plan.loosened:
        if rule.key == "after" and rule.values:
            then, now = (quote(names) if names else "no other" for names in (rule.values[0], rule.values[-1]))
            yield f"The order of environments changes: this one waited for {then}, and now waits for {now}."
            continue
        values = ", ".join(map(quote, rule.values))
        yield "The policy is loosened: " + {
            "require_initiators": f"it no longer requires {values}.",
            "allowed_hosts": f"tokens may now go to {'any host' if rule.values == ('*',) else values}.",
            "ignore": f"audit and import now pass over clients that have no file and match {values}.",
        }.get(rule.key, f"{quote(rule.key)} goes from {' to '.join(map(quote, rule.values))}.")
    for entry in plan.exemptions:
        if entry.status:
            yield f"{entry.status.capitalize()} exemption for {_exemption(plan, entry, quote)}"


def lists_of_names(plan: Plan, quote: Quote) -> dict[str, list[str]]:
    """The clients that a plan names without changing them, under the sentence that is true of them."""
    names = defaultdict(list)
    for client in plan.not_following:
        why = f"because they set {quote(client.key)} themselves"
        names[f"These don't follow the profile {quote(client.profile)}, {why}:"].append(plan.name_of(client))
    names[_WITHOUT_PROFILE] += map(plan.name_of, plan.without_profile)
    names |= {_ABSENT: list(plan.absent), _RELEASED: list(map(plan.name_of, plan.released))}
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
