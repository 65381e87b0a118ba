"""A plan says each consequence once, and fits the terminal."""

import json

import pytest

from tests.support.blocks import OFF, custom, desire, everything, live, url_only, write


def url(number, zone="example.com"):
    return f"https://app{number}.{zone}/logout"


@pytest.fixture
def plan(cli, tenant):
    def plan(changes, *flags, name="Application"):
        tenant(*(live(f"{name} {number}", before) for number, (before, _) in enumerate(changes)))
        for number, (_, after) in enumerate(changes):
            desire(f"{name} {number}", after, file=f"app{number}")
        return cli("plan", *flags).out

    return plan


FLEET = [(custom(url=url(number)), custom("password-changed", url=url(number))) for number in range(56)]
ODD = (custom("session-revoked"), custom("password-changed"))


def test_57_changes_fit_a_screen_with_the_odd_one_first(plan, cli):
    text, markdown = plan([*FLEET, ODD]), cli("plan", "--format", "markdown").out.partition("<details>")[0]
    assert len(text.splitlines()) <= 40
    assert len(markdown.splitlines()) <= 25
    assert text.index("! Application 56") < text.index(
        "56 applications start logging users out on password-changed"
    )
    assert markdown.index("`Application 56` stops") < markdown.index("56 applications")
    assert all(f"Application {number}" in page for number in range(57) for page in (text, markdown))
    assert cli("plan", "--verbose").out.count("PATCH") == 57
    assert len(json.loads(cli("plan", "--format", "json").out)["changes"]) == 57


def test_names_that_do_not_fit_are_counted(plan):
    text = plan([*FLEET, ODD], name="An application of the customer relations department")
    assert len(text.splitlines()) <= 40
    assert f"and {57 - text.count('An application')} more, which --verbose lists" in text


def test_risky_groups_come_first_and_then_small_before_large(plan):
    text = plan([*FLEET[:3], *[(everything(), OFF)] * 4, *[(custom(), everything())] * 2, ODD])
    heads = [" ".join(line.split()[:2]) for line in text.splitlines() if line[:1] in ("!", "~")]
    assert heads == ["! Application", "! 4", "~ 2", "~ 3"]


@pytest.mark.parametrize(
    ("before", "words"),
    [
        (lambda number: url_only(url(number, "old.com")), "to another host, with example in place of old"),
        (lambda number: OFF, "turn back-channel logout on at hosts under example.com"),
    ],
)
def test_an_odd_host_does_not_hide_in_a_group(plan, before, words):
    text = plan([(before(n), url_only(url(n, "example.com" if n else "exampel.com"))) for n in range(20)])
    assert words in text.partition("19 applications")[2]
    assert url(0, "exampel.com") in text.partition("19 applications")[0]


def test_text_wraps_between_words_and_each_url_gets_a_line(plan, cli, monkeypatch):
    long = url(1) + "/a-rather-long-path" * 4
    whole = plan([(everything(url(1)), custom(url=long)), *FLEET[:9]], name="A name :: with ::colons")
    monkeypatch.setenv("COLUMNS", "40")
    text = cli("plan").out
    assert text.split() == whole.split()
    assert [line for line in text.splitlines() if len(line) > 40] == [f"      + {long}"]
    assert f"\n      - {url(1)}\n" in text
    for columns in range(10, 40):
        monkeypatch.setenv("COLUMNS", str(columns))
        assert not any(line.lstrip().startswith("::") for line in cli("plan").out.splitlines())


def test_a_warning_for_many_clients_is_told_once(plan, cli):
    write("logoutctl.yaml", {"policy": {"require_initiators": ["account-deleted"]}})
    markdown = plan([(OFF, everything()), *FLEET], "--only", "app0", "--format", "markdown")
    for page in (markdown, cli("plan", "--only", "app0").err):
        assert (page.count("the policy requires"), "for 55 more places" in page) == (1, True)
    assert cli("validate").err.count("clients.d/") == 56
