import csv
import json
import re

import pytest

from reconciler import __version__
from tests.support import git
from tests.support.blocks import custom, desire, everything, live, url_only, write
from tests.support.log import delivered

HOSTILE = ["=1+1", " @SUM(A1)", "-2", "\t=1", "a;=1+1", '+"x"', "<script>alert(1)</script>", "\ud800"]


@pytest.fixture
def saved(cli, tenant):
    """Two tenants' audits, with one application that both have."""
    for name, block in (("one", everything()), ("two", custom())):
        tenant(live("Web", block, client_id=f"web-{name}"), live(f"Only {name}"))
        write(f"{name}.json", cli("audit", "--format", "json").out)
    return "--from", "one.json", "--from", "two.json"


@pytest.mark.parametrize("form", ["text", "markdown", "json", "csv", "html"])
def test_every_format_says_when_with_what_and_of_what(cli, tenant, form):
    sim = tenant(live("Web", url_only()))
    desire("Web", url_only())
    commit = git.commit()
    out = cli("audit", "--format", form).out
    assert all(each in out for each in (commit, __version__, sim.origin.removeprefix("http://")))
    assert ("id-Web" in out) == (form not in ("text", "markdown"))
    assert re.search(r"20\d\d-\d\d-\d\d[ T]\d\d:\d\d", out)


@pytest.mark.parametrize(
    ("file", "is_read"),
    [
        ("clients.d/web.yaml", True),
        ("clients.d/new.json", True),
        ("clients.d/new.YAML", True),
        ("clients.d/ignored.yaml", True),
        ("docker-compose.yml", False),
    ],
)
def test_only_the_files_that_are_read_count_as_uncommitted(cli, tenant, file, is_read):
    tenant(live("Web", url_only()))
    desire("Web", url_only())
    write(".gitignore", "ignored.yaml")
    git.commit()
    write(file, json.dumps({"name": "Other", "oidc_logout": everything()}))
    assert json.loads(cli("audit", "--format", "json").out)["uncommitted_changes"] == is_read
    assert ("uncommitted changes" in cli("audit").out) == is_read


def test_the_text_starts_with_its_summary_and_has_no_matrix_unless_asked(cli, tenant):
    write("logoutctl.yaml", {"policy": {"require_initiators": ["password-changed"]}})
    tenant(live("Forgotten", client_id="f"), live("Robot", app_type="non_interactive"))
    out = cli("audit").out
    assert out.index("0 of 1 web application") < out.index("1 client without users") < out.index("Forgotten")
    assert "Robot" not in out
    assert "| |" not in out
    assert len(json.loads(cli("audit", "--format", "json").out)["clients"]) == 2


def test_no_cell_is_a_formula_and_no_name_is_markup(cli, tenant):
    tenant(*(live(name, client_id=f"-{number}") for number, name in enumerate(HOSTILE)))
    lines = cli("audit", "--format", "csv").out.splitlines()
    assert len(lines) == len(HOSTILE) + 1
    for delimiter in ",;":
        cells = [cell for row in csv.reader(lines, delimiter=delimiter) for cell in row]
        assert [each for each in cells if each.strip().startswith(tuple("=+-@"))] == []
    html = cli("audit", "--format", "html").out
    assert ("<script" in html, "&lt;script&gt;" in html) == (False, True)
    assert not re.search(r'src=|href="[^#]', html)
    write("saved.json", cli("audit", "--format", "json").out)
    assert cli("audit", "--from", "saved.json", "--format", "csv").out.count("\n") == len(lines)


def test_saved_audits_stand_side_by_side_without_a_tenant(cli, saved, monkeypatch):
    monkeypatch.delenv("AUTH0_DOMAIN")
    html = cli("audit", *saved, "--format", "html").out
    (entry,) = [each for each in html.split('class="entry"') if "web-one" in each]
    assert "web-two" in entry
    rows = csv.DictReader(
        cli("audit", *saved, "--format", "csv", "--initiator", "account-deleted").out.splitlines()
    )
    assert [
        (each["client_id"], each["account-deleted"], each.get("rp-logout"))
        for each in rows
        if each["name"] == "Web"
    ] == [
        ("web-one", "yes", None),
        ("web-two", "no", None),
    ]
    assert cli("audit", *saved, "--fail-on-findings").code == 1
    write("both.json", cli("audit", *saved, "--format", "json").out)
    assert cli("audit", "--from", "both.json").out == cli("audit", *saved).out


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--from", "one.json"], "a second audit"),
        (["--initiator", "acount-deleted"], 'Did you mean "account-deleted"'),
        (["--days", "3"], "not to --from"),
    ],
)
def test_what_makes_no_sense_with_saved_audits_is_refused(cli, saved, flags, words):
    assert words in cli("audit", *saved, *flags).err


@pytest.mark.parametrize(
    "text", ["", "[]", "{}", '{"audits": [1]}', '{"format_version": 2}', '{"format_version": []}']
)
def test_another_file_is_no_audit(cli, text):
    write("other.json", text)
    code, _, err = cli("audit", "--from", "other.json")
    assert (code, err.startswith("error: other.json: ")) == (1, True)


def test_the_matrix_does_not_pass_off_a_failing_application_as_a_quiet_one(cli, tenant):
    sim = tenant(live("Failing", custom()), live("Quiet", custom()))
    for _ in range(2):
        delivered(sim, "Failing", status=403)
    cells = re.findall(r"<td><div.*?>(.*?)</div>", cli("audit", "--format", "html").out)
    assert cells == ["2 failed", "not seen working"]


def test_a_long_name_does_not_wrap_into_the_marks(cli, tenant, monkeypatch):
    tenant(live("Long " * 20 + "name"))
    monkeypatch.setenv("COLUMNS", "80")
    *_, first, second = (each for each in cli("audit", "--matrix").out.splitlines() if "Long" in each)
    assert first.index("Long") == second.index("Long")
