"""Short ways to write blocks, live clients and client files."""

import shlex
import sys
from pathlib import Path

import yaml

ROOT = Path(__file__).parents[2]
LOGOUTCTL = [sys.executable, "-m", "reconciler"]

URL = "https://app.example.com/logout"
OFF = {"backchannel_logout_urls": []}
NINE = [
    "rp-logout",
    "idp-logout",
    "password-changed",
    "session-expired",
    "session-revoked",
    "account-deleted",
    "email-identifier-changed",
    "mfa-phone-unenrolled",
    "account-deactivated",
]
TEN = [*NINE, "profile-changed"]


def url_only(url=URL):
    return {"backchannel_logout_urls": [url]}


def everything(url=URL):
    return url_only(url) | {"backchannel_logout_initiators": {"mode": "all"}}


def custom(*more, url=URL):
    initiators = {"mode": "custom", "selected_initiators": ["rp-logout", "idp-logout", *more]}
    return url_only(url) | {"backchannel_logout_initiators": initiators}


def with_metadata(block, include=True):
    return block | {"backchannel_logout_session_metadata": {"include": include}}


def live(name="Web", block=None, **fields):
    client = {"name": name, "client_id": f"id-{name}", "app_type": "regular_web", **fields}
    return client if block is None else client | {"oidc_logout": block}


def write(path, content):
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    if isinstance(content, dict):
        content = yaml.safe_dump(content, sort_keys=False)
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def desire(name, block, file=None, **fields):
    return write(f"clients.d/{file or name.lower()}.yaml", {"name": name, **fields, "oidc_logout": block})


def initiators(block):
    """Just that key, as a profile would hold it."""
    return {key: value for key, value in block.items() if key == "backchannel_logout_initiators"}


def fleet(size, block=None, wanted=None):
    """Live clients App0, App1 and so on, with files for them if something is `wanted`."""
    names = [f"App{number}" for number in range(size)]
    if wanted:
        documents = ({"name": name, "oidc_logout": wanted} for name in names)
        write("clients.d/fleet.yaml", yaml.dump_all(documents, Dumper=yaml.CSafeDumper))
    return [live(name, block) for name in names]


def commands(text):
    """The arguments of each logoutctl command that the text suggests."""
    return [shlex.split(line)[1:] for line in text.splitlines() if line.lstrip().startswith("logoutctl ")]
