import json
import os
import pty
import subprocess

import pytest

from tests.support.blocks import (
    LOGOUTCTL,
    OFF,
    TEN,
    URL,
    custom,
    desire,
    everything,
    live,
    url_only,
    with_metadata,
    write,
)

DORMANT = {
    "backchannel_logout_initiators": {"mode": "custom", "selected_initiators": ["rp-logout", "idp-logout"]}
}


def changes(cli):
    return json.loads(cli("plan", "--format", "json").out)["changes"]


def test_a_plan_reads_consequences_first_and_risks_on_top(cli, tenant, monkeypatch):
    sim = tenant(
        live("Billing", custom("session-revoked")), live("Admin"), live("Same", url_only()), live("Other")
    )
    monkeypatch.setenv("AUTH0_CLIENT_ID", "sim-reader")
    desire("Billing", custom("password-changed"))
    desire("Admin", everything())
    desire("Same", url_only())
    expected = f"""\
Plan for {sim.origin.removeprefix("http://")}

! Billing  (clients.d/billing.yaml)
    stops logging users out on: session-revoked
    starts logging users out on: password-changed
    selected_initiators: + password-changed  - session-revoked

+ Admin  (clients.d/admin.yaml)
    turns back-channel logout on, for all current and future initiators
    backchannel_logout_urls: + {URL}
    mode: + all

2 to change (1 weakens logout), 1 unchanged, 1 not managed.
"""
    assert cli("plan") == (0, expected, "")
    assert (
        f'PATCH /api/v2/clients/id-Admin {{"oidc_logout": {json.dumps(everything())}}}'
        in cli("plan", "-v").out
    )
    assert sim.patches() == []


@pytest.mark.parametrize(
    ("before", "after"),
    [
        *(
            (shape, OFF)
            for shape in (None, {}, OFF, url_only(""), DORMANT, "junk", {"backchannel_logout_urls": None})
        ),
        (custom("password-changed", "session-expired"), custom("session-expired", "password-changed")),
        (with_metadata(url_only(), False), url_only()),
        (url_only() | {"backchannel_logout_session_metadata": None}, with_metadata(url_only(), False)),
        (
            url_only() | {"backchannel_logout_initiators": {"mode": "all", "selected_initiators": TEN[:2]}},
            everything(),
        ),
        (
            url_only()
            | {"backchannel_logout_initiators": {"mode": "custom", "selected_initiators": TEN[:1]}},
            url_only(),
        ),
        (url_only() | {"new_key": 1}, url_only()),
    ],
)
def test_the_same_meaning_is_no_change(cli, tenant, before, after):
    tenant(live() | {"oidc_logout": before})
    desire("Web", after)
    assert cli("plan", "--detailed-exitcode").code == 0


@pytest.mark.parametrize(
    ("before", "after", "gains", "losses", "risks"),
    [
        (None, url_only(), ["rp-logout"], [], []),
        (DORMANT, everything(), TEN, [], []),
        (custom(), OFF, [], TEN[:2], ["turned-off"]),
        (custom("password-changed"), url_only(), [], ["idp-logout", "password-changed"], ["initiators-lost"]),
        (everything(), custom(*TEN[2:]), [], [], ["narrowed"]),
        (custom(*TEN[2:]), everything(), [], [], []),
        (everything(), custom(*TEN[2:9]), [], ["profile-changed"], ["initiators-lost", "narrowed"]),
        (custom(*TEN[2:9]), everything(), ["profile-changed"], [], []),
        (everything(), custom(), [], TEN[2:], ["initiators-lost", "narrowed"]),
        (custom("future-event"), custom(), [], ["future-event"], ["initiators-lost"]),
        (url_only(), url_only("https://other.example.com/logout"), [], [], ["host-changed"]),
        (url_only(), url_only(URL + "2"), [], [], []),
        (url_only(), with_metadata(url_only()), [], [], ["metadata-sent"]),
        (with_metadata(url_only()), url_only(), [], [], []),
        (
            url_only() | {"backchannel_logout_initiators": {"mode": "new"}},
            custom(),
            TEN[:2],
            [],
            ["unknown-mode-replaced"],
        ),
    ],
)
def test_gains_losses_and_risks(cli, tenant, before, after, gains, losses, risks):
    tenant(live("Web", before))
    desire("Web", after)
    (change,) = changes(cli)
    assert (change["gains"], change["losses"], change["risks"]) == (gains, losses, risks)
    assert ("\n! Web" in cli("plan").out) == bool(risks)


def test_an_unknown_key_never_vanishes_in_silence(cli, tenant):
    tenant(live("Web", url_only() | {"backchannel_logout_initiators": {"mode": "all", "delay": 5}}))
    desire("Web", url_only())
    assert "backchannel_logout_initiators.delay: - 5" in cli("plan").out


@pytest.mark.parametrize("form", ["text", "markdown", "json"])
def test_exit_codes_are_the_same_in_every_format(cli, tenant, form):
    tenant(live())
    codes = []
    for name, block in (("Web", OFF), ("Web", everything()), ("Nobody", OFF)):
        desire(name, block, file="a")
        codes.append(
            (cli("plan", "--format", form).code, cli("plan", "--format", form, "--detailed-exitcode").code)
        )
    assert codes == [(0, 0), (0, 2), (1, 1)]


def test_a_name_that_matches_nothing_gets_near_matches(cli, tenant):
    tenant(live("Billing portal"), live("Wiki"))
    desire("Biling Portal", OFF, file="a")
    expected = """\
clients.d/a.yaml:1:7: error: the tenant has no client named "Biling Portal"
  Did you mean "Billing portal"?
"""
    assert cli("plan") == (1, "", expected)


def test_namesakes_matter_only_if_a_file_names_them(cli, tenant):
    tenant(live("Web", client_id="one"), live("Web", client_id="two"), live("Wiki"))
    desire("Wiki", OFF)
    assert cli("plan").code == 0
    desire("Web", OFF)
    code, _, err = cli("plan")
    assert code == 1
    assert "client_id: one, two" in err


def test_a_name_and_an_id_for_one_client_are_an_error(cli, tenant):
    tenant(live())
    desire("Web", OFF)
    write("clients.d/by-id.yaml", {"client_id": "id-Web", "oidc_logout": OFF})
    code, _, err = cli("plan")
    assert code == 1
    assert 'a second document for the client "Web"' in err


def test_the_id_decides_and_a_differing_name_is_a_warning(cli, tenant):
    tenant(live(), live("Old name"))
    desire("Old name", everything(), client_id="id-Web")
    assert 'warning: the client with this id is named "Web"' in cli("plan").err
    assert changes(cli)[0]["client_id"] == "id-Web"


@pytest.mark.parametrize(
    ("fields", "warns"),
    [
        ({"app_type": "non_interactive"}, True),
        ({"app_type": "resource_server"}, True),
        ({"is_first_party": False}, True),
        ({"app_type": "spa"}, False),
    ],
)
def test_a_type_that_cannot_use_logout_is_a_warning(cli, tenant, fields, warns):
    tenant(live(**fields))
    desire("Web", everything())
    code, _, err = cli("plan")
    assert (code, "can't use back-channel logout" in err) == (0, warns)


def test_the_global_pseudo_client_is_not_counted(cli, tenant):
    tenant(live(), live("All Applications") | {"global": True})
    desire("Web", OFF)
    assert "1 unchanged, 0 not managed" in cli("plan").out


@pytest.mark.parametrize("command", [["plan"], ["apply", "--yes"], ["audit"], ["import", "--force"]])
def test_control_characters_never_reach_the_terminal(cli, tenant, command):
    tenant(live("\x1b[2JWeb\r\n::error::x\u202e\x9b##[group]", url_only(), client_id="a"))
    write("clients.d/a.yaml", {"client_id": "a", "name": "Web", "oidc_logout": everything()})
    _, out, err = cli(*command)
    assert "\\x1b[2JWeb\\r\\n" in out
    assert (out + err).replace("\n", "").isprintable()
    assert "##[" not in out + err


@pytest.mark.parametrize(("variables", "coloured"), [({}, True), ({"NO_COLOR": "1"}, False)])
def test_colour_on_a_terminal(tenant, variables, coloured):
    tenant(live())
    desire("Web", everything())
    ours, theirs = pty.openpty()
    subprocess.run(
        [*LOGOUTCTL, "plan"], stdout=theirs, env=os.environ | {"TERM": "xterm"} | variables, check=True
    )
    assert (b"\x1b[" in os.read(ours, 10_000)) is coloured
