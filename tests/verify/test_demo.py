def test_the_demo_goes_from_the_files_to_an_outage_and_leaves_a_real_tenant_alone(cli, tenant):
    real = tenant()
    code, out, _ = cli("demo")
    assert (code, real.requests()) == (0, [])
    status, synced = out.partition("$ logoutctl status")[2].split("$ logoutctl sync --yes")
    assert "1 in sync, 1 pending, 1 drifted." in status
    assert "2 in sync, 1 drifted." in synced
    assert "logged out       Billing portal\nlogged out       Support desk\nstill logged in  Team wiki" in out
    assert "Team wiki is not subscribed to password-changed" in out.partition("--user jane@example.com")[2]
    _, outage, recovery = out.split("$ logoutctl monitor")
    assert "2 alarms: 1 failing, 1 drift." in outage
    assert "with status 500" in outage
    assert "2 cleared. No alarm" in recovery
