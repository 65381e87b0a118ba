import pytest

from tests.support.blocks import OFF, custom, desire, everything, fleet, live, url_only, write


def policy(**rules):
    write("logoutctl.yaml", {"policy": rules})


@pytest.mark.parametrize(
    ("block", "error"),
    [
        (everything(), ""),
        (custom("password-changed"), ""),
        (custom(), "clients.d/web.yaml:5:3: error: the policy requires password-changed"),
        (OFF, "clients.d/web.yaml:3:28: error: logout is off, but the policy requires password-changed"),
    ],
)
def test_require_initiators(cli, block, error):
    policy(require_initiators=["password-changed"])
    desire("Web", block)
    code, _, err = cli("validate")
    assert (code, err.partition("\n")[0]) == (int(bool(error)), error)


@pytest.mark.parametrize("form", ["text", "markdown", "json"])
def test_an_exemption_passes_and_is_counted_even_without_a_change(cli, tenant, form):
    tenant(live())
    policy(require_initiators=["password-changed"])
    desire("Web", OFF, exempt="retired in March")
    code, out, _ = cli("plan", "--format", form)
    assert code == 0
    assert ("retired in March" if form == "json" else "1 standing exemption.") in out


@pytest.mark.parametrize(
    ("host", "allowed"),
    [
        ("app.example.com", True),
        ("a.b.EXAMPLE.com.:8443", True),
        ("exact.test", True),
        ("example.com", False),
        ("badexample.com", False),
        ("example.com.other.test", False),
        ("sub.exact.test", False),
        ("other.test/.example.com", False),
    ],
)
def test_allowed_hosts_has_no_exemption(cli, host, allowed):
    policy(allowed_hosts=["*.example.com", "exact.test"])
    desire("Web", url_only(f"https://{host}/logout"), exempt="not from this")
    code, _, err = cli("validate")
    assert (code == 0) is allowed
    assert allowed or err.startswith("clients.d/web.yaml:5:5: error: the policy allows no logout tokens")


def test_five_clients_may_be_turned_off(cli, tenant):
    tenant(*fleet(5, everything(), wanted=OFF))
    assert cli("apply", "--yes").code == 0


@pytest.mark.parametrize("saved", [[], ["plan.json"]])
def test_six_are_shown_but_need_the_flag(cli, tenant, saved):
    sim = tenant(*fleet(6, everything(), wanted=OFF))
    code, out, _ = cli("plan", "--out", "plan.json")
    assert code == 0
    assert "--allow-mass-disable" in out
    code, _, err = cli("apply", *saved, "--yes")
    assert (code, sim.patches()) == (1, [])
    assert "off for 6 clients, and max_disabled is 5" in err
    assert "--allow-mass-disable" in err
    assert cli("apply", *saved, "--yes", "--allow-mass-disable").code == 0
    assert len(sim.patches()) == 6


def test_a_saved_plan_meets_the_policy_of_today(cli, tenant):
    sim = tenant(live())
    desire("Web", everything())
    cli("plan", "--out", "plan.json")
    policy(allowed_hosts=["other.test"])
    code, _, err = cli("apply", "plan.json", "--yes")
    assert (code, sim.patches()) == (1, [])
    assert "against the policy" in err
