"""Seeded histories against the real `sync`, with real git and two tenants. `make model` runs more."""

import json
import os
import shlex
import subprocess
import time
from contextlib import contextmanager
from copy import deepcopy
from itertools import takewhile

import pytest

from tests.support.blocks import LOGOUTCTL, write
from tests.support.git import commit, git
from tests.support.model.judge import Judge
from tests.support.model.people import People
from tests.support.model.world import KEYS, STAGES, World
from tests.support.pipeline import BRANCH, export_credentials, refuse_pushes
from tests.support.prepared import copy_or_prepare

HISTORIES = int(os.environ.get("HISTORIES", "18"))


@pytest.mark.parametrize("seed", range(HISTORIES))
def test_no_history_loses_a_change_or_an_edit_by_hand(unrecorded, cli, monkeypatch, tmp_path_factory, seed):
    history = History(seed, unrecorded, cli, monkeypatch, tmp_path_factory.mktemp("overlap"))
    with history.people.story_on_failure():
        history.live_through()


class History:
    def __init__(self, seed, ci, cli, monkeypatch, scratch):
        self.ci, self.cli, self.monkeypatch, self.scratch = ci, cli, monkeypatch, scratch
        self.world = World(ci.tenants)
        self.judge = Judge(self.world)
        self.people = People(seed, self.world, self.judge)
        self.merged = deepcopy(self.world.files)
        self.start()

    def start(self):
        """Every history has the same first commit and first run, so they are made once and copied."""

        def first_commit():
            self.world.files.save()
            commit()

        def first_run():
            git("push", "-q", "origin", "main")
            assert self.cli(*self.command()).code == 0

        export_credentials(self.monkeypatch, self.world.tenants)
        copy_or_prepare("the model's clone", ".", first_commit)
        git("remote", "set-url", "origin", self.ci.origin.as_uri())
        copy_or_prepare("the model's origin", self.ci.origin, first_run)

    def live_through(self):
        people, dice, refused = self.people, self.people.dice, None
        for _ in range(dice.randint(2, 4)):
            if refused and dice.random() < 0.6:  # A run that failed loudly is often followed by a revert.
                people.edit_files(revert=1)
            else:
                for step in people.next_steps():
                    step()
            refused = dice.choice([None] * 4 + ["wrote", "wrote", ""])
            if people.next_runs_overlap():
                self.overlap()
            else:
                self.run(dice.choice([STAGES] * 3 + [STAGES[:1], STAGES[1:]]), refused)
        self.world.mend()
        self.run()

    def merge(self):
        files = self.world.files
        if files != self.merged:
            files.save()
            self.ci.merge()
            self.merged = deepcopy(files)
        tenants = {files.environments[stage]: sim for stage, sim in self.world.tenants.items()}
        export_credentials(self.monkeypatch, tenants)

    def command(self, stages=STAGES):
        files = self.world.files
        environments = [f"--env={files.environments[stage]}" for stage in stages]
        return ["sync", "--yes", "--format=json", f"--dir={files.folder}", *environments]

    def run(self, stages=STAGES, refused=None):
        """Origin refuses the record's commits whose subject has the text `refused`."""
        self.merge()
        refuse_pushes(self.ci.origin, refused)
        is_unhindered = stages == STAGES and refused is None and not self.world.has_faults
        self.judge.start_run()
        code, out, err = self.cli(*self.command(stages))
        self.people.tell_of_run("Run of", *stages, f"with {refused=}: exit code {code}", *errors_in(err))
        self.judge_result(stages, code, out, is_unhindered)

    def judge_result(self, stages, code, out, is_unhindered):
        assert out, "a run gave no result"
        tenants = dict(zip(stages, json.loads(out)["environments"], strict=True))
        self.judge.judge_run(recorded=list(takewhile(lambda stage: not tenants[stage]["errors"], stages)))
        if is_unhindered:
            self.judge.judge_what_is_left(
                code == 0, {key: self.state_of(key, tenants[key[0]]) for key in KEYS}
            )

    def state_of(self, key, tenant):
        states = {client["client_id"]: client["state"] for client in tenant["clients"]}
        return states.get(client["client_id"]) if (client := self.world.client(key)) else None

    def overlap(self):
        """A run in another process is held up, while a change is merged and a newer run writes it."""
        people, judge = self.people, self.judge
        people.change_what_files_say()
        self.merge()
        self.world.mend()
        refuse_pushes(self.ci.origin, None)
        point, hold = people.dice.choice(["read", "pre-receive", "post-receive"]), Hold(self.scratch)
        if point == "read":
            self.world.before_next_read["staging"] = hold.keep_waiting
        else:
            hold.in_hook(self.ci.origin / "hooks" / point)
        judge.start_run()
        with hold.process([*LOGOUTCTL, *self.command()], self.ci.clone()) as older:
            if not hold.catches(older):
                people.tell_of_run("Run that had nothing to write")
                out, _ = older.communicate()
                self.judge_result(STAGES, older.returncode, out, is_unhindered=True)
                return
            people.tell_of_run("Older run, up to its", point)
            judge.judge_run(recorded=self.recorded_at(point))
            people.change_what_files_say()
            self.run()
            judge.start_run()
        people.tell_of_run("Rest of the older run: exit code", older.returncode)
        judge.judge_rest_of_older_run()

    def recorded_at(self, point):
        """A hook holds the push of the first stage that was written."""
        if point == "read":
            return ()
        written = next(key[0] for key in KEYS if self.world.was_sent_a_write(key))
        return STAGES[: STAGES.index(written) + (point == "post-receive")]


class Hold:
    """Keeps one run waiting for as long as a file exists. That works from a thread and from a git hook."""

    def __init__(self, scratch):
        self._file, self._hook = scratch / "held", None

    def keep_waiting(self):
        self._file.touch()
        while self._file.exists():
            time.sleep(0.01)

    def in_hook(self, path):
        """Holds the first push of a result. The hook deletes itself, so that later pushes pass."""
        script = f"""#!/bin/sh
            read old new ref
            [ "$ref" = refs/heads/{BRANCH} ] && git log -1 --format=%s "$new" | grep -q wrote || exit 0
            held={shlex.quote(str(self._file))}
            rm "$0" && touch "$held"
            while [ -e "$held" ]; do sleep 0.05; done
        """
        self._hook = write(path, script)
        self._hook.chmod(0o755)

    @contextmanager
    def process(self, command, folder):
        """At the end of the block it is let go, and waited for."""
        with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
            try:
                yield process
            finally:
                self._file.unlink(missing_ok=True)
                if self._hook:
                    self._hook.unlink(missing_ok=True)
                if not process.stdout.closed:
                    assert b"Traceback" not in process.communicate()[1], "the older run crashed"

    def catches(self, process):
        """Waits until the process is held, or has ended."""
        while not self._file.exists() and process.poll() is None:
            time.sleep(0.01)
        return self._file.exists()


def errors_in(log):
    return [f"\n    {line}" for line in log.splitlines() if "error: " in line]
