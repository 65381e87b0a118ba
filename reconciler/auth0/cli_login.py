"""The token that `auth0 login` has stored: in the system's keyring, or else in the Auth0 CLI's file.

The CLI writes to the keyring with zalando/go-keyring, whose names and encodings differ from system to system.
No message here quotes what was read, or an exception that might.
"""

import base64
import json
import re
import sys
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from threading import Thread

from reconciler.model.diagnostics import Failure, error

_FILE = "~/.config/auth0/config.json"  # On every system.
_CHUNK_BYTES = 2048
_MOST_CHUNKS = 50
_KEYRING_SECONDS = 30  # Long enough to type a password into the keyring's dialog.


class _NoToken(Exception):
    """Why one place gave no token. Its text follows the name of the place."""


def stored_token(tenant: str, variable: str) -> str:
    """The first token for this tenant that has not expired. `variable` is the one that asked for it."""
    reasons = []
    for place, read in (("The system's keyring", _from_keyring), (_FILE, _from_file)):
        try:
            return _checked(read(tenant))
        except _NoToken as reason:
            reasons.append(f"{place} {reason}.")
    message = f"{variable} is true, but the Auth0 CLI has no valid token for {tenant}"
    raise Failure(error(message, *reasons, "Run `auth0 login`, and choose that tenant."))


def joined_chunks(get_password: Callable[[str, str], str | None], tenant: str, platform: str) -> str:
    """Puts the token together from the keyring's items. It is empty if there are none."""
    token = ""
    for number in range(_MOST_CHUNKS):
        service = f"Auth0 CLI Access Token {number}"
        item = get_password(f"{service}:{tenant}" if platform == "win32" else service, tenant)
        chunk = _decoded(item or "")
        token += chunk
        if len(chunk) < _CHUNK_BYTES:  # Any further item is left over from a longer token.
            break
    return token


def _decoded(item: str) -> str:
    prefix, _, content = item.partition(":")
    if prefix == "go-keyring-base64":  # On macOS.
        return base64.b64decode(content).decode()
    if prefix == "go-keyring-encoded":  # On macOS, from older versions.
        return bytes.fromhex(content).decode()
    # On Windows the CLI writes UTF-8, which the keyring library takes for UTF-16.
    return item if item.isascii() else item.encode("utf-16-le").decode()


def _from_keyring(tenant: str) -> str:
    import keyring  # noqa: PLC0415  (it is slow to load, and few runs need it)

    answer = Future[str]()

    def ask() -> None:
        try:
            answer.set_result(joined_chunks(keyring.get_password, tenant, sys.platform))
        except Exception as problem:  # Each system's backend has errors of its own.
            answer.set_exception(problem)

    Thread(target=ask, daemon=True).start()  # The library has no time limit, and a daemon can be left behind.
    try:
        return answer.result(_KEYRING_SECONDS)
    except TimeoutError:
        raise _NoToken(f"did not answer in {_KEYRING_SECONDS} s, and may be locked") from None
    except keyring.errors.NoKeyringError:
        raise _NoToken("is not available") from None
    except keyring.errors.KeyringLocked:
        raise _NoToken("is locked") from None
    except Exception as problem:
        raise _NoToken(f"can't be read ({type(problem).__name__})") from None


def _from_file(tenant: str) -> str:
    try:
        login = (json.loads(Path(_FILE).expanduser().read_bytes()).get("tenants") or {}).get(tenant, {})
        token, expiry = login.get("access_token", ""), login.get("expires_at")
        has_expired = bool(token and expiry) and datetime.fromisoformat(expiry).timestamp() <= time.time()
    except OSError as problem:
        raise _NoToken(f"can't be read: {problem.strerror}") from None
    except (ValueError, TypeError, AttributeError, RecursionError):
        raise _NoToken("is damaged") from None
    except RuntimeError:
        raise _NoToken("can't be read: there is no home folder") from None
    if has_expired:
        raise _NoToken("has one that has expired")
    return str(token or "")


def _checked(token: str) -> str:
    if not token:
        raise _NoToken("has none")
    if not re.fullmatch(r"[!-~]+", token):
        raise _NoToken("has one that is damaged")
    with suppress(ValueError, LookupError, TypeError):  # A token that does not say is left to the tenant.
        if json.loads(base64.urlsafe_b64decode(token.split(".")[1] + "=="))["exp"] <= time.time():
            raise _NoToken("has one that has expired")
    return token
