"""A team that runs `monitor` on one tenant, in the current folder, which has a bare origin."""

import json
from datetime import timedelta

from tests.support.blocks import custom, live, write
from tests.support.git import commit, git
from tests.support.log import ago, log_begins

BRANCH = "logoutctl-evidence"
GOOD = custom("password-changed")
POLICY = {"policy": {"require_initiators": ["password-changed"]}, "owner_metadata": "team"}


class Watching:
    """Starts with a policy and no client files. Web and Wiki meet it, and the log reaches two days back."""

    def __init__(self, cli, tenant, clock, origin):
        self.cli, self.clock, self.origin = cli, clock, origin
        self.sim = tenant(live("Web", GOOD, client_metadata={"team": "@acme/web"}), live("Wiki", GOOD))
        log_begins(self.sim, ago(days=2))
        write("logoutctl.yaml", POLICY)
        commit()
        git("init", "-q", "--bare", "-b", "main", origin)
        git("remote", "add", "origin", origin.as_uri())
        self.merge()

    def merge(self):
        commit()
        git("push", "-q", "origin", "main")

    def wait(self, **length):
        self.clock.shift(timedelta(**length))

    def run(self, *flags):
        """The exit code, and the JSON of the one environment."""
        result = self.cli("monitor", "--format", "json", *flags)
        assert "Traceback" not in result.err
        return result.code, json.loads(result.out)["environments"][0]

    def alarms(self, *flags):
        return [(alarm["kind"], alarm["name"]) for alarm in self.run(*flags)[1]["alarms"]]

    def stored(self):
        """The text of each file on the branch, by path."""
        paths = git("ls-tree", "-r", "--name-only", BRANCH, folder=self.origin).splitlines()
        return {path: git("show", f"{BRANCH}:{path}", folder=self.origin) for path in paths}

    def tamper(self, path, text):
        clone = self.origin.with_name("tampering")
        if not clone.exists():
            git("clone", "-q", "--branch", BRANCH, self.origin, clone)
        git("pull", "-q", folder=clone)
        if text is None:
            (clone / path).unlink()
        else:
            write(clone / path, text)
        commit(clone)
        git("push", "-q", folder=clone)
