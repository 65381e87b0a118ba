"""The block that a PATCH sends. Its shape is that of `oidc_logout` in schemas/client.schema.json."""

from typing import Literal

from reconciler.model.frozen import Frozen
from reconciler.model.logout import Block, unknown_keys


class Initiators(Frozen):
    mode: Literal["custom", "all"]
    selected_initiators: list[str] | None = None


class SessionMetadata(Frozen):
    include: bool


class OidcLogout(Frozen):
    backchannel_logout_urls: list[str]
    backchannel_logout_initiators: Initiators | None = None
    backchannel_logout_session_metadata: SessionMetadata | None = None


def block_to_send(desired: Block, live: Block) -> Block:
    """The desired block, with the live one's unknown keys. One inside a part that is dropped goes too."""
    after = OidcLogout.model_validate(desired).model_dump(exclude_none=True)
    for (key, *inner), value in unknown_keys(live).items():
        if not inner:
            after[key] = value
        elif key in after:
            after[key][inner[0]] = value
    return after
