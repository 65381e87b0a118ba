"""What `sync` must do just as the apply job does. tests/github/test_pipeline.py has the job's side."""

import shutil

import pytest

from tests.support.blocks import OFF, ROOT, commands, custom, desire, everything, fleet, url_only, write
from tests.support.pipeline import refuse_pushes

OLD, NEW, BY_HAND = url_only(), custom("password-changed"), everything()
OVERWRITE = ("--overwrite", "--env", "staging", "--only", "Web")


@pytest.fixture
def six_turned_off(ci):
    for sim in ci.tenants.values():
        for client in fleet(6, NEW, wanted=NEW):
            sim.state.add_client(client)
    ci.merge()
    assert ci.sync().code == 0
    fleet(6, wanted=OFF)
    desire("Web", NEW)
    ci.merge()


@pytest.mark.usefixtures("six_turned_off")
def test_too_many_that_are_turned_off_are_held_and_another_change_is_written(ci):
    code, out, err = ci.sync()
    assert code == 1
    assert ci.blocks() == [NEW, NEW]
    assert ci.blocks("App0") == [NEW, NEW]
    assert "6 clients held" in err
    assert commands(out) == [["sync", "--allow-mass-disable"]]
    assert ci.sync("--allow-mass-disable").code == 0
    assert ci.blocks("App5") == [OFF, OFF]


@pytest.fixture
def write_in_doubt(ci, staging):
    """A write's result was never recorded. Then the client was edited by hand, and the change reverted."""
    desire("Web", NEW)
    ci.merge()
    refuse_pushes(ci.origin, "wrote")
    assert ci.sync().code == 1
    refuse_pushes(ci.origin, None)
    staging.set_block("Web", BY_HAND)
    ci.revert()


@pytest.mark.usefixtures("write_in_doubt")
@pytest.mark.parametrize("result_is_recorded", [True, False])
def test_a_conflict_outlives_an_overwrite_that_fails(ci, staging, result_is_recorded):
    staging.fail("403", method="PATCH", times=1)
    refuse_pushes(ci.origin, None if result_is_recorded else "wrote")
    code, out, _ = ci.sync(*OVERWRITE)
    assert code == 1
    assert "sync --overwrite" not in out
    refuse_pushes(ci.origin, None)
    assert ci.sync().code == 1
    assert ci.states() == {("staging", "Web"): "conflict"}
    assert ci.sync(*OVERWRITE).code == 0
    assert ci.blocks() == [OLD, OLD]


@pytest.mark.parametrize("cause", ["the push is refused", "the write is refused", "nobody says yes"])
def test_a_sync_that_failed_does_not_advise_itself(ci, staging, cause):
    desire("Web", NEW)
    ci.merge()
    if cause == "the push is refused":
        refuse_pushes(ci.origin)
    if cause == "the write is refused":
        staging.fail("403", method="PATCH")
    code, out, err = ci.run("sync") if cause == "nobody says yes" else ci.sync()
    assert code == 1
    assert commands(out + err) == []
    assert "still pending" in out


@pytest.mark.parametrize(("version", "is_warned"), [(1, True), (2, True), (3, False)])
def test_sync_warns_of_workflows_that_keep_no_record(ci, version, is_warned):
    shutil.copytree(ROOT / f"tests/released/workflows-{version}", ".github/workflows")
    write(".github/workflows/logoutctl-broken.yml", "logoutctl: [")
    ci.merge()
    code, _, err = ci.sync()
    assert code == 0
    assert commands(err) == ([["init", "--upgrade"]] if is_warned else [])


def test_a_plan_for_some_clients_says_nothing_of_the_others(ci):
    desire("Web", NEW)
    desire("Wiki", OLD, exempt="A static site")
    desire("Shop", NEW, if_missing="wait")
    ci.merge()
    out = ci.sync("--only", "Web").out
    assert "Wiki" not in out
    assert "Shop" not in out
