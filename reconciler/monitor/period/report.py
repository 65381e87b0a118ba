"""What the report says of one tenant, in every format. The text is raw, and whoever shows it escapes it."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from reconciler.model.clients import with_owner
from reconciler.model.diagnostics import counted, first_few
from reconciler.model.logout import in_order
from reconciler.model.spans import Span, merged, within
from reconciler.monitor.evidence import Count, Kind
from reconciler.monitor.period.history import (
    Application,
    History,
    Period,
    Stretch,
    share_watched,
    summed,
)
from reconciler.monitor.period.times import (
    USUAL_DELAY,
    between,
    between_which_runs,
    from_to,
    how_long,
    minute,
)
from reconciler.render.consequences import Quote
from reconciler.render.wording import exemption_terms, target


class Item(NamedTuple):
    """What holds for some applications, each named with the owner that it had then."""

    names: Sequence[str]
    headline: str
    detail: str = ""
    reason: str = ""  # It can hold text from the files.


class Topic(NamedTuple):
    heading: str
    tone: str
    items: Sequence[Item]


@dataclass(frozen=True)
class TenantReport:
    """The answers for one tenant. With a `focus`, tokens are counted for that initiator only."""

    history: History
    period: Period
    focus: str | None = None

    @property
    def label(self) -> str:
        return self.history.environment or self.history.tenant or "the tenant"

    def title(self, quote: Quote) -> str:
        tenant = self.history.tenant
        return target(tenant, self.history.environment, quote) if tenant else self.label

    @property
    def watched(self) -> str:
        shares = (
            share_watched(gaps, self.period.span)
            for gaps in (self.history.settings_gaps, self.history.log_gaps)
        )
        settings, log = (f"{math.floor(share * 1000) / 10:g}%" for share in shares)
        runs = counted(self.history.runs, "run")
        return (
            f"The settings were watched for {settings} of the period, by {runs}. The log was read for {log}."
        )

    @property
    def has_read_the_log(self) -> bool:
        return share_watched(self.history.log_gaps, self.period.span) > 0

    @property
    def has_gaps(self) -> bool:
        """Other than the time that the next run will read."""
        return bool(self.history.settings_gaps) or not all(map(self._awaits_a_run, self.history.log_gaps))

    @property
    def tokens(self) -> dict[str, Count]:
        return self.tokens_of(*self.history.applications)

    def tokens_of(self, *applications: Application) -> dict[str, Count]:
        sums = summed(application.deliveries for application in applications)
        return {name: sums[name] for name in in_order(sums) if self.focus in (None, name)}

    @property
    def no_tokens(self) -> str:
        if self.has_read_the_log:
            token = f"{self.focus} token" if self.focus else "logout token"
            return f"The log shows no {token} for the time in which it was read."
        return "How many logout tokens were sent is not known."

    @property
    def standings(self) -> list[Item]:
        """The applications, by how they stood with the policy."""
        groups: dict[str, list[str]] = {standing: [] for standing in _STANDINGS}
        for application in (one for one in self.history.applications if one.settings):
            standing = next(text for text, holds in _STANDINGS.items() if holds(application))
            groups[standing].append(with_owner(application.name, application.owner))
        count = counted(sum(map(len, groups.values())), "application")
        return [Item(names, f"{len(names):,} of {count} {text}.") for text, names in groups.items() if names]

    @property
    def requirements(self) -> list[str]:
        """A sentence for each list of initiators that the policy asked for, oldest first."""
        times = defaultdict(list)
        for application in self.history.applications:
            for one in application.requirements:
                times[one.seen.required].append(one.span)
        spans = sorted((span, names) for names, some in times.items() for span in merged(some))
        return [
            f"From {minute(span.start)} to {minute(span.end)}, the policy required {', '.join(names)}."
            for span, names in spans
        ]

    def count_of(self, kind: Kind) -> int:
        return sum(len(application.alarms(kind)) for application in self.history.applications)

    @property
    def outages(self) -> list[Item]:
        return self._alarms(Kind.FAILING, "Outage. Its alarm held")

    @property
    def no_outages(self) -> str:
        is_known = self.history.runs and self.has_read_the_log
        return (
            "No run raised an alarm for an outage."
            if is_known
            else "Whether there was an outage is not known."
        )

    @property
    def topics(self) -> list[Topic]:
        """All that follows the picture."""
        topics = [
            Topic(
                "Breaches of the policy",
                "bad",
                self._items(lambda one: one.alarms(Kind.BREACH), "Broke the policy", _breach),
            ),
            Topic("Logout off", "warn", self._items(lambda one: one.logout_off, "Logout was off")),
            Topic("Days with failed tokens", "warn", list(self._failures())),
            Topic("Deleted or ignored", "warn", list(self._departures())),
            Topic("Exemptions", "", self._items(lambda one: one.exemptions, "Had an exemption", _exemption)),
            Topic("Drift", "warn", self._alarms(Kind.DRIFT, "Differed from the files")),
            Topic("Stalled changes", "warn", self._alarms(Kind.STALLED, "Stalled")),
            Topic("Gaps", "warn", [Item([], text) for text in self._gaps()]),
        ]
        return [topic for topic in topics if topic.items]

    def _failures(self) -> Iterator[Item]:
        """These go by the log's own dates, so they show what failed while no run came."""
        for application in self.history.applications:
            days = {day: count for day, count in application.daily.items() if count.failed}
            worst = sorted(days, key=lambda day: -days[day].failed)
            shares = [f"{day} ({days[day].failed:,} of {sum(days[day]):,})" for day in worst]
            if failed := sum(count.failed for count in days.values()):
                headline = f"{counted(failed, 'token')} failed, on {counted(len(days), 'day')}."
                yield Item(
                    [with_owner(application.name, application.owner)], headline, f"{first_few(shares, 10)}."
                )

    def _departures(self) -> Iterator[Item]:
        names = defaultdict(list)
        for application in self.history.applications:
            for runs in application.left if application.settings else ():
                names[runs].append(with_owner(application.name, application.owner))
        return (Item(names[runs], f"Was deleted or ignored {between(runs)}.") for runs in sorted(names))

    def _gaps(self) -> Iterator[str]:
        for gap in self.history.settings_gaps:
            yield f"The settings were not watched {from_to(gap)}."
        for gap in self.history.log_gaps:
            soon = " The next run reads it." if self._awaits_a_run(gap) else ""
            yield f"The log was not read {from_to(gap)}.{soon}"

    def _awaits_a_run(self, gap: Span) -> bool:
        return gap.end == self.period.span.end and self.period.now - gap.start < USUAL_DELAY

    def _alarms(self, kind: Kind, what: str) -> list[Item]:
        return self._items(lambda application: application.alarms(kind), what)

    def _items(
        self,
        stretches_of: Callable[[Application], Sequence[Stretch]],
        what: str,
        reason: Callable[[Stretch], str] = lambda _: "",
    ) -> list[Item]:
        """Oldest first. Applications of which the same is said share an item."""
        groups, gaps = defaultdict(list), self.history.settings_gaps
        for application in self.history.applications:
            for one in stretches_of(application):
                unseen = " No run looked for a part of that time." if within(gaps, one.span) else ""
                said = f"{what} {how_long(one)}.{unseen}", between_which_runs(one), reason(one)
                groups[one.span.start, *said].append(with_owner(one.seen.name, one.seen.owner))
        return [Item(groups[key], *key[1:]) for key in sorted(groups)]


# The first that holds for an application is its standing.
_STANDINGS: dict[str, Callable[[Application], object]] = {
    "broke the policy at some time": lambda one: one.alarms(Kind.BREACH),
    "came to be deleted or ignored": lambda one: one.left,
    "had an exemption at some time": lambda one: one.exemptions,
    "had no policy to meet, for some or all of the time": lambda one: one.stretches(
        lambda seen: not seen.is_judged
    ),
    "met the policy at every run": lambda _: True,
}


def settings_over_time(application: Application) -> Iterator[str]:
    """A line for each of its settings, from the run that first saw them."""
    url_before = ""
    for stretch in application.settings:
        settings = stretch.seen.settings
        assert settings
        which = "all initiators" if settings.covers_all else ", ".join(settings.initiators)
        new_url = ", to a new URL" if url_before and url_before != settings.url_hash else ""
        yield f"From {minute(stretch.span.start)}: {which + new_url if settings.logout_on else 'logout off'}"
        url_before = settings.url_hash or url_before
        if stretch.ended in application.left:
            yield f"From {minute(stretch.span.end)}: deleted or ignored"


def tokens(initiator: str, count: Count) -> str:
    return f"{initiator}: {count.accepted:,} accepted, {count.failed:,} failed"


def _breach(stretch: Stretch) -> str:
    seen = stretch.seen
    exempt = (seen.exemption.initiators or seen.required) if seen.exemption else ()
    has = (*(seen.settings.initiators if seen.settings else ()), *exempt)
    lacking = [name for name in seen.required if name not in has]
    return f"At first it lacked {', '.join(lacking)}." if lacking else ""


def _exemption(stretch: Stretch) -> str:
    exemption = stretch.seen.exemption
    assert exemption
    return f"Exempt{exemption_terms(exemption.initiators, exemption.until, str)}: {exemption.reason}"
