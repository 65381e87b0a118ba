"""The evidence that version 0.4 added. Add samples here; never edit one.

`monitor` wrote evidence-4/branch for evidence-4/project, from 1 to 4 October 2026. Web failed on the 1st,
and again at the last run. Wiki's block was off on the 2nd. Then no run came for two days, and the log had
forgotten all before the 4th. Kiosk is exempt.

evidence-4-policy has what the policy required. That gained account-deleted between its two runs.
"""

import json
import shutil
from datetime import UTC, datetime

import pytest
from jsonschema import validate

from tests.support.blocks import ROOT, live, url_only
from tests.support.git import commit, git
from tests.support.log import delivered
from tests.support.samples import SAMPLES, holds
from tests.support.watching import BRANCH, Watching

SAMPLE = SAMPLES / "evidence-4"


def october(day, hour, minute=41):
    return datetime(2026, 10, day, hour, minute, tzinfo=UTC)


def span(start, end, **keys):
    return {"from": start.isoformat(), "to": end.isoformat(), **keys}


@pytest.fixture
def watching(cli, tenant, clock, tmp_path_factory):
    """An hour after the sample's last run. The tenant has a new port, and is known by its clients."""
    clock.move_to(october(4, 14), tick=False)
    watching = Watching(cli, tenant, clock, tmp_path_factory.mktemp("watching") / "origin.git")
    watching.sim.state.add_client(live("Kiosk", url_only()))
    shutil.copytree(SAMPLE / "project", ".", dirs_exist_ok=True)
    watching.merge()
    branch = shutil.copytree(SAMPLE / "branch", watching.origin.with_name("branch"))
    commit(branch)
    git("push", "-q", watching.origin, f"main:{BRANCH}", folder=branch)
    return watching


def report(cli, form="json"):
    return cli("audit", "--since", "2026-10-01", "--format", form).out


def applications(cli):
    (environment,) = json.loads(report(cli))["environments"]
    return {application["name"]: application for application in environment["applications"]}


def test_the_samples_follow_the_schema():
    files = list(SAMPLES.glob("evidence-*/branch/**/*.json"))
    assert len(files) == 8
    for file in files:
        validate(
            json.loads(file.read_text()), json.loads((ROOT / "schemas/evidence.schema.json").read_text())
        )


@pytest.mark.usefixtures("watching")
def test_the_report_has_the_counts_the_outage_the_time_off_and_the_exemption(cli):
    found = applications(cli)
    web, wiki, kiosk = found["Web"], found["Wiki"], found["Kiosk"]
    assert web["owner"] == "@acme/web"
    assert web["deliveries"] == {"rp-logout": {"accepted": 6, "failed": 3}}
    assert wiki["deliveries"] == {"password-changed": {"accepted": 7, "failed": 0}}
    assert holds(web["alarms"][0], span(october(1, 12), october(1, 14), kind="failing"))
    assert holds(wiki["settings"][1], span(october(2, 10), october(2, 12), logout_on=False))
    assert holds(kiosk["exemptions"], [{"reason": "a vendor's application", "until": "2027-03-31"}])


@pytest.mark.usefixtures("watching")
def test_the_report_has_the_gap(cli):
    gaps = json.loads(report(cli))["environments"][0]["gaps"]
    assert any(holds(gap, span(october(2, 12, 36), october(4, 0, 0), what="log")) for gap in gaps)


@pytest.mark.usefixtures("watching")
@pytest.mark.parametrize("form", ["text", "markdown", "html"])
def test_people_can_read_the_report(cli, form):
    out = report(cli, form)
    assert [word for word in ("Web", "Wiki", "Kiosk", "@acme/web") if word not in out] == []


def test_monitor_goes_on_from_it_and_loses_nothing(watching, cli):
    before = watching.stored()
    delivered(watching.sim, status=500, at=october(4, 13, 21))  # The sample has counted this one.
    delivered(watching.sim, status=500, at=october(4, 13, 38))
    code, found = watching.run()
    assert code == 2
    assert holds(found["alarms"], [{"name": "Web", "is_new": False, "since": october(4, 13).isoformat()}])
    assert applications(cli)["Web"]["deliveries"] == {"rp-logout": {"accepted": 6, "failed": 4}}

    after = watching.stored()
    assert after.keys() == before.keys()
    memory, today = (
        next(path for path in before if path.endswith(end)) for end in ("memory.json", "04.json")
    )
    assert {path for path in before if before[path] != after[path]} == {memory, today}
    old, new = json.loads(before[today]), json.loads(after[today])
    assert new["changes"][: len(old["changes"])] == old["changes"]
    assert new["looks"][:-1] == old["looks"]
    assert new["deliveries"]["id-Wiki"] == old["deliveries"]["id-Wiki"]


def test_the_report_says_what_the_policy_required(cli, clock):
    shutil.copytree(SAMPLES / "evidence-4-policy/branch", ".", dirs_exist_ok=True)
    commit()
    git("branch", BRANCH)
    git("switch", "-q", "--orphan", "project")
    commit()
    clock.move_to(october(1, 11))
    required = [span["initiators"] for span in applications(cli)["Web"]["required"]]
    assert required == [["password-changed"], ["password-changed", "account-deleted"]]
