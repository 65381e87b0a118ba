"""How an apply job remembers what it has written. `bookkeeping_for` makes that choice, once for each job."""

from collections.abc import Sequence
from typing import Protocol

from reconciler.auth0.managed_clients import read_managed
from reconciler.github.checkout import DefaultBranch
from reconciler.github.inputs import Inputs
from reconciler.github.review import first_record
from reconciler.github.review.history import SettingsHistory
from reconciler.model.clients import LiveTenant
from reconciler.model.diagnostics import Diagnostic, as_warning
from reconciler.operations.progress import Progress
from reconciler.operations.tenant_api import TenantApi
from reconciler.sync.decision import Terms
from reconciler.sync.past import Past
from reconciler.sync.record_branch import RecordBranch
from reconciler.sync.recording import BranchRecorder, Recorder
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

    def __init__(self, branch: DefaultBranch) -> None:
        self._branch = branch
        self._environment = branch.files.environment
        self._records = RecordBranch(branch.git, branch.files.project)

    def read(self, api: TenantApi) -> LiveTenant:
        self._records.refuse_another_tenant(api.tenant, self._environment)
        record = self._records.of_tenant(api.tenant, self._environment)
        return api.run(
            read_managed(api.clients, self._branch.files.clients, record.clients if record else ())
        )

    def past(self, history: SettingsHistory) -> Past:
        record = self._records.of_tenant(history.live.name, self._environment)
        last_given = None if record else first_record.last_given(history)
        return Past(record, self._records.before(self._environment), last_given)

    def terms(self, usual: Terms, history: SettingsHistory) -> Terms:
        return usual

    def recorder(self, survey: Survey) -> Recorder:
        return BranchRecorder(self._records, survey, self._branch.tip)

    def if_unposted(self, errors: Sequence[Diagnostic]) -> list[Diagnostic]:
        return list(map(as_warning, errors))


def bookkeeping_for(
    inputs: Inputs, branch: DefaultBranch, progress: Progress, *, is_preview: bool
) -> Bookkeeping:
    if inputs.record:
        return RecordKeeping(branch)
    # Imported here, so that nothing but the old workflows depends on that folder.
    from reconciler.github.legacy.bookkeeping import CommentKeeping  # noqa: PLC0415

    return CommentKeeping(inputs, branch, progress, is_preview=is_preview)
