"""What the report says of all tenants together: its first lines, and its limits."""

from collections.abc import Iterator, Sequence

from reconciler.model.diagnostics import counted
from reconciler.monitor.alarms import is_too_many
from reconciler.monitor.evidence import Count, Kind
from reconciler.monitor.period.history import Application
from reconciler.monitor.period.report import TenantReport
from reconciler.monitor.period.times import minute

LIMITS = (
    "A run sees the settings of its own moment. A change that is undone before the next run leaves no trace.",
    "Tokens are counted for the time in which the log was read. Nothing is known of a gap.",
    "An outage is timed by its alarm, which begins at a run after the failures, and can outlast them.",
    "An application can accept a token and still keep the session. Only logoutctl probe shows that it ends.",
    "Whoever may push the evidence branch can alter this evidence.",
)


def heading(report: TenantReport) -> str:
    period, only = report.period, " --initiator narrows only the counts by initiator." if report.focus else ""
    end = period.until if period.until < period.now.date() else minute(period.now)
    return f"From {period.since} to {end}. Times are in UTC.{only}"


def verdict(reports: Sequence[TenantReport]) -> tuple[str, str]:
    """The tone, and the sentences with which the report begins."""
    applications = [application for report in reports for application in report.history.applications]
    outages = sum(report.count_of(Kind.FAILING) for report in reports)
    breaches = sum(report.count_of(Kind.BREACH) for report in reports)
    found = [counted(outages, "outage")] if outages else []
    found += [f"{breaches:,} {'breaches' if breaches > 1 else 'breach'} of the policy"] if breaches else []
    doubts = list(_doubts(reports, applications))
    if not any(report.history.runs for report in reports):
        first = "No run looked at this period."
    elif found:
        first = f"The runs found {' and '.join(found)}."
    else:
        first = "No run raised an alarm for an outage or a breach of the policy."
    return "bad" if found else "warn" if doubts else "good", " ".join([first, *doubts])


def _doubts(reports: Sequence[TenantReport], applications: Sequence[Application]) -> Iterator[str]:
    """What keeps a period from being green, beside its alarms."""
    bad_days = [
        one for one in applications if not one.alarms(Kind.FAILING) and any(map(_is_bad, one.daily.values()))
    ]
    off = [
        one
        for one in applications
        if not one.alarms(Kind.BREACH) and any(each.began for each in one.logout_off)
    ]
    states = [state for one in applications for state in one.states]
    if bad_days:
        yield f"{counted(len(bad_days), 'application')} had a day of failed tokens, with no alarm."
    if off:
        yield f"Logout was off for a time in {counted(len(off), 'application')}."
    if left := sum(bool(one.left and one.settings) for one in applications):
        yield f"{counted(left, 'application')} came to be deleted or ignored."
    if states and not any(state.seen.is_judged for state in states):
        yield "There was no policy to meet."
    if not all(report.has_read_the_log for report in reports):
        yield "A tenant has no counted log for this period. The last five minutes are never counted."
    if any(report.has_gaps for report in reports):
        yield "Part of the period was not watched."


def _is_bad(day: Count) -> bool:
    return day.failed > 0 and (day.accepted == 0 or is_too_many(day.failed, sum(day)))
