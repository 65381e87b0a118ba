"""`audit --since`, on evidence that real runs of `monitor` have left."""

import csv
import io
import json
import os
import re
import shutil

import pytest

from tests.support.blocks import custom, desire, fleet, live, write
from tests.support.log import ago, delivered, edit_in_the_dashboard, expire, log_begins
from tests.support.watching import GOOD, POLICY

OCTOBER = ("--since", "2026-10-01", "--until", "2026-10-31")
OFF = {"backchannel_logout_urls": []}
FORMATS = ("text", "markdown", "json", "csv", "html")


def shown(watching, *flags, form="text"):
    result = watching.cli("audit", *(flags if "--since" in flags else (*OCTOBER, *flags)), "--format", form)
    assert (result.code, result.err) == (0, "")
    return " ".join(result.out.split()) if form == "text" else result.out


def report(watching, *flags):
    return json.loads(shown(watching, *flags, form="json"))["environments"][0]


def application(watching, name, *flags):
    return next(one for one in report(watching, *flags)["applications"] if one["name"] == name)


def times(span):
    """As month, day, hour and minute."""
    return span["from"][5:16], span["to"][5:16]


def hourly(watching, runs):
    for _ in range(runs):
        watching.wait(hours=1)
        watching.run()


def test_a_block_that_was_off_in_october_is_shown_in_january(watching, sim, monkeypatch):
    desire("Wiki", GOOD, exempt="It holds no sessions")
    watching.merge()
    watching.run()
    edit_in_the_dashboard(sim, OFF)
    hourly(watching, 2)
    edit_in_the_dashboard(sim, GOOD)
    hourly(watching, 1)
    shutil.rmtree("clients.d")
    sim.state.clients["id-Web"]["client_metadata"] = {"team": "@acme/others"}
    watching.merge()
    watching.wait(days=100)
    expire(sim, ago(days=30))
    watching.run()
    for name in ("AUTH0_DOMAIN", "AUTH0_CLIENT_ID", "AUTH0_CLIENT_SECRET"):
        monkeypatch.delenv(name, raising=False)
    asked = len(sim.requests())

    web = application(watching, "Web")
    assert [span["logout_on"] for span in web["settings"]] == [True, False, True]
    assert times(web["settings"][1]) == ("10-01T10:41", "10-01T12:41")
    assert [(alarm["kind"], *times(alarm)) for alarm in web["alarms"]] == [
        ("breach", "10-01T10:41", "10-01T12:41")
    ]
    assert web["owner"] == "@acme/web"
    assert [one["reason"] for one in application(watching, "Wiki")["exemptions"]] == ["It holds no sessions"]
    text = shown(watching)
    assert (
        "Web [@acme/web]: Logout was off for about 2 hours, from 2026-10-01 10:41. "
        "It began between the runs of 2026-10-01 09:41 and 2026-10-01 10:41, "
        "and ended between the runs of 2026-10-01 11:41 and 2026-10-01 12:41."
    ) in text
    assert "1 of 2 applications broke the policy at some time. Web" in text
    assert "1 of 2 applications had an exemption at some time. Wiki" in text
    assert len(sim.requests()) == asked


def test_forty_days_without_a_run_are_a_gap_and_no_zeros(watching, sim):
    watching.run()
    watching.wait(days=5)
    delivered(sim)
    watching.wait(days=35)
    log_begins(sim, ago(days=30))
    expire(sim, ago(days=30, seconds=1))
    watching.run()
    gaps = [(gap["what"], *times(gap)) for gap in report(watching)["gaps"]]
    assert gaps == [
        ("settings", "10-01T00:00", "10-01T09:41"),
        ("settings", "10-01T09:41", "11-01T00:00"),
        ("log", "10-01T09:36", "10-11T09:41"),
    ]
    inside = ("--since", "2026-10-03", "--until", "2026-10-08")
    assert [one["deliveries"] for one in report(watching, *inside)["applications"]] == [{}, {}]
    for form in ("text", "markdown", "html"):
        page = shown(watching, *inside, form=form)
        assert "No run looked at this period." in page
        assert "How many logout tokens were sent is not known." in page
        assert "Whether there was an outage is not known." in page
        assert "met the policy" not in page
    assert f"|{'?' * 48}| Wiki" in shown(watching, *inside)
    assert re.findall(r'<i class="(\w+)" style', shown(watching, *inside, form="html")) == ["gap"] * 4


def test_an_outage_has_its_length_and_its_tokens_are_counted_by_initiator(watching, sim):
    delivered(sim, at=ago(hours=3), initiator="password-changed")
    watching.run()
    delivered(sim, status=500, initiator="password-changed")
    hourly(watching, 3)
    delivered(sim)
    hourly(watching, 1)
    assert application(watching, "Web")["deliveries"] == {
        "rp-logout": {"accepted": 1, "failed": 0},
        "password-changed": {"accepted": 1, "failed": 1},
    }
    assert list(application(watching, "Web", "--initiator", "rp-logout")["deliveries"]) == ["rp-logout"]
    text = shown(watching)
    assert text.startswith("The runs found 1 outage.")
    assert "password-changed: 1 accepted, 1 failed" in text
    assert "Web [@acme/web]: Outage. Its alarm held for about 3 hours, from 2026-10-01 10:41." in text
    assert "2 of 2 applications met the policy at every run." in text
    assert re.search(r"\|\?+=*F+[=?]*\| Web", text)
    assert "Whoever may push the evidence branch can alter this evidence." in text
    rows = list(csv.DictReader(io.StringIO(shown(watching, form="csv"))))
    assert [(row["name"], row["kind"]) for row in rows if row["what"] == "alarm"] == [("Web", "failing")]
    assert sum(int(row["failed"]) for row in rows if row["what"] == "deliveries") == 1


def test_an_outage_that_ends_in_a_gap_has_no_exact_length(watching, sim):
    watching.run()
    delivered(sim, status=500)
    hourly(watching, 2)
    delivered(sim)
    watching.wait(days=9)
    watching.run()
    assert "Outage. Its alarm held for between 1 hour and 9 days" in shown(watching)


def test_both_days_count_and_no_other(watching, sim):
    watching.wait(days=4)
    for day in ("01T23:59:59", "02T00:00:00", "03T23:59:59", "04T00:00:00"):
        delivered(sim, date=f"2026-10-{day}.500Z")
    watching.run()
    web = application(watching, "Web", "--since", "2026-10-02", "--until", "2026-10-03")
    assert (web["deliveries"]["rp-logout"]["accepted"], web["settings"]) == (2, [])


def test_only_a_period_that_was_watched_throughout_is_green(watching, sim):
    for _ in range(4):
        watching.run()
        watching.wait(hours=20)
    day = ("--since", "2026-10-02", "--until", "2026-10-02")
    assert report(watching, *day)["gaps"] == []
    assert "watched for 100% of the period, by 1 run. The log was read for 100%." in shown(watching, *day)
    assert 'class="verdict good"' in shown(watching, *day, form="html")
    assert 'class="verdict warn"' in shown(watching, "--since", "2026-10-02", form="html")
    watching.run()
    assert 'class="verdict good"' in shown(watching, "--since", "2026-10-02", form="html")
    assert "The log was read for 99.8%" in shown(watching, "--since", "2026-10-02")


def test_what_held_before_the_period_is_cut_to_it_and_a_deleted_client_ends(watching, sim):
    edit_in_the_dashboard(sim, custom())
    watching.run()
    watching.wait(hours=20)
    del sim.state.clients["id-Wiki"]
    watching.run()
    watching.wait(hours=20)
    watching.run()
    second = ("--since", "2026-10-02", "--until", "2026-10-02")
    assert [times(one) for one in application(watching, "Web", *second)["alarms"]] == [
        ("10-02T00:00", "10-03T00:00")
    ]
    assert [times(one) for one in application(watching, "Wiki", *second)["settings"]] == [
        ("10-02T00:00", "10-02T05:41")
    ]
    assert [one["name"] for one in report(watching, "--since", "2026-10-03")["applications"]] == ["Web"]


def test_without_a_policy_no_application_is_said_to_meet_it(watching):
    write("logoutctl.yaml", {"owner_metadata": "team"})
    watching.merge()
    watching.run()
    write("logoutctl.yaml", POLICY)
    watching.merge()
    hourly(watching, 1)
    assert "2 of 2 applications had no policy to meet, for some or all of the time." in shown(watching)


@pytest.mark.parametrize("flags", [("--only", "Web"), ("--only", "Shop"), ("--owner", "@acme/web")])
def test_a_client_is_chosen_by_a_former_name_or_owner_too(watching, sim, flags):
    watching.run()
    sim.state.clients["id-Web"] |= {"name": "Shop", "client_metadata": {"team": "@acme/shop"}}
    hourly(watching, 1)
    (shop,) = report(watching, *flags)["applications"]
    assert (shop["name"], shop["owner"], len(shop["settings"])) == ("Shop", "@acme/shop", 1)


def test_an_environment_without_evidence_is_one_gap(watching, sim):
    environments = {
        "staging": {"domain": os.environ["AUTH0_DOMAIN"]},
        "production": {"domain": "http://127.0.0.1:9"},
    }
    write("logoutctl.yaml", POLICY | {"environments": environments})
    watching.merge()
    watching.run("--env", "staging")
    staging, production = json.loads(shown(watching, form="json"))["environments"]
    assert (len(staging["applications"]), production["applications"]) == (2, [])
    assert [(gap["what"], *times(gap)) for gap in production["gaps"]] == [
        (what, "10-01T00:00", "10-01T09:41") for what in ("settings", "log")
    ]


def test_names_stay_text(watching, sim):
    sim.state.add_client(live("=<b>\x1b[31m@all|", OFF, client_metadata={"team": "<script>```"}))
    watching.run()
    pages = {form: shown(watching, form=form) for form in FORMATS}
    assert [form for form, page in pages.items() if "\x1b" in page or "[31m@all" not in page] == []
    assert "<script>" not in pages["html"]
    assert ",'=<b>" in pages["csv"]
    assert "@all" not in re.sub(r"(`+).*?\1", "", pages["markdown"], flags=re.S)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (("--until", "2026-10-01"), "--until needs --since"),
        (("--since", "October"), "%Y-%m-%d"),
        (("--since", "2026-10-02"), "is in the future"),
        (("--since", "2026-10-01", "--until", "2026-09-30"), "is before --since"),
        ((*OCTOBER, "--fail-on-findings"), "can't be used with --since"),
        ((*OCTOBER, "--only", "Wikki"), "matches no client"),
        ((*OCTOBER, "--initiator", "password"), "names no initiator"),
        ((*OCTOBER, "--env", "production"), "production"),
    ],
)
def test_bad_flags(watching, flags, words):
    watching.run()
    result = watching.cli("audit", *flags)
    assert (result.code, result.out) == (1, "")
    assert words in " ".join(result.err.split())


@pytest.mark.parametrize(
    "flags", [("--since", "0001-01-01"), ("--since", "2026-10-01", "--until", "9999-12-31")]
)
def test_the_longest_period(watching, flags):
    watching.run()
    assert all("Wiki" in shown(watching, *flags, form=form) for form in FORMATS)


def test_missing_or_damaged_evidence_is_an_error(watching):
    assert "has no evidence to report on" in watching.cli("audit", *OCTOBER).err
    watching.run()
    path = next(path for path in watching.stored() if path.endswith("2026-10/01.json"))
    watching.tamper(path, "{")
    result = watching.cli("audit", *OCTOBER)
    assert (result.code, result.out) == (1, "")
    assert "2026-10/01.json" in result.err
    shutil.rmtree(".git")
    assert "not in a git repository" in watching.cli("audit", *OCTOBER).err


def test_failures_that_no_run_saw_in_time_are_drawn_on_their_day(watching, sim):
    watching.run()
    watching.wait(days=3)
    for status in (500, 200):
        delivered(sim, status=status)
    watching.wait(days=3)
    watching.run()
    page = shown(watching, "--since", "2026-10-04", "--until", "2026-10-05", form="html")
    assert "1 token failed, on 1 day.<small>2026-10-04 (1 of 2)." in page
    assert re.findall(r'<i class="fail\w+" style="([^"]+)"', page) == ["left:0.00%;width:50.00%"]


@pytest.mark.parametrize(
    ("story", "words"),
    [
        ("failures", "1 application had a day of failed tokens, with no alarm."),
        ("ignored", "1 application came to be deleted or ignored."),
    ],
)
def test_a_watched_period_with_no_alarm_is_not_always_green(watching, sim, story, words):
    watching.run()
    watching.wait(hours=20)
    if story == "failures":
        delivered(sim, status=400)
    else:
        write("logoutctl.yaml", {"policy": POLICY["policy"] | {"ignore": ["Web"]}})
        watching.merge()
    for _ in range(2):
        assert watching.run()[0] == 0
        watching.wait(hours=20)
    page = shown(watching, "--since", "2026-10-02", "--until", "2026-10-02", form="html")
    assert re.search(f'class="verdict warn">[^<]*{words}', page)


def test_nothing_is_claimed_of_days_inside_a_gap(watching, sim):
    delivered(sim, status=500)
    watching.run()
    watching.wait(days=20)
    watching.run()
    inside = ("--since", "2026-10-05", "--until", "2026-10-10")
    web = application(watching, "Web", *inside)
    assert (web["settings"], web["alarms"]) == ([], [])
    assert "No run looked for a part of that time." in shown(watching)


def test_an_environment_that_has_left_the_project_is_still_reported(watching, sim):
    domain, other = {"domain": os.environ["AUTH0_DOMAIN"]}, {"domain": "http://127.0.0.1:9"}
    write("logoutctl.yaml", POLICY | {"environments": {"old": domain}})
    watching.merge()
    watching.run()
    write("logoutctl.yaml", POLICY | {"environments": {"new": other}})
    environments = json.loads(shown(watching, form="json"))["environments"]
    assert [(one["environment"], one["runs"]) for one in environments] == [("new", 0), ("old", 1)]
    assert report(watching, "--env", "old")["runs"] == 1


def test_it_says_what_the_policy_required_when_and_what_a_breach_lacked(watching):
    write(
        "logoutctl.yaml",
        "policy: {require_initiators: [password-changed], require_by: {account-deleted: 2026-10-01}}",
    )
    watching.merge()
    for _ in range(3):
        watching.run()
        watching.wait(hours=20)
    text = shown(watching)
    assert "From 2026-10-01 09:41 to 2026-10-02 05:41, the policy required password-changed." in text
    assert "the policy required password-changed, account-deleted." in text
    assert "At first it lacked account-deleted." in text
    required = application(watching, "Web")["required"]
    assert [len(one["initiators"]) for one in required] == [1, 2]


def test_the_text_counts_the_many_that_fared_alike_and_names_the_one_that_did_not(watching, sim):
    for client in fleet(48, GOOD):
        sim.state.add_client(client)
    watching.run()
    edit_in_the_dashboard(sim, OFF, "Wiki")
    hourly(watching, 2)
    lines = watching.cli("audit", *OCTOBER).out.splitlines()
    rows = [line.rpartition("| ")[2] for line in lines if line.startswith("|")]
    assert rows == ["Wiki", "49 applications"]
    assert len(lines) < 50
    assert all(f"App{number}<" in shown(watching, form="html") for number in (0, 47))


def test_a_deleted_application_keeps_its_last_tokens_and_is_named_beside_its_breach(watching, sim):
    sim.set_block("Wiki", custom())
    watching.run()
    watching.wait(hours=1)
    delivered(sim, "Wiki", at=ago(minutes=1))
    del sim.state.clients["id-Wiki"]
    watching.run()
    hourly(watching, 1)
    counts = {one["name"]: one["deliveries"] for one in report(watching)["applications"]}
    assert counts == {"Web": {}, "Wiki": {"rp-logout": {"accepted": 1, "failed": 0}}}
    gone = "Wiki: Was deleted or ignored between the runs of 2026-10-01 09:41 and 2026-10-01 10:41."
    assert gone in shown(watching)
    assert "From 2026-10-01 10:41: deleted or ignored" in shown(watching, form="html")


def test_no_token_for_one_initiator_is_not_called_no_token_at_all(watching, sim):
    delivered(sim, at=ago(hours=1))
    watching.run()
    assert "The log shows no account-deleted token" in shown(watching, "--initiator", "account-deleted")


@pytest.mark.parametrize(("days", "rows"), [(0, 1), (4, 2)])
def test_the_file_of_a_deleted_client_is_a_row_only_once_it_has_stalled(watching, sim, days, rows):
    desire("Wiki", GOOD)
    watching.merge()
    watching.run()
    del sim.state.clients["id-Wiki"]
    hourly(watching, 1)
    watching.wait(days=days)
    hourly(watching, 1)
    assert [one["name"] for one in report(watching)["applications"]].count("Wiki") == rows
