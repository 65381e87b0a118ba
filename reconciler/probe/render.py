"""What `probe` found, as text and JSON."""

from collections.abc import Iterator
from typing import Any

from rich.text import Text

from reconciler.model.diagnostics import counted
from reconciler.probe.results import Check, ProbeResult
from reconciler.render.lines import line, page

_STYLES = {"pass": "green", "fail": "bold red", "advice": "cyan"}
_ROOM_FOR_A_DETAIL = 40
_OF_A_CHECK = ("name", "result", "detail", "allowed", "accepted_forgery")
_OF_A_FIRING = ("initiator", "should_end", "ended", "delivery")


def probe_text(result: ProbeResult) -> Text:
    tried = [check for check in result.checks if check.tried]
    width = max((len(_word(check)) for check in tried), default=0)
    fired = {firing.name for firing in result.firings}
    lines = [text for check in tried if check.name not in fired for text in _lines(check, width)]
    if any(check.name in fired for check in tried):
        lines += [line(), *_table(result, width)]
    if untried := len(result.checks) - len(tried):
        lines.append(line((f"{counted(untried, 'check')} not tried.", "yellow")))
    return page([*lines, line(), *(line((sentence, "bold")) for sentence in _verdict(result))])


def probe_json(result: ProbeResult) -> dict[str, Any]:
    made = [check for check in result.checks if check not in result.unchecked]
    return {
        "verdict": result.verdict,
        "logged_in": result.logged_in,
        "stopped_because": result.stopped_because or None,
        "checks": [{key: getattr(check, key) for key in _OF_A_CHECK} for check in made],
        "not_checked": [{"name": check.name, "reason": check.detail} for check in result.unchecked],
        "initiators": [{key: getattr(firing, key) for key in _OF_A_FIRING} for firing in result.firings],
    }


def _word(check: Check) -> str:
    return "allowed" if check.allowed and check.result == "fail" else check.result


def _head(check: Check, width: int) -> tuple[str, str]:
    return _word(check).ljust(width), _STYLES.get(_word(check), "yellow")


def _lines(check: Check, width: int) -> Iterator[Text]:
    if len(check.detail) <= _ROOM_FOR_A_DETAIL:
        yield line(_head(check, width), f"  {check.name}", (check.detail and f"  ({check.detail})", "dim"))
    else:
        yield line(_head(check, width), f"  {check.name}")
        yield from (line((f"{'':{width + 4}}{part}", "dim")) for part in check.variants or [check.detail])


def _table(result: ProbeResult, width: int) -> Iterator[Text]:
    checks = {check.name: check for check in result.checks}
    names = max(len(firing.name) for firing in result.firings)
    yield line((f"A real session, with the settings of {result.source}:", "bold"))
    yield line((f"{'':{width + 2 + names}}  File says  Session  Token", "dim"))
    for firing in result.firings:
        says = "ends" if firing.should_end else "stays"
        seen = {True: "ended", False: "stayed", None: "?"}[firing.ended]
        cells = f"  {firing.name:{names}}  {says:9}  {seen:7}  {firing.remark}"
        yield line(_head(checks[firing.name], width), cells)


def _verdict(result: ProbeResult) -> Iterator[str]:
    log_in = "Add --sdk, or --login-url and --session-url"
    failures = [check for check in result.checks if check.result == "fail"]
    allowed = sum(check.allowed for check in failures)
    if result.stopped_because:
        yield f"The probe stopped early: {result.stopped_because}."
    if any(check.accepted_forgery for check in failures):
        yield "The application accepted a forged token, which --allow never covers."
    if result.verdict == "fail":
        yield f"Failed: {counted(len(failures) - allowed, 'check')}."
    elif result.verdict == "pass":
        passed = f"Passed, with {counted(allowed, 'allowed failure')}" if allowed else "Passed"
        caveat = "" if result.logged_in else f", by the answers alone. {log_in}, to see a session end"
        yield f"{passed}{caveat}."
        if result.unchecked:
            yield f"Not checked: {'; '.join(check.name for check in result.unchecked)}."
    elif result.logged_in or result.stopped_because or result.checks[0].result != "inconclusive":
        yield "Inconclusive."
    else:
        yield f"Inconclusive: the valid token was refused, as is right if only its sid is unknown. {log_in}."
