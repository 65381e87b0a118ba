"""Reading the log by spans of time: every entry once, and no claim on time that was not read in full."""

import asyncio
from datetime import timedelta

import pytest
import time_machine
from hypothesis import given
from hypothesis import strategies as st

from reconciler.auth0.connection import Connection, ConnectionSettings
from reconciler.auth0.credentials import Credentials
from reconciler.auth0.log_spans import read_deliveries
from reconciler.model.spans import Span, covers, without
from tests.support.log import after_search, ago, delivered, expire, hold_back, log_begins, log_requests
from tests.support.tenant import credential

START = ago(hours=2)


def at(seconds):
    return START + timedelta(seconds=seconds)


def span(start, end):
    return Span(at(start), at(end))


HOUR = span(0, 3600)


@pytest.fixture
def sim(tenant):
    started = tenant(credentials=[credential("no-logs", "read:clients")])
    log_begins(started, at(-86_400))
    return started


def read(sim, *wanted, variables=None, **options):
    async def reading():
        credentials = Credentials.from_environment(sim.variables | (variables or {}))
        connection = Connection(credentials, ConnectionSettings(first_backoff=0))
        try:
            return await read_deliveries(connection, wanted or [HOUR], **options)
        finally:
            await connection.aclose()

    return asyncio.run(reading())


def fill(sim, count, per_second=1, start=0):
    """Logs deliveries that can be told apart by their users, and returns those, newest first."""
    users = [f"{start}-{number}" for number in range(count)]
    for number, user in enumerate(users):
        delivered(sim, at=at(start + number / per_second), user_id=user)
    return users[::-1]


def users(deliveries):
    return [delivery.user_id for delivery in deliveries]


SPANS = st.lists(st.builds(span, st.integers(0, 20), st.integers(0, 20)), max_size=5)


@given(SPANS, SPANS, st.integers(0, 20).map(at))
def test_subtracting_spans_leaves_the_moments_of_the_first_alone(kept, removed, time):
    expected = any(time in each for each in kept) and not any(time in each for each in removed)
    assert covers(without(kept, removed), time) == expected


def test_a_span_holds_its_start_and_not_its_end(sim):
    for seconds in (-0.001, 0, 3599.999, 3600):
        delivered(sim, at=at(seconds))
    assert [delivery.time for delivery in read(sim).deliveries] == [at(3599.999), at(0)]


@pytest.mark.parametrize("per_second", [1, 60, 550, 999])
def test_it_reads_past_the_cap_and_wastes_few_requests(sim, per_second):
    logged = fill(sim, 2400, per_second)
    log = read(sim)
    assert users(log.deliveries) == logged
    assert log.read == (HOUR,)
    assert len(log_requests(sim)) <= 1.5 * 24


def test_a_quiet_hour_takes_three_requests_though_expired_time_is_wanted_too(sim):
    fill(sim, 300, start=-1000)
    logged = fill(sim, 5)
    log = read(sim, span(-365 * 86_400, -86_400), HOUR)
    assert users(log.deliveries + log.outside) == logged
    assert log.read == (HOUR,)
    assert len(log_requests(sim)) == 3


def test_a_year_with_a_short_log_is_read_from_the_oldest_entry(sim):
    log = read(sim, span(-365 * 86_400, 0))
    assert log.read == (span(-86_400, 0),)
    assert log.oldest == at(-86_400)
    assert len(log_requests(sim)) == 3


def test_time_between_the_wanted_spans_is_skipped(sim):
    logged = fill(sim, 900)
    assert users(read(sim, span(0, 10), span(890, 900)).deliveries) == logged[:10] + logged[-10:]
    assert len(log_requests(sim)) <= 5


def test_an_empty_log_shows_nothing_of_any_time(tenant):
    assert read(tenant()).read == ()


@pytest.mark.parametrize(("days_later", "first_second"), [(0, 10), (30, 11)])
def test_the_second_of_the_oldest_entry_is_read_unless_it_may_have_partly_expired(
    tenant, days_later, first_second
):
    delivered(sim := tenant(), at=at(10.5), status=500)
    with time_machine.travel(timedelta(days=days_later)):
        log = read(sim)
    assert log.read == (span(first_second, 3600),)
    assert [delivery.status for delivery in (log.outside if days_later else log.deliveries)] == [500]


def test_an_overfull_second_is_a_gap_and_the_time_before_it_is_read(sim):
    earlier = fill(sim, 3)
    fill(sim, 1050, per_second=2000, start=100)
    log = read(sim)
    assert log.read == (span(0, 100), span(101, 3600))
    assert users(log.deliveries) == earlier
    assert len(log.outside) == 1000


@pytest.mark.parametrize("seconds", [20.5, 249.5, 3000])
def test_an_entry_that_arrives_between_pages_doubles_and_hides_no_other(sim, seconds):
    logged = fill(sim, 250)
    delivered(sim, at=at(seconds), user_id="late")
    after_search(sim, 1, hold_back(sim))
    assert [user for user in users(read(sim).deliveries) if user != "late"] == logged


def test_time_that_expires_between_pages_is_not_read(sim):
    fill(sim, 250)
    after_search(sim, 2, lambda: expire(sim, before=at(80)))
    assert read(sim).read == (span(80, 3600),)


def test_a_later_reading_goes_on_where_the_requests_ran_out(sim):
    logged = fill(sim, 450, per_second=7)
    first = read(sim, most_requests=3)
    assert first.out_of_requests
    assert len(log_requests(sim)) == 3
    assert users(first.deliveries + read(sim, *without([HOUR], first.read)).deliveries) == logged


def test_a_search_that_breaks_keeps_what_was_read_in_full(sim):
    fill(sim, 250)
    sim.fail("500", path="/api/v2/logs", after=2)
    log = read(sim)
    assert log.broke == "the log search answered 500"
    assert log.read == (span(151, 3600),)


def test_an_entry_without_a_date_is_given_apart(sim):
    delivered(sim, status=500)
    del sim.state.logs[-1]["date"]
    assert [delivery.status for delivery in read(sim).undated] == [500]


def test_without_the_scope_the_log_is_not_readable(sim):
    assert not read(sim, variables={"AUTH0_CLIENT_ID": "no-logs"}).readable
