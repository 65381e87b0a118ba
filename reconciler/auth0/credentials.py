"""Credentials, from the variables that auth0-deploy-cli uses."""

import re
import time
import uuid
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from reconciler.model.diagnostics import Failure, error
from reconciler.model.domain import Domain

_ALGORITHMS = ("RS256", "RS384", "RS512", "PS256", "PS384", "PS512", "ES256", "ES384")
_ASSERTION_SECONDS = 60

_Proof = Callable[[], dict[str, str]]


@dataclass(frozen=True)
class Credentials:
    """Holds either a ready `access_token`, or a `proof` of the client's identity to trade for one."""

    domain: Domain
    audience: str
    access_token: str | None = field(default=None, repr=False)
    proof: _Proof | None = field(default=None, repr=False)
    algorithm: str | None = None  # Of a signing key.

    @classmethod
    def from_environment(cls, environ: Mapping[str, str]) -> "Credentials":
        # CI systems pass an unset secret as "", and a pasted one often ends in a line break.
        values = {name: value.strip() for name, value in environ.items() if name.startswith("AUTH0_")}
        domain = _domain(values.get("AUTH0_DOMAIN"))
        audience = values.get("AUTH0_AUDIENCE") or f"https://{domain.name}/api/v2/"
        if token := values.get("AUTH0_ACCESS_TOKEN"):
            if not re.fullmatch(r"[!-~]+", token):
                message = "AUTH0_ACCESS_TOKEN holds a space or a character that no token has"
                raise Failure(error(message, 'Give the token alone, without "Bearer".'))
            return cls(domain, audience, access_token=token)
        proof, algorithm = _proof(values, domain)
        return cls(domain, audience, proof=proof, algorithm=algorithm)


def _domain(text: str | None) -> Domain:
    if not text:
        advice = "Set it to your tenant, such as acme.eu.auth0.com. To try without one, run `logoutctl demo`."
        raise Failure(error(f"AUTH0_DOMAIN is {'not set' if text is None else 'empty'}", advice))
    try:
        return Domain.parse(text)
    except ValueError as problem:
        raise Failure(error(f"AUTH0_DOMAIN {problem}")) from None


def _proof(values: Mapping[str, str], domain: Domain) -> tuple[_Proof, str | None]:
    if client_id := values.get("AUTH0_CLIENT_ID"):
        if secret := values.get("AUTH0_CLIENT_SECRET"):
            return (lambda: {"client_id": client_id, "client_secret": secret}), None
        if key_path := values.get("AUTH0_CLIENT_SIGNING_KEY_PATH"):
            algorithm = values.get("AUTH0_CLIENT_SIGNING_ALGORITHM") or "RS256"
            return _private_key_jwt(client_id, domain, Path(key_path), algorithm), algorithm
    lacking = "AUTH0_CLIENT_SECRET" if client_id else "AUTH0_CLIENT_ID"
    state = f"{lacking} is {'empty' if lacking in values else 'not set'}"
    advice = "Set AUTH0_CLIENT_ID with AUTH0_CLIENT_SECRET or AUTH0_CLIENT_SIGNING_KEY_PATH."
    message = f"the credentials are missing or incomplete: {state}"
    raise Failure(error(message, advice, "Or set AUTH0_ACCESS_TOKEN."))


def _private_key_jwt(client_id: str, domain: Domain, path: Path, algorithm: str) -> _Proof:
    from joserfc import errors, jwk, jwt  # noqa: PLC0415  (slow, and most runs have a secret)

    if algorithm not in _ALGORITHMS:
        raise Failure(error(f"AUTH0_CLIENT_SIGNING_ALGORITHM must be one of {', '.join(_ALGORITHMS)}"))

    def sign() -> dict[str, str]:
        now = int(time.time())
        claims = {
            "iss": client_id,
            "sub": client_id,
            "aud": f"https://{domain.name}/",
            "jti": uuid.uuid4().hex,
            "iat": now,
            "exp": now + _ASSERTION_SECONDS,
        }
        return {
            "client_id": client_id,
            "client_assertion_type": "urn:ietf:params:oauth:client-assertion-type:jwt-bearer",
            "client_assertion": jwt.encode({"alg": algorithm}, claims, key, algorithms=[algorithm]),
        }

    # Neither message names the path, because people paste the key itself into this variable.
    try:
        key = (jwk.ECKey if algorithm.startswith("ES") else jwk.RSAKey).import_key(path.read_bytes())
        sign()
    except OSError as problem:
        message = f"can't read the file at AUTH0_CLIENT_SIGNING_KEY_PATH: {problem.strerror}"
        raise Failure(error(message)) from None
    except (ValueError, TypeError, errors.JoseError):
        message = f"the file at AUTH0_CLIENT_SIGNING_KEY_PATH is not a private key for {algorithm}"
        raise Failure(error(message, "It must be PEM, with no passphrase.")) from None
    return sign
