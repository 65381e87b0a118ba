"""What a change, or drift, means for users: about one client, or about many at once."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from reconciler.model.logout import Block, Logout, unknown_keys, without_passwords
from reconciler.planning.change import Change, Risk
from reconciler.planning.difference import Difference

Quote = Callable[[str], str]  # Keeps a file's or a tenant's text harmless in the caller's format.


class Consequence(NamedTuple):
    text: str
    risky: bool = False


@dataclass(frozen=True)
class Voice:
    """How to word a consequence: for one client or `many`, and with which way to `quote` outside text."""

    quote: Quote = str
    many: bool = False

    @property
    def s(self) -> str:
        """The ending of a verb: one client "stops", and many "stop"."""
        return "" if self.many else "s"

    def listed(self, names: Iterable[str]) -> str:
        return ", ".join(map(self.quote, names))

    def users_out_on(self, initiators: Iterable[str]) -> str:
        return f"users out on{'' if self.many else ':'} {self.listed(initiators)}"


Describer = Callable[[Change, Voice], Iterable[Consequence]]


def consequences(change: Change, voice: Voice) -> Iterator[Consequence]:
    """What the change does, with the risky parts first."""
    old, new = Logout.of(change.before), Logout.of(change.after)
    yield from (Consequence(text, risky=True) for text in _risky(change, old, new, voice))
    yield from map(Consequence, _harmless(change, old, new, voice))


def change_in_words(before: Block, after: Block, quote: Quote) -> str:
    """What going from one block to the other does, in words that follow "it"."""
    change = Change.between(before, after)
    parts = [part.text for part in consequences(change, Voice(quote))]
    urls = change.difference.urls.added if not change.difference.hosts.added else ()
    return "; ".join([*parts, *(f"has the URL {quote(url)}" for url in urls)]) or "changes no event"


def drift_in_words(change: Change, quote: Quote) -> str:
    """A sentence on how one client differs from its file. `change` is what would put that back."""
    how = "; ".join(part.text for part in drift_consequences(change, Voice(quote)))
    return f"Unlike its file, it {how}."


def _risky(change: Change, old: Logout, new: Logout, voice: Voice) -> Iterator[str]:
    risks, s = change.risks, voice.s
    if Risk.TURNED_OFF in risks:
        yield f"turn{s} back-channel logout off"
    if Risk.INITIATORS_LOST in risks or change.losses:
        yield f"stop{s} logging {voice.users_out_on(change.losses)}"
    if Risk.NARROWED in risks:
        yield f"no longer cover{s} initiators that Auth0 adds in future"
    if Risk.UNKNOWN_MODE_REPLACED in risks:
        yield f"replace{s} the mode {voice.quote(old.mode)}, whose meaning is unknown"
    if Risk.HOST_CHANGED in risks:
        yield f"send{s} logout tokens to another host{_host_change(old, new, voice)}"
    if Risk.METADATA_SENT in risks:
        yield f"start{s} sending session metadata in logout tokens"
    if Risk.OVERWRITES_DRIFT in risks:
        yield f"overwrite{s} drift, {_what_is_lost(change, voice)}"


def _harmless(change: Change, old: Logout, new: Logout, voice: Voice) -> Iterator[str]:
    difference, s = change.difference, voice.s
    stays_on = not difference.on
    if stays_on and difference.urls and not difference.hosts.added:
        edit = _url_edit(old, new, voice) if voice.many else ""
        yield f"send{s} logout tokens to another URL on the same host{edit}"
    if stays_on and difference.session_metadata.removed:
        yield f"stop{s} sending session metadata"
    if difference.on.added:
        domains = voice.listed(map(_parent_domain, difference.hosts.added))
        where = f" at hosts under {domains}" if voice.many else ""
        everything = ", for all current and future initiators" if new.covers_all else ""
        yield f"turn{s} back-channel logout on{where}{everything}"
    if change.gains and (stays_on or not new.covers_all):
        yield f"start{s} logging {voice.users_out_on(change.gains)}"
    if stays_on and "all" in difference.mode.added:
        yield f"now cover{s} initiators that Auth0 adds in future"
    if kept := unknown_keys(change.after):
        yield f"keep{s} keys that logoutctl does not know: {voice.listed(map('.'.join, kept))}"
    if change.profile:
        yield f"get{s} this from the profile {voice.quote(change.profile)}"


def drift_consequences(change: Change, voice: Voice) -> Iterator[Consequence]:
    """How the tenant differs from the files. `change` is what would put that back."""
    difference, s = change.difference, voice.s
    has, does_not = ("have", "do not") if voice.many else ("has", "does not")
    if difference.on:
        is_off = bool(difference.on.added)
        yield Consequence(f"{has} logout {'off' if is_off else 'on'} in the tenant", risky=is_off)
        return
    if change.gains:
        yield Consequence(f"{does_not} log {voice.users_out_on(change.gains)}", risky=True)
    if change.losses:
        yield Consequence(f"also log{s} {voice.users_out_on(change.losses)}")
    if mode := difference.mode:
        yield Consequence(f"{has} the mode {voice.listed(mode.removed)}", risky="all" in mode.added)
    if difference.urls:
        urls = voice.listed(Logout.of(change.before).urls)
        yield Consequence(f"send{s} logout tokens to {urls}", risky=True)
    if metadata := difference.session_metadata:
        sends = f"send{s}" if metadata.removed else f"{does_not} send"
        yield Consequence(f"{sends} session metadata", risky=bool(metadata.removed))


def _what_is_lost(change: Change, voice: Voice) -> str:
    """The parts of the drift that this change takes back."""
    drift = Difference.between(change.base or {}, change.before, (*change.gains, *change.losses))
    write, live = change.difference, Logout.of(change.before)
    added = [name for name in change.losses if name in drift.initiators.added]
    removed = [name for name in change.gains if live.on and name in drift.initiators.removed]
    metadata = "on" if live.session_metadata else "off"
    lost = {
        "turning logout off": drift.on.removed and write.on.added,
        f"the move to {voice.listed(live.urls)}": live.on and drift.urls and write.urls,
        f"the switch to mode {voice.quote(live.mode)}": live.on and drift.mode and write.mode,
        f"the addition of {voice.listed(added)}": added,
        f"the removal of {voice.listed(removed)}": removed,
        f"turning session metadata {metadata}": live.on and drift.session_metadata and write.session_metadata,
    }
    parts = " and ".join(text for text, applies in lost.items() if applies)
    if not parts:
        return f"but keep{voice.s} all that it changed"
    return f"and so {'undo' if voice.many else 'undoes'} {parts}"


def _host_change(old: Logout, new: Logout, voice: Voice) -> str:
    if voice.many:
        return _url_edit(old, new, voice)
    return f": {voice.listed(sorted(new.hosts))} instead of {voice.listed(sorted(old.hosts))}"


def _url_edit(old: Logout, new: Logout, voice: Voice) -> str:
    """The part of the URL that changes, in whole words. URLs that are edited alike get the same text."""
    urls = (without_passwords(" ".join(logout.urls)) for logout in (old, new))
    before, after = (re.findall(r"[\w-]+|.", text, re.S) for text in urls)
    while before and after and before[0] == after[0]:
        del before[0], after[0]
    while before and after and before[-1] == after[-1]:
        del before[-1], after[-1]
    removed, added = "".join(before), "".join(after)
    if not removed:
        return f", adding {voice.quote(added)}" if added else ""
    if not added:
        return f", dropping {voice.quote(removed)}"
    return f", with {voice.quote(added)} in place of {voice.quote(removed)}"


def _parent_domain(host: str) -> str:
    return host.partition(".")[2] if host.count(".") > 1 and not host[-1].isdigit() else host
