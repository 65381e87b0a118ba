import pytest

from reconciler.simulator.server import serve
from tests.support.github import FakeGitHub


@pytest.fixture
def github(stack):
    fake = FakeGitHub()
    fake.url = stack.enter_context(serve(fake.app)) + "/api/v3"
    return fake
