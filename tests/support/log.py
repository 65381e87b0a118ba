"""Entries for the simulated tenant's log."""

from datetime import UTC, datetime, timedelta
from itertools import count

FAILED, SUCCEEDED = "oidc_backchannel_logout_failed", "oidc_backchannel_logout_succeeded"


def ago(**length):
    """A whole second, as in `ago(hours=2)`."""
    return datetime.now(UTC).replace(microsecond=0) - timedelta(**length)


def as_logged(time):
    return time.astimezone(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")


def log_begins(sim, at):
    """Adds an entry that is no delivery, so that the log reaches back to this time."""
    sim.state.log("seacft", "An exchange", date=as_logged(at))


def expire(sim, before):
    sim.state.logs[:] = [entry for entry in sim.state.logs if entry.get("date", "never") >= as_logged(before)]


def hold_back(sim):
    """Takes the entry that was added last out of the log. Call the result to let it appear, late."""
    entry = sim.state.logs.pop()
    return lambda: sim.state.logs.append(entry)


def after_search(sim, number, action):
    """Calls `action` once the tenant has answered that many more searches of its log."""
    searches, earlier = count(1), sim.state.after_log_search

    def after_each():
        earlier()
        if next(searches) == number:
            action()

    sim.state.after_log_search = after_each


def log_requests(sim):
    return [each for each in sim.api_requests() if each.path.startswith("/api/v2/logs")]


def delivered(sim, name="Web", *, status=200, initiator="rp-logout", url=None, at=None, **fields):
    fields |= {"date": as_logged(at)} if at else {}
    details = {"initiator": initiator, "response": {"statusCode": status}}
    details |= {"request": {"backchannel_logout_uri": url}} if url else {}
    kind = SUCCEEDED if status == 200 else FAILED
    sim.state.log(kind, "A delivery", client_id=f"id-{name}", details=details, **fields)


def edit_in_the_dashboard(sim, block, name="Web"):
    sim.http.post("/sim/dashboard", json={"client": name, "oidc_logout": block}).raise_for_status()


def write_with_terraform(sim, body, name="Web"):
    request = {"method": "patch", "path": f"/api/v2/clients/id-{name}", "body": body, "channel": "api"}
    request["userAgent"] = "Terraform-Provider-Auth0/1.30.0"
    response = {"statusCode": 200, "body": {"client_secret": "hunter2"}}
    sim.state.log_write("Update a client", "id-Pipeline", request, response)
