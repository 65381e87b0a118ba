"""The workflows that `init` writes. They are this project's own, fitted to the user's repository."""

import hashlib
import json
import re

from reconciler.github.init.action_source import ACTION, ActionSource
from reconciler.github.inputs import Gate
from reconciler.github.run import folder_suffix
from reconciler.model.diagnostics import Failure, error, quoted
from reconciler.system.bundle import bundled_text

_NAMES = ("plan", "apply", "environment", "monitor", "drift")
_STAMP = "# Written by logoutctl init, and refreshed by init --upgrade unless you edit it. Checksum: "
# Version 0.1 wrote no stamp. These are its plan, apply and drift workflows.
_UNSTAMPED = ("804874915dd860a2", "9eb0994b71aeed71", "2115de39ba9d0b46")
_GATE = re.compile(r"""^( +gate: )["']?(true|false|conflicts)\b.*""", re.M | re.I)


def workflow_files(folder: str) -> dict[str, str]:
    """Their paths, by name. `folder` holds clients.d/, and each folder has workflows of its own."""
    return {name: f".github/workflows/logoutctl-{name}{folder_suffix(folder)}.yml" for name in _NAMES}


def workflows(source: ActionSource, folder: str, gate: Gate) -> dict[str, str]:
    """The text of each, by name."""
    if not re.fullmatch(r"[\w ./+-]*", folder):
        advice = "Use letters, digits, spaces, dots, hyphens and underscores."
        raise Failure(error(f"a workflow can't safely hold the folder name {quoted(folder)}", advice))
    ours = {name: _with_gate(bundled_text(file), gate) for name, file in workflow_files("").items()}
    fitted = {name: _fitted(text, source, folder) for name, text in ours.items()}
    return {name: f"{_STAMP}{_checksum(text)}\n{text}" for name, text in fitted.items()}


def gate_of(text: str) -> Gate | None:
    """The gate that an apply workflow sets."""
    found = _GATE.search(text)
    return Gate(found[2].lower()) if found else None


def is_unedited(text: str) -> bool:
    """Another gate is no edit. Nor is another revision of the action: that is how people upgrade."""
    first, _, rest = text.partition("\n")
    stamped, whole = ({_checksum(_GATE.sub(rf"\g<1>{gate}", part)) for gate in Gate} for part in (rest, text))
    return first.removeprefix(_STAMP) in stamped or not whole.isdisjoint(_UNSTAMPED)


def keeps_a_record(text: str) -> bool:
    """The apply workflow must grant what the environment workflow asks for, so both do or neither does."""
    return "contents: write" in text


def _with_gate(text: str, gate: Gate) -> str:
    """A timer would revert all drift daily where there is no gate."""
    if gate is Gate.NONE and gate_of(text):
        text = re.sub(r"  schedule:.*\n.*\n", "", text)
    return _GATE.sub(rf"\g<1>{gate}", text)


def _fitted(text: str, source: ActionSource, folder: str) -> str:
    text = text.replace("require-tenant: false", "require-tenant: true")
    if source.is_action:
        text = text.replace(f"uses: ./{ACTION}", f"uses: {source.repository}/{ACTION}@{source.ref}")
    if folder:
        text = text.replace("directory: .", f"directory: {json.dumps(folder, ensure_ascii=False)}")
        in_a_filter = folder.replace("+", "\\\\+")
        text = re.sub(r'(?<=- ")(?=clients\.d|logoutctl\.)', lambda _: f"{in_a_filter}/", text)
        text = re.sub(r"name: logoutctl \w+( result)?", rf"\g<0> ({folder})", text)
        text = re.sub(r"(group: |workflows/)logoutctl-[a-z]+", rf"\g<0>{folder_suffix(folder)}", text)
    return text


def _checksum(text: str) -> str:
    return hashlib.sha256(re.sub(rf"uses: \S*/{re.escape(ACTION)}\b.*", "", text).encode()).hexdigest()[:16]
