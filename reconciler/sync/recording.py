"""Keeps the record true around a run's writes, whichever step of it fails."""

from collections.abc import Callable, Sequence

from reconciler.model.diagnostics import Failure, counted, error
from reconciler.planning.change import Change
from reconciler.planning.outcomes import ApplyResult, WriteStatus
from reconciler.render.escaping import printable
from reconciler.sync.record import Record
from reconciler.sync.record_branch import RecordBranch
from reconciler.sync.survey import Survey


class NotRecorded(Failure):
    """The record could not be saved."""


class Recorder:
    """What a run records of one tenant, in this order. This one keeps nothing."""

    def record_states(self) -> None:
        """For a run that writes nothing, in place of the other two."""

    def record_intent(self, changes: Sequence[Change]) -> None:
        """Before the first write. If this fails, nothing is written."""

    def record_result(self, result: ApplyResult) -> None:
        """After the last write."""


class BranchRecorder(Recorder):
    """Records one survey on the record's branch. `commit` is the one that the files come from."""

    def __init__(self, branch: RecordBranch, survey: Survey, commit: str) -> None:
        self._branch = branch
        self._survey = survey
        self._commit = commit

    def record_states(self) -> None:
        """If another run has recorded meanwhile, its record stays."""
        survey = self._survey
        self._save(lambda now: now if now and now != survey.past.record else survey.record, "states")

    def record_intent(self, changes: Sequence[Change]) -> None:
        survey, ids = self._survey, [change.client_id for change in changes]
        entries = {key: survey.record.clients[key].about_to_get(survey.once_in_sync(key)) for key in ids}

        def with_what_is_sent(now: Record | None) -> Record:
            if now != survey.past.record:
                raise Failure(error("another run has just changed this tenant's record", "Try again."))
            return survey.record.with_entries(entries)

        try:
            self._save(with_what_is_sent, f"about to write {counted(len(changes), 'client')}")
        except NotRecorded as failure:
            raise NotRecorded(*failure.diagnostics, error("nothing was written to this tenant")) from None

    def record_result(self, result: ApplyResult) -> None:
        survey, entries, names = self._survey, {}, []
        for outcome in result.outcomes:
            client_id = outcome.change.client_id
            if outcome.status.ok:
                entries[client_id] = survey.record.clients[client_id].in_sync_with(
                    survey.once_in_sync(client_id)
                )
                names.append(f"- {printable(outcome.change.name)}")
            elif outcome.status is not WriteStatus.UNKNOWN:  # That one may yet be stored.
                entries[client_id] = survey.record.clients[client_id]
        try:
            subject = f"wrote {counted(len(names), 'client')}"
            self._save(lambda now: (now or survey.record).with_entries(entries), subject, *names)
        except NotRecorded as failure:
            message = "the tenant was written, but the result is not in the record"
            advice = "Run this again once the branch can be pushed. That run finds out what was written."
            raise NotRecorded(*failure.diagnostics, error(message, advice)) from None

    def _save(self, change: Callable[[Record | None], Record], subject: str, *lines: str) -> None:
        tenant, environment = self._survey.live.name, self._survey.environment
        message = [f"{environment or tenant}: {subject}, from {self._commit[:7]}", ""]
        message += [f"Tenant: {tenant}", f"Commit: {self._commit}", "", *lines]
        try:
            self._branch.save(change, tenant, environment, "\n".join(message).strip() + "\n")
        except Failure as failure:
            raise NotRecorded(*failure.diagnostics) from None
