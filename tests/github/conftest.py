import shutil

import pytest

from reconciler.simulator.server import serve
from tests.support.blocks import ROOT, desire, url_only
from tests.support.git import commit
from tests.support.github import FakeGitHub
from tests.support.prepared import copy_or_prepare
from tests.support.runner import Runner
from tests.support.team import Team


@pytest.fixture
def github(stack, clean_surroundings):
    fake = FakeGitHub()
    fake.server = stack.enter_context(serve(fake.app))
    fake.url = f"{fake.server}/api/v3"
    return fake


def commit_the_repository(cli, kind):
    for name in ("Web", "Wiki"):
        desire(name, url_only())
    if kind.startswith("0."):
        shutil.copytree(ROOT / f"tests/released/workflows-{kind.removeprefix('0.')}", ".github/workflows")
    else:
        source = ("--source", "git+https://git.invalid/acme/logoutctl@v1")
        assert cli("init", *source).code == 0
        # An upgraded repository has the drift workflow. This one has it beside the monitor.
        shutil.copy(ROOT / "tests/released/workflows-3/logoutctl-drift.yml", ".github/workflows")
        assert cli("init", "--upgrade", *source).code == 0
    commit()


@pytest.fixture
def team(request, cli, github, stack, tmp_path, tmp_path_factory):
    """With today's workflows, the same with `gate: true` ("strict"), or those of a version such as "0.1"."""
    kind = getattr(request, "param", "today")
    copy_or_prepare(("team", kind), tmp_path, lambda: commit_the_repository(cli, kind))
    scratch = tmp_path_factory.mktemp("runner")
    stack.callback(shutil.rmtree, scratch)  # Or one process would delete them all, after the last test.
    team = Team(github, Runner(tmp_path, scratch, github.server), stack)
    if kind == "strict":
        team.set_gate("true")
    return team


@pytest.fixture
def sim(team):
    return team.connect()


@pytest.fixture
def recorded(team, sim):
    """The tenant, with a record."""
    assert team.run_on_the_timer().ok
    return sim


@pytest.fixture
def both(team):
    """Staging and production, each with a record."""
    sims = team.connect_two()
    assert team.run_on_the_timer().ok
    return sims
