import shutil

import pytest

from reconciler.simulator.server import serve
from tests.support.blocks import ROOT, desire, url_only
from tests.support.git import commit
from tests.support.github import FakeGitHub
from tests.support.runner import Runner
from tests.support.team import Team


@pytest.fixture
def github(stack, clean_surroundings):
    fake = FakeGitHub()
    fake.server = stack.enter_context(serve(fake.app))
    fake.url = f"{fake.server}/api/v3"
    return fake


@pytest.fixture
def team(request, cli, github, stack, tmp_path, tmp_path_factory):
    """With today's workflows, or with those that version 0.1 ("released") or 0.2 wrote."""
    for name in ("Web", "Wiki"):
        desire(name, url_only())
    if folder := {"released": "workflows-1", "0.2": "workflows-2"}.get(getattr(request, "param", None)):
        shutil.copytree(ROOT / "tests/released" / folder, ".github/workflows")
    else:
        assert cli("init", "--source", "git+https://git.invalid/acme/logoutctl@v1").code == 0
    commit()
    scratch = tmp_path_factory.mktemp("runner")
    stack.callback(shutil.rmtree, scratch)  # Or one process would delete them all, after the last test.
    return Team(github, Runner(tmp_path, scratch, github.server), stack)


@pytest.fixture
def sim(team):
    return team.connect()
