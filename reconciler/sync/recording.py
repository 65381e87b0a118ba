"""Keeps the record true around a run's writes, whichever step of it fails."""

from collections.abc import Callable, Mapping, Sequence

from reconciler.model.diagnostics import Diagnostic, Failure, counted, error
from reconciler.operations.loading import Files
from reconciler.planning.change import Change
from reconciler.planning.outcomes import ApplyResult, Outcome, WriteStatus
from reconciler.render.escaping import printable
from reconciler.sync.checkout import Merged
from reconciler.sync.record import Entry, Record
from reconciler.sync.records import Records
from reconciler.sync.survey import Survey
from reconciler.system.file_branch import Refused


class NotRecorded(Failure):
    """The record could not be saved."""

    def __init__(self, *diagnostics: Diagnostic, was_refused: bool) -> None:
        super().__init__(*diagnostics)
        self.was_refused = was_refused

    def saying(self, consequence: Diagnostic) -> "NotRecorded":
        return NotRecorded(*self.diagnostics, consequence, was_refused=self.was_refused)


class Recorder:
    """What a run records of one tenant, in this order. This one keeps nothing."""

    def record_states(self) -> None:
        """For a run that writes nothing, in place of the other two."""

    def record_intent(self, changes: Sequence[Change], reverts: Mapping[str, str]) -> None:
        """Before the first write. If this fails, nothing is written."""

    def record_result(self, result: ApplyResult, reverts: Mapping[str, str]) -> None:
        """After the last write."""


class BranchRecorder(Recorder):
    """Records one survey on the record's branch, as long as its files are what is merged."""

    def __init__(self, records: Records, files: Files, survey: Survey, merged: Merged) -> None:
        self._records = records
        self._files = files
        self._survey = survey
        self._merged = merged
        self._announced: dict[str, Entry] = {}

    def record_states(self) -> None:
        """If another run has recorded meanwhile, its record stays."""
        survey = self._survey
        if not self._records.holds(survey.record):
            self._merged.check_again()
        self._save(lambda now: now if now and now != survey.past.record else survey.record, "states")

    def record_intent(self, changes: Sequence[Change], reverts: Mapping[str, str]) -> None:
        survey, ids = self._survey, [change.client_id for change in changes]
        self._announced = {
            key: survey.record.clients[key].about_to_get(survey.once_in_sync(key)) for key in ids
        }

        def with_the_intent(now: Record | None) -> Record:
            if now is None or now == survey.past.record:
                return survey.record.with_entries(self._announced)
            then = survey.past.record.clients if survey.past.record else {}
            if any(now.clients.get(client_id) != then.get(client_id) for client_id in ids):
                raise Failure(error("another run has just changed the record of these clients", "Try again."))
            return now.with_entries(self._announced)

        self._merged.check_again()
        try:
            self._save(with_the_intent, *_log_lines("about to write", changes, reverts))
        except NotRecorded as failure:
            raise failure.saying(error("nothing was written to this tenant")) from None

    def record_result(self, result: ApplyResult, reverts: Mapping[str, str]) -> None:
        def with_the_result(now: Record | None) -> Record:
            record = now or self._survey.record
            ids = ((outcome.change.client_id, outcome) for outcome in result.outcomes)
            return record.with_entries({key: self._entry_after(outcome, record) for key, outcome in ids})

        try:
            self._save(with_the_result, *_log_lines("wrote", result.written, reverts))
        except NotRecorded as failure:
            message = "the tenant was written, but the result is not in the record"
            advice = "Run this again once the branch can be pushed. That run finds out what was written."
            raise failure.saying(error(message, advice)) from None

    def _entry_after(self, outcome: Outcome, record: Record) -> Entry:
        client_id = outcome.change.client_id
        before, sent = self._survey.record.clients[client_id], self._survey.once_in_sync(client_id)
        announced = self._announced.get(client_id, before)
        now = record.clients.get(client_id, announced)
        may_be_stored = outcome.status.ok or outcome.status is WriteStatus.UNKNOWN
        if now not in (announced, before):
            # Another run has recorded it meanwhile. Only the tenant can tell whose write came last.
            is_news = may_be_stored and not (now.synced and now.synced.settings == sent.settings)
            return now.about_to_get(sent) if is_news else now
        if outcome.status.ok:
            return before.in_sync_with(sent)
        return announced if may_be_stored else before

    def _save(self, change: Callable[[Record | None], Record], subject: str, *lines: str) -> None:
        live, commit = self._survey.live, self._merged.commit
        message = [f"{self._survey.environment or live.name}: {subject}, from {commit[:7]}", ""]
        message += [f"Tenant: {live.name}", f"Commit: {commit}", "", *lines]
        try:
            self._records.save(self._files, live, change, "\n".join(message))
        except Failure as failure:
            raise NotRecorded(*failure.diagnostics, was_refused=isinstance(failure, Refused)) from None


def _log_lines(verb: str, changes: Sequence[Change], reverts: Mapping[str, str]) -> list[str]:
    """A commit's subject, and a line for each client."""
    reverted = sum(change.client_id in reverts for change in changes)
    lines = [
        f"{verb} {counted(len(changes), 'client')}"
        + (f", reverting drift in {reverted:,}" if reverted else "")
    ]
    for change in changes:
        notes = ["drift reverted", reverts[change.client_id]] if change.client_id in reverts else []
        lines.append(printable("; ".join(filter(None, [f"- {change.name}", *notes]))))
    return lines
