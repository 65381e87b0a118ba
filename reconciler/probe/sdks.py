"""What Auth0's login SDKs call their routes and their settings, and which flaws they are known to have."""

from dataclasses import dataclass

_BY_DOMAIN = {
    "AUTH0_DOMAIN": "domain",
    "AUTH0_CLIENT_ID": "client_id",
    "AUTH0_CLIENT_SECRET": "client_secret",
    "APP_BASE_URL": "base_url",
}


@dataclass(frozen=True)
class Sdk:
    """One SDK's paths and variables. Where it has no session page of its own, `sessions` are usual ones."""

    logout: str
    login: str
    sessions: tuple[str, ...]
    variables: dict[str, str]  # Each with the name of the setting that it gets.
    # Its known flaws, as defects of bad_tokens.py. `make interop` holds these lists against the SDK.
    accepts: tuple[str, ...] = ()
    answers_500_to: tuple[str, ...] = ()


SDKS = {
    "express": Sdk(
        "/backchannel-logout",
        "/login",
        ("/profile", "/"),
        {
            "ISSUER_BASE_URL": "issuer",
            "BASE_URL": "base_url",
            "CLIENT_ID": "client_id",
            "CLIENT_SECRET": "client_secret",
            "SECRET": "cookie_secret",
        },
        accepts=("no exp", "no iat", "no jti"),
    ),
    "nextjs": Sdk(
        "/auth/backchannel-logout",
        "/auth/login",
        ("/auth/profile",),
        # It takes a port only as part of a URL.
        _BY_DOMAIN | {"AUTH0_DOMAIN": "issuer", "AUTH0_SECRET": "cookie_secret"},
        accepts=("no exp", "no jti", "a null event"),
        answers_500_to=(
            *("a wrong key", "an unknown kid", "a key in its own header", "another issuer's key"),
            *("a bad signature", "alg: none", "another algorithm", "a wrong iss", "a wrong aud"),
            *("an expired token", "no iat", "five segments", "not a JWT"),
        ),
    ),
    "fastapi": Sdk(
        "/auth/backchannel-logout",
        "/auth/login",
        ("/profile", "/"),
        _BY_DOMAIN | {"SESSION_SECRET": "cookie_secret"},
    ),
}
