"""The cases of `make bench`, printed as the tables of docs/performance.md, which has the method."""

import argparse
import compileall
import json
import math
import os
import shlex
import subprocess
import sys
from contextlib import ExitStack, chdir, contextmanager, nullcontext
from datetime import timedelta
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from types import SimpleNamespace
from typing import NamedTuple

from benchmarks.measure import RELEASE, TODAY, in_turns, outside_variables
from benchmarks.monitoring import cost_of_monitor
from benchmarks.tables import head, print_head, print_row, row, times_of
from reconciler.simulator.tenant import signing_key
from reconciler.simulator.tls import generate_certificate
from reconciler.simulator.traffic import Bucket
from tests.support.blocks import NINE, ROOT, custom, desire, live, write
from tests.support.git import commit, git
from tests.support.log import ago, delivered, log_begins, log_requests
from tests.support.ports import free_port
from tests.support.tenant import simulated_tenant


class Case(NamedTuple):
    """A command on a tenant and its files. One without a `bucket` asks no tenant, and so has no floor."""

    name: str
    command: str
    clients: int
    changed: int = 0
    bucket: tuple[int, int] | None = None
    floor: float | None = None  # In seconds.


PLAN = Case("`plan`, 1,000 clients", "plan", 1000, 10, (50, 16), 1.05)
VERIFY = Case("`verify`, 1,000 clients", "verify", 1000)
WITH_A_TENANT = [
    PLAN,
    Case("`apply`, 10 of 1,000 changed", "apply --yes", 1000, 10, (50, 16), 1.4),
    Case("`apply`, 200 of 200 changed", "apply --yes", 200, 200, (50, 16), 10.1),
    Case("`apply`, 40 of 40 changed, small bucket", "apply --yes", 40, 40, (10, 2), 16.2),
]
WITHOUT_A_TENANT = [VERIFY, Case("`validate`, 10 files", "validate", 10)]
# The most that a case may take, as a multiple of the last release's time.
FASTER = {PLAN: 0.9, VERIFY: 0.95}
NO_SLOWER = 1.05  # The 0.05 is for noise.
AT_SCALE = ["validate", "show", "import --update", "audit --format html"]
HOSTILE_FILES = {
    "A file over 8 MiB": "#" * 9_000_000,
    "Deep nesting": "[" * 8_000_000,
    "Aliases of aliases": "l0: &l0 [x]\n"
    + "".join(f"l{n}: &l{n} [{f'*l{n - 1},' * 9}]\n" for n in range(1, 20)),
    "Millions of nodes": "[" + "x," * 4_000_000 + "]",
}


def block_of(number, *, changed=False):
    """Each client has its own URL, and one of five lists of initiators."""
    more = [*NINE[3 : 3 + number % 5], *(["password-changed"] if changed else [])]
    return custom(*more, url=f"https://app{number}.example.com/logout")


@contextmanager
def repository(size, changed=0):
    with TemporaryDirectory() as folder, chdir(folder):
        for number in range(size):
            desire(f"App{number}", block_of(number, changed=number < changed))
        yield


def tenant(certificate, size, bucket=None, latency=0.35):
    clients = [live(f"App{number}", block_of(number)) for number in range(size)]
    return simulated_tenant(
        clients, latency=latency, bucket=bucket and Bucket(*bucket), certificate=certificate
    )


def tenant_that_differs(certificate, size):
    """A tenth of the files are changed before each run, because an import changes them back."""
    for number in range(size // 10):
        desire(f"App{number}", block_of(number, changed=True))
    return tenant(certificate, size, latency=0)


@contextmanager
def three_recorded_tenants(certificate, size, **traffic):
    """Yields a `tenant` for `in_turns`. A first `sync` has pushed the record, and then ten files changed."""
    with repository(size), TemporaryDirectory() as origin, ExitStack() as servers:
        names = ("dev", "staging", "production")
        sims = {name: servers.enter_context(tenant(certificate, size, **traffic)) for name in names}
        write("logoutctl.yaml", {"environments": {name: {"domain": sims[name].origin} for name in names}})
        variables = {
            key.replace("AUTH0_", f"AUTH0_{name.upper()}_"): value
            for name in names
            for key, value in sims[name].variables.items()
        }
        commit()
        git("clone", "-q", "--bare", ".", origin)
        git("remote", "add", "origin", origin)
        subprocess.check_output([TODAY, "sync", "--yes"], env=outside_variables() | variables)
        for number in range(10):
            desire(f"App{number}", block_of(number, changed=True))
        yield partial(nullcontext, SimpleNamespace(variables=variables, requests=list))


def measure(case, certificate, *programs):
    served = partial(tenant, certificate, case.clients, case.bucket) if case.bucket else nullcontext
    with repository(case.clients, case.changed):
        return in_turns(*((program, case.command) for program in programs), tenant=served)


def against_the_floor(certificate):
    """The target is one GET for each page, at most one PATCH for each change, and no 429."""
    head("Case", "Floor", "Time", "To the floor", "GET, PATCH, 429")
    for case in WITH_A_TENANT:
        (result,) = measure(case, certificate, TODAY)
        gets, patches, refused = (result.requests[kind] for kind in ("GET", "PATCH", 429))
        is_met = gets <= math.ceil(case.clients / 100) and patches <= case.changed and not refused
        times = f"{case.floor} s", *times_of(result), f"{result.seconds / case.floor:.2f}"
        yield row(is_met, case.name, *times, f"{gets}, {patches}, {refused}")


def without_a_tenant(certificate):
    """These have no floor, and so no target but the last release's time."""
    print_head("Case", "Time")
    for case in WITHOUT_A_TENANT:
        print_row(case.name, *times_of(*measure(case, certificate, TODAY)))
    return []


def beside_the_release(certificate):
    def compared(name, target, old, new):
        ratio = new.seconds / old.seconds
        is_met = ratio <= target and not new.requests[429]
        return row(is_met, name, *times_of(old, new), f"{ratio:.2f}", target)

    print(f"\nA target of {NO_SLOWER} means no slower, with an allowance for noise.")
    head("Case", "Last release", "Today", "Ratio", "Target")
    for case in (*WITH_A_TENANT, *WITHOUT_A_TENANT):
        yield compared(case.name, FASTER.get(case, NO_SLOWER), *measure(case, certificate, RELEASE, TODAY))
    with three_recorded_tenants(certificate, 300, bucket=(50, 16)) as served:
        results = in_turns((RELEASE, "status"), (TODAY, "status"), tenant=served)
    yield compared("`status`, three tenants of 300", NO_SLOWER, *results)


def with_a_base(certificate):
    head("Case", "`plan`", "`plan --base`", "Ratio", "Target")
    with repository(1000):
        commit()
        desire("App0", block_of(0, changed=True))
        served = partial(tenant, certificate, 1000, (50, 16))
        plain, based = in_turns((TODAY, "plan"), (TODAY, "plan --base HEAD"), tenant=served)
    ratio, times = based.seconds / plain.seconds, times_of(plain, based)
    yield row(ratio <= 1.2, "1,000 files, one changed", *times, f"{ratio:.2f}", 1.2)


def three_tenants(certificate):
    """`status` also asks origin for the record, which a first `sync` has pushed there."""
    head("Case", "`plan` of one", "`status` of three", "Ratio", "Target")
    with three_recorded_tenants(certificate, 300, bucket=(50, 16)) as served:
        plan, status = in_turns((TODAY, "plan --env staging"), (TODAY, "status"), tenant=served)
    ratio = status.seconds / plan.seconds
    yield row(ratio <= 1.5, "300 clients each, 10 changed", *times_of(plan, status), f"{ratio:.2f}", 1.5)


def a_probe(_certificate):
    """Every check and every initiator, with the default waits. The application's start is included."""
    head("Case", "Time", "Target")
    application = f"cd {shlex.quote(str(ROOT))} && {shlex.quote(sys.executable)} -m tests.support.application"
    flags = f"--login-url /login --session-url /me --client App0 --run {shlex.quote(application)}"
    with repository(1):
        (result,) = in_turns((TODAY, f"probe http://localhost:{free_port()}/logout {flags}"))
    yield row(result.seconds < 20, "`probe --run --client`", f"{result.seconds:.1f} s", "20 s")


def at_scale(certificate):
    head("Command", "1,000 clients", "10,000 clients", "Ratio", "Peak memory")
    results = []
    for size in (1000, 10_000):
        with repository(size):
            served = partial(tenant_that_differs, certificate, size)
            results.append(in_turns(*((TODAY, command) for command in AT_SCALE), tenant=served))
    for command, small, large in zip(AT_SCALE, *results, strict=True):
        ratio, times = large.seconds / small.seconds, times_of(small, large)
        is_met = ratio <= 12 and large.megabytes < 300
        yield row(is_met, f"`{command}`", *times, f"{ratio:.1f}", f"{large.megabytes:.0f} MB")


def three_large_tenants(certificate):
    head("Case", "Time", "Peak memory", "Target")
    with three_recorded_tenants(certificate, 10_000, latency=0) as served:
        (status,) = in_turns((TODAY, "status"), tenant=served)
    name = "`status`, three tenants of 10,000 with a record"
    yield row(status.megabytes < 300, name, *times_of(status), f"{status.megabytes:.0f} MB", "300 MB")


@contextmanager
def tenant_with_deliveries(certificate, count, per_second):
    with tenant(certificate, 100, latency=0) as sim:
        log_begins(sim, ago(days=30))
        start = ago(days=1)
        for number in range(count):
            delivered(sim, f"App{number % 100}", at=start + timedelta(seconds=number / per_second))
        yield sim


def a_long_log(certificate):
    """Requests are counted, and nothing is timed, so each case runs once."""
    head("`audit` of 20,000 deliveries", "Log requests", "To the 200 needed", "Target")
    for per_second in (1, 60, 550):
        with repository(100), tenant_with_deliveries(certificate, 20_000, per_second) as sim:
            command = [TODAY, "audit", "--format", "json"]
            audit = json.loads(subprocess.check_output(command, env=outside_variables() | sim.variables))
            requests = len(log_requests(sim))
        counted = sum(client["deliveries"]["rp-logout"]["accepted"] for client in audit["clients"])
        is_met = counted == 20_000 and requests <= 300
        yield row(is_met, f"{per_second} a second", requests, f"{requests / 200:.2f}", 1.5)


def hostile_files(_certificate):
    head("`validate` refuses", "Time", "Peak memory")
    for name, text in HOSTILE_FILES.items():
        with repository(0):
            write("clients.d/hostile.yaml", text)
            ((seconds, megabytes, _),) = in_turns((TODAY, "validate"), code=1)
        yield row(seconds <= 2 and megabytes <= 200, name, f"{seconds:.2f} s", f"{megabytes:.0f} MB")


TABLES = {
    "floor": against_the_floor,
    "offline": without_a_tenant,
    "base": with_a_base,
    "status": three_tenants,
    "probe": a_probe,
    "scale": at_scale,
    "large-status": three_large_tenants,
    "log": a_long_log,
    "monitor": cost_of_monitor,
    "hostile": hostile_files,
    "release": beside_the_release,
}


def chosen_tables():
    parser = argparse.ArgumentParser(prog="python -m benchmarks.run", description=__doc__)
    parser.add_argument(
        "names", nargs="*", metavar="TABLE", help=f"{', '.join(TABLES)}. Default: all but release."
    )
    names = parser.parse_args().names or [name for name in TABLES if name != "release"]
    if unknown := [name for name in names if name not in TABLES]:
        parser.error(f"there is no table {unknown[0]}. Choose from {', '.join(TABLES)}")
    if "release" in names and not RELEASE.exists():
        parser.error("the last release is not installed. `make bench-release` installs it")
    return [TABLES[name] for name in names]


def main():
    tables = chosen_tables()
    compileall.compile_dir(ROOT / "reconciler", quiet=1)  # As installing would.
    signing_key()  # Or the first run would wait while the tenant makes one.
    with TemporaryDirectory() as folder:
        certificate = generate_certificate(Path(folder))
        os.environ["SSL_CERT_FILE"] = str(certificate.path)
        met = [is_met for table in tables for is_met in table(certificate)]
    if met:
        print(f"\n{sum(met)} of {len(met)} cases meet their targets.")
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
