"""What `validate` found, as lines of plain text."""

from collections.abc import Iterator

from reconciler.model.diagnostics import counted


def validation_lines(clients: dict[str | None, int]) -> Iterator[str]:
    for environment, count in clients.items():
        yield f"Valid: {counted(count, 'client')}{f' in {environment}' if environment else ''}."
