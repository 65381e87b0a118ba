"""What a tenant starts with. A saved answer of GET /api/v2/clients is a valid seed."""

from typing import Any

from pydantic import BaseModel, field_validator

# Not a secret: it opens only a simulated tenant, and is the same in all of them.
SECRET = "simulated-secret"
OPERATOR = "sim-operator"
READER = "sim-reader"

_READ_SCOPES = ["read:clients", "read:logs", "read:users", "read:sessions", "read:refresh_tokens"]
_WRITE_SCOPES = [
    "create:clients",
    "update:clients",
    "delete:clients",
    "update:users",
    "delete:users",
    "delete:sessions",
    "delete:refresh_tokens",
]


class Credential(BaseModel, extra="forbid"):
    """An application that may use the Management API. It is not in the list of clients."""

    client_id: str
    scopes: list[str]
    client_secret: str | None = None
    public_key: str | None = None

    @field_validator("public_key")
    @classmethod
    def _is_pem(cls, key: str | None) -> str | None:
        if key is not None and "-----BEGIN" not in key:
            raise ValueError("must be a public key as PEM text")
        return key


BUILT_IN_CREDENTIALS = (
    Credential(client_id=OPERATOR, client_secret=SECRET, scopes=_READ_SCOPES + _WRITE_SCOPES),
    Credential(client_id=READER, client_secret=SECRET, scopes=_READ_SCOPES),
)


def operator_variables(origin: str) -> dict[str, str]:
    """What points a tool at the tenant, with every scope."""
    domain = origin.removeprefix("https://")  # auth0-deploy-cli puts that in front of whatever it is given.
    return {"AUTH0_DOMAIN": domain, "AUTH0_CLIENT_ID": OPERATOR, "AUTH0_CLIENT_SECRET": SECRET}


class SeedClient(BaseModel, extra="allow"):
    """A client to start with. It is not checked, so that it can have any odd shape that real ones do."""

    name: str
    client_id: str | None = None


class Seed(BaseModel):
    """The content of a seed file."""

    clients: list[SeedClient]
    credentials: list[Credential] = []
    extra_initiators: list[str] = []
    session_metadata: dict[str, Any] = {"device": "simulated"}
