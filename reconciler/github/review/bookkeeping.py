"""How an apply job remembers what it has written. `bookkeeping_for` makes that choice, once for each job."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Protocol

from reconciler.github.checkout import DefaultBranch
from reconciler.github.inputs import Inputs
from reconciler.github.review import first_record
from reconciler.github.review.history import SettingsHistory
from reconciler.model.clients import LiveTenant
from reconciler.model.diagnostics import Diagnostic, as_warning
from reconciler.operations.progress import Progress
from reconciler.operations.tenant_api import TenantApi
from reconciler.sync.checkout import Merged
from reconciler.sync.decision import Terms
from reconciler.sync.past import Past
from reconciler.sync.recording import BranchRecorder, Recorder
from reconciler.sync.records import Records
from reconciler.sync.survey import Survey


class Bookkeeping(Protocol):
    """The steps of an apply job that depend on it, in their order."""

    def read(self, api: TenantApi) -> LiveTenant: ...

    def past(self, history: SettingsHistory) -> Past: ...

    def terms(self, usual: Terms, history: SettingsHistory) -> Terms: ...

    def recorder(self, survey: Survey) -> Recorder: ...

    def if_unposted(self, errors: Sequence[Diagnostic]) -> list[Diagnostic]:
        """What it means for the job that outcomes could not be posted."""


class RecordKeeping:
    """The record, as `sync` keeps it. The comments then only tell people."""

    def __init__(self, branch: DefaultBranch, progress: Progress) -> None:
        self._files = branch.files
        self._merged = Merged(branch.remote, branch.run.branch, branch.tip)
        self._records = Records(branch.remote, branch.files.project, branch.tip, progress)

    def read(self, api: TenantApi) -> LiveTenant:
        return api.run(self._records.read_tenant(api, self._files))

    def past(self, history: SettingsHistory) -> Past:
        past = self._records.past(self._files, history.live)
        return past if past.record else replace(past, last_given=first_record.last_given(history))

    def terms(self, usual: Terms, history: SettingsHistory) -> Terms:
        return usual

    def recorder(self, survey: Survey) -> Recorder:
        return BranchRecorder(self._records, self._files, survey, self._merged)

    def if_unposted(self, errors: Sequence[Diagnostic]) -> list[Diagnostic]:
        return list(map(as_warning, errors))


def bookkeeping_for(
    inputs: Inputs, branch: DefaultBranch, progress: Progress, *, is_preview: bool
) -> Bookkeeping:
    if inputs.record:
        return RecordKeeping(branch, progress)
    # Imported here, so that nothing but the old workflows depends on that folder.
    from reconciler.github.legacy.bookkeeping import CommentKeeping  # noqa: PLC0415

    return CommentKeeping(inputs, branch, progress, is_preview=is_preview)
