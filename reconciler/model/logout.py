"""Auth0's `oidc_logout` block, and what it means.

A `Block` is JSON as it travels. Many blocks mean the same; `Logout` is that meaning, and two
blocks need a change only when their `Logout` values differ.
"""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any
from urllib.parse import urlsplit

Block = dict[str, Any]

URLS = "backchannel_logout_urls"
INITIATORS = "backchannel_logout_initiators"
METADATA = "backchannel_logout_session_metadata"
SELECTED = "selected_initiators"

LOGOUT_EVENT = "http://schemas.openid.net/event/backchannel-logout"

# Up to the last @ before the path. Where a colon starts no port, the password may hold a slash too.
_USER_INFO = re.compile(r"(https?://)(?:[^\s/?#:\[]*:(?!\d*[/?#\s])[^\s@]{0,500})?[^\s/?#]{0,9999}@", re.I)
_KNOWN_KEYS = {URLS: (), INITIATORS: ("mode", SELECTED), METADATA: ("include",)}

# Each initiator, with words that complete "users are logged out after ...".
KNOWN_INITIATORS = {
    "rp-logout": "a logout from an application",
    "idp-logout": "a logout from an identity provider",
    "password-changed": "a password change",
    "session-expired": "a session's expiry",
    "session-revoked": "a session's revocation",
    "account-deleted": "an account's deletion",
    "email-identifier-changed": "an email change",
    "mfa-phone-unenrolled": "a phone factor's removal",
    "account-deactivated": "an account's deactivation",
    "profile-changed": "a profile change",
}
DEFAULT_INITIATORS = frozenset({"rp-logout"})
REQUIRED_INITIATORS = ("rp-logout", "idp-logout")  # In every custom list.


@dataclass(frozen=True, slots=True)
class Logout:
    """What a block means for users: where tokens go, and after which events. `Logout()` is off."""

    urls: tuple[str, ...] = ()
    mode: str = "custom"
    selected: frozenset[str] = frozenset()
    session_metadata: bool = False

    @classmethod
    def of(cls, block: Block) -> "Logout":
        block = tidy(block)
        if not block[URLS]:
            return cls()
        initiators = block.get(INITIATORS, {SELECTED: DEFAULT_INITIATORS})
        return cls(
            urls=tuple(block[URLS]),
            mode=str(initiators.get("mode") or "custom"),
            selected=_one_copy_of(frozenset(initiators.get(SELECTED, ()))),
            session_metadata=block.get(METADATA, {}).get("include") is True,
        )

    @property
    def on(self) -> bool:
        return bool(self.urls)

    @property
    def covers_all(self) -> bool:
        return self.mode == "all"

    @property
    def hosts(self) -> frozenset[str]:
        return frozenset(map(host_of, self.urls))

    def covers(self, initiator: str) -> bool:
        return self.covers_all or initiator in self.selected


@lru_cache(maxsize=1000)
def _one_copy_of(initiators: frozenset[str]) -> frozenset[str]:
    """Thousands of clients have the same few lists, and a set takes more memory than the rest of a client."""
    return initiators


def tidy(raw: object) -> Block:
    """Whatever a tenant holds, as a block with the same meaning and without its odd shapes.

    The URL list is always there. Unknown keys are kept.
    """
    block = raw if isinstance(raw, dict) else {}
    result: Block = {URLS: _texts(block.get(URLS))}
    for key, value in block.items():
        if key not in _KNOWN_KEYS:
            result[key] = value
        elif key != URLS and isinstance(value, dict) and value:
            result[key] = dict(value)
    initiators = result.get(INITIATORS, {})
    if initiators.get("mode") == "all":
        initiators.pop(SELECTED, None)
    elif SELECTED in initiators:
        initiators[SELECTED] = _texts(initiators[SELECTED])
    return result


def aspect(block: Block, key: str) -> object:
    """What one key of a block means by itself, as a value that can be compared and hashed."""
    if key == URLS:
        return Logout.of(block).urls
    return Logout.of({URLS: ["any"], key: block.get(key)})


def unknown_keys(block: Block) -> dict[tuple[str, ...], Any]:
    """What Auth0 has added to the block since this release, by path."""
    found: dict[tuple[str, ...], Any] = {}
    for key, value in block.items():
        if key not in _KNOWN_KEYS:
            found[key,] = value
        elif isinstance(value, dict):
            found |= {(key, inner): value[inner] for inner in value if inner not in _KNOWN_KEYS[key]}
    return found


def fulfils(live: Block, wanted: Block) -> bool:
    """Whether a tenant that holds `live` has stored `wanted`. It may have added keys of its own."""
    kept = unknown_keys(live)
    return Logout.of(live) == Logout.of(wanted) and all(
        kept.get(path) == value for path, value in unknown_keys(wanted).items()
    )


def in_order(initiators: Iterable[str]) -> tuple[str, ...]:
    """Known initiators in the order of Auth0's table, then the others by name."""
    names = set(initiators)
    return (*(name for name in KNOWN_INITIATORS if name in names), *sorted(names - set(KNOWN_INITIATORS)))


def host_of(url: str) -> str:
    """The host as a resolver would see it. Empty if the URL has none."""
    try:
        # Web clients read a backslash as a slash, so it ends the host.
        host = urlsplit(url.replace("\\", "/")).hostname or ""
    except ValueError:
        return ""
    return plain_host(host)


def plain_host(host: str) -> str:
    """One spelling for all the ways to write a host."""
    return unicodedata.normalize("NFKC", host).lower().replace("\N{IDEOGRAPHIC FULL STOP}", ".").rstrip(".")


def without_passwords(text: str) -> str:
    """The text with the user name and password of every URL masked. Either of them can be the secret."""
    return _USER_INFO.sub(r"\1***@", text) if "@" in text else text


def without_secrets(url: str) -> str:
    """The URL without the parts in which a secret may be: its user, its query and what follows."""
    return re.split("[?#;]", without_passwords(url))[0]


def _texts(value: object) -> list[str]:
    items = value if isinstance(value, list) else [value]
    return [item for item in items if isinstance(item, str) and item]


def block_of(logout: Logout) -> Block:
    """The plainest block with this meaning."""
    block: Block = {URLS: list(logout.urls)}
    if logout.mode != "custom":
        block[INITIATORS] = {"mode": logout.mode}
    elif logout.on and logout.selected != DEFAULT_INITIATORS:
        block[INITIATORS] = {"mode": "custom", SELECTED: list(in_order(logout.selected))}
    if logout.session_metadata:
        block[METADATA] = {"include": True}
    return block
