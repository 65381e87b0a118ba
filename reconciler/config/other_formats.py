"""Recognises a document that is not a client file at all, so that it gets one error and not fifty."""

import re

from reconciler.config.document import Document
from reconciler.model.diagnostics import Diagnostic
from reconciler.model.suggestions import suggest

# Keys of auth0-deploy-cli's files: those of its tenant.yaml, and those of one client.
_TENANT_KEY = re.compile("tenant|clients|connections|databases|resourceServers|clientGrants|actions|rules")
_CLIENT_KEY = re.compile("app_type|callbacks|grant_types|jwt_configuration|is_first_party|oidc_conformant")


def other_format(document: Document) -> Diagnostic | None:
    keys = set(document.mapping())
    advice = "Move it out of clients.d/. To get a file for each client, run:"
    if len([*filter(_CLIENT_KEY.fullmatch, keys)]) > 1:
        message = "this is a whole Auth0 client, as auth0-deploy-cli exports them"
        return document.error((), message, advice, command=suggest("import"))
    if keys & {"name", "client_id", "oidc_logout", "profile"}:
        return None
    if {"format_version", "changes"} <= keys:
        return document.error((), "this is a saved plan, not a client file", "Move it out of clients.d/.")
    if any(map(_TENANT_KEY.fullmatch, keys)):
        message = "this looks like auth0-deploy-cli's tenant.yaml, not a client file"
        return document.error((), message, advice, command=suggest("import"))
    if keys & {"policy", "profiles"} or isinstance(document.get("environments"), dict):
        message = "this looks like the project file, not a client file"
        return document.error((), message, "It belongs beside clients.d/, as logoutctl.yaml.")
    return None
