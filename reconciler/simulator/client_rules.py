"""What the tenant accepts in a client. Auth0's wording for these errors is not published."""

from collections.abc import Collection
from ipaddress import ip_address
from typing import Any
from urllib.parse import urlsplit

from reconciler.simulator.tenant import Json
from reconciler.simulator.web import Refusal

_BARRED_DOMAINS = (".auth0.com", ".auth0app.com", ".webtask.io", ".webtask.run", ".localhost")
# Auth0 has more. A key that a client was seeded with is taken too.
_CLIENT_KEYS = """
    name description app_type logo_uri client_secret client_metadata client_aliases is_first_party
    callbacks allowed_clients allowed_origins allowed_logout_urls web_origins initiate_login_uri grant_types
    oidc_logout oidc_conformant jwt_configuration encryption_key refresh_token default_organization
    token_endpoint_auth_method is_token_endpoint_ip_header_trusted client_authentication_methods
    sso sso_disabled cross_origin_authentication cross_origin_auth cross_origin_loc addons mobile
    form_template custom_login_page custom_login_page_on custom_login_page_preview native_social_login
    session_transfer organization_usage organization_require_behavior require_pushed_authorization_requests
    require_proof_of_possession signed_request_object compliance_level third_party_security_mode
""".split()  # noqa: SIM905


def check_client(fields: Json, initiators: Collection[str], stored: Json) -> None:
    """Refuses `fields` unless Auth0 would write them to the `stored` client."""
    name = fields.get("name", "unchanged")
    if not isinstance(name, str) or not name or "<" in name or ">" in name:
        raise invalid("name must be text without < and >")
    if extra := [key for key in fields if key == "client_id" or key not in (*_CLIENT_KEYS, *stored)]:
        raise invalid(f"Additional properties not allowed: {','.join(extra)}")
    if fields.get("oidc_logout") is not None:
        _check_block(fields["oidc_logout"], stored.get("oidc_logout"), initiators)


def invalid(why: str) -> Refusal:
    return Refusal(400, f"Payload validation error: '{why}'.", "invalid_body")


def _check_block(block: Any, stored: Any, initiators: Collection[str]) -> None:
    """Checks `oidc_logout`. An unknown key that was seeded stands for one that Auth0 added, and may stay."""
    subscription_key, metadata_key = "backchannel_logout_initiators", "backchannel_logout_session_metadata"
    stored = _check_keys(block, stored, "backchannel_logout_urls", subscription_key, metadata_key)
    urls = block.get("backchannel_logout_urls", [])
    if not isinstance(urls, list) or len(urls) > 1:
        raise invalid("backchannel_logout_urls must be an array of at most 1 item")
    if not all(url == "" or _is_acceptable_url(url) for url in urls):
        raise invalid("backchannel_logout_urls must hold a public HTTPS URL outside Auth0's domains")
    if subscription_key in block:
        _check_keys(block[subscription_key], stored.get(subscription_key), "mode", "selected_initiators")
        _check_subscription(block[subscription_key], initiators)
    if (metadata := block.get(metadata_key)) is not None:
        _check_keys(metadata, stored.get(metadata_key), "include")
        if not isinstance(metadata.get("include", False), bool):
            raise invalid("include must be a boolean")


def _check_keys(value: Any, stored: Any, *allowed: str) -> Json:
    stored = stored if isinstance(stored, dict) else {}
    if not isinstance(value, dict):
        raise invalid("Expected type object")
    if extra := [key for key in value if key not in allowed and key not in stored]:
        raise invalid(f"Additional properties not allowed: {','.join(extra)}")
    return dict(stored)


def _check_subscription(subscription: Json, initiators: Collection[str]) -> None:
    mode, selected = subscription.get("mode"), subscription.get("selected_initiators")
    if mode not in ("custom", "all"):
        raise invalid("mode must be custom or all")
    if mode == "all" and selected is not None:
        raise invalid("selected_initiators is not allowed with mode all")
    if mode == "custom":
        if not isinstance(selected, list) or "rp-logout" not in selected or "idp-logout" not in selected:
            raise invalid("selected_initiators must hold rp-logout and idp-logout")
        if not all(isinstance(name, str) and name in initiators for name in selected):
            raise invalid("selected_initiators holds an unknown initiator")


def _is_acceptable_url(url: object) -> bool:
    if not isinstance(url, str) or not url.startswith("https://"):
        return False
    try:
        host = (urlsplit(url).hostname or "").rstrip(".")
    except ValueError:
        return False
    try:
        return ip_address(host).is_global
    except ValueError:
        return bool(host) and not f".{host}".endswith(_BARRED_DOMAINS)
