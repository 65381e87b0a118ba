"""What went wrong with a request, in words that say what to do."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from email.utils import parsedate_to_datetime
from enum import Enum, IntEnum, auto
from functools import partial

import httpx

from reconciler.auth0.credentials import Credentials
from reconciler.model.diagnostics import Failure, error
from reconciler.model.domain import Domain, is_loopback
from reconciler.model.logout import without_passwords
from reconciler.model.suggestions import suggest

_AUTH0_ALGORITHMS = ("RS256", "RS384", "PS256")
_CUSTOM_DOMAIN = "Behind a custom domain, set AUTH0_AUDIENCE to https://YOUR-TENANT.auth0.com/api/v2/."
_LONGEST_WAIT = 60
_A_YEAR = 365 * 86_400


class Reach(Enum):
    """How far the cause of an error reaches."""

    REQUEST = auto()  # Other requests may well succeed.
    MOMENT = auto()  # The same request may succeed later.
    RUN = auto()  # No request of this run will succeed.


class Effect(IntEnum):
    """What a write that ended in an error may have done."""

    NOT_SENT = 0
    REFUSED = 1
    POSSIBLE = 2  # It is over, and may have been stored. A read settles it.
    IN_FLIGHT = 3  # It may yet be stored, so a read that finds the old block settles nothing.


class ApiError(Failure):
    """A request that failed. Its message is `summary`, followed by `said`.

    `summary` is in our own words and names no client. `said` is the tenant's text, which may name anything.
    """

    def __init__(
        self,
        summary: str,
        *advice: str,
        command: str = "",
        reach: Reach = Reach.RUN,
        effect: Effect = Effect.REFUSED,
        status: int | None = None,
        said: str = "",
        wait: float = 0,  # The seconds that the tenant asks for before another try.
    ) -> None:
        super().__init__(error(f"{summary}: {said}" if said else summary, *advice, command=command))
        self.summary, self.said, self.status = summary, said, status
        self.reach, self.effect, self.wait = reach, effect, wait


class MissingScope(ApiError):
    """The token lacks a scope that the request needs."""


class UnreadableFields(ApiError):
    """The token may not read one of the `fields` that were asked for."""


def missing_scope(scope: str) -> ApiError:
    advice = f"Grant {scope} to the application, under Applications > APIs > Auth0 Management API."
    return MissingScope(f"the credentials lack the scope {scope}", advice, status=403)


def no_answer(problem: Exception, domain: Domain, timeout: float) -> ApiError:
    """The error for a request that got no whole answer."""
    passing = partial(ApiError, reach=Reach.MOMENT)
    if isinstance(problem, httpx.ConnectError | httpx.ConnectTimeout | httpx.ProxyError):
        if "CERTIFICATE_VERIFY_FAILED" in str(problem):
            advice = "If a proxy or a simulated tenant signs it, point SSL_CERT_FILE at that certificate."
            return ApiError(f"the TLS certificate of {domain.name} is not trusted", advice)
        if "WRONG_VERSION_NUMBER" in str(problem) or "RECORD_LAYER_FAILURE" in str(problem):
            advice = "For a simulated tenant without --tls, start AUTH0_DOMAIN with http://."
            return ApiError(f"{domain.name} does not speak TLS", advice)
        advice = "Check AUTH0_DOMAIN and the network. Behind a proxy, check HTTPS_PROXY and NO_PROXY."
        message = f"can't reach {domain.origin}: {str(problem) or 'the connection timed out'}"
        if is_loopback(domain.host):
            command = suggest("sim serve", port=domain.port)
            return passing(message, advice, "To start a simulated tenant:", command=command)
        return passing(message, advice)
    if isinstance(problem, TimeoutError | httpx.TimeoutException):
        message = f"{domain.name} did not answer in {timeout:g} s"
        return passing(message, "If it is only slow, raise --timeout.", effect=Effect.IN_FLIGHT)
    advice = "For a simulated tenant with --tls, start AUTH0_DOMAIN with https://."
    message = "the connection broke before the answer was complete"
    return passing(message, advice if domain.scheme == "http" else "", effect=Effect.IN_FLIGHT)


def refusal(
    response: httpx.Response, scope: str, credentials: Credentials, secrets: Iterable[str]
) -> ApiError:
    """The error for an answer that is no success. `scope` is what the request needs, if it needs a token."""
    status, said = response.status_code, _message(response, secrets)
    summary = f"the tenant answered {status}"
    refused = partial(ApiError, summary, status=status, said=said)
    if status in (408, 429) or status >= 500:
        # A gateway gives up on its own, while the tenant behind it may still be at work.
        effect = Effect.POSSIBLE if said and status in (500, 503) else Effect.IN_FLIGHT
        advice = "Try again later."
        if status == 429:
            effect = Effect.REFUSED
            advice = "The tenant's rate limit is used up. Try again later, or with --max-rate."
        if (wait := _retry_after(response)) <= _LONGEST_WAIT:
            return refused(advice, reach=Reach.MOMENT, effect=effect, wait=wait)
        until = datetime.now(UTC) + timedelta(seconds=wait)
        return refused(f"It asks to wait until {until:%Y-%m-%d %H:%M:%S} UTC. Try again then.", effect=effect)
    if response.is_redirect:
        return refused("logoutctl follows no redirect. Set AUTH0_DOMAIN to the tenant itself.")
    if not scope:
        return refused(_why_no_token(said, status, credentials))
    if _lacks_the_feature(response, said):
        return refused("The tenant seems to lack this feature, which needs an Enterprise plan.")
    if status == 403 and "fields cannot be read" in said.lower():
        advice = f"Check that the application has the scope {scope}."
        return UnreadableFields(summary, advice, status=status, said=said)
    if status == 403 and "scope" in said.lower():
        return missing_scope(scope)
    if status == 401:
        invalid = "is expired or invalid, or its audience is not this Management API."
        if credentials.is_cli_login:
            return refused("The Auth0 CLI's token is expired or invalid. Run `auth0 login` for this tenant.")
        if credentials.access_token:
            return refused(f"AUTH0_ACCESS_TOKEN {invalid} While it is set, AUTH0_CLIENT_ID is not used.")
        return refused(f"The access token {invalid} {_CUSTOM_DOMAIN}")
    if status == 400 and "Additional properties not allowed" in said:
        advice = "Check that the tenant has back-channel logout: it needs an Enterprise plan."
        return refused(advice, reach=Reach.REQUEST)
    return refused(reach=Reach.REQUEST)


def _lacks_the_feature(response: httpx.Response, said: str) -> bool:
    if response.status_code == 403:
        signs = "insufficient_entitlement|account is not allowed to perform|upgrade your subscription"
        return bool(re.search(signs, response.text, re.I))
    names_the_key = r"Additional properties not allowed[^']*?(?<!property )\boidc_(backchannel_)?logout\b"
    return response.status_code == 400 and bool(re.search(names_the_key, said))


def _retry_after(response: httpx.Response) -> float:
    """The seconds that the Retry-After header asks for. It holds a number or a date."""
    text = response.headers.get("retry-after", "").strip()
    if re.fullmatch(r"[0-9]+(\.[0-9]+)?", text):
        return min(float(text), _A_YEAR)
    with suppress(ValueError, OverflowError):
        return min(max(parsedate_to_datetime(text).timestamp() - datetime.now(UTC).timestamp(), 0), _A_YEAR)
    return 0


def _why_no_token(said: str, status: int, credentials: Credentials) -> str:
    audience, algorithm = credentials.audience, credentials.algorithm
    if algorithm and algorithm not in _AUTH0_ALGORITHMS:
        return f"It was signed with {algorithm}, but Auth0 takes only {', '.join(_AUTH0_ALGORITHMS)}."
    if re.search("grant.type|unauthorized_client", said, re.I):
        return (
            "AUTH0_CLIENT_ID must be a machine-to-machine application. "
            "Turn on Client Credentials under its Advanced Settings > Grant Types."
        )
    if re.search("audience|service not|not authorized to access", said, re.I):
        return f"The audience was {audience}, and the application must be authorized for it. {_CUSTOM_DOMAIN}"
    if status in (401, 403):
        return "Check AUTH0_CLIENT_ID and its secret or signing key, and that they belong to this tenant."
    return "No token was issued. Check that AUTH0_DOMAIN names an Auth0 tenant."


def _message(response: httpx.Response, secrets: Iterable[str]) -> str:
    """What the tenant said, without secrets. Only Auth0's own message fields are shown, never a body."""
    try:
        body = response.json()
        said = body.get("message") or body.get("error_description") or body.get("error")
    except (ValueError, AttributeError, RecursionError):
        return ""
    if not isinstance(said, str):
        return ""
    for secret in secrets:
        said = said.replace(secret, "[hidden]")
    return without_passwords(said)[:300].rstrip(".")
