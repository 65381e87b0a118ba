import pytest

from tests.support.pipeline import Pipeline


@pytest.fixture
def unrecorded(request, cli, stack, monkeypatch, tmp_path_factory):
    environments = getattr(request, "param", ("staging", "production"))
    return Pipeline(cli, stack, monkeypatch, tmp_path_factory.mktemp("pipeline"), environments)


@pytest.fixture
def ci(unrecorded):
    unrecorded.start_the_record()
    return unrecorded


@pytest.fixture
def staging(unrecorded):
    return unrecorded.tenants["staging"]


@pytest.fixture
def production(unrecorded):
    return unrecorded.tenants["production"]
