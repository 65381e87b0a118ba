"""Starts a repository, or brings what an earlier release wrote up to date."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from reconciler.config.discovery import client_files, project_file
from reconciler.config.file_trees import Folder
from reconciler.github.init.action_source import ACTION, ActionSource
from reconciler.github.init.workflows import gate_of, is_unedited, keeps_a_record, workflow_files, workflows
from reconciler.github.inputs import Gate
from reconciler.github.recordless import repository_top
from reconciler.model.clients import CLIENTS_FOLDER
from reconciler.model.diagnostics import Failure, error
from reconciler.system.bundle import bundled_text
from reconciler.system.storage import write_atomically

_SCHEMAS = [f"schemas/{name}.schema.json" for name in ("client", "project", "plan")]
_PAIR = ("apply", "environment")  # The first calls the second.

Fate = Literal["wrote", "kept", "updated", "edited"]


@dataclass(frozen=True)
class Initialised:
    """The result. Files are relative to the folder that holds clients.d/. Workflows need a `source`."""

    files: dict[str, Fate]
    source: str | None
    is_upgrade: bool
    only_monitors: bool
    has_another_action: bool
    gate: Gate
    starts_a_record: bool  # Its workflows kept none before.
    is_pair_kept: bool  # One of the apply and environment workflows stays old, and so the other must too.
    keeps_drift: bool  # It has the daily drift workflow, and not the hourly monitor.


def init(root: Path, source_text: str | None, *, upgrade: bool, watch: bool) -> Initialised:
    root = root.resolve()
    top = repository_top(root)
    folder = "/".join(root.relative_to(top).parts)
    old = {name: _text(top / file) for name, file in workflow_files(folder).items()}
    source = _source(source_text, "".join(old.values()), upgrade)
    only_monitors = watch or (upgrade and not (root / CLIENTS_FOLDER).exists())
    if only_monitors and not (watch or old["monitor"]):
        raise Failure(error("there is no clients.d/ here to upgrade for", "Name its folder with --dir."))
    # New workflows need the action that they were written for.
    is_outdated = bool(source and not upgrade and source.differs_from(_text(top / ACTION / "action.yml")))
    # A repository that has lost its apply workflow must not get a looser gate unasked.
    had_workflows = any(old.values()) if upgrade else old["environment"]
    gate = gate_of(old["apply"]) or (Gate.ALL if had_workflows else Gate.CONFLICTS)
    without_record = [old[name] for name in _PAIR if old[name] and not keeps_a_record(old[name])]
    is_pair_kept = any(not (upgrade and is_unedited(text)) for text in without_record)
    keeps_drift = bool(old["drift"]) and not (watch or old["monitor"])  # The monitor needs more than it does.
    wanted = ["monitor"] if only_monitors else ["plan", *_PAIR, "drift" if keeps_drift else "monitor"]
    ours, flows = {root / file: bundled_text(file) for file in _SCHEMAS}, {}
    if source and not is_outdated:
        ours |= {top / file: text for file, text in source.action_files().items()}
        for name, text in workflows(source, folder, gate).items():
            if name not in wanted and not old[name]:
                continue
            if text := old[name] if is_pair_kept and name in _PAIR else text:
                flows[top / workflow_files(folder)[name]] = text
    fates: dict[str, Fate] = {}
    for path, text in (ours | flows | ({} if upgrade else _examples(root, watch=watch))).items():
        fate = _fate(path, text, upgrade=upgrade, is_workflow=path in flows)
        if fate in ("wrote", "updated"):
            write_atomically(path, text)
        fates[Path(os.path.relpath(path, root)).as_posix()] = fate
    return Initialised(
        files=fates,
        source=str(source) if source else None,
        is_upgrade=upgrade,
        only_monitors=only_monitors,
        has_another_action=is_outdated,
        gate=gate,
        starts_a_record=bool(flows and without_record) and not is_pair_kept,
        is_pair_kept=is_pair_kept,
        keeps_drift=keeps_drift and bool(flows),
    )


def _source(text: str | None, workflows_so_far: str, upgrade: bool) -> ActionSource | None:
    if text is not None:
        return ActionSource.parse(text)
    if installed := ActionSource.installed():
        return installed.as_used_in(workflows_so_far)
    if upgrade and workflows_so_far:
        advice = "Give --source with this release's commit. New workflows would not run on the old one."
        raise Failure(error("this logoutctl was not installed from a remote git URL", advice))
    return None


def _examples(root: Path, *, watch: bool) -> dict[Path, str]:
    tree, examples = Folder(root), {}
    if not project_file(tree, []):
        examples[root / "logoutctl.yaml"] = bundled_text(f"examples/{'watch' if watch else 'logoutctl'}.yaml")
    if not (watch or client_files(tree, [])):
        examples[root / "clients.d/example.yaml"] = bundled_text("examples/client.yaml")
    return examples


def _fate(path: Path, text: str, *, upgrade: bool, is_workflow: bool) -> Fate:
    if not os.path.lexists(path):
        return "wrote"
    if upgrade and is_workflow and not is_unedited(_text(path)):
        return "edited"
    return "updated" if upgrade and _text(path) != text else "kept"


def _text(path: Path) -> str:
    return path.read_text("utf-8", "replace") if path.is_file() else ""
