"""The base of every value that is read from a file or an answer."""

from pydantic import BaseModel, ConfigDict


class Frozen(BaseModel):
    # A command pays only for the validators that it uses.
    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)
