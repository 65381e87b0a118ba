"""A team's repository with a bare origin, its tenants, and a CI that runs each command in a fresh clone.

The current folder is the team's own clone.
"""

import json
import os
from contextlib import chdir
from pathlib import Path
from tempfile import mkdtemp

from tests.support.blocks import desire, live, url_only, write
from tests.support.git import commit, git
from tests.support.prepared import copy_or_prepare
from tests.support.tenant import tenant_at_a_lasting_address

BRANCH = "logoutctl-applied"


def export_credentials(monkeypatch, tenants):
    for environment, sim in tenants.items():
        for name, value in sim.variables.items():
            monkeypatch.setenv(name.replace("AUTH0_", f"AUTH0_{environment.upper()}_"), value)


def refuse_pushes(origin, subject=""):
    """Makes the bare repository refuse the record's commits whose subject has this text. None ends that."""
    hook = Path(origin, "hooks/pre-receive")
    hook.unlink(missing_ok=True)
    if subject is not None:
        test = f'[ "$ref" = refs/heads/{BRANCH} ] && git log -1 --format=%s "$new" | grep -q -e "{subject}"'
        write(hook, f"#!/bin/sh\nread old new ref\nif {test}; then echo locked; exit 1; fi\n").chmod(0o755)


class Pipeline:
    """Starts with Web and Wiki in every tenant, in sync with their files, and with no record yet."""

    def __init__(self, cli, stack, monkeypatch, scratch, environments=("staging", "production")):
        self._cli, self._scratch = cli, scratch
        clients = [live(name, url_only()) for name in ("Web", "Wiki")]
        self.tenants = {
            name: stack.enter_context(tenant_at_a_lasting_address(name, clients)) for name in environments
        }
        export_credentials(monkeypatch, self.tenants)
        monkeypatch.setenv("GIT_CONFIG_GLOBAL", os.devnull)  # So git has no identity.
        monkeypatch.setenv("GIT_CONFIG_NOSYSTEM", "1")
        self.origin = scratch / "origin.git"
        copy_or_prepare(("clone", *environments), ".", self._commit_the_files)
        copy_or_prepare(("origin", *environments), self.origin, self._make_origin)
        git("remote", "set-url", "origin", self.origin.as_uri())

    def _commit_the_files(self):
        domains = {name: {"domain": sim.origin} for name, sim in self.tenants.items()}
        write("logoutctl.yaml", {"environments": domains})
        for name in ("Web", "Wiki"):
            desire(name, url_only())
        commit()
        git("remote", "add", "origin", self.origin.as_uri())
        git("update-ref", "refs/remotes/origin/main", "main")

    def _make_origin(self):
        git("init", "-q", "--bare", "-b", "main", self.origin)
        git("push", "-q", "origin", "main")

    def start_the_record(self):
        """Gives origin the record of a first `sync`. Nothing may have been changed yet."""

        def first_sync():
            assert self.sync().code == 0

        copy_or_prepare(("recorded origin", *self.tenants), self.origin, first_sync)

    def merge(self):
        """Commits and pushes the edits."""
        merged = commit()
        git("push", "-q", "origin", "main")
        return merged

    def revert(self):
        git("revert", "--no-edit", "HEAD")
        git("push", "-q", "origin", "main")

    def clone(self, branch="main"):
        folder = Path(mkdtemp(dir=self._scratch))
        git("clone", "-q", "--depth=1", "--branch", branch, self.origin.as_uri(), folder)
        return folder

    def run(self, *arguments, folder=None):
        with chdir(folder or self.clone()):
            return self._cli(*arguments)

    def sync(self, *flags, folder=None):
        return self.run("sync", "--yes", *flags, folder=folder)

    def states(self, *flags):
        """Of each client that is not in sync, by environment and name."""
        environments = json.loads(self.run("status", "--format", "json", *flags).out)["environments"]
        return {
            (tenant["environment"], client["name"]): client["state"]
            for tenant in environments
            for client in tenant["clients"]
            if client["state"] != "in-sync"
        }

    def blocks(self, name="Web"):
        return [sim.block(name) for sim in self.tenants.values()]

    def patches(self):
        return sum(len(sim.patches()) for sim in self.tenants.values())

    def record(self, file):
        return git("show", f"{BRANCH}:{file}", folder=self.origin)

    def record_log(self):
        return git("log", "--format=%s", BRANCH, folder=self.origin).splitlines()

    def tamper(self, file, content):
        folder = self.clone(BRANCH)
        write(folder / file, content)
        commit(folder)
        git("push", "-q", folder=folder)
