"""Tenants with a bit of everything that an audit reports, for looking at its layout."""

from contextlib import ExitStack, contextmanager

from tests.support.blocks import NINE, custom, desire, everything, live, write
from tests.support.log import ago, delivered, log_begins
from tests.support.tenant import simulated_tenant

ODD_NAMES = [
    "Sales, EMEA",
    "Dev portal 👩\u200d💻",
    "procurement_and_supplier_onboarding_portal_for_all_regions",
]


@contextmanager
def varied_tenants(environments, size):
    """Writes their files, and yields the variables with their credentials."""
    names = [*ODD_NAMES, *(f"Application {number}" for number in range(len(ODD_NAMES), size))]
    for number, name in enumerate(names):
        if block := _block(number):
            desire(name, block, file=f"app-{number}", owner=f"@acme/team-{number % 4}")
    with ExitStack() as servers:
        sims = {
            name: servers.enter_context(_tenant(names, name == environments[-1])) for name in environments
        }
        write(
            "logoutctl.yaml", {"environments": {name: {"domain": sim.origin} for name, sim in sims.items()}}
        )
        yield {
            key.replace("_", f"_{name.upper()}_", 1): value
            for name, sim in sims.items()
            for key, value in sim.variables.items()
        }


def _block(number):
    url = f"https://app{number}.example.com/auth/backchannel-logout"
    if number % 9 == 8:
        return None
    return everything(url) if number % 3 == 0 else custom(*NINE[2 : 2 + number % 6], url=url)


@contextmanager
def _tenant(names, has_trouble):
    clients = [live(name, _block(number), client_id=f"id-{number:029}") for number, name in enumerate(names)]
    clients[4] |= {"grant_types": ["refresh_token"], "refresh_token": {"expiration_type": "non-expiring"}}
    clients[8] |= {"app_type": "native"}
    if has_trouble:
        clients[5]["oidc_logout"] = custom(url="https://app5.example.com/auth/backchannel-logout")
    with simulated_tenant(clients) as sim:
        log_begins(sim, ago(days=30))
        for number in range(0, len(names), 2):
            for initiator in NINE[:3:2] if _block(number) else ():
                delivered(sim, f"{number:029}", initiator=initiator, at=ago(days=2))
        if has_trouble:
            for name, days in ((f"{0:029}", 1), (f"{2:029}", 5), ("gone", 9)):
                delivered(sim, name, status=500, at=ago(days=days))
        yield sim
