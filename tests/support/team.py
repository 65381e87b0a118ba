"""What people do on GitHub. The current folder is the repository, and its edits go into the next step."""

import re
import shlex
from pathlib import Path

from reconciler.cli import run
from reconciler.simulator.seed import OPERATOR, READER, SECRET
from tests.support.blocks import live, url_only, write
from tests.support.git import commit, git
from tests.support.tenant import simulated_tenant


class Team:
    """Steps that set off a workflow return its jobs."""

    def __init__(self, github, runner, stack):
        self.github, self.runner, self._stack = github, runner, stack
        self.suffix = ""  # Of the workflows' names.
        self._trial_merges, self._pushed_onto = {}, {}

    @property
    def main(self):
        return Path(".git/refs/heads/main").read_text().strip()

    def connect(self, environment="default", clients=None, **seed):
        clients = clients or [live(name, url_only()) for name in ("Web", "Wiki")]
        sim = self._stack.enter_context(simulated_tenant(clients, **seed))
        for access, client_id in (("READ", READER), ("WRITE", OPERATOR)):
            secrets = {f"AUTH0_{access}_CLIENT_ID": client_id, f"AUTH0_{access}_CLIENT_SECRET": SECRET}
            self.runner.settings[f"{environment}-{access.lower()}"] = {"AUTH0_DOMAIN": sim.origin, **secrets}
        return sim

    def connect_two(self):
        """Staging and production, in a project file that is committed."""
        sims = {name: self.connect(name) for name in ("staging", "production")}
        write(
            "logoutctl.yaml", {"environments": {name: {"domain": sim.origin} for name, sim in sims.items()}}
        )
        commit()
        return sims.values()

    def rename_environment(self, old, new):
        """Its GitHub environments."""
        for access in ("read", "write"):
            self.runner.settings[f"{new}-{access}"] = self.runner.settings.pop(f"{old}-{access}")

    def push(self, number, *, plan=True, **origin):
        """Opens the pull request, or adds a commit to it."""
        git("add", "--all")
        git("commit", "-qm", "edits", "--allow-empty")
        edits = git("rev-parse", "HEAD")
        git("reset", "-q", "--hard", "HEAD~1")
        git("switch", "-q", *([] if number in self.github.pulls else ["-c"]), f"topic-{number}")
        git("cherry-pick", "--keep-redundant-commits", "-Xtheirs", edits)
        self.github.push(number, git("rev-parse", "HEAD"), base=self.main, **origin)
        git("switch", "-q", "--detach", "main")
        git("merge", "-q", "--no-ff", "-Xtheirs", "-m", "trial", f"topic-{number}")
        git("update-ref", f"refs/pull/{number}/merge", "HEAD")
        self._trial_merges[number] = git("rev-parse", "HEAD")
        git("switch", "-q", "main")
        return self.plan(number) if plan else None

    def plan(self, number):
        """Running it again gets the same trial merge."""
        pull = self.github.pulls[number]
        is_fork = pull["head"]["repo"]["full_name"] != "acme/logout"
        return self.runner.run(
            f"plan{self.suffix}", self._trial_merges[number], {"pull_request": pull}, is_fork=is_fork
        )

    def merge(self, number, *, how="merge", cancelled=False):
        before, topic = self.main, f"topic-{number}"
        if how == "rebase":
            git("cherry-pick", "--keep-redundant-commits", "-Xtheirs", f"main..{topic}")
        elif how == "squash":
            git("merge", "-q", "--squash", "-Xtheirs", topic)
            commit()
        else:
            git("merge", "-q", "--no-ff", "-Xtheirs", "-m", "merge", topic)
        self.github.merge(number, *git("rev-list", "--first-parent", f"{before}..main").split())
        return self._pushed(before, cancelled)

    def push_directly(self, *, cancelled=False):
        before = self.main
        commit()
        return self._pushed(before, cancelled)

    def apply(self, sha=None):
        """Runs the apply workflow of this push, or of the last one, again."""
        sha = sha or self.main
        return self.runner.run(f"apply{self.suffix}", sha, {"before": self._pushed_onto[sha]})

    def run_on_the_timer(self):
        return self.runner.run(f"apply{self.suffix}", self.main, {"schedule": "23 4 * * *"})

    def run_by_hand(self, **inputs):
        return self.runner.run(f"apply{self.suffix}", self.main, {}, inputs)

    def follow(self, text):
        """Does what the last `gh workflow run` line in the text says."""
        file, *words = shlex.split(re.findall(r"^ *gh workflow run (.*)", text, re.M)[-1])
        assert file == f"logoutctl-apply{self.suffix}.yml"
        inputs = dict(
            value.split("=", 1) for flag, value in zip(words[::2], words[1::2], strict=True) if flag == "-f"
        )
        return self.run_by_hand(**{name: value == "true" or value for name, value in inputs.items()})

    def monitor(self):
        return self.runner.run(f"monitor{self.suffix}", self.main, {"schedule": "41 * * * *"})

    def check_drift(self):
        return self.runner.run(f"drift{self.suffix}", self.main, {})

    def undo(self, jobs, sim, monkeypatch):
        (artifact,) = jobs.last.artifacts.values()
        with monkeypatch.context() as environment:
            for name, value in sim.variables.items():
                environment.setenv(name, value)
            assert run(["apply", str(artifact / "undo.json"), "--yes"]) == 0

    def set_gate(self, gate):
        workflow = Path(".github/workflows/logoutctl-apply.yml")
        workflow.write_text(re.sub(r"gate: (true|conflicts)", f"gate: {gate}", workflow.read_text()))
        commit()

    def _pushed(self, before, cancelled):
        self._pushed_onto[self.main] = before
        return None if cancelled else self.apply()
