"""What is read of a client beside its block, and what an error keeps apart."""

import asyncio
from contextlib import aclosing

import pytest
from starlette.responses import Response

from reconciler.auth0.clients import ClientsApi
from reconciler.auth0.connection import Connection, ConnectionSettings
from reconciler.auth0.credentials import Credentials
from reconciler.auth0.errors import ApiError
from reconciler.model.clients import RefreshTokenSettings
from reconciler.simulator.server import serve
from tests.support.blocks import desire, live, url_only


def call(variables, request):
    async def send():
        connection = Connection(Credentials.from_environment(variables), ConnectionSettings())
        async with aclosing(connection):
            return await request(ClientsApi(connection))

    return asyncio.run(send())


def test_callbacks_refresh_tokens_and_saml_are_read(tenant):
    grant = {"grant_types": ["authorization_code", "refresh_token"]}
    sim = tenant(
        live("Plain", url_only(), callbacks=["https://a.example.com/cb"], grant_types=["implicit"]),
        live("Ever", **grant, refresh_token={"expiration_type": "non-expiring", "token_lifetime": 60}),
        live("Day", **grant, refresh_token={"expiration_type": "expiring", "token_lifetime": 86_400}),
        live("Unsaid", **grant),
        live("Saml", addons={"samlp": {"audience": "urn:saml"}, "aws": {"secret": "hunter2"}}),
    )
    clients = {client.name: client for client in call(sim.variables, ClientsApi.read).clients}
    assert clients["Plain"].callbacks == ("https://a.example.com/cb",)
    assert [clients[name].refresh_tokens for name in ("Plain", "Ever", "Day", "Unsaid")] == [
        None,
        RefreshTokenSettings(expire=False),
        RefreshTokenSettings(expire=True, lifetime_seconds=86_400),
        RefreshTokenSettings(),
    ]
    assert [name for name, client in clients.items() if client.is_saml] == ["Saml"]
    assert "hunter2" not in repr(clients)


def test_a_plan_does_not_ask_for_addons(cli, tenant):
    sim = tenant(live("Web", url_only()))
    desire("Web", url_only())
    assert cli("plan").code == 0
    assert ["addons" in request.query for request in sim.requests("GET")] == [False]


def test_an_error_keeps_our_summary_apart_from_what_the_tenant_said(tenant):
    sim = tenant(live("Web"))
    with pytest.raises(ApiError) as caught:
        call(sim.variables, lambda clients: clients.patch("id-Web", {"Secret project": {}}))
    assert caught.value.summary == "the tenant answered 400"
    assert "Secret project" in caught.value.said
    assert str(caught.value).startswith(f"the tenant answered 400: {caught.value.said}")


def test_a_refusal_that_is_nested_too_deep_to_parse_is_shown_by_its_status(servers):
    origin = servers.enter_context(serve(Response("[" * 100_000, 409)))
    variables = {"AUTH0_DOMAIN": origin, "AUTH0_ACCESS_TOKEN": "opaque"}
    with pytest.raises(ApiError, match=r"^the tenant answered 409$"):
        call(variables, ClientsApi.read)
