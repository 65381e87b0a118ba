"""Seeded logs and schedules against the real `monitor`, with real git. `make model` runs more."""

import os
import random
import re
import signal
from contextlib import ExitStack
from datetime import datetime, timedelta
from urllib.parse import parse_qs

import pytest

from tests.support.blocks import write
from tests.support.counting.judge import Judge
from tests.support.counting.ledger import KEPT_FOR, LATEST, MILLISECOND, Ledger
from tests.support.counting.processes import Process
from tests.support.log import after_search, log_requests

HISTORIES = int(os.environ.get("MONITOR_HISTORIES", "2"))
SECOND, MINUTE, HOUR, DAY = (timedelta(seconds=seconds) for seconds in (1, 60, 3600, 86_400))


@pytest.mark.parametrize("seed", range(HISTORIES))
def test_every_delivery_is_counted_once_or_lies_in_a_gap(watching, tmp_path_factory, seed):
    History(seed, watching, tmp_path_factory).live_through()


class History:
    """Has each kind of run once, in a seeded order. The story is added to a failure."""

    def __init__(self, seed, watching, folders):
        self.dice, self.story = random.Random(seed), []
        self.watching, self.sim, self.folders = watching, watching.sim, folders
        self.ledger = Ledger(self.dice, self.sim, watching.clock)
        self.judge = Judge(self.ledger, watching.origin)

    def live_through(self):
        runs = [self.healthy_run, self.repeated_run, self.failed_search, self.refused_push]
        runs += [self.run_while_the_log_moves, self.killed_run, self.runs_at_once]
        self.dice.shuffle(runs)
        bursts = self.dice.sample(range(len(runs)), self.dice.choice([1, 2]))
        try:
            for number, run in enumerate([*runs, self.healthy_run]):
                if number in bursts:
                    self.burst()
                self.wait(self.time_to_the_next_run())
                run()
                self.judge.judge_the_counts()
            self.next_run_asks_only_for_new_time()
        except AssertionError as failure:
            failure.add_note("\n".join(self.story))
            raise

    def tell(self, *words):
        self.story.append(" ".join([f"{self.ledger.now:%m-%d %H:%M:%S.%f}", *map(str, words)]))

    def wait(self, length):
        self.ledger.wait(length // MILLISECOND * MILLISECOND)

    def time_to_the_next_run(self):
        """Runs are lost for up to 40 days, or just until the log is about to forget one of its entries."""
        dice, ledger = self.dice, self.ledger
        lengths = [MINUTE * dice.uniform(0, 10), HOUR, HOUR * dice.uniform(1, 20), DAY * dice.uniform(1, 8)]
        if ledger.entries and dice.random() < 0.2:
            expiry = dice.choice(ledger.entries).time + KEPT_FOR - dice.choice([0, 1]) * SECOND
            return max(expiry - ledger.now, MINUTE)
        return dice.choices([*lengths, DAY * dice.uniform(28, 40)], [3, 3, 2, 1, 0.5])[0]

    def burst(self):
        sizes = [(1300, 20 * MINUTE), (1100, 3 * SECOND), (980, SECOND), (1000, SECOND), (1050, SECOND)]
        number, length = self.dice.choice(sizes)
        self.tell(number, "deliveries in", length)
        self.ledger.burst(number, length)

    def run(self, *words):
        self.tell(*words)
        code = self.watching.run()[0]
        self.sim.traffic.faults.clear()
        self.sim.state.after_log_search = lambda: None
        return code

    def healthy_run(self):
        code = self.run("A healthy run")
        assert code in ((0, 2) if self.judge.can_read_the_last_hour() else (0, 1, 2))
        self.judge.judge_the_counts()
        self.judge.judge_the_gaps()

    def repeated_run(self):
        self.healthy_run()
        self.wait(self.dice.choice([0, 1, 299, 300]) * SECOND)
        self.healthy_run()

    def failed_search(self):
        kind, times = self.dice.choice([("404", None), ("404", 1), ("403", None), ("cut-json", 1)])
        after = self.dice.randrange(14 if len(self.sim.state.logs) > 900 else 3)
        self.sim.fail(kind, path="/api/v2/logs", after=after, times=times)
        self.run("A run whose searches get", kind, f"{after=} {times=}")

    def refused_push(self):
        hook = write(self.watching.origin / "hooks/pre-receive", "#!/bin/sh\nexit 1\n")
        hook.chmod(0o755)
        self.run("A run whose push is refused")
        hook.unlink()

    def run_while_the_log_moves(self):
        """Between two of its searches, entries appear and expire."""
        number, length = self.dice.randint(1, 3), self.dice.choice([SECOND, 4 * MINUTE])
        after_search(self.sim, number, lambda: self.wait(length))
        self.run("A run in which", length, "passes after search", number)

    def new_process(self):
        return Process(self.watching.origin, self.folders.mktemp("clone"))

    def killed_run(self):
        process, point = self.new_process(), self.dice.choice(["search", "pre-receive", "post-receive"])
        self.tell("A run that is killed in its", point)
        if point == "search":
            after_search(self.sim, self.dice.randint(1, 2), process.kill)
            process.start(self.ledger.now)
        else:
            process.start_and_hold(self.ledger.now, point)
            process.kill()
        assert process.finish() == -signal.SIGKILL

    def runs_at_once(self):
        """Both have read the same evidence, and either may be the first to save its own."""
        older, newer = self.new_process(), self.new_process()
        with ExitStack() as running:
            self.tell("A run that is held in its push")
            older.start_and_hold(self.ledger.now, "pre-receive")
            running.callback(older.kill)
            self.wait(self.dice.choice([0 * SECOND, SECOND, 3 * MINUTE, 20 * MINUTE, 2 * HOUR]))
            self.tell("Another one")
            newer.start_and_hold(self.ledger.now, "pre-receive")
            running.callback(newer.kill)
            for process in self.dice.sample([older, newer], 2):
                self.tell("The", "older" if process is older else "newer", "one goes on")
                process.finish()
                self.judge.judge_the_counts()
        self.judge.judge_the_gaps()

    def next_run_asks_only_for_new_time(self):
        """A run reads the last hour again for its alarms, and nothing else that has been counted."""
        while not self.judge.can_read_the_last_hour():
            self.wait(HOUR)
            self.healthy_run()
        counted_up_to, before = self.ledger.now.replace(microsecond=0) - LATEST, len(log_requests(self.sim))
        self.wait(HOUR)
        self.healthy_run()
        queries = (parse_qs(request.query)["q"][0] for request in log_requests(self.sim)[before:])
        starts = [found[1] for query in queries if (found := re.match(r"date:\[(\S+) TO \S+ AND", query))]
        assert datetime.fromisoformat(f"{min(starts)}Z") == counted_up_to
