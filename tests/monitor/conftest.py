import pytest

from tests.support.watching import Watching


@pytest.fixture
def watching(cli, clock, tenant, tmp_path_factory):
    return Watching(cli, tenant, clock, tmp_path_factory.mktemp("watching") / "origin.git")


@pytest.fixture
def sim(watching):
    return watching.sim
