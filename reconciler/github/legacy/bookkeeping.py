"""The steps in which an apply job without a record differs from one with it."""

from collections.abc import Sequence
from dataclasses import replace

from reconciler.auth0.managed_clients import read_managed
from reconciler.github import runner
from reconciler.github.checkout import DefaultBranch
from reconciler.github.inputs import Gate, Inputs
from reconciler.github.legacy.past import past_from_comments
from reconciler.github.review.history import SettingsHistory
from reconciler.model.clients import LiveTenant
from reconciler.model.diagnostics import Diagnostic, error
from reconciler.model.suggestions import suggest
from reconciler.operations.progress import Progress
from reconciler.operations.tenant_api import TenantApi
from reconciler.planning.states import ClientStatus, State
from reconciler.render.escaping import code_block
from reconciler.sync.decision import Terms
from reconciler.sync.past import Past
from reconciler.sync.recording import Recorder
from reconciler.sync.survey import Survey

_UPGRADE = "This workflow keeps no record, so it can take a lost change for drift. To get one that does:"


class CommentKeeping:
    """The `Bookkeeping` in which the comments on pull requests are the only record."""

    def __init__(
        self, inputs: Inputs, branch: DefaultBranch, progress: Progress, *, is_preview: bool
    ) -> None:
        self._inputs = inputs
        self._branch = branch
        self._progress = progress
        # The workflows of version 0.1 have no preview, and take their environments side by side.
        self._is_in_order = is_preview or inputs.previewed is not None
        runner.add_summary(f"{_UPGRADE}\n\n{code_block([suggest('init --upgrade')], 'sh')}")

    def read(self, api: TenantApi) -> LiveTenant:
        return api.run(read_managed(api.clients_to_judge, self._branch.files.clients))

    def past(self, history: SettingsHistory) -> Past:
        past = past_from_comments(history, self._progress)
        return past if self._is_in_order else replace(past, earlier=None)

    def terms(self, usual: Terms, history: SettingsHistory) -> Terms:
        """No timer makes up for a lost run here, so a job also writes what was merged after it began."""
        unseen = history.changed_after(self._inputs.previewed, usual.chosen)
        is_lenient = not self._inputs.only and self._inputs.gate is not Gate.NONE
        broken = [client for client in usual.chosen if client.state is State.ERROR] if is_lenient else []
        told_before = [client for client in broken if not _is_a_new_error(client, history)]
        return replace(usual, deferred=unseen, excused={*usual.excused, *told_before})

    def recorder(self, survey: Survey) -> Recorder:
        return Recorder()

    def if_unposted(self, errors: Sequence[Diagnostic]) -> list[Diagnostic]:
        return [*errors, error("until then, a change that you undo is written again by the next job")]


def _is_a_new_error(client: ClientStatus, history: SettingsHistory) -> bool:
    """A client's error fails just one run: the first after its file changed."""
    commit = history.last_change_of(client)
    if commit is None:
        return False
    if commit.id in history.pushed:
        return True
    pull = history.pull_request_of(commit)
    return bool(pull and pull.awaits_outcome and not pull.outcomes)
