"""The logout tokens that an application must refuse, each with one defect.

A new kind is one more row: in FORGED if anybody could make it, and in FLAWED if it takes the tenant's
signature or the client's secret. The probe sends every row, and reports it as "rejects <defect>".
"""

import json
from collections.abc import Callable, Iterator
from typing import NamedTuple

from reconciler.model.logout import LOGOUT_EVENT
from reconciler.probe.forger import FOREIGN_KID, Forger
from reconciler.sim_control.remote import Json

# Makes a bad token from the claims of a valid one.
Maker = Callable[[Forger, Json], str]

_EXPIRED_FOR = 360  # Five minutes of leeway are usual, and pass.
_NO_KID = " (no kid)"  # A library may look for a key in another way when the token names none.


class BadToken(NamedTuple):
    """One token to send. Those with the same `defect` are one check, in which `variant` tells them apart."""

    defect: str
    variant: str
    make: Maker

    @property
    def check(self) -> str:
        return f"rejects {self.defect}"


def _signed(*without: str, alg: str = "RS256", with_kid: bool = True, **changes: object) -> Maker:
    def make(forger: Forger, claims: Json) -> str:
        kept = {name: value for name, value in claims.items() if name not in without}
        return forger.sign(kept | changes, alg=alg, with_kid=with_kid)

    return make


def _with_a_suffix(claim: str) -> Maker:
    return lambda forger, claims: forger.sign(claims | {claim: f"{claims[claim]}another"})


def _with_the_foreign_iss(forger: Forger, claims: Json) -> str:
    return forger.sign(claims | {"iss": forger.foreign_issuer})


def _expired(*, age: int) -> Maker:
    def make(forger: Forger, claims: Json) -> str:
        return forger.sign(claims | {"iat": claims["iat"] - age, "exp": claims["iat"] - _EXPIRED_FOR})

    return make


def _unsigned(ending: str = ".", **header: object) -> Maker:
    return lambda forger, claims: forger.unsigned(claims, **header) + ending


def _foreign(**header: object) -> Maker:
    return lambda forger, claims: forger.with_foreign_key(claims, **header)


def _own_key_in(header: str) -> Maker:
    def make(forger: Forger, claims: Json) -> str:
        return forger.with_foreign_key(claims, kid=FOREIGN_KID, **{header: forger.key_reference(header)})

    return make


def _from_the_foreign_issuer(forger: Forger, claims: Json) -> str:
    return forger.with_foreign_key(claims | {"iss": forger.foreign_issuer}, kid=FOREIGN_KID)


def _public_key_as_secret(form: str, bits: int, **header: object) -> Maker:
    return lambda forger, claims: forger.with_secret(claims, forger.public_key_forms[form], bits, **header)


def _empty_secret(**header: object) -> Maker:
    return lambda forger, claims: forger.with_secret(claims, b"", 256, **header)


def _borrowed_signature(forger: Forger, claims: Json) -> str:
    header, _, signature = forger.sign(claims | {"sub": "nobody", "sid": "nothing"}).split(".")
    return f"{header}.{forger.unsigned(claims).split('.')[1]}.{signature}"


def _claims_beside_a_signature(forger: Forger, claims: Json) -> str:
    """A JWS in JSON form that verifies, but yields unsigned claims to whoever splits it at its dots."""
    harmless = forger.sign(claims | {"sub": "nobody", "sid": "nothing", "events": {}})
    parts = dict(zip(("protected", "payload", "signature"), harmless.split("."), strict=True))
    return json.dumps({"x": f".{forger.unsigned(claims).split('.')[1]}."} | parts)


def _forged_algorithms(remark: str, **header: object) -> Iterator[BadToken]:
    """The forged tokens that are not RS256, with this change to their header."""
    for spelling in ("none", "None", "nOnE"):
        yield BadToken("alg: none", spelling + remark, _unsigned(".", alg=spelling, **header))
    yield BadToken("alg: none", f"no alg at all{remark}", _unsigned(".", alg=None, **header))
    makers = {}
    for bits in (256, 384, 512):
        makers[f"HS{bits} with the public key"] = _public_key_as_secret("PEM", bits, **header)
    for form in ("trimmed PEM", "PKCS #1", "DER", "JWK"):
        makers[f"HS256 with the public key as {form}"] = _public_key_as_secret(form, 256, **header)
    makers["HS256 with an empty secret"] = _empty_secret(**header)
    makers["ES256 with a signature of zeros"] = _unsigned("." + "A" * 86, alg="ES256", **header)
    makers["an unknown one"] = _foreign(alg="XS256", **header)
    for variant, make in makers.items():
        yield BadToken("another algorithm", variant + remark, make)


def _signed_algorithms(remark: str, *, with_kid: bool) -> Iterator[BadToken]:
    """The tokens that are not RS256, but have the tenant's signature or the client's."""
    for alg in ("RS384", "RS512", "PS256", "HS256", "HS384", "HS512"):
        variant = f"{alg} with the client secret" if alg.startswith("HS") else alg
        yield BadToken("another algorithm", variant + remark, _signed(alg=alg, with_kid=with_kid))


# An application that accepts one of these lets anybody log its users out, so --allow never covers that.
FORGED = (
    BadToken("a wrong key", "under the tenant's kid", _foreign()),
    BadToken("a wrong key", "with no kid", _foreign(kid=None)),
    BadToken("an unknown kid", "with another key", _foreign(kid=FOREIGN_KID)),
    BadToken("an unknown kid", "that names an empty file", _empty_secret(kid="../" * 10 + "dev/null")),
    *(BadToken("a key in its own header", name, _own_key_in(name)) for name in ("jwk", "x5c", "jku", "x5u")),
    BadToken("another issuer's key", "", _from_the_foreign_issuer),
    BadToken("a bad signature", "an empty one", _unsigned()),
    BadToken("a bad signature", "none at all", _unsigned("")),
    BadToken("a bad signature", "another token's", _borrowed_signature),
    BadToken("a bad signature", "another token's, in JSON form", _claims_beside_a_signature),
    *_forged_algorithms(""),
    *_forged_algorithms(_NO_KID, kid=None),
)
FLAWED = (
    *_signed_algorithms("", with_kid=True),
    *_signed_algorithms(_NO_KID, with_kid=False),
    BadToken("a wrong iss", "another one", _with_the_foreign_iss),
    BadToken("a wrong iss", "the right one with a suffix", _with_a_suffix("iss")),
    BadToken("a wrong iss", "none at all", _signed("iss")),
    BadToken("a wrong aud", "another one", _signed(aud="another-client")),
    BadToken("a wrong aud", "the right one with a suffix", _with_a_suffix("aud")),
    BadToken("a wrong aud", "none at all", _signed("aud")),
    BadToken("an expired token", "six minutes ago", _expired(age=_EXPIRED_FOR + 120)),
    BadToken("an expired token", "one whose iat is recent", _expired(age=0)),
    *(BadToken(f"no {claim}", "", _signed(claim)) for claim in ("exp", "iat", "jti")),
    BadToken("a nonce", "an ID token's", _signed(nonce="from-an-id-token")),
    BadToken("a nonce", "an empty one", _signed(nonce="")),
    BadToken("no event", "an empty events claim", _signed(events={})),
    BadToken("no event", "no events claim at all", _signed("events")),
    BadToken("another event", "", _signed(events={"http://schemas.openid.net/event/something-else": {}})),
    BadToken("a null event", "", _signed(events={LOGOUT_EVENT: None})),
    BadToken("neither sub nor sid", "", _signed("sub", "sid")),
    BadToken("an ID token", "", _signed("events", "jti")),
    BadToken("five segments", "", lambda forger, claims: f"{forger.sign(claims)}.bW9yZQ.c3RpbGw"),
    BadToken("not a JWT", "", lambda *_: "not-a-jwt"),
)
BAD_TOKENS = (*FORGED, *FLAWED)
