"""What the files and the tenants hold.

A stage and an application keep their names in the model, whatever the files and the tenants call them. A key
is a pair of the two, and stands for that application's client in that stage's tenant.
"""

import asyncio
import shutil
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from reconciler.simulator.server import tenant_app
from tests.support import blocks
from tests.support.blocks import live, write
from tests.support.tenant import serve_at_a_lasting_address

STAGES = ("staging", "production")
APPLICATIONS = ("Web", "Wiki")
KEYS = [(stage, application) for stage in STAGES for application in APPLICATIONS]
FOLDERS = (".", "auth", "infra/auth")
INITIATORS = {"custom": blocks.custom, "all": blocks.everything}
CHOICES = ("off", *INITIATORS)  # So few that histories keep coming back to the same ones.


class Settings(NamedTuple):
    """The two parts of a block. Each application has a URL of its own, so that a mix-up shows."""

    url_of: str | None
    initiators: str | None

    @classmethod
    def chosen(cls, application, choice):
        return OFF if choice == "off" else cls(application, choice)

    @property
    def block(self):
        if self == OFF:
            return blocks.OFF
        return INITIATORS[self.initiators](url=f"https://{self.url_of.lower()}.example.com/logout")

    def __repr__(self):
        return "off" if self == OFF else f"{self.url_of}:{self.initiators}"


OFF = Settings(None, None)
_ALL_SETTINGS = {Settings.chosen(application, choice) for application in APPLICATIONS for choice in CHOICES}


def other(application):
    return APPLICATIONS[1 - APPLICATIONS.index(application)]


@dataclass
class Files:
    """One file for each application, and the project file."""

    domains: dict = field(default_factory=dict)
    folder: str = "."
    environments: dict = field(default_factory=lambda: {stage: stage for stage in STAGES})
    paths: dict = field(default_factory=lambda: {each: f"{each.lower()}.yaml" for each in APPLICATIONS})
    names: dict = field(default_factory=lambda: {key: key[1] for key in KEYS})
    choices: dict = field(default_factory=lambda: dict.fromkeys(KEYS, "profile"))  # Or one of CHOICES.
    profile: str = "custom"
    staging_profile: str | None = None
    deleted: str | None = None  # The application whose file is gone.

    def say(self, stage, application):
        """The settings in this application's file, or None if that is gone."""
        if application == self.deleted:
            return None
        choice = self.choices[stage, application]
        profile = self.staging_profile if stage == "staging" and self.staging_profile else self.profile
        return Settings.chosen(application, profile if choice == "profile" else choice)

    def save(self):
        for folder in FOLDERS:
            shutil.rmtree(Path(folder, "clients.d"), ignore_errors=True)
            Path(folder, "logoutctl.yaml").unlink(missing_ok=True)
        write(Path(self.folder, "logoutctl.yaml"), self._project_file())
        for application, path in self.paths.items():
            if application != self.deleted:
                write(Path(self.folder, "clients.d", path), self._client_file(application))

    def _project_file(self):
        def profiles(choice):
            return {"profiles": {"usual": blocks.initiators(INITIATORS[choice]())}}

        environments = {self.environments[stage]: {"domain": self.domains[stage]} for stage in STAGES}
        if self.staging_profile:
            environments[self.environments["staging"]] |= profiles(self.staging_profile)
        return profiles(self.profile) | {"environments": environments}

    def _client_file(self, application):
        name, overrides = self.names["staging", application], {}
        for stage in STAGES:
            block = self.say(stage, application).block
            override = {"oidc_logout": block}
            if self.choices[stage, application] == "profile":
                url_only = blocks.url_only(*block["backchannel_logout_urls"])
                override = {"profile": "usual", "oidc_logout": url_only}
            if self.names[stage, application] != name:
                override["name"] = self.names[stage, application]
            overrides[self.environments[stage]] = override
        return {"name": name, "if_missing": "wait", "overrides": overrides}


class World:
    """Starts with every client in sync with its file. The two tenants use the same ids."""

    def __init__(self, tenants):
        self.tenants, self.files = tenants, Files()
        self.swapped = set()  # The stages in whose tenant each client has the other's name.
        self.before_next_read = {}  # By stage. The tenant answers that request once the function returns.
        self._ids = {}
        for stage in STAGES:
            tenants[stage].state.clients.clear()
            self.serve(stage, address=0)
        for key in KEYS:
            self.create(key, self.wanted(key), f"id-{key[1]}")

    def serve(self, stage, address):
        """Gives the tenant the domain with this number, in the project file too."""
        sim = self.tenants[stage]
        tenant = tenant_app(sim.state, sim.traffic)

        async def app(scope, receive, send):
            if scope["path"].startswith("/api/") and (wait := self.before_next_read.pop(stage, None)):
                await asyncio.to_thread(wait)
            await tenant(scope, receive, send)

        sim.state.origin = serve_at_a_lasting_address(("model", stage, address), app)
        self.files.domains[stage] = sim.origin

    def create(self, key, settings, client_id):
        self._ids[key] = client_id
        client = live(self.files.names[key], settings.block, client_id=client_id)
        self.tenants[key[0]].state.add_client(client)

    def delete(self, key):
        del self.tenants[key[0]].state.clients[self._ids[key]]

    def client(self, key):
        return self.tenants[key[0]].state.clients.get(self._ids[key])

    def value(self, key):
        """The client's settings, or None if there is no such client."""
        if not (client := self.client(key)):
            return None
        found = [settings for settings in _ALL_SETTINGS if settings.block == client["oidc_logout"]]
        assert found, "a run wrote what the files do not say"
        return found[0]

    def values(self):
        return {key: self.value(key) for key in KEYS}

    def file_of(self, key):
        """The application whose file stands for this client."""
        stage, application = key
        return other(application) if stage in self.swapped else application

    def wanted(self, key):
        return self.files.say(key[0], self.file_of(key))

    def value_behind(self, stage, file):
        """The settings of the client that this application's file stands for."""
        return self.value((stage, other(file) if stage in self.swapped else file))

    def was_sent_a_write(self, key):
        return any(
            sent.path.endswith(f"/{self._ids[key]}") for sent in self.tenants[key[0]].requests("PATCH")
        )

    def forget_requests(self):
        for sim in self.tenants.values():
            sim.traffic.record.clear()

    @property
    def has_faults(self):
        return any(fault.times for sim in self.tenants.values() for fault in sim.traffic.faults)

    def mend(self):
        for sim in self.tenants.values():
            sim.traffic.faults.clear()
