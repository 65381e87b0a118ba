"""Times whole logoutctl processes against the simulated tenant. docs/performance.md has the method."""

import compileall
import os
import statistics
import subprocess
import sys
from collections import Counter
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

from reconciler.simulator.tenant import signing_key
from reconciler.simulator.traffic import Bucket
from tests.support.blocks import NINE, ROOT, custom, desire, everything, live, write
from tests.support.tenant import simulated_tenant

LATENCY = 0.35
RUNS = int(os.environ.get("RUNS", "5"))

# Name, command, clients, changed, burst, rate, floor in seconds, target as a ratio to it.
TENANT_CASES = [
    ("`plan`, 1,000 clients", "plan", 1000, 10, 50, 16, 1.05, 2),
    ("`apply`, 10 of 1,000 changed", "apply --yes", 1000, 10, 50, 16, 1.4, 2),
    ("`apply`, 200 of 200 changed", "apply --yes", 200, 200, 50, 16, 10.2, 1.3),
    ("`apply`, 40 of 40 changed", "apply --yes", 40, 40, 10, 2, 16.2, 1.3),
]
HOSTILE_FILES = {
    "a file over 8 MiB": "#" * 9_000_000,
    "nesting": "[" * 8_000_000,
    "aliases": "l0: &l0 [x]\n" + "".join(f"l{n}: &l{n} [{f'*l{n - 1},' * 9}]\n" for n in range(1, 20)),
    "nodes": "[" + "x," * 4_000_000 + "]",
}
# A child's peak memory starts from its parent's, so a small parent in between takes the measure.
MEASURE = """
import resource, subprocess, sys, time
start = time.perf_counter()
code = subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL).returncode
print(code, time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def block_of(number, *, changed=False):
    """Each client has its own URL, and one of five lists of initiators."""
    more = [*NINE[3 : 3 + number % 5], *(["password-changed"] if changed else [])]
    return custom(*more, url=f"https://app{number}.example.com/logout")


def measure(command, variables=None, expected_code=0):
    """Seconds and peak megabytes."""
    environ = {
        name: value for name, value in os.environ.items() if not name.startswith(("AUTH0_", "GITHUB_"))
    }
    program = [sys.executable, "-c", MEASURE, Path(sys.executable).with_name("logoutctl"), *command.split()]
    code, seconds, peak = subprocess.check_output(program, env=environ | (variables or {})).split()
    if int(code) != expected_code:
        sys.exit(f"logoutctl {command} exited with {int(code)}")
    return float(seconds), int(peak) / (2**20 if sys.platform == "darwin" else 2**10)


def against_a_tenant(name, command, size, changed, burst, rate, floor, target):
    times, counts = [], Counter()
    with TemporaryDirectory() as folder, chdir(folder):
        for number in range(size):
            desire(f"App{number}", block_of(number, changed=number < changed))
        for _ in range(RUNS):
            clients = [live(f"App{number}", block_of(number)) for number in range(size)]
            with simulated_tenant(clients, latency=LATENCY, bucket=Bucket(burst, rate)) as sim:
                times.append(measure(command, sim.variables)[0])
            counts |= Counter(429 if each.status == 429 else each.method for each in sim.requests())
    median = statistics.median(times)
    met = median / floor <= target and counts[429] <= 2
    print(
        f"| {name} | {burst}, {rate}/s | {floor} s | {median:.2f} s ({min(times):.2f} to {max(times):.2f}) "
        f"| {median / floor:.2f} | {target} | {counts['GET']} | {counts['PATCH']} | {counts[429]} |"
    )
    return met


def offline(name, command, *, clients=0, block=None, hostile=None, seconds=None, megabytes=None):
    with TemporaryDirectory() as folder, chdir(folder):
        for number in range(clients):
            desire(f"App{number}", block or block_of(number))
        if hostile:
            write("clients.d/hostile.yaml", hostile)
        runs = [measure(command, expected_code=int(bool(hostile))) for _ in range(RUNS)]
    median, peak = statistics.median(each[0] for each in runs), max(each[1] for each in runs)
    targets = [f"{limit:.4g} {unit}" for limit, unit in ((seconds, "s"), (megabytes, "MB")) if limit]
    print(f"| {name} | {median:.2f} s | {peak:.0f} MB | {', '.join(targets)} |")
    return median, median <= (seconds or median) and peak <= (megabytes or peak)


def main():
    compileall.compile_dir(ROOT / "reconciler", quiet=1)  # As installing would.
    signing_key()  # Or the first run would wait while the tenant makes one.
    print("| Case | Bucket | Floor | Time | Ratio | Target | GET | PATCH | 429 |\n" + "|---" * 9 + "|")
    met = [against_a_tenant(*case) for case in TENANT_CASES]
    print("\n| Case | Time | Peak memory | Target |\n" + "|---" * 4 + "|")
    met.append(offline("`validate`, 10 files", "validate", clients=10, seconds=0.4)[1])
    thousand, _ = offline("`validate`, 1,000 files", "validate", clients=1000)
    met.append(
        offline("`validate`, 10,000 files", "validate", clients=10_000, seconds=12 * thousand, megabytes=300)[
            1
        ]
    )
    met.append(
        offline(
            "`verify`, 100 clients with mode `all`", "verify", clients=100, block=everything(), seconds=10
        )[1]
    )
    for name, text in HOSTILE_FILES.items():
        met.append(offline(f"Refusing {name}", "validate", hostile=text, seconds=2, megabytes=200)[1])
    print(f"\n{sum(met)} of {len(met)} cases meet their targets.")
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
