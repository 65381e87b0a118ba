"""Makes logout tokens, with the tenant's signature or with a foreign key that nobody should trust."""

import base64
import hmac
import json
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache, cached_property

from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import padding, rsa
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat
from joserfc.jwk import RSAKey
from starlette.responses import JSONResponse, PlainTextResponse
from starlette.routing import Route, Router

from reconciler.sim_control.remote import Json, RemoteTenant
from reconciler.simulator.server import serve
from reconciler.simulator.tls import Certificate, self_signed

FOREIGN_KID = "a-key-that-the-issuer-lacks"


class Forger:
    """Makes tokens. `sign` has the tenant sign one, and the other methods need no secret of the tenant's.

    Forged tokens are put together by hand, because a JOSE library rightly refuses to make most of them.
    """

    def __init__(self, tenant: RemoteTenant, certificate: Certificate | None, stack: ExitStack) -> None:
        self.sign = tenant.sign
        self._tenant = tenant
        self._certificate = certificate
        self._stack = stack

    @cached_property
    def foreign_issuer(self) -> str:
        """The URL of an issuer with the foreign key. It runs from its first use until `stack` closes."""
        return self._stack.enter_context(_serve_foreign_issuer(self._certificate))

    @cached_property
    def _tenant_jwk(self) -> Json:
        return dict(self._tenant.keys()["keys"][0])

    def unsigned(self, claims: Json, **header: object) -> str:
        """A token's first two segments. `header` changes the tenant's usual one, and None removes a key."""
        header = {"alg": "RS256", "typ": "JWT", "kid": self._tenant_jwk["kid"]} | header
        header = {name: value for name, value in header.items() if value is not None}
        return ".".join(_segment(json.dumps(part).encode()) for part in (header, claims))

    def with_foreign_key(self, claims: Json, **header: object) -> str:
        text = self.unsigned(claims, **header)
        return f"{text}.{_segment(_foreign_key().sign(text.encode(), padding.PKCS1v15(), hashes.SHA256()))}"

    def with_secret(self, claims: Json, secret: bytes, bits: int, **header: object) -> str:
        text = self.unsigned(claims, alg=f"HS{bits}", **header)
        return f"{text}.{_segment(hmac.digest(secret, text.encode(), f'sha{bits}'))}"

    @cached_property
    def public_key_forms(self) -> dict[str, bytes]:
        """The tenant's public key, in the forms in which a receiver may hold it."""
        key = RSAKey.import_key(self._tenant_jwk).public_key
        pem = key.public_bytes(Encoding.PEM, PublicFormat.SubjectPublicKeyInfo)
        return {
            "PEM": pem,
            "trimmed PEM": pem.strip(),
            "PKCS #1": key.public_bytes(Encoding.PEM, PublicFormat.PKCS1),
            "DER": key.public_bytes(Encoding.DER, PublicFormat.SubjectPublicKeyInfo),
            "JWK": json.dumps(self._tenant_jwk, separators=(",", ":")).encode(),
        }

    def key_reference(self, name: str) -> object:
        """The value of a header that holds the foreign key, or says where it is."""
        return {
            "jwk": _foreign_jwk(),
            "x5c": [base64.b64encode(self_signed(_foreign_key()).public_bytes(Encoding.DER)).decode()],
            "jku": f"{self.foreign_issuer}.well-known/jwks.json",
            "x5u": f"{self.foreign_issuer}certificate.pem",
        }[name]


@contextmanager
def _serve_foreign_issuer(certificate: Certificate | None) -> Iterator[str]:
    """Publishes the foreign key on a loopback port of its own, and yields that issuer's URL."""
    router = Router()
    with serve(router, certificate=certificate) as address:
        issuer = f"{address.replace('127.0.0.1', 'localhost')}/"
        discovery = {"issuer": issuer, "jwks_uri": f"{issuer}.well-known/jwks.json"}
        pem = self_signed(_foreign_key()).public_bytes(Encoding.PEM)
        router.routes += [
            Route("/.well-known/openid-configuration", JSONResponse(discovery)),
            Route("/.well-known/jwks.json", JSONResponse({"keys": [_foreign_jwk()]})),
            Route("/certificate.pem", PlainTextResponse(pem)),
        ]
        yield issuer


@cache
def _foreign_key() -> rsa.RSAPrivateKey:
    return rsa.generate_private_key(public_exponent=65537, key_size=2048)


def _foreign_jwk() -> Json:
    key = RSAKey.import_key(_foreign_key().public_key(), {"kid": FOREIGN_KID, "use": "sig", "alg": "RS256"})
    return dict(key.as_dict())


def _segment(content: bytes) -> str:
    return base64.urlsafe_b64encode(content).decode().rstrip("=")
