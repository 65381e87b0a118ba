"""Picks what is needed from a log entry. No real delivery entry has been seen, so any key may be missing."""

import re
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any
from urllib.parse import unquote

from reconciler.auth0.delivery_causes import TOO_SLOW, likely_cause
from reconciler.auth0.log_entries import Delivery, LoggedWrite, Login
from reconciler.model.logout import Logout

# The types of a delivery's entry. Some tenants still log the short ones.
SUCCEEDED = ("oidc_backchannel_logout_succeeded", "sslo")
FAILED = ("oidc_backchannel_logout_failed", "fslo")
# A successful login: interactive, silent, cross-origin, by the password grant, or native social.
LOGINS = ("s", "ssa", "scoa", "sepft", "sens")

_CAUSES_WITHOUT_A_STATUS = {
    "not routed": "the simulated tenant has no --route for this URL",
    r"time.?out|timed.?out": TOO_SLOW,
    r"certificate|tls|ssl": "the receiver's TLS certificate",
}
_TOOLS = {"^logoutctl/": "logoutctl", "terraform": "Terraform", "deploy-cli": "auth0-deploy-cli"}


def time_of(entry: Any, key: str = "date") -> datetime | None:
    with suppress(ValueError, OverflowError):
        time = datetime.fromisoformat(_text(entry, key) or "")
        return time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC)
    return None


def read_delivery(entry: Any) -> Delivery:
    status, initiator = _status(entry), _text(entry, "details.initiator")
    return Delivery(
        client_id=_text(entry, "client_id"),
        time=time_of(entry),
        status=status,
        cause=None if _at(entry, "type") in SUCCEEDED else likely_cause(status) if status else _cause(entry),
        # One page of Auth0's documentation has this spelling, so a log may too.
        initiator="session-revoked" if initiator == "session-deleted" else initiator,
        url=_text(entry, "details.request.backchannel_logout_uri"),
        user_id=_text(entry, "user_id"),
    )


def read_login(entry: Any) -> Login:
    return Login(_text(entry, "client_id"), time_of(entry), _text(entry, "user_id"))


def read_write(entry: Any) -> LoggedWrite | None:
    """The write of a client that the entry is about, or None for any other request."""
    request = _at(entry, "details.request")
    body, method = _at(request, "body"), (_text(request, "method") or "").upper()
    path = re.fullmatch(r"(?:/api)?(?:/v2)?/clients(?:/([^/?]+))?/?(?:\?.*)?", _text(request, "path") or "")
    if not (path and method in ("PATCH", "POST")) or (_status(entry) or 200) >= 300:
        return None
    client_id = unquote(path[1]) if path[1] else _text(entry, "details.response.body.client_id") or ""
    is_on = _logout_on(body)
    if re.match(r"https://manage\.([\w-]+\.)*auth0(app)?\.com", _text(request, "channel") or ""):
        name, email = _text(request, "auth.user.name"), _text(request, "auth.user.email")
        person = f"{name} <{email}>" if name and email and name != email else name or email
        return LoggedWrite(client_id, time_of(entry), is_on, None, administrator=person)
    agent = _text(request, "userAgent") or _text(entry, "user_agent") or ""
    caller = _text(entry, "client_id") or ""
    return LoggedWrite(client_id, time_of(entry), is_on, caller, _first_match(_TOOLS, agent))


def _logout_on(body: Any) -> bool | None:
    """Whether a request with this body left logout on. None if the body, as logged, has no block."""
    for key in ("oidc_logout", "oidc_backchannel_logout"):
        if isinstance(body, dict) and key in body:
            return Logout.of(body[key]).on
    return None


def _cause(entry: Any) -> str:
    """Why a delivery got no status. Auth0's own words are never shown, as they could name a user."""
    description, errors = _at(entry, "description"), _at(entry, "details.errors")
    if cause := _first_match(_CAUSES_WITHOUT_A_STATUS, f"{description} {errors}"):
        return cause
    is_silent = not description or _at(entry, "details.response.description") == ""
    return f"a time-out: {TOO_SLOW}" if is_silent else "Auth0 could not reach the receiver"


def _first_match(meanings: dict[str, str], text: str) -> str | None:
    return next((meaning for pattern, meaning in meanings.items() if re.search(pattern, text, re.I)), None)


def _status(entry: Any) -> int | None:
    code = str(_at(entry, "details.response.statusCode"))
    return int(code) if re.fullmatch(r"[1-5][0-9]{2}", code) else None


def _text(value: Any, path: str) -> str | None:
    found = _at(value, path)
    return found if isinstance(found, str) and found else None


def _at(value: Any, path: str) -> Any:
    for key in path.split("."):
        value = value.get(key) if isinstance(value, dict) else None
    return value
