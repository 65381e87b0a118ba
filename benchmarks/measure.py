"""Runs whole logoutctl processes in turns, so that a machine's changing speed hits them alike."""

import os
import statistics
import subprocess
import sys
from collections import Counter
from contextlib import nullcontext
from pathlib import Path
from typing import NamedTuple

from tests.support.blocks import ROOT

RUNS = int(os.environ.get("RUNS", "5"))
SECONDS = 20  # A quick case is repeated for this long, as five runs of it would be mostly noise.
TODAY, RELEASE = Path(sys.executable).with_name("logoutctl"), ROOT / ".release/bin/logoutctl"

# A child's peak memory starts from its parent's, so a small parent in between takes the measure.
_MEASURE = """
import resource, subprocess, sys, time
start = time.perf_counter()
code = subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL).returncode
print(code, time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


class Result(NamedTuple):
    """The median time, and the most memory and requests of any run."""

    seconds: float
    megabytes: float
    requests: Counter


def in_turns(*commands, tenant=nullcontext, code=0):
    """Each command is a program and its arguments. `tenant` makes a fresh one for each run."""
    runs = []
    while len(runs) < RUNS or sum(each.seconds for turn in runs for each in turn) < SECONDS:
        runs.append([_once(*each, tenant, code) for each in commands])
    return [_summed_up(each) for each in zip(*runs, strict=True)]


def _summed_up(runs):
    requests = Counter()
    for each in runs:
        requests |= each.requests
    return Result(
        statistics.median(each.seconds for each in runs), max(each.megabytes for each in runs), requests
    )


def _once(program, arguments, tenant, expected_code):
    variables = {
        name: value for name, value in os.environ.items() if not name.startswith(("AUTH0_", "GITHUB_"))
    }
    with tenant() as sim:
        command = [sys.executable, "-c", _MEASURE, program, *arguments.split()]
        code, seconds, peak = subprocess.check_output(
            command, env=variables | (sim.variables if sim else {})
        ).split()
    if int(code) != expected_code:
        sys.exit(f"{program} {arguments} exited with {int(code)}")
    requests = Counter(429 if each.status == 429 else each.method for each in (sim.requests() if sim else ()))
    return Result(float(seconds), int(peak) / (2**20 if sys.platform == "darwin" else 2**10), requests)
