"""Runs the whole loop on a simulated tenant."""

import os
import shutil
import subprocess
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from reconciler.checks.rehearsal import rehearsal
from reconciler.config.repository import load
from reconciler.model.clients import CLIENTS_FOLDER
from reconciler.model.diagnostics import Failure, error
from reconciler.model.logout import INITIATORS, SELECTED
from reconciler.operations.seeds import read_seed
from reconciler.simulator.seed import operator_variables
from reconciler.simulator.tenant import DEFAULT_USER, Tenant
from reconciler.system.bundle import bundled

_PRIVATE = ("AUTH0_", "GITHUB_", "GIT_")
_PROJECT_FILE = "logoutctl.yaml"


@dataclass(frozen=True)
class Step:
    """`arguments` are logoutctl's, to run in `folder`. A step without any only tells what happens."""

    why: str
    arguments: str = ""
    folder: Path = field(default_factory=Path)
    variables: Mapping[str, str] = field(default_factory=dict, repr=False)


def demo(perform: Callable[[Step], None]) -> dict[str, bool]:
    """For each application, whether a password change logged the user out of it in the end."""
    state = Tenant(read_seed(None))
    urls = [url for client in load(bundled(".")).clients[None] for url in client.logout.urls]
    with TemporaryDirectory() as scratch, rehearsal(state, urls) as (tenant, receiver):
        folder = Path(scratch)
        shutil.copytree(bundled(CLIENTS_FOLDER), folder / CLIENTS_FOLDER, copy_function=shutil.copyfile)
        shutil.copyfile(bundled(_PROJECT_FILE), folder / _PROJECT_FILE)
        # The user's real credentials and repository stay out of it.
        variables = {name: value for name, value in os.environ.items() if not name.startswith(_PRIVATE)}
        step = partial(Step, folder=folder, variables=variables | operator_variables(tenant.origin))
        perform(step(f"A simulated Auth0 tenant is running at {tenant.origin}. Nothing leaves this machine."))
        perform(step("One client file, which takes its initiators from a profile.", "show --only billing"))
        perform(step("See what would change, and make it so.", "apply --yes"))
        if shutil.which("git"):
            _commit(folder, variables)
            _edit_the_wiki_in_the_dashboard(state)
            _edit_the_profile(folder)
            perform(step("The files are committed. Somebody then edits the wiki in the Dashboard."))
            perform(
                step(
                    "You edit the profile. Your change is applied, and theirs stays.",
                    "apply --base HEAD --yes",
                )
            )
        else:
            perform(step("git is not installed, so the part that shows a change beside drift is left out."))
        perform(step("Fire every initiator, and see who gets a token.", "verify"))
        perform(step(f"{DEFAULT_USER} logs in to every application, and then changes the password."))
        session = tenant.login(DEFAULT_USER)
        tenant.change_password(session["user_id"])
        logged_out = {token.audience for token in receiver.take() if not token.defect}
    return {client["name"]: client["client_id"] in logged_out for client in session["clients"]}


def _commit(folder: Path, variables: dict[str, str]) -> None:
    settings = variables | {"GIT_CONFIG_GLOBAL": os.devnull, "GIT_CONFIG_NOSYSTEM": "1"}
    for arguments in ("init", "add .", "-c user.name=demo -c user.email=demo@example.com commit -m examples"):
        result = subprocess.run(
            ["git", *arguments.split()], cwd=folder, env=settings, capture_output=True, text=True
        )
        if result.returncode:
            raise Failure(error("git could not make the demo's repository", *result.stderr.splitlines()))


def _edit_the_wiki_in_the_dashboard(tenant: Tenant) -> None:
    initiators = {"mode": "custom", SELECTED: ["rp-logout", "idp-logout", "session-revoked"]}
    tenant.clients["wiki"]["oidc_logout"][INITIATORS] = initiators


def _edit_the_profile(folder: Path) -> None:
    file = folder / _PROJECT_FILE
    file.write_text(file.read_text().replace("password-changed]", "password-changed, account-deleted]"))
