"""Renders the tenant's pages. They load nothing from anywhere, and no other site may frame them."""

import secrets
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from starlette.responses import HTMLResponse

_TEMPLATES = Environment(
    loader=PackageLoader(__package__),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


def page(template: str, status: int = 200, **values: Any) -> HTMLResponse:
    nonce = secrets.token_urlsafe()
    headers = {
        "Content-Security-Policy": f"default-src 'none'; style-src 'nonce-{nonce}'; "
        f"script-src 'nonce-{nonce}'; img-src data:; frame-ancestors 'none'",
        "Cache-Control": "no-store",
    }
    html = _TEMPLATES.get_template(template).render(nonce=nonce, **values)
    return HTMLResponse(html.encode(errors="replace"), status, headers)
