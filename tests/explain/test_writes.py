"""What `explain` makes of the logged writes of a client."""

from datetime import timedelta

import pytest

from reconciler.simulator.users import now, timestamp
from tests.explain.test_user import causes, change_password, explain, log_in
from tests.support.blocks import OFF, desire, everything, live
from tests.support.log import edit_in_the_dashboard, write_with_terraform

ERASE, RESTORE, NO_BLOCK = {"oidc_backchannel_logout": None}, {"oidc_logout": everything()}, {"name": "Web"}


@pytest.fixture
def sim(tenant):
    sim = tenant(live("Billing", everything()), live("Web", everything()))
    log_in(sim, "Billing", "Web", days_ago=9)
    return sim


def update(sim, body, days_ago, name="Web"):
    """Logs a write by Terraform, and returns its time as `explain` shows it."""
    time = now() - timedelta(days=days_ago)
    write_with_terraform(sim, body, name)
    sim.state.logs[-1]["date"] = timestamp(time)
    return f"{time:%Y-%m-%d %H:%M} UTC"


def last_write(cli):
    return next(step["text"] for step in explain(cli, "Web")["steps"] if step["topic"] == "last write")


@pytest.mark.parametrize("erase", [ERASE, {"oidc_logout": {}}, {"oidc_logout": OFF}])
def test_logout_was_off_when_the_password_changed(cli, sim, erase):
    start = update(sim, erase, days_ago=5)
    update(sim, erase, days_ago=4.5)
    change_password(sim, days_ago=4, Billing=[200])
    end = update(sim, RESTORE, days_ago=3)
    assert causes(cli) == [("Web", "logout-was-off"), ("Billing", "application")]
    answer = explain(cli, "Web")["answer"]
    assert f"was off for Web from {start} to {end}." in answer
    assert "fell in that time" in answer


def test_the_erasure_is_found_behind_a_page_of_newer_writes(cli, sim):
    update(sim, ERASE, days_ago=5)
    change_password(sim, days_ago=4, Billing=[200])
    for name in ("Web", *["Billing"] * 100, "Web"):
        update(sim, RESTORE, days_ago=3, name=name)
    assert causes(cli)[0] == ("Web", "logout-was-off")


def test_a_login_with_the_new_password_does_not_hide_it(cli, sim):
    update(sim, ERASE, days_ago=0.3)
    change_password(sim, days_ago=0.2, Billing=[200])
    update(sim, RESTORE, days_ago=0.1)
    log_in(sim, "Web")
    assert causes(cli)[0] == ("Web", "logout-was-off")


def test_without_another_token_the_time_of_the_event_is_left_open(cli, sim):
    update(sim, ERASE, days_ago=5)
    change_password(sim)
    update(sim, RESTORE, days_ago=3)
    assert "If the user's session ended in that time" in explain(cli, "Web")["answer"]


@pytest.mark.parametrize(("tokens", "cause"), [([], "no-delivery"), ([200], "application")])
def test_a_period_that_the_event_is_not_in_is_only_mentioned(cli, sim, tokens, cause):
    start, end = update(sim, ERASE, days_ago=5), update(sim, RESTORE, days_ago=3)
    change_password(sim, days_ago=1, Billing=[200], Web=tokens)
    result = explain(cli, "Web")
    assert result["cause"] == cause
    assert f"Logout was off from {start} to {end}." in result["answer"]


def test_a_period_before_the_login_is_left_out(cli, sim):
    update(sim, ERASE, days_ago=20)
    update(sim, RESTORE, days_ago=15)
    change_password(sim)
    assert "was off" not in explain(cli, "Web")["answer"]


def test_a_write_that_does_not_show_the_block_may_have_ended_the_period(cli, sim):
    start, unclear = update(sim, ERASE, days_ago=5), update(sim, NO_BLOCK, days_ago=4)
    change_password(sim, days_ago=3, Billing=[200])
    update(sim, RESTORE, days_ago=2)
    answer = explain(cli, "Web")["answer"]
    assert f"from {start} to {unclear} or later." in answer
    assert "may have fallen in that time" in answer


def test_a_write_that_does_not_show_the_block_is_named_but_not_taken_for_off(cli, sim):
    time = update(sim, NO_BLOCK, days_ago=5)
    change_password(sim, Billing=[200])
    result = explain(cli, "Web")
    assert result["cause"] == "no-delivery"
    assert f"updated by Terraform at {time}" in result["answer"]


def test_a_write_that_does_not_show_the_block_hides_no_earlier_one(cli, sim):
    edit_in_the_dashboard(sim, everything())
    update(sim, NO_BLOCK, days_ago=0)
    assert "with Terraform" in last_write(cli)
    assert "in the Dashboard, by Simulated administrator" in last_write(cli)


def test_a_filtered_body_still_shows_who_updated_the_client(cli, sim):
    desire("Web", everything())
    sim.fail("filter-logged-bodies")
    agent = {"User-Agent": "Terraform-Provider-Auth0/1.39.0", "Authorization": f"Bearer {sim.token()}"}
    sim.http.patch("/api/v2/clients/id-Web", json=ERASE, headers=agent).raise_for_status()
    assert "oidc_" not in str(sim.state.logs[-1])
    assert "with Terraform. The log does not show whether that changed logout." in last_write(cli)
    assert "with Terraform, which may or may not have changed logout" in cli("audit", "--format", "json").out


def test_other_writes_do_not_crowd_out_an_update_of_a_client(cli, sim):
    update(sim, RESTORE, days_ago=5)
    for _ in range(1000):
        sim.state.log("sapi", "Update a user")
    assert "with Terraform" in last_write(cli)
    assert sum("sapi" in request.query for request in sim.requests()) == 1


def test_a_write_with_another_description_is_found_too(cli, sim):
    update(sim, RESTORE, days_ago=5)
    sim.state.logs[-1]["description"] = "Update client"
    assert "with Terraform" in last_write(cli)
