"""Seeded histories through the real workflows, with pull requests and approvals. `make model` runs more."""

import os
import re
from copy import deepcopy
from pathlib import Path

import pytest

from tests.support.model.judge import Judge
from tests.support.model.people import People
from tests.support.model.world import KEYS, STAGES, World

pytestmark = pytest.mark.workflows

HISTORIES = int(os.environ.get("GITHUB_HISTORIES", "2"))


@pytest.mark.parametrize("seed", range(HISTORIES))
def test_no_history_loses_a_merged_change_or_an_edit_that_nobody_saw(team, github, seed):
    history = History(seed, team, github)
    with history.people.story_on_failure():
        history.live_through()


class History:
    """Knows what the reviewers of each merge saw: the tenant at its plan, and the files before it."""

    def __init__(self, seed, team, github):
        self.team, self.github, self.is_strict = team, github, seed % 4 == 1
        self.world = World({stage: team.connect(stage) for stage in STAGES})
        self.judge = Judge(self.world)
        self.people = People(seed, self.world, self.judge)
        self.merged = deepcopy(self.world.files)
        self.shown = set()
        self.save_files()
        team.set_gate("true" if self.is_strict else "conflicts")
        assert team.run_on_the_timer().ok

    def live_through(self):
        people = self.people
        for _ in range(people.dice.randint(2, 3)):
            for step in people.next_steps():
                step()
                self.merge()
            if people.next_runs_overlap():
                self.overlap()
            else:
                self.run()
        self.world.mend()
        self.run()

    def save_files(self):
        """The workflows and GitHub's environments follow them."""
        files = self.world.files
        files.save()
        for workflow in Path(".github/workflows").iterdir():
            workflow.write_text(re.sub(r"directory: .*", f"directory: {files.folder}", workflow.read_text()))
        for stage, name in files.environments.items():
            self.team.rename_environment(self.merged.environments[stage], name)
            for access in ("read", "write"):
                self.team.runner.settings[f"{name}-{access}"]["AUTH0_DOMAIN"] = files.domains[stage]

    def merge(self):
        """Merges the edits, if there are any. Its run is lost, and the next one comes from the timer."""
        if self.world.files == self.merged:
            return
        self.save_files()
        way = self.people.dice.choice(["direct", "no plan", "approved early", *["reviewed"] * 3])
        self.people.tell("That is merged:", way)
        if way == "direct":
            self.team.push_directly(cancelled=True)
        else:
            self.merge_a_pull_request(way)
        self.merged = deepcopy(self.world.files)

    def merge_a_pull_request(self, way):
        team, dice, number = self.team, self.people.dice, len(self.github.pulls) + 1
        team.push(number, plan=False)
        if way == "approved early":
            self.github.approve(number)
        if way != "no plan":
            team.plan(number)
        if way == "reviewed":
            self.github.approve(number)
            self.note_what_was_shown(number)
        if dice.random() < 0.3:
            self.people.act_in_a_tenant()
        team.merge(number, how=dice.choice(["merge", "squash", "rebase"]), cancelled=True)

    def note_what_was_shown(self, number):
        """A plan shows the clients whose settings it edits. After a rename it may show others too."""
        world = self.world
        for key in KEYS:
            before, wanted = self.merged.say(key[0], world.file_of(key)), world.wanted(key)
            if wanted != before or self.is_named_in_plan(key, number):
                self.shown |= {(key, start, wanted) for start in (world.value(key), before)}

    def is_named_in_plan(self, key, number):
        client, environment = self.world.client(key), self.world.files.environments[key[0]]
        plans = [body for body in self.github.bodies(number) if f"(`{environment}`)" in body]
        return bool(client) and any(f"`{client['name']}`" in plan for plan in plans)

    def run(self):
        is_unhindered = not self.world.has_faults
        self.judge.start_run()
        self.judge_result(self.run_on_the_timer(), is_unhindered)

    def run_on_the_timer(self):
        jobs = self.team.run_on_the_timer()
        errors = [f"\n    {line}" for line in jobs.log.splitlines() if "error: " in line]
        self.people.tell_of_run("Run ends", "green" if jobs.ok else "red", *errors)
        assert "Traceback" not in jobs.log, "a run crashed"
        return jobs

    def judge_result(self, jobs, is_unhindered):
        self.judge_writes(recorded=STAGES)
        if is_unhindered:
            self.judge.judge_what_is_left(jobs.ok, every_write_needs_review=self.is_strict)

    def judge_writes(self, recorded):
        self.judge.judge_run(recorded, self.shown)
        reviewed = {(key, new) for key, _, new in self.shown}
        for key, _, new in self.judge.written():
            assert (key, new) in reviewed or not self.is_strict, "a write passed the strict gate"

    def overlap(self):
        """One job of a run waits, while a change is merged and a newer run writes it."""
        people, waiting = self.people, self.team.runner.before_job
        people.change_what_files_say()
        self.merge()
        self.world.mend()
        job, stage, access, recorded = people.dice.choice(
            [
                ("write", "staging", "write", STAGES[:1]),
                ("preview", "production", "read", STAGES[:1]),
                ("write", "production", "write", STAGES),
            ]
        )

        def newer_run():
            people.tell_of_run(f"Older run, up to its {job} job in {stage}")
            self.judge_writes(recorded)
            people.change_what_files_say()
            self.merge()
            self.run()
            self.judge.start_run()

        waiting[job, f"{self.world.files.environments[stage]}-{access}"] = newer_run
        self.judge.start_run()
        jobs = self.run_on_the_timer()
        if waiting:  # It had nothing to write, so that job never came.
            waiting.clear()
            self.judge_result(jobs, is_unhindered=True)
        else:
            self.judge.judge_rest_of_older_run()
