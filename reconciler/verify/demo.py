"""The demo's story: from the example files to a ticket and an outage, on a simulated tenant."""

import os
import shutil
import subprocess
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from rich.text import Text

from reconciler.config.repository import load
from reconciler.model.clients import CLIENTS_FOLDER
from reconciler.model.diagnostics import Failure, error
from reconciler.model.logout import INITIATORS, SELECTED, URLS
from reconciler.model.suggestions import suggest
from reconciler.render.lines import line, page
from reconciler.sim_control.remote import RemoteTenant
from reconciler.sim_control.seed_files import read_seed
from reconciler.simulator.seed import operator_variables
from reconciler.simulator.tenant import Tenant
from reconciler.system.bundle import bundled
from reconciler.verify.receiver import Receiver
from reconciler.verify.rehearsal import rehearsal

_PRIVATE = ("AUTH0_", "GITHUB_", "GIT_")
_USER = "jane@example.com"
_PROJECT_FILE = "logoutctl.yaml"
_WIKI = {URLS: ["https://wiki.example.com/backchannel-logout"]}
_EDITED_WIKI = {
    **_WIKI,
    INITIATORS: {"mode": "custom", SELECTED: ["rp-logout", "idp-logout", "session-revoked"]},
}
_THE_PROBLEM = (
    "Auth0 can tell an application to log a user out, for example after a password change. Such events are "
    "called initiators. If an application lacks one, nothing fails: its users just stay logged in."
)


@dataclass(frozen=True)
class DemoStep:
    """One step: a sentence, with logoutctl's `arguments` to run in `folder`, or something else to show."""

    why: str
    arguments: str
    folder: Path
    variables: Mapping[str, str] = field(repr=False)
    logged_out: Mapping[str, bool] = field(default_factory=dict)  # By application.
    suggestion: str = ""
    exit_code: int = 0  # The one that the command should end with.

    @property
    def narration(self) -> Text:
        lines = [line(), line((f"# {self.why}", "dim"))]
        if self.arguments:
            lines.append(line((f"$ logoutctl {self.arguments}", "bold cyan")))
        if self.suggestion:
            lines.append(line(self.suggestion))
        for name, is_out in self.logged_out.items():
            fate = ("logged out     ", "green") if is_out else ("still logged in", "yellow")
            lines.append(line(fate, f"  {name}"))
        return page(lines)


def demo(perform: Callable[[DemoStep], None]) -> None:
    """Sets up each step in turn. `perform` shows it, and runs its command."""
    urls = [url for client in load(bundled(".")).clients[None] for url in client.logout.urls]
    with TemporaryDirectory() as scratch, rehearsal(Tenant(read_seed(None)), urls) as (tenant, receiver):
        folder = Path(scratch)
        shutil.copytree(bundled(CLIENTS_FOLDER), folder / CLIENTS_FOLDER, copy_function=shutil.copyfile)
        shutil.copyfile(bundled(_PROJECT_FILE), folder / _PROJECT_FILE)
        # The user's real credentials and repository stay out of it.
        variables = {name: value for name, value in os.environ.items() if not name.startswith(_PRIVATE)}
        variables |= {"GIT_CONFIG_GLOBAL": os.devnull, "GIT_CONFIG_NOSYSTEM": "1"}

        def step(why: str, arguments: str = "", **more: Any) -> None:
            perform(DemoStep(why, arguments, folder, variables | operator_variables(tenant.origin), **more))

        step(_THE_PROBLEM)
        step(f"A simulated Auth0 tenant is running at {tenant.origin}. Nothing leaves this machine.")
        why = "Each application has a file. This one takes its initiators from a shared profile."
        step(why, "show --only billing")
        why = "The plan says what the files would change for users. Without --yes, apply then asks you."
        step(why, "apply --yes")
        if has_git := shutil.which("git"):
            _commit(folder, variables)
            step("Once the files are committed, sync keeps a record of what the tenant has.", "sync")
            tenant.edit_in_the_dashboard("wiki", _EDITED_WIKI)
            _edit_the_profile(folder)
            _commit(folder, variables)
            why = "You add account-deleted to the profile. Somebody edits the wiki in Auth0's Dashboard."
            step(why, "status")
            step("Your change is written, and theirs stays.", "sync --yes")
        else:
            step("git is not installed, so status, sync and monitor are left out.")
        step("Fire every initiator, and see who gets a token.", "verify")
        session = tenant.login(_USER)
        tenant.change_password(session["user_id"])
        told = {token.audience for token in receiver.take() if not token.defect}
        fates = {client["name"]: client["client_id"] in told for client in session["clients"]}
        step("Jane logs in to every application, and then changes her password.", logged_out=fates)
        step("Her ticket says that she was still logged in, somewhere.", f"explain --user {_USER}")
        if has_git:
            _outage(step, tenant, receiver)
        step("To try these commands yourself, start a simulated tenant:", suggestion=suggest("sim serve"))


def _outage(step: Callable[..., None], tenant: RemoteTenant, receiver: Receiver) -> None:
    receiver.is_down = True
    _log_in_and_out(tenant, "wiki")
    why = "The wiki starts to answer logout tokens with a 500. A timer runs monitor every hour."
    step(why, "monitor", exit_code=2)
    receiver.is_down = False
    tenant.edit_in_the_dashboard("wiki", _WIKI)
    _log_in_and_out(tenant, "wiki")
    step("The wiki's team repairs it, and undoes the edit. The next logout gets through.", "monitor")


def _log_in_and_out(tenant: RemoteTenant, client: str) -> None:
    session = tenant.login(_USER, [client])
    tenant.fire("rp-logout", session["user_id"], session["sid"])


def _commit(folder: Path, variables: dict[str, str]) -> None:
    for arguments in ("init", "add .", "-c user.name=demo -c user.email=demo@example.com commit -m examples"):
        command = ["git", *arguments.split()]
        result = subprocess.run(command, cwd=folder, env=variables, capture_output=True, text=True)
        if result.returncode:
            raise Failure(error("git could not make the demo's repository", *result.stderr.splitlines()))


def _edit_the_profile(folder: Path) -> None:
    file = folder / _PROJECT_FILE
    file.write_text(file.read_text().replace("password-changed]", "password-changed, account-deleted]"))
