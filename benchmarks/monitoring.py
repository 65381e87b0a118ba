"""What `monitor` costs: requests, the size of its evidence, and time with a year of that behind it."""

import hashlib
import shutil
import subprocess
from contextlib import chdir, contextmanager, nullcontext
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.hourly_runs import build_branch
from benchmarks.measure import TODAY, in_turns, outside_variables
from benchmarks.tables import head, row
from reconciler.cli.terminal import Terminal
from reconciler.config.file_trees import Folder
from reconciler.operations.loading import load_despite_errors
from reconciler.operations.tenant_api import Target, TenantApi
from tests.support.blocks import custom, live, write
from tests.support.git import commit, git
from tests.support.log import ago, delivered, log_begins, log_requests
from tests.support.tenant import simulated_tenant
from tests.support.watching import POLICY

HOURS = {"week": 7 * 24, "year": 365 * 24}


def cost_of_monitor(certificate):
    head("Case", "Result", "Target")
    for size in (100, 1000):
        with _watched_tenant(certificate, size) as sim:
            requests = _requests_of_a_quiet_hour(sim)
        yield row(requests <= 5, f"Log requests in a quiet hour, {size:,} clients", requests, 5)
    with _watched_tenant(certificate, 100) as sim:
        for name, hours in HOURS.items():
            _origin_with_evidence(sim, name, hours)
        yield from _with_a_year(sim)


def _with_a_year(sim):
    megabytes = sum(file.stat().st_size for file in Path("year.git/objects/pack").glob("*.pack")) / 1e6
    yield row(megabytes <= 20, "A year's evidence, packed", f"{megabytes:.1f} MB", "20 MB")

    runs = [(TODAY, f"monitor --dir {name}") for name in HOURS]
    for name in HOURS:
        git("clone", "-q", f"{name}.git", name)
    new_clones = partial(_cloned_anew, sim)
    for case, latency, served in (
        ("a lasting clone, no latency", 0, partial(nullcontext, sim)),
        ("a new shallow clone, no latency", 0, new_clones),
        ("a new shallow clone", 0.35, new_clones),
    ):
        sim.traffic.latency = latency
        week, year = (result.seconds for result in in_turns(*runs, tenant=served))
        result = f"{year:.2f} s to {week:.2f} s: {year / week:.2f}"
        yield row(year / week <= 1.3, f"A run after a year, to one after a week: {case}", result, 1.3)

    report = f"audit --dir year --since {ago(days=365):%Y-%m-%d} --format html"
    ((seconds, peak, _),) = in_turns((TODAY, report), tenant=new_clones)
    result = f"{seconds:.1f} s, {peak:.0f} MB"
    yield row(seconds <= 10 and peak <= 300, "`audit --since` on the year, as HTML", result, "10 s, 300 MB")


@contextmanager
def _watched_tenant(certificate, size):
    """In a new folder, which has the repository "project". Ids are as long and as random as Auth0's."""
    clients = [
        live(
            f"App{number}",
            custom(
                "password-changed",
                "session-expired",
                url=f"https://app{number}.example.com/logout",
            ),
            client_id=hashlib.sha256(str(number).encode()).hexdigest()[:32],
            client_metadata={"team": f"@acme/team-{number % 20}"},
        )
        for number in range(size)
    ]
    with (
        TemporaryDirectory() as folder,
        chdir(folder),
        simulated_tenant(clients, certificate=certificate) as sim,
    ):
        write("project/logoutctl.yaml", POLICY)
        commit("project")
        log_begins(sim, ago(days=2))
        yield sim


def _requests_of_a_quiet_hour(sim):
    """Those of a second run, where 50 clients have had one delivery each."""
    run = partial(subprocess.check_output, [TODAY, "monitor"], cwd="project")
    run(env=outside_variables() | sim.variables)
    for client in sim.state.clients_with_users()[:50]:
        delivered(sim, at=ago(minutes=30))
        sim.state.logs[-1]["client_id"] = client["client_id"]
    before = len(log_requests(sim))
    run(env=outside_variables() | sim.variables)
    return len(log_requests(sim)) - before


def _origin_with_evidence(sim, name, hours):
    git("clone", "-q", "--bare", "project", origin := Path(f"{name}.git").resolve())
    git("config", "receive.autogc", "false", folder=origin)
    with chdir("project"):
        (files,) = load_despite_errors(Folder(Path()), ())
        with TenantApi(Target(Path(), None, sim.variables), files, Terminal()) as api:
            build_branch(origin, files, api.read(), hours)


@contextmanager
def _cloned_anew(sim):
    """As on a CI runner, which has only the last commit of the default branch."""
    for name in HOURS:
        shutil.rmtree(name)
        git("clone", "-q", "--depth=1", Path(f"{name}.git").resolve().as_uri(), name)
    yield sim
