"""Resolved blocks, each key with the place that it came from."""

from collections.abc import Iterator
from typing import Any

from rich.text import Text

from reconciler.model.clients import ByEnvironment, DesiredClient, distinct_labels
from reconciler.model.logout import INITIATORS, SELECTED, URLS, Block
from reconciler.render.lines import line, page
from reconciler.render.wording import exemption_terms


def show_text(environments: ByEnvironment) -> Text:
    paragraphs = []
    for environment, clients in environments.items():
        where = f" in {environment}" if environment else ""
        for client, name in zip(clients, distinct_labels(clients), strict=True):
            head = line((name, "bold"), where, (f"  ({client.place.file})", "dim"))
            paragraphs.append(page([head, *_lines(client)]))
    return Text("\n\n").join(paragraphs) if paragraphs else line("No client has a file for this environment.")


def show_json(environments: ByEnvironment) -> dict[str, Any]:
    return {"clients": [_json(client, name) for name, clients in environments.items() for client in clients]}


def _lines(client: DesiredClient) -> Iterator[Text]:
    for key in client.block:
        setting = client.settings[key]
        layer = ", an override" if setting.layer == "override" else ""
        if setting.is_from_profile:
            layer = f", {setting.layer} {client.profile}"
        yield line(f"  {key}: ", _value(client.block, key))
        yield line((f"    from {setting.place.file}:{setting.place.line}{layer}", "dim"))
    if client.logout.on and INITIATORS not in client.block:
        yield from (line(f"  {INITIATORS}: rp-logout"), line(("    from Auth0's default", "dim")))
    if exemption := client.exemption:
        terms = exemption_terms(exemption.initiators, exemption.until, str)
        yield line(f"  {'was ' if exemption.has_ended else ''}exempt{terms}: {exemption.reason}")


def _value(block: Block, key: str) -> str:
    if key == URLS:
        return ", ".join(block[URLS]) or "none, so logout is off"
    if key == INITIATORS:
        return ", ".join(block[key].get(SELECTED, ["all"]))
    return "included" if block[key]["include"] else "not included"


def _json(client: DesiredClient, environment: str | None) -> dict[str, Any]:
    exemption, settings = client.exemption, {key: client.settings[key] for key in client.block}
    return {
        "name": client.name,
        "client_id": client.client_id,
        "environment": environment,
        "source": client.place.file,
        "profile": client.profile,
        "oidc_logout": client.block,
        "origins": {
            key: {"layer": setting.layer, "file": setting.place.file, "line": setting.place.line}
            for key, setting in settings.items()
        },
        "exempt": exemption
        and {
            "reason": exemption.reason,
            "until": exemption.until and exemption.until.isoformat(),
            "initiators": exemption.initiators or None,
            "ended": exemption.has_ended,
        },
    }
