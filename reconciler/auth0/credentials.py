"""Credentials, from the variables that auth0-deploy-cli and Terraform use.

Each AUTH0_X may also be set for one environment, as AUTH0_STAGING_X. Sets are never mixed, and each is sent
only to the tenant in its own DOMAIN variable.
"""

import re
import time
import uuid
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from reconciler.auth0.cli_login import stored_token
from reconciler.model.diagnostics import Failure, error, quoted
from reconciler.model.domain import Domain
from reconciler.model.suggestions import suggest

_ALGORITHMS = ("RS256", "RS384", "RS512", "PS256", "PS384", "PS512", "ES256", "ES384")
_ASSERTION_SECONDS = 60

_NAMES = (
    "DOMAIN",
    "AUDIENCE",
    "CLI_LOGIN",
    "ACCESS_TOKEN",
    "CLIENT_ID",
    "CLIENT_SECRET",
    "CLIENT_SIGNING_KEY_PATH",
    "CLIENT_SIGNING_ALGORITHM",
    # Terraform's. They count only where ours give no way in.
    "API_TOKEN",
    "CLIENT_ASSERTION_PRIVATE_KEY",
    "CLIENT_ASSERTION_SIGNING_ALG",
)
_OPTIONAL = ("AUDIENCE", "CLIENT_SIGNING_ALGORITHM", "CLIENT_ASSERTION_SIGNING_ALG")


@dataclass(frozen=True)
class VariableSet:
    """The variables that share a prefix: the plain AUTH0_ ones, or one environment's."""

    prefix: str
    values: Mapping[str, str] = field(repr=False)

    @classmethod
    def of(cls, environ: Mapping[str, str], environment: str | None = None) -> "VariableSet":
        prefix = f"AUTH0_{re.sub(r'[^A-Z0-9]', '_', environment.upper())}_" if environment else "AUTH0_"
        # CI systems pass an unset secret as "", and a pasted one often ends in a line break.
        values = {name: environ[prefix + name].strip() for name in _NAMES if prefix + name in environ}
        if values.get("CLI_LOGIN", "").lower() in ("false", "0"):
            del values["CLI_LOGIN"]
        return cls(prefix, values)

    @property
    def is_given(self) -> bool:
        return any(value for name, value in self.values.items() if name not in _OPTIONAL)

    @property
    def tenant(self) -> str | None:
        with suppress(ValueError):
            return Domain.parse(self.get("DOMAIN")).name
        return None

    def get(self, name: str) -> str:
        return self.values.get(name, "")

    def lacks(self, name: str) -> str:
        return f"{self.prefix}{name} is {'empty' if name in self.values else 'not set'}"


@dataclass(frozen=True)
class Credentials:
    """How to get into one tenant: a ready `access_token`, or a `proof` of identity to trade for one."""

    domain: Domain
    audience: str
    access_token: str | None = field(default=None, repr=False)
    proof: Callable[[], dict[str, str]] | None = field(default=None, repr=False)
    algorithm: str | None = None  # Of a signing key.
    prefix: str = "AUTH0_"
    token_variable: str = "ACCESS_TOKEN"

    @classmethod
    def from_environment(cls, environ: Mapping[str, str]) -> "Credentials":
        """The credentials in the plain AUTH0_ variables."""
        return _credentials(VariableSet.of(environ))

    @classmethod
    def for_tenant(cls, environ: Mapping[str, str], environment: str, tenant: str) -> "Credentials":
        """The credentials in the plain variables if those are for this tenant, else the environment's own."""
        plain, own = VariableSet.of(environ), VariableSet.of(environ, environment)
        variables = own if own.is_given and plain.tenant != tenant else plain
        if not variables.is_given:
            message = f"environment {quoted(environment)} has no credentials: {plain.lacks('DOMAIN')}"
            advice = f"Set {own.prefix}DOMAIN to {tenant}, and one of these:"
            for_one = f"For one tenant at a time, the same names work with {plain.prefix} for {own.prefix}."
            raise Failure(error(message, advice, *_ways_in(own.prefix), for_one))
        if (found := _domain(variables).name) != tenant:
            wanted = f"environment {quoted(environment)} is {tenant}"
            message = f"{variables.prefix}DOMAIN is {found}, but {wanted}"
            advice = f"No request was sent. Set {own.prefix}DOMAIN to that tenant, and one of these:"
            raise Failure(error(message, advice, *_ways_in(own.prefix)))
        return _credentials(variables)

    @property
    def is_cli_login(self) -> bool:
        return self.token_variable == "CLI_LOGIN"

    def with_own_names(self, advice: str) -> str:
        """Advice that speaks of the plain variables, with the names of those that were used."""
        advice = advice.replace("AUTH0_ACCESS_TOKEN", f"AUTH0_{self.token_variable}")
        return re.sub(rf"\bAUTH0_(?=({'|'.join(_NAMES)})\b)", self.prefix, advice)


def _credentials(variables: VariableSet) -> Credentials:
    domain, prefix = _domain(variables), variables.prefix
    tenant = Credentials(domain, variables.get("AUDIENCE") or f"https://{domain.name}/api/v2/", prefix=prefix)
    client_id, secret = variables.get("CLIENT_ID"), variables.get("CLIENT_SECRET")
    if variables.get("CLI_LOGIN"):
        return _with_cli_login(tenant, variables)
    if variables.get("ACCESS_TOKEN"):
        return _with_token(tenant, variables, "ACCESS_TOKEN")
    if client_id and secret:
        return replace(tenant, proof=lambda: {"client_id": client_id, "client_secret": secret})
    if client_id and variables.get("CLIENT_SIGNING_KEY_PATH"):
        source = f"the file at {prefix}CLIENT_SIGNING_KEY_PATH"
        try:
            pem = Path(variables.get("CLIENT_SIGNING_KEY_PATH")).read_bytes()
        except OSError as problem:  # The path is not shown, because people paste the key itself there.
            raise Failure(error(f"can't read {source}: {problem.strerror}")) from None
        return _with_key(tenant, variables, pem, source, "CLIENT_SIGNING_ALGORITHM")
    if variables.get("API_TOKEN"):
        return _with_token(tenant, variables, "API_TOKEN")
    if client_id and (text := variables.get("CLIENT_ASSERTION_PRIVATE_KEY")):
        pem, source = text.encode(errors="replace"), f"{prefix}CLIENT_ASSERTION_PRIVATE_KEY"
        return _with_key(tenant, variables, pem, source, "CLIENT_ASSERTION_SIGNING_ALG")
    lacking = variables.lacks("CLIENT_SECRET" if client_id else "CLIENT_ID")
    message = f"the credentials are missing or incomplete: {lacking}"
    raise Failure(error(message, "Set one of these:", *_ways_in(prefix)))


def _ways_in(prefix: str) -> list[str]:
    return [
        f"- {prefix}CLI_LOGIN=true, to use the token of `auth0 login`",
        f"- {prefix}CLIENT_ID and {prefix}CLIENT_SECRET",
        f"- {prefix}CLIENT_ID and {prefix}CLIENT_SIGNING_KEY_PATH",
        f"- {prefix}CLIENT_ID and {prefix}CLIENT_ASSERTION_PRIVATE_KEY",
        f"- {prefix}ACCESS_TOKEN or {prefix}API_TOKEN",
    ]


def _domain(variables: VariableSet) -> Domain:
    if not variables.get("DOMAIN"):
        advice = ["Set it to your tenant, such as acme.eu.auth0.com, and set one of these:"]
        advice += [*_ways_in(variables.prefix), "To try without a tenant, run:"]
        raise Failure(error(variables.lacks("DOMAIN"), *advice, command=suggest("demo")))
    try:
        return Domain.parse(variables.get("DOMAIN"))
    except ValueError as problem:
        raise Failure(error(f"{variables.prefix}DOMAIN {problem}")) from None


def _with_cli_login(tenant: Credentials, variables: VariableSet) -> Credentials:
    variable = f"{variables.prefix}CLI_LOGIN"
    if variables.get("CLI_LOGIN").lower() not in ("true", "1"):
        raise Failure(error(f"{variable} must be true or false"))
    token = stored_token(tenant.domain.name, variable)
    return replace(tenant, access_token=token, token_variable="CLI_LOGIN")


def _with_token(tenant: Credentials, variables: VariableSet, name: str) -> Credentials:
    if not re.fullmatch(r"[!-~]+", variables.get(name)):
        message = f"{variables.prefix}{name} holds a space or a character that no token has"
        raise Failure(error(message, 'Give the token alone, without "Bearer".'))
    return replace(tenant, access_token=variables.get(name), token_variable=name)


def _with_key(
    tenant: Credentials, variables: VariableSet, pem: bytes, source: str, algorithm_variable: str
) -> Credentials:
    """Credentials that use Private Key JWT. `source` says where the key came from."""
    from joserfc import errors, jwk, jwt  # noqa: PLC0415  (only runs with a key need the crypto libraries)

    client_id, algorithm = variables.get("CLIENT_ID"), variables.get(algorithm_variable) or "RS256"
    if algorithm not in _ALGORITHMS:
        message = f"{variables.prefix}{algorithm_variable} must be one of {', '.join(_ALGORITHMS)}"
        raise Failure(error(message))

    def sign() -> dict[str, str]:
        now = int(time.time())
        claims = {
            "iss": client_id,
            "sub": client_id,
            "aud": f"https://{tenant.domain.name}/",
            "jti": uuid.uuid4().hex,
            "iat": now,
            "exp": now + _ASSERTION_SECONDS,
        }
        return {
            "client_id": client_id,
            "client_assertion_type": "urn:ietf:params:oauth:client-assertion-type:jwt-bearer",
            "client_assertion": jwt.encode({"alg": algorithm}, claims, key, algorithms=[algorithm]),
        }

    try:
        key = (jwk.ECKey if algorithm.startswith("ES") else jwk.RSAKey).import_key(pem)
        sign()  # Only signing shows whether the key fits the algorithm.
    except (ValueError, TypeError, errors.JoseError):
        message = f"{source} is not a private key for {algorithm}"
        raise Failure(error(message, "It must be PEM, with no passphrase.")) from None
    return replace(tenant, proof=sign, algorithm=algorithm)
