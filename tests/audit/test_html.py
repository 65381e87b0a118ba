"""The HTML report's entries and links. interop/test_browser.py looks at its layout."""

import re

import pytest

from tests.support.audited import varied_tenants
from tests.support.blocks import ROOT, custom, desire, live, url_only
from tests.support.log import ago, delivered


def entry(html):
    """The first entry, by heading."""
    return dict(re.findall(r"<dt>(.*?)</dt><dd>(.*?)</dd>", html.partition("</dl>")[0]))


def test_an_entry_has_all_that_is_known_of_an_application(cli, tenant):
    grant = {"grant_types": ["refresh_token"], "refresh_token": {"expiration_type": "non-expiring"}}
    sim, failed, accepted = tenant(live("Web", custom(), **grant)), ago(hours=1), ago(hours=2)
    desire("Web", custom(), owner="payments", exempt="a vendor's")
    delivered(sim, at=accepted)
    delivered(sim, initiator="idp-logout", status=503, at=failed)
    found = entry(cli("audit", "--format", "html").out)
    assert found.pop("Findings").startswith("failed deliveries: 1 failed")
    assert found == {
        "Name": "Web",
        "Client id": "id-Web",
        "Type": "regular_web",
        "Owner": "payments",
        "File": "clients.d/web.yaml:1",
        "URL": "https://app.example.com/logout",
        "Initiators": "rp-logout, idp-logout",
        "Deliveries": "rp-logout: 1 accepted<br>idp-logout: 1 failed",
        "Last success": f"{accepted:%Y-%m-%d %H:%M} UTC",
        "Last failure": f"{failed:%Y-%m-%d %H:%M} UTC, status 503",
        "Refresh tokens": "may hold them for ever",
        "Exemption": "exempt: a vendor&#39;s",
    }


@pytest.mark.parametrize("heading", ["Owner", "URL", "Deliveries", "Refresh tokens"])
def test_an_entry_of_an_older_audit_says_what_was_not_recorded(cli, heading):
    html = cli("audit", "--from", ROOT / "tests/released/audit-1.json", "--format", "html").out
    assert entry(html)[heading].startswith("not recorded")


@pytest.mark.parametrize("heading", ["Deliveries", "Last success", "Last failure"])
def test_an_entry_does_not_show_a_broken_search_as_an_empty_log(cli, tenant, heading):
    tenant(live("Web", custom())).fail("404", path="/api/v2/logs")
    assert entry(cli("audit", "--format", "html").out)[heading] == "not checked"


@pytest.mark.parametrize("url", ["a.test/out?key=hunter2", "a.test/out#hunter2", "me:hunter2@a.test/out"])
def test_no_format_has_a_urls_secret(cli, tenant, url):
    tenant(live("Web", url_only(f"https://{url}")))
    assert [form for form in ("json", "csv", "html") if "hunter2" in cli("audit", "--format", form).out] == []


def test_every_mention_links_to_the_applications_one_entry(cli, monkeypatch):
    with varied_tenants(["staging", "production"], 12) as variables:
        for name, value in variables.items():
            monkeypatch.setenv(name, value)
        html = cli("audit", "--format", "html").out
    (anchor,) = re.findall(r'id="(app-\d+)">\n<h3>Sales, EMEA</h3>', html)
    above_the_entries = html.partition('id="applications"')[0]
    assert set(re.findall(r"(<[^<]*>)Sales, EMEA", above_the_entries)) == {f'<a href="#{anchor}">'}
    assert "title=" not in html
