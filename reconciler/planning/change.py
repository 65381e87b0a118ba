"""One client's change, and its consequences for users."""

from collections.abc import Iterable
from enum import StrEnum
from typing import Any

from pydantic import Field

from reconciler.model.clients import DesiredClient, LiveClient
from reconciler.model.frozen import Frozen
from reconciler.model.logout import KNOWN_INITIATORS, URLS, Block, Logout, aspect
from reconciler.planning.difference import Difference
from reconciler.planning.request_body import block_to_send


class Risk(StrEnum):
    """Why a change needs a second look."""

    TURNED_OFF = "turned-off"
    INITIATORS_LOST = "initiators-lost"
    NARROWED = "narrowed"
    UNKNOWN_MODE_REPLACED = "unknown-mode-replaced"
    HOST_CHANGED = "host-changed"
    METADATA_SENT = "metadata-sent"
    OVERWRITES_DRIFT = "overwrites-drift"


_WEAKENING = {Risk.TURNED_OFF, Risk.INITIATORS_LOST, Risk.NARROWED, Risk.UNKNOWN_MODE_REPLACED}


def _difference_of_saved(change: dict[str, Any]) -> Difference:
    """A saved plan holds only the blocks, so the difference is worked out again."""
    names = (*KNOWN_INITIATORS, *change["gains"], *change["losses"])
    return Difference.between(change["before"], change["after"], names)


class Change(Frozen):
    """One client going from the block `before` to the block `after`. `source` is its file."""

    client_id: str
    name: str
    source: str
    before: Block
    after: Block
    gains: tuple[str, ...]
    losses: tuple[str, ...]
    risks: tuple[Risk, ...]
    base: Block | None = None  # What the files said at the base, where the tenant has moved away from that.
    profile: str | None = None  # The one that this change comes from.
    difference: Difference = Field(default_factory=_difference_of_saved, exclude=True, repr=False)

    @classmethod
    def of_client(
        cls, desired: DesiredClient, live: LiveClient, initiators: Iterable[str], last_in_sync: Block | None
    ) -> "Change":
        """The change that gives a client its file's block. Mode `all` stands for the `initiators`."""
        after = block_to_send(desired.block, live.block)
        was_edited = last_in_sync is not None and Logout.of(last_in_sync) != live.logout
        is_from_profile = _comes_from_the_profile(desired, last_in_sync or live.block)
        return _assessed(
            Difference.between(live.block, after, initiators),
            client_id=live.client_id,
            name=live.name,
            source=desired.place.file,
            before=live.block,
            after=after,
            base=last_in_sync if was_edited else None,
            profile=desired.profile if is_from_profile else None,
        )

    @classmethod
    def between(cls, before: Block, after: Block) -> "Change":
        """A change of no client, to be put into words."""
        difference = Difference.between(before, after, KNOWN_INITIATORS)
        return _assessed(difference, client_id="", name="", source="", before=before, after=after)

    def with_blocks(self, before: Block, after: Block) -> "Change":
        """Another change of the same client."""
        difference = Difference.between(before, after, (*KNOWN_INITIATORS, *self.gains, *self.losses))
        return _assessed(difference, **self._client, before=before, after=after)

    def inverse(self) -> "Change":
        return _assessed(self.difference.inverse(), **self._client, before=self.after, after=self.before)

    def assessed_again(self) -> "Change":
        """With gains, losses and risks that follow from its blocks, whatever a saved plan said of them."""
        blocks = {"before": self.before, "after": self.after, "base": self.base}
        return _assessed(self.difference, **self._client, **blocks, profile=self.profile)

    @property
    def _client(self) -> dict[str, str]:
        return {"client_id": self.client_id, "name": self.name, "source": self.source}

    @property
    def patch(self) -> dict[str, Block]:
        # Auth0 replaces the block whole, so unchanged keys are sent too.
        return {"oidc_logout": self.after}

    @property
    def weakens(self) -> bool:
        return not _WEAKENING.isdisjoint(self.risks)


def _assessed(difference: Difference, **fields: Any) -> Change:
    """A field that is None stays unset, and so out of a saved plan, which version 0.1 can then open."""
    return Change(
        **{name: value for name, value in fields.items() if value is not None},
        gains=difference.initiators.added,
        losses=difference.initiators.removed,
        risks=_risks(difference, overwrites_drift=fields.get("base") is not None),
        difference=difference,
    )


def _comes_from_the_profile(desired: DesiredClient, before: Block) -> bool:
    """Whether the client differs from `before` in a key that its profile gives it."""
    given = (key for key, setting in desired.settings.items() if setting.is_from_profile)
    in_effect = (key for key in given if desired.logout.on or key == URLS)
    return any(aspect(before, key) != aspect(desired.block, key) for key in in_effect)


def _risks(difference: Difference, *, overwrites_drift: bool) -> tuple[Risk, ...]:
    stays_on, mode = not difference.on, difference.mode
    replaces_unknown_mode = bool(set(mode.removed) - {"custom", "all"}) and "all" not in mode.added
    applies = {
        Risk.TURNED_OFF: difference.on.removed,
        Risk.INITIATORS_LOST: stays_on and difference.initiators.removed,
        Risk.NARROWED: stays_on and "all" in mode.removed,
        Risk.UNKNOWN_MODE_REPLACED: stays_on and replaces_unknown_mode,
        Risk.HOST_CHANGED: stays_on and difference.hosts.added,
        Risk.METADATA_SENT: difference.session_metadata.added,
        Risk.OVERWRITES_DRIFT: overwrites_drift,
    }
    return tuple(risk for risk in Risk if applies[risk])
