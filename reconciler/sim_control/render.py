"""What `sim serve`, `sim login` and `sim fire` print."""

import shlex
from collections.abc import Iterator
from typing import Any

from rich.text import Text

from reconciler.model.diagnostics import counted, first_few
from reconciler.model.suggestions import suggest
from reconciler.render.lines import line, page
from reconciler.sim_control.running_tenant import RunningTenant


def welcome_lines(served: RunningTenant) -> Iterator[str]:
    clients = counted(served.clients, "client")
    yield f"A simulated tenant with {clients} is running. Its console is at {served.issuer}"
    if served.client_id:
        yield from ("", "For your application (the console lists the other clients):")
        yield f"  Issuer         {served.issuer}"
        yield f"  Client id      {served.client_id}"
        yield f"  Client secret  {served.client_secret or 'the one in your seed'}"
        if served.certificate:
            yield f"  Certificate    {served.certificate}"
    yield from ("", "For logoutctl, in another terminal. Don't give these to your application:")


def export_lines(variables: dict[str, str]) -> list[str]:
    return [f"export {name}={shlex.quote(value)}" for name, value in variables.items()]


def login_text(user: str, session: dict[str, Any]) -> Text:
    head = line(f"Logged {user} in, with session {session['sid']}:")
    return page([head, *(line(f"  - {client['name']}") for client in session["clients"])])


def fired_text(result: dict[str, Any]) -> Text:
    deliveries = result["deliveries"]
    sessions, tokens = counted(len(result["ended"]), "session"), counted(len(deliveries), "logout token")
    lines = [line(f"Ended {sessions} of {result['user']}, with {tokens}.")]
    for delivery in deliveries:
        outcome = delivery["error"] or f"delivered, {delivery['status']}"
        outcome += f", a redirect to {delivery['location']}" if delivery.get("location") else ""
        if delivery["error"] and (answer := delivery["answer"]):
            outcome += f": {answer[:100]}{'...' if len(answer) > 100 else ''}"
        lines.append(line(f"  - {delivery['client_name']}: {outcome}  ({delivery['url']})"))
    if names := result["not_told"]:
        names = first_few(names, 10)
        lines.append(line(f"Logout is off or not subscribed, and so still logged in: {names}."))
    if not deliveries:
        advice = "Give a client a URL and this initiator, and log in again after this command:"
        lines += [line(f"Nothing was sent. {advice}"), line(suggest("apply").indented())]
    if not all(delivery["routed"] for delivery in deliveries):
        advice = "Start the tenant with --route THAT_URL=LOCAL_URL."
        lines.append(line(f"A configured URL is never contacted. {advice}"))
    return page(lines)
