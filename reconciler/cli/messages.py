"""Progress that is only lines of text. `Terminal` adds plans and outcomes, and takes longer to load."""

from collections.abc import Iterable

from reconciler.cli import output
from reconciler.model.diagnostics import Diagnostic
from reconciler.operations.progress import Progress


class Messages(Progress):
    def problems(self, diagnostics: Iterable[Diagnostic]) -> None:
        output.report(diagnostics)

    def note(self, sentence: str) -> None:
        output.tell(sentence, err=True)
