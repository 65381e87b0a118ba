"""Applications that look right at first, and are not."""

import base64
import hmac
import json
import time
from contextlib import suppress

import httpx
import pytest
from cryptography import x509
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat
from joserfc import jws
from joserfc.errors import JoseError
from joserfc.jwk import RSAKey
from starlette.responses import RedirectResponse, Response

from reconciler.simulator.seed import SECRET
from tests.probe.conftest import LOGIN, PAGES, having
from tests.support.application import Application, decoded

STAYS_OUT = "keeps the user logged out"


class MarksTheUser(Application):
    """Notes who is logged out, and drops the note at that user's next login."""

    def admits(self, claims, tokens):
        self.logged_out.discard(claims["sub"])
        return True

    def end_sessions(self, claims):
        self.logged_out.add(claims["sub"])

    def me(self, request):
        session = self.sessions.get(request.cookies.get("session"))
        return Response(status_code=200 if session and session["sub"] not in self.logged_out else 401)


class DropsAMarkedSession(MarksTheUser):
    """Deletes a marked session when it sees one. So only a cookie that was kept away comes back."""

    def me(self, request):
        response = super().me(request)
        if response.status_code == 401:
            self.sessions.pop(request.cookies.get("session"), None)
        return response


class Forgets(Application):
    def end_sessions(self, claims):
        for session in self.sessions.values():
            if session["sid"] == claims.get("sid"):
                session["out_until"] = time.monotonic() + 3

    def me(self, request):
        session = self.sessions.get(request.cookies.get("session"))
        return Response(
            status_code=200 if session and session.get("out_until", 0) < time.monotonic() else 401
        )


class RemembersMe(Application):
    def callback(self, request):
        response = super().callback(request)
        response.set_cookie("remember", "me")
        return response

    def me(self, request):
        return Response() if request.cookies.get("session") in self.sessions else RedirectResponse("/other")

    def other(self, request):
        if "remember" not in request.cookies:
            return RedirectResponse("/login")
        self.sessions["restored"] = {"sid": None, "sub": None}
        return Response(headers={"Set-Cookie": "session=restored; Path=/"})


class RemembersMeAtTheLogin(RemembersMe):
    me = Application.me

    def login(self, request):
        return self.other(request) if "remember" in request.cookies else super().login(request)


@pytest.mark.parametrize(
    ("application", "flags", "check", "words"),
    [
        (MarksTheUser, [], STAYS_OUT, "came back with the old cookie"),
        (MarksTheUser, ["--user", "a@example.com"], STAYS_OUT, "came back with the old cookie"),
        (DropsAMarkedSession, [], STAYS_OUT, "came back with the old cookie"),
        (RemembersMe, [], "accepts a valid token", "the session is still alive"),
        (RemembersMeAtTheLogin, [], STAYS_OUT, "the login page restored"),
    ],
)
def test_a_logout_that_does_not_last_fails(probe, application, flags, check, words):
    verdict, checks = probe(application, *flags, only=[check])
    assert (verdict, having(checks, "fail")) == ("fail", {check})
    assert words in checks[check]["detail"]


def test_a_logout_that_is_forgotten_after_three_seconds_fails_with_the_default_waits(cli, start):
    code, out, _ = cli("probe", start(Forgets).url, *PAGES)
    assert code == 1
    assert f"fail {STAYS_OUT}" in " ".join(out.split())
    assert "Failed: 1 check." in out


def verifies(token, public_key):
    """By RS256, whatever else the header holds."""
    with suppress(JoseError, ValueError):
        registry = jws.JWSRegistry(algorithms=["RS256"], strict_check_header=False)
        registry.max_header_length = 10_000
        return bool(jws.deserialize_compact(token, RSAKey.import_key(public_key), registry=registry))
    return False


def has_mac(token, secret, digest="sha256"):
    text, _, signature = token.rpartition(".")
    return (
        base64.urlsafe_b64encode(hmac.digest(secret, text.encode(), digest)).decode().rstrip("=") == signature
    )


def first_key(url):
    return httpx.get(url).json()["keys"][0]


def by_its_own_issuer(token, _key):
    issuer = decoded(token, 1).get("iss", "")
    return issuer.endswith("/") and verifies(
        token, first_key(httpx.get(f"{issuer}.well-known/openid-configuration").json()["jwks_uri"])
    )


def by_header(name, read):
    return lambda token, _key: name in (header := decoded(token, 0)) and verifies(token, read(header[name]))


def by_public_key(encoding, form, digest="sha256"):
    return lambda token, key: has_mac(token, key.public_key.public_bytes(encoding, form), digest)


def in_json_form(token, key):
    return token.startswith("{") and bool(jws.deserialize_json(json.loads(token), key))


def accepting(weakness):
    class Weak(Application):
        def is_signed(self, token):
            return super().is_signed(token) or weakness(token, self.keys.keys[0])

    return Weak


SPKI, OWN_HEADER = PublicFormat.SubjectPublicKeyInfo, "a key in its own header"


@pytest.mark.parametrize(
    ("weakness", "defect", "variant"),
    [
        (by_header("jwk", dict), OWN_HEADER, "jwk"),
        (by_header("jku", first_key), OWN_HEADER, "jku"),
        (
            by_header(
                "x5c", lambda chain: x509.load_der_x509_certificate(base64.b64decode(chain[0])).public_key()
            ),
            OWN_HEADER,
            "x5c",
        ),
        (
            by_header("x5u", lambda url: x509.load_pem_x509_certificate(httpx.get(url).content).public_key()),
            OWN_HEADER,
            "x5u",
        ),
        (by_public_key(Encoding.PEM, SPKI), "another algorithm", "HS256 with the public key;"),
        (by_public_key(Encoding.DER, SPKI), "another algorithm", "as DER"),
        (by_public_key(Encoding.PEM, PublicFormat.PKCS1), "another algorithm", "as PKCS #1"),
        (by_public_key(Encoding.PEM, SPKI, "sha512"), "another algorithm", "HS512"),
        (lambda token, _: decoded(token, 0).get("alg") == "XS256", "another algorithm", "an unknown one"),
        (
            lambda token, _: decoded(token, 0).get("kid", "").endswith("/dev/null") and has_mac(token, b""),
            "an unknown kid",
            "empty file",
        ),
        (lambda token, _: decoded(token, 0).get("alg") == "None", "alg: none", "None"),
        (
            lambda token, _: decoded(token, 0).get("alg") == "RS256" and token.endswith("."),
            "a bad signature",
            "an empty one",
        ),
        (in_json_form, "a bad signature", "in JSON form"),
    ],
)
def test_an_accepted_forgery_fails_though_its_check_is_allowed(probe, weakness, defect, variant):
    check = f"rejects {defect}"
    verdict, checks = probe(accepting(weakness), "--allow", check, log_in=False, only=[check])
    assert (verdict, having(checks, "fail")) == ("fail", {check})
    assert variant in checks[check]["detail"]


def without_a_kid(weakness):
    return lambda token, key: "kid" not in decoded(token, 0) and weakness(token, key)


def by_client_secret(digest):
    return lambda token, _: has_mac(token, SECRET.encode(), digest)


@pytest.mark.parametrize(
    ("weakness", "variant", "is_forged"),
    [
        (without_a_kid(by_client_secret("sha256")), "HS256 with the client secret (no kid)", False),
        (without_a_kid(by_client_secret("sha512")), "HS512 with the client secret (no kid)", False),
        (by_client_secret("sha384"), "HS384 with the client secret; HS384", False),
        (without_a_kid(lambda token, _: decoded(token, 0).get("alg") == "PS256"), "PS256 (no kid)", False),
        (without_a_kid(by_public_key(Encoding.PEM, SPKI, "sha384")), "HS384 with the public key (no", True),
        (without_a_kid(by_public_key(Encoding.DER, SPKI)), "HS256 with the public key as DER (no kid)", True),
        (without_a_kid(lambda token, _: decoded(token, 0).get("alg") == "nOnE"), "nOnE (no kid)", True),
    ],
)
def test_every_other_algorithm_is_tried_with_and_without_a_kid(probe, weakness, variant, is_forged):
    _, checks = probe(
        accepting(weakness), log_in=False, only=["rejects another algorithm", "rejects alg: none"]
    )
    (name,) = having(checks, "fail")
    assert checks[name]["detail"].startswith(variant)
    assert checks[name]["accepted_forgery"] == is_forged


def test_keys_from_the_issuer_that_the_token_names_are_caught(probe):
    class TrustsAnyIssuer(Application):
        def is_valid(self, token, claims):
            is_foreign = claims.get("iss") != self.issuer and by_its_own_issuer(token, None)
            return is_foreign or super().is_valid(token, claims)

    assert having(probe(TrustsAnyIssuer, log_in=False)[1], "fail") == {"rejects another issuer's key"}


@pytest.mark.parametrize(("leeway", "failures"), [(300, set()), (420, {"rejects an expired token"})])
def test_five_minutes_of_leeway_pass_and_a_token_that_expired_six_minutes_ago_does_not(
    probe, start, leeway, failures
):
    application = start()
    application.leeway = leeway
    _, checks = probe(url=application.url, log_in=False, only=["rejects an expired token"])
    assert having(checks, "fail") == failures


def test_an_allowance_for_rs384_does_not_hide_hs256_with_the_public_key(cli, start):
    flags = (*LOGIN, "--allow", "rejects another algorithm")
    mild = cli("probe", start("any RSA algorithm").url, *flags)
    application = start(accepting(by_public_key(Encoding.PEM, SPKI)))
    application.fault = "any RSA algorithm"
    code, out, _ = cli("probe", application.url, *flags)
    assert (mild.code, code) == (0, 1)
    assert "RS384" in mild.out
    assert all(words in out for words in ("HS256 with the public key", "RS384", "--allow never covers"))


@pytest.mark.parametrize(
    ("status", "ends_it", "verdict"), [(500, False, "pass"), (200, False, "pass"), (500, True, "fail")]
)
def test_an_allowance_covers_a_wrong_answer_to_a_forgery_only_if_the_session_lives(
    probe, status, ends_it, verdict
):
    class AnswersWrongly(Application):
        async def logout(self, request):
            token = (await request.body()).decode().partition("=")[2]
            if decoded(token, 0).get("alg") != "none":
                return await super().logout(request)
            if ends_it:
                self.end_sessions(decoded(token, 1))
            return Response(status_code=status)

    assert probe(AnswersWrongly, "--allow", "rejects alg: none", only=["rejects alg: none"])[0] == verdict


def test_a_token_without_a_jti_that_is_taken_only_once_fails(probe):
    class RemembersNoJti(Application):
        def is_valid(self, token, claims):
            return super().is_valid(token, {"jti": "none"} | claims)

    assert having(probe(RemembersNoJti)[1], "fail") == {"rejects no jti"}
