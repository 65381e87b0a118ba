import json
import os
import pty
import subprocess
from copy import deepcopy
from itertools import product
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from reconciler.simulator.seed import SECRET
from tests.support.blocks import (
    LOGOUTCTL,
    OFF,
    TEN,
    URL,
    custom,
    desire,
    everything,
    fleet,
    live,
    url_only,
    with_metadata,
    write,
)

# The three configurations in Auth0's documentation, and its way to turn logout off.
DOCUMENTED = {
    "all": {"backchannel_logout_urls": [URL], "backchannel_logout_initiators": {"mode": "all"}},
    "custom": {
        "backchannel_logout_urls": [URL],
        "backchannel_logout_initiators": {
            "mode": "custom",
            "selected_initiators": ["rp-logout", "idp-logout", "password-changed"],
        },
    },
    "url only": {"backchannel_logout_urls": [URL]},
    "off": {"backchannel_logout_urls": []},
}


def statuses(out):
    return {each["name"]: each["status"] for each in json.loads(out)["outcomes"]}


@pytest.mark.parametrize(("start", "end"), list(product(DOCUMENTED, DOCUMENTED)))
def test_every_transition_is_one_patch_with_the_whole_block(cli, tenant, start, end):
    sim = tenant(live("Web", DOCUMENTED[start]), live("Unmanaged", everything()))
    desire("Web", DOCUMENTED[end])
    assert [cli("apply", "--yes").code, cli("apply", "--yes").code] == [0, 0]
    assert sim.patches() == ([] if start == end else [{"oidc_logout": DOCUMENTED[end]}])
    assert sim.block() == DOCUMENTED[end]


def test_changing_only_the_url_keeps_the_mode_and_the_metadata(cli, tenant):
    sim = tenant(live("Web", with_metadata(everything())))
    desire("Web", with_metadata(everything(URL + "2")))
    cli("apply", "--yes")
    assert sim.block() == with_metadata(everything(URL + "2"))


def test_an_unknown_initiator_is_named_as_lost_and_an_unknown_key_is_carried_over(cli, tenant):
    sim = tenant(live("Web", custom("future-event") | {"future_key": {"a": 1}}))
    desire("Web", custom())
    code, out, _ = cli("apply", "--yes")
    assert code == 0
    assert "stops logging users out on: future-event" in out
    assert sim.patches() == [{"oidc_logout": custom() | {"future_key": {"a": 1}}}]


def test_a_deleted_file_leaves_its_client_alone(cli, tenant):
    sim = tenant(live("Web", everything()), live("Wiki"))
    desire("Wiki", OFF)
    desire("Web", everything()).unlink()
    assert "1 not managed" in cli("apply", "--yes").out
    assert sim.patches() == []


@pytest.mark.parametrize(
    "flag",
    [
        "--dry-run",
        "--ye",
        "--max-rate=nan",
        "--format=xml",
        "--expect=abc",
        "--undo-out=clients.d/web.yaml",
        "--dir=clients.d",
    ],
)
def test_a_usage_error_exits_1_and_sends_nothing(cli, tenant, flag):
    sim = tenant(live())
    desire("Web", everything())
    assert (cli("apply", "--yes", flag).code, sim.requests()) == (1, [])


def test_without_a_terminal_it_needs_yes(cli, tenant):
    sim = tenant(live())
    desire("Web", everything())
    code, out, err = cli("apply")
    assert (code, sim.patches()) == (1, [])
    assert "+ Web" in out
    assert "--yes" in err


def on_a_terminal(answer, meanwhile=lambda: None, stdout=None):
    ours, theirs = pty.openpty()
    process = subprocess.Popen(
        [*LOGOUTCTL, "apply"],
        stdin=theirs,
        stdout=stdout or theirs,
        stderr=theirs,
        env=os.environ | {"TERM": "xterm"},
    )
    os.close(theirs)
    screen = b""
    while b"[y/N]" not in screen:
        screen += os.read(ours, 10_000)
    meanwhile()
    os.write(ours, answer)
    try:
        while chunk := os.read(ours, 10_000):
            screen += chunk
    except OSError:  # How Linux says that the other end has closed.
        pass
    return process.wait(), screen.decode()


@pytest.mark.parametrize(("answer", "code", "writes"), [(b"y\n", 0, 25), (b"\n", 1, 0)])
def test_a_terminal_is_asked_and_sees_progress(tenant, answer, code, writes):
    sim = tenant(*fleet(25, wanted=everything()))
    exit_code, screen = on_a_terminal(answer)
    assert (exit_code, len(sim.patches()), "Applying 25 changes" in screen) == (code, writes, bool(writes))


def test_the_plan_stands_beside_the_question_even_if_output_is_redirected(tenant):
    tenant(live())
    desire("Web", everything())
    assert "+ Web" in on_a_terminal(b"n\n", stdout=subprocess.DEVNULL)[1]


def test_a_change_while_the_question_stands_stops_the_apply(tenant):
    sim = tenant(live())
    desire("Web", everything())
    code, screen = on_a_terminal(b"y\n", lambda: sim.set_block("Web", custom()))
    assert (code, sim.patches()) == (1, [])
    assert "stale" in screen


def test_a_200_that_stored_nothing_fails_with_both_values(cli, tenant):
    tenant(live("Web", url_only())).fail("ignore-write")
    desire("Web", everything())
    code, out, _ = cli("apply", "--yes")
    assert code == 1
    assert f"wanted {json.dumps(everything())}, but the tenant stored {json.dumps(url_only())}" in out


def test_a_tenant_that_fills_in_defaults_is_found_out(cli, tenant):
    tenant(live()).fail("fill-defaults")
    desire("Web", url_only())
    code, out, _ = cli("apply", "--yes")
    assert code == 1
    assert "write them out in the file" in out


@pytest.mark.parametrize("form", ["text", "markdown", "json"])
def test_one_failure_does_not_stop_the_others(cli, tenant, form):
    sim = tenant(*fleet(15, wanted=everything()))
    sim.fail("delete-client", method="PATCH", path="/api/v2/clients/id-App0")
    code, out, _ = cli("apply", "--yes", "--format", form)
    assert code == 1
    assert "no longer in the tenant" in out
    assert all(sim.block(f"App{number}") == everything() for number in range(1, 15))
    if form == "json":
        assert statuses(out) == {f"App{number}": "applied" if number else "failed" for number in range(15)}
    else:
        assert "14 applied, 1 failed." in out


@pytest.mark.parametrize("client_id", ["a/b", "..", "a?b#c d"])
def test_an_odd_id_stays_one_part_of_the_path(cli, tenant, client_id):
    sim = tenant(live(client_id=client_id))
    desire("Web", everything())
    assert cli("apply", "--yes").code == 0
    assert sim.state.clients[client_id]["oidc_logout"] == everything()


def test_no_secret_is_in_any_output_or_file(cli, tenant):
    sim = tenant(
        live("Web", url_only(), client_secret="hunter2"), live("Wiki", url_only(), client_secret="hunter2")
    )
    sim.fail("no-fields")
    desire("Web", everything())
    commands = [
        "plan -v --out plan.json",
        "plan --format markdown",
        "apply -y --undo-out undo.json --format json",
        "import",
        "audit",
    ]
    results = [cli(*command.split()) for command in commands]
    assert [result.code for result in results] == [0] * 5
    seen = str(results) + "".join(path.read_text() for path in Path().rglob("*") if path.is_file())
    assert "Wiki" in seen
    assert not any(secret in seen for secret in ("hunter2", SECRET, *sim.state.api_tokens))


urls = st.sampled_from([URL, URL + "?a=b", "https://other.example.com:8443/"])
more_initiators = st.lists(st.sampled_from(TEN[2:]), unique=True)
valid_blocks = st.builds(
    lambda block, include: block if include is None else with_metadata(block, include),
    st.just(OFF)
    | st.builds(url_only, urls)
    | st.builds(everything, urls)
    | st.builds(lambda m, u: custom(*m, url=u), more_initiators, urls),
    st.none() | st.booleans(),
)
live_blocks = st.none() | st.fixed_dictionaries(
    {},
    optional={
        "backchannel_logout_urls": st.none() | st.lists(urls | st.just(""), max_size=2),
        "backchannel_logout_initiators": st.none()
        | st.fixed_dictionaries(
            {},
            optional={
                "mode": st.sampled_from(["all", "custom", "future-mode"]),
                "selected_initiators": st.none() | st.lists(st.sampled_from([*TEN, "future-event"])),
                "future_option": st.integers(),
            },
        ),
        "backchannel_logout_session_metadata": st.none()
        | st.fixed_dictionaries({}, optional={"include": st.booleans()}),
        "future_key": st.none() | st.text(max_size=3),
    },
)


def test_from_any_state_apply_converges_and_touches_nothing_else(cli, tenant):
    sim = tenant()

    @settings(max_examples=60)
    @given(st.lists(st.tuples(live_blocks, valid_blocks), min_size=1, max_size=4), live_blocks)
    def converges(pairs, unmanaged):
        sim.state.clients.clear()
        for number, (before, _) in enumerate([*pairs, (unmanaged, None)]):
            sim.state.add_client(live(f"App{number}", deepcopy(before), callbacks=[URL]))
        start = deepcopy(sim.state.clients)
        write(
            "clients.d/all.yaml",
            "\n---\n".join(
                json.dumps({"name": f"App{n}", "oidc_logout": pair[1]}) for n, pair in enumerate(pairs)
            ),
        )

        assert cli("apply", "--yes").code == 0
        assert cli("plan", "--detailed-exitcode").code == 0
        assert sim.block(f"App{len(pairs)}") == unmanaged
        for client_id, client in sim.state.clients.items():
            assert client | {"oidc_logout": None} == start[client_id] | {"oidc_logout": None}

    converges()
