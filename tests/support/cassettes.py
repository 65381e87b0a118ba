"""Records the wire traffic of plan and apply.

`make cassettes` records from the simulated tenant. To record from a test tenant of your own with at most 100
clients, create a regular web application named `logoutctl cassette`, export the credentials, and run
`make cassettes FROM=tenant`. That writes to this one client, and leaves its logout off. Tokens, secrets, the
domain and all other clients are filtered out.
"""

import json
import os
import sys
from contextlib import ExitStack, chdir
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.parse import parse_qsl, urlencode

import vcr

from reconciler.cli import run
from reconciler.model.domain import Domain
from tests.support.blocks import OFF, ROOT, custom, desire, live
from tests.support.tenant import simulated_tenant

FOLDER = ROOT / "tests" / "cassettes"
NAME = "logoutctl cassette"
WANTED = custom("password-changed")
COMMANDS = {"plan": ["plan"], "apply": ["apply", "--yes"]}

_KEPT_KEYS = ("name", "app_type", "is_first_party", "oidc_logout", "oidc_backchannel_logout")


def cassette(path, mode):
    return vcr.use_cassette(
        str(path),
        record_mode=mode,
        match_on=["method", "uri", "raw_body"],
        decode_compressed_response=True,
        before_record_request=_scrub_request,
        before_record_response=_scrub_response,
    )


def _scrub_request(request):
    path = request.path if request.method != "PATCH" else "/api/v2/clients/CLIENT_ID"
    request.uri = f"https://127.0.0.1{path}" + (f"?{urlencode(request.query)}" if request.query else "")
    request.headers = {}
    if path == "/oauth/token":
        form = dict(parse_qsl(request.body.decode()))
        request.body = urlencode({"grant_type": form["grant_type"]})
    return request


def _scrub_response(response):
    """Keeps what is on a short list, so nothing of the tenant's other clients or its keys is saved."""
    answer = json.loads(response["body"]["string"])
    if "access_token" in answer:
        answer = {"access_token": "FILTERED", "token_type": "Bearer", "scope": "read:clients update:clients"}
    elif "clients" in answer:
        ours = [_scrub_client(each) for each in answer["clients"] if each["name"] == NAME]
        answer = {"total": len(ours), "start": answer["start"], "limit": answer["limit"], "clients": ours}
    else:
        answer = _scrub_client(answer)
    return response | {
        "headers": {"content-type": ["application/json"]},
        "body": {"string": json.dumps(answer).encode()},
    }


def _scrub_client(client):
    return {"client_id": "CLIENT_ID", **{key: client[key] for key in _KEPT_KEYS if key in client}}


def _must(*arguments):
    if run(list(arguments)):
        sys.exit(f"logoutctl {arguments[0]} failed, and the cassettes are as they were")


def record(folder):
    """Leaves the client with logout off."""
    source = (
        "a real tenant"
        if Domain.parse(os.environ["AUTH0_DOMAIN"]).scheme == "https"
        else "the simulated tenant"
    )
    with TemporaryDirectory() as scratch, chdir(scratch):
        desire(NAME, WANTED, file="client")  # So that "off" is a stored block, and one read is enough.
        _must("apply", "--yes")
        desire(NAME, OFF, file="client")
        _must("apply", "--yes")
        desire(NAME, WANTED, file="client")
        for name, command in COMMANDS.items():
            with cassette(f"{name}.yaml", "all"):
                _must(*command)
        desire(NAME, OFF, file="client")
        _must("apply", "--yes")
        for name in COMMANDS:
            header = f"# Recorded from {source} by `make cassettes`, with secrets filtered out.\n"
            (folder / f"{name}.yaml").write_text(header + Path(f"{name}.yaml").read_text())


if __name__ == "__main__":
    with ExitStack() as stack:
        if sys.argv[1:] != ["tenant"]:
            os.environ.pop("AUTH0_ACCESS_TOKEN", None)
            os.environ.pop("AUTH0_AUDIENCE", None)
            os.environ.update(stack.enter_context(simulated_tenant([live(NAME)])).variables)
        record(FOLDER)
