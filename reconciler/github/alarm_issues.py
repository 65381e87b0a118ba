"""The issues that tell of one environment's alarms: one for each failing application, and one for the rest.

What an issue lists stands in its marker, so a run that was lost or repeated leaves nothing behind.
"""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from reconciler.auth0.log_entries import when
from reconciler.github import markers
from reconciler.github.api import GitHub
from reconciler.github.markers import MarkerData, Topic, signature
from reconciler.github.run import Run
from reconciler.model.diagnostics import counted
from reconciler.model.suggestions import suggest
from reconciler.monitor.evidence import Kind
from reconciler.monitor.results import Alarm, TenantWatch
from reconciler.render import wording
from reconciler.render.escaping import code, code_block
from reconciler.render.size_limits import COMMENT_LIMIT, Section, fit

_MOST_NEW_ISSUES = 5
_MOST_LISTED = 2000  # At 21 bytes each, their keys leave room for the text.
_MOST_MENTIONS = 40
_LONGEST_NAME = 150
_HANDLE = r"@[A-Za-z0-9][A-Za-z0-9_-]{0,38}(/[A-Za-z0-9][A-Za-z0-9_.-]{0,99})?"
_REST = ""  # The subject of the issue for the environment's other alarms.


class _Open(NamedTuple):
    """One of our open issues. `listed` has the `_key` of each of its alarms."""

    number: int
    listed: frozenset[str]
    signature: str


@dataclass(frozen=True)
class AlarmIssues:
    """Keeps them for one environment. `environments` are the names that the project has today."""

    github: GitHub
    run: Run
    folder: str
    environments: Collection[str | None]
    watch: TenantWatch

    def keep(self) -> Iterator[str]:
        """Opens, updates and closes them, and yields a sentence for each."""
        issues = self._open_issues()
        wanted = self._by_subject(issues)
        for subject in dict.fromkeys((*wanted, *issues)):
            if sentence := self._keep_one(subject, wanted.get(subject, []), issues.get(subject)):
                yield sentence

    def _open_issues(self) -> dict[str, _Open]:
        """By subject, which is a failing application's key, or `_REST`."""
        found = {}
        for issue in self.github.own_open_issues():
            marker = markers.read(issue.body)
            if marker and marker.kind == "monitor" and (data := marker.data) and data.folder == self.folder:
                was_renamed = marker.environment not in self.environments and data.tenant == self.watch.tenant
                if marker.environment == self.watch.environment or was_renamed:
                    found[marker.digest] = _Open(issue.number, frozenset(data.alarms.split()), data.signature)
        return found

    def _by_subject(self, issues: dict[str, _Open]) -> dict[str, list[Alarm]]:
        """A failing application that is listed with the rest stays there."""
        with_the_rest = issues[_REST].listed if _REST in issues else frozenset()
        failing = [alarm for alarm in self.watch.alarms if alarm.kind is Kind.FAILING]
        new = [
            alarm for alarm in failing if _subject(alarm) not in issues and _key(alarm) not in with_the_rest
        ]
        alone = [*(alarm for alarm in failing if _subject(alarm) in issues), *new[:_MOST_NEW_ISSUES]]
        rest = [alarm for alarm in self.watch.alarms if alarm not in alone]
        # The rest comes first. Were the run to end before that, the next would give five more an issue.
        return {_REST: rest} | {_subject(alarm): [alarm] for alarm in alone}

    def _keep_one(self, subject: str, alarms: Sequence[Alarm], issue: _Open | None) -> str:
        listed = issue.listed if issue else frozenset()
        checked = {*map(_key, alarms), *map(_key, self.watch.cleared)}
        unchecked = {key for key in listed - checked if key.partition(":")[0] in self.watch.unchecked}
        if not alarms:
            if issue is None or unchecked:
                return ""
            self.github.close_issue(issue.number)
            return f"Closed issue #{issue.number}."
        keys = sorted({*map(_key, alarms[:_MOST_LISTED]), *unchecked})
        said = signature([*keys, *((alarm.name, alarm.owner) for alarm in alarms)])
        data = MarkerData(tenant=self.watch.tenant or "", alarms=" ".join(keys), signature=said)
        head = markers.write("monitor", Topic(self.watch.environment, self.folder), subject, data)
        body = head + self._description(alarms, len(unchecked), COMMENT_LIMIT - len(head))
        if issue is None:
            self.github.create_issue(self._title(subject, alarms), body)
            return f"Opened an issue for {counted(len(alarms), 'alarm')}."
        if issue.signature == said:
            return ""
        if news := [alarm for alarm in alarms[:_MOST_LISTED] if _key(alarm) not in listed]:
            parts = self._parts(f"{counted(len(news), 'new alarm')}:", news)
            comment = fit(parts, COMMENT_LIMIT, "the description")
            self.github.comment_on_issue(issue.number, comment + self.run.footer(None))
        self.github.update_issue(issue.number, body=body)
        return f"Updated issue #{issue.number}."

    def _title(self, subject: str, alarms: Sequence[Alarm]) -> str:
        where = self.watch.label + (f" ({self.folder})" if self.folder else "")
        name = alarms[0].name[:_LONGEST_NAME]
        return f"Logout alarms in {where}" if subject == _REST else f"Logout fails in {where}: {name}"

    def _description(self, alarms: Sequence[Alarm], unchecked: int, limit: int) -> str:
        tenant = wording.target(self.watch.tenant or "", self.watch.environment, code)
        parts = self._parts(f"Users of these applications may not be logged out in {tenant}.", alarms)
        parts += [f"{counted(unchecked, 'earlier alarm')} could not be checked."] if unchecked else []
        parts.append("This issue closes by itself when its alarms have cleared.")
        return fit(parts, limit - 1000, "the output of `logoutctl monitor`") + self.run.footer(None)

    def _parts(self, lead: str, alarms: Sequence[Alarm]) -> list[str | Section]:
        handles = list(dict.fromkeys(handle for alarm in alarms for handle in _handles(alarm.owner)))
        mentions = f"For {' '.join(handles[:_MOST_MENTIONS])}" if handles else ""
        return [lead, mentions, Section("alarms", alarms, self._item)]

    def _item(self, alarm: Alarm) -> str:
        owner = f", owned by {code(alarm.owner)}" if alarm.owner else ""
        lines = [
            f"#### {code(alarm.name)}: {alarm.kind}",
            f"Raised {when(alarm.since)}{owner}.",
            code(alarm.detail, 1000),
        ]
        if alarm.command:
            lines += [alarm.advice, code_block([alarm.command], "sh")]
        elif alarm.kind is Kind.DRIFT and alarm.client_id:
            accept = suggest("import --update", env=self.watch.environment, only=[alarm.client_id])
            revert = self.run.command_to_plan(self.watch.environment, only=alarm.client_id)
            steps = ["# To accept, run this and open a pull request:", accept]
            lines.append(code_block([*steps, "# To see the plan that reverts it:", revert], "sh"))
        return "\n\n".join(lines) + "\n"


def _key(alarm: Alarm) -> str:
    return f"{alarm.kind}:{signature([alarm.key])}"


def _subject(alarm: Alarm) -> str:
    return signature([alarm.key]).encode().hex()


def _handles(owner: str | None) -> list[str]:
    """The users and teams to mention. An owner that is anything else too stays text."""
    words = re.split(r"[ ,]+", owner or "")
    return words if all(re.fullmatch(_HANDLE, word) for word in words) else []
