"""The report for programs: as JSON, and as CSV with a row for each of the JSON's counts, spans and gaps."""

from collections.abc import Iterator, Sequence
from typing import Any

from reconciler.model.spans import Span
from reconciler.monitor.evidence import Kind, client_id_of
from reconciler.monitor.period.history import Application, Runs, Stretch
from reconciler.monitor.period.report import TenantReport
from reconciler.render.csv import csv_table

_COLUMNS = (
    *("environment", "tenant", "name", "client_id", "owner", "what", "from", "to"),
    *("initiators", "accepted", "failed", "logout_on", "kind", "reason", "until"),
)


def period_json(reports: Sequence[TenantReport]) -> dict[str, Any]:
    period = reports[0].period
    return {
        "period": {"since": str(period.since), "until": str(period.until), **_from_to(period.span)},
        "environments": list(map(_environment, reports)),
    }


def period_csv(reports: Sequence[TenantReport]) -> str:
    return csv_table(_COLUMNS, (row for report in reports for row in _rows(report)))


def _environment(report: TenantReport) -> dict[str, Any]:
    history = report.history
    gaps = {"settings": history.settings_gaps, "log": history.log_gaps}
    return {
        "environment": history.environment,
        "tenant": history.tenant,
        "runs": history.runs,
        "gaps": [{"what": what, **_from_to(gap)} for what, spans in gaps.items() for gap in spans],
        "applications": [_application(one, report) for one in history.applications],
    }


def _application(application: Application, report: TenantReport) -> dict[str, Any]:
    alarms = [_stretch(one) | {"kind": kind} for kind in Kind for one in application.alarms(kind)]
    return {
        "name": application.name,
        "client_id": client_id_of(application.key),
        "owner": application.owner,
        "deliveries": {name: count._asdict() for name, count in report.tokens_of(application).items()},
        "settings": [
            _stretch(one) | one.seen.settings.model_dump(mode="json")
            for one in application.settings
            if one.seen.settings
        ],
        "exemptions": [
            _stretch(one) | one.seen.exemption.model_dump(mode="json")
            for one in application.exemptions
            if one.seen.exemption
        ],
        "required": [
            _stretch(one) | {"initiators": list(one.seen.required)} for one in application.requirements
        ],
        "alarms": sorted(alarms, key=lambda alarm: alarm["from"]),
    }


def _stretch(stretch: Stretch) -> dict[str, Any]:
    runs = {"began_between": _times(stretch.began), "ended_between": _times(stretch.ended)}
    return {**_from_to(stretch.span), **runs, "owner": stretch.seen.owner}


def _from_to(span: Span) -> dict[str, str]:
    return {"from": span.start.isoformat(), "to": span.end.isoformat()}


def _times(runs: Runs | None) -> list[str] | None:
    return [time.isoformat() for time in runs] if runs else None


def _rows(report: TenantReport) -> Iterator[dict[str, Any]]:
    tenant = _environment(report)
    for gap in tenant["gaps"]:
        yield tenant | gap | {"what": f"gap in the {gap['what']}"}
    for application in tenant["applications"]:
        whose = tenant | application
        for name, count in application["deliveries"].items():
            yield whose | _from_to(report.period.span) | count | {"what": "deliveries", "initiators": name}
        for what, key in (
            ("settings", "settings"),
            ("required", "required"),
            ("exemption", "exemptions"),
            ("alarm", "alarms"),
        ):
            for span in application[key]:
                yield whose | span | {"what": what, "initiators": " ".join(span.get("initiators", ()))}
