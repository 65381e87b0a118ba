"""What `doctor` found, as text and JSON."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from rich.text import Text

from reconciler import __version__
from reconciler.doctor.results import Verdict
from reconciler.model.suggestions import Command
from reconciler.render.lines import line, page

_STYLES = {"pass": "green", "warn": "yellow", "fail": "bold red", "not-checked": "dim"}
_TOTALS = {"fail": "failed", "warn": "with a warning", "not-checked": "not checked", "pass": "passed"}


def doctor_text(verdicts: Sequence[Verdict]) -> Text:
    lines = [line((f"logoutctl {__version__}", "dim"))]
    environment = None
    for verdict in verdicts:
        if verdict.environment != environment:
            environment = verdict.environment
            lines += [line(), line((f"In {environment}", "bold"))]
        result = f"{verdict.result.replace('-', ' '):13}", _STYLES[verdict.result]
        lines.append(line(result, (f"{verdict.check}: ", "bold"), verdict.full_detail))
        lines += [line(" " * 13, text) for text in (verdict.remedy, Command(verdict.command)) if text]
    counts = Counter[str](verdict.result for verdict in verdicts)
    totals = ", ".join(f"{counts[result]} {words}" for result, words in _TOTALS.items() if counts[result])
    return page([*lines, line(), line((f"{totals}.", "bold"))])


def doctor_json(verdicts: Sequence[Verdict]) -> dict[str, Any]:
    checks = [
        {"check": verdict.check, "result": verdict.result, "detail": verdict.full_detail}
        | {"remedy": f"{verdict.remedy} {verdict.command}".strip()}
        | ({"environment": verdict.environment} if verdict.environment else {})
        for verdict in verdicts
    ]
    is_ok = all(verdict.result != "fail" for verdict in verdicts)
    return {"version": __version__, "ok": is_ok, "checks": checks}
