"""A small web application that logs in with OpenID Connect, and can be given one fault.

Run as a module, it takes its settings from the variables of `probe --run`.
"""

import asyncio
import base64
import json
import os
import secrets
import sys
import time
from urllib.parse import parse_qs, urlencode

import httpx
import uvicorn
from joserfc import jwt
from joserfc.errors import JoseError
from joserfc.jwk import KeySet, OctKey, RSAKey
from starlette.applications import Starlette
from starlette.middleware import Middleware
from starlette.requests import Request
from starlette.responses import RedirectResponse, Response
from starlette.routing import Route

EVENT = "http://schemas.openid.net/event/backchannel-logout"
SECRET = "simulated-secret"  # As in docs/simulator.md. Importing it would load pydantic at every start.


def decoded(token, index):
    try:
        return json.loads(base64.urlsafe_b64decode(token.split(".")[index] + "==")) if "." in token else {}
    except ValueError:
        return {}


class Application:
    """`fault` is an answer to give always, the name of a rule to skip, or one of the habits below.

    After `limit` requests, or `limit` tokens for the fault "a firewall", it refuses everything.
    """

    leeway = 300
    login_query = ()

    def __init__(self, http, fault=None, *, client_id="id-Web", limit=10**6):
        self.http, self.fault, self.client_id, self.limit = http, fault, client_id, limit
        self.issuer = http.get("/.well-known/openid-configuration").json()["issuer"]
        self.keys = KeySet.import_key_set(http.get("/.well-known/jwks.json").json())
        self.sessions, self.seen, self.logged_out, self.to_clear = {}, set(), set(), set()
        self.requests = self.tokens = 0
        self.secret = SECRET
        routes = [
            Route("/login", self.login, methods=["GET", "POST"]),
            Route("/other", self.other, methods=["GET", "POST"]),
            Route("/back", self.callback, name="callback"),
            Route("/me", self.me),
            Route("/logout", self.logout, methods=["POST"]),
        ]
        self.asgi = Starlette(routes=routes, middleware=[Middleware(self.guarded)])

    def guarded(self, routes):
        async def app(scope, receive, send):
            await (self.refusal(Request(scope)) or routes)(scope, receive, send)

        return app

    def refusal(self, request):
        """Counts the request, and returns an answer if it is not to reach its route."""
        self.requests += 1
        is_over = self.requests > self.limit and self.fault != "a firewall"
        return Response("Slow down", 429) if is_over else None

    def login(self, request):
        return RedirectResponse(self.authorize_url(request), 302)

    def other(self, request):
        """A route for subclasses."""
        return Response(status_code=404)

    def admits(self, claims, tokens):
        return True

    def authorize_url(self, request):
        query = {"client_id": self.client_id, "response_type": "code", "scope": "openid"}
        query |= dict(self.login_query, redirect_uri=request.url_for("callback"))
        return f"{self.issuer}authorize?{urlencode(query)}"

    def callback(self, request):
        form = {
            "grant_type": "authorization_code",
            "code": request.query_params["code"],
            "redirect_uri": str(request.url_for("callback")),
            "client_id": self.client_id,
            "client_secret": "another" if self.fault == "wrong secret" else SECRET,
        }
        if not (answer := self.http.post("/oauth/token", data=form)).is_success:
            return Response("Something went wrong", 500)
        cookie, claims = secrets.token_hex(), jwt.decode(answer.json()["id_token"], self.keys).claims
        if not self.admits(claims, answer.json()):
            return Response("Not for you", 403)
        if self.fault == "one session in all":
            self.sessions.clear()
        if not (self.fault == "locks the user out" and claims["sub"] in self.logged_out):
            self.sessions[cookie] = claims
        response = RedirectResponse(request.url_for("me"))
        domain = "localhost" if self.fault == "a cookie for the domain" else None
        response.set_cookie("session", cookie, secure=True, domain=domain)
        return response

    def me(self, request):
        if request.cookies.get("session") in self.to_clear:
            self.to_clear.clear()
            return Response(status_code=401, headers={"Set-Cookie": "session=; Max-Age=0; Path=/"})
        if request.cookies.get("session") in self.sessions:
            return Response()
        if self.fault == "the page breaks" and self.tokens:
            return Response("No database", 500)
        return Response(status_code=204 if self.fault == "204 for visitors" else 401)

    def is_signed(self, token):
        fault, key, algorithms = self.fault, self.keys, ["RS256"]
        if fault == "any RSA algorithm":
            key, algorithms = RSAKey.import_key(key.keys[0].as_pem()), ["RS256", "RS384", "RS512", "PS256"]
        if fault == "the secret as a key" and decoded(token, 0).get("alg") == "HS256":
            key, algorithms = OctKey.import_key(self.secret), ["HS256"]
        try:
            return bool(jwt.decode(token, key, algorithms))
        except (JoseError, ValueError, TypeError):
            return fault == "alg none" and decoded(token, 0).get("alg") == "none"

    def is_valid(self, token, claims):
        fault, events = self.fault, claims.get("events", {})
        rules = {
            "signature": self.is_signed(token),
            "iss": claims.get("iss", "")[: len(self.issuer) if fault == "a prefix of iss" else None]
            == self.issuer,
            "aud": self.client_id
            in (claims.get("aud", "") if fault == "a part of aud" else [claims.get("aud")]),
            "expiry": claims.get("iat", time.time()) > time.time() - 120
            if fault == "only the age"
            else claims.get("exp", float("inf")) > time.time() - self.leeway,
            "has exp": "exp" in claims,
            "has iat": "iat" in claims,
            "has jti": "jti" in claims,
            "event": isinstance(events.get(EVENT), dict)
            or (fault == "any event" and {} in events.values())
            or (fault == "events if any" and "events" not in claims and "jti" in claims),
            "nonce": not claims.get("nonce") if fault == "an empty nonce" else "nonce" not in claims,
            "subject": "sub" in claims or "sid" in claims,
            "replay": claims.get("jti") not in self.seen,
            "known sid": fault != "rejects unknown sid"
            or any(session["sid"] == claims.get("sid") for session in self.sessions.values()),
            "firewall": fault != "a firewall" or self.tokens <= self.limit,
        }
        self.seen.add(claims.get("jti") or secrets.token_hex())
        return all(holds for rule, holds in rules.items() if rule != fault)

    def end_sessions(self, claims):
        fault = self.fault
        by_sub = fault == "ends all sessions" or ("sid" not in claims and fault != "needs a sid")
        key = "iss" if fault == "logs everybody out" else "sub" if by_sub else "sid"
        self.logged_out.add(claims.get("sub"))
        part = {"ends the oldest": slice(1), "ends the newest": slice(-1, None)}.get(fault)
        key = "sub" if part else key
        cookies = [cookie for cookie, session in self.sessions.items() if session[key] == claims.get(key)]
        for cookie in cookies[part or slice(None)]:
            if fault == "only clears the cookie":
                self.to_clear.add(cookie)
            elif fault == "ends it a moment later":
                asyncio.get_running_loop().call_later(0.2, self.sessions.pop, cookie, None)
            else:
                del self.sessions[cookie]

    async def logout(self, request):
        fault, self.tokens = self.fault, self.tokens + 1
        token = parse_qs((await request.body()).decode())["logout_token"][0]
        if isinstance(fault, int):
            return Response(status_code=fault, headers={"Location": "/login"})
        if callable(fault):
            return fault(token)
        if fault == "a firewall, then a limiter" and self.tokens > 2:
            return Response(status_code=403 if self.tokens < 10 else 429)
        await asyncio.sleep(6 if fault == "slow" else 0)
        claims = decoded(token, 1)
        valid = self.is_valid(token, claims)
        if valid or fault in ("ends it anyway", "ends it a moment later"):
            self.end_sessions(claims)
        crashes = {
            "crashes": True,
            "crashes on five segments": token.count(".") == 4,
            "crashes on an unknown kid": decoded(token, 0).get("kid") not in (None, self.keys.keys[0].kid),
        }
        headers = {} if fault == "cacheable" else {"Cache-Control": "no-store"}
        return Response(status_code=204 if valid else 500 if crashes.get(fault) else 400, headers=headers)


def run(kind, *arguments):
    """Serves Application or a subclass, with the settings in the variables of `probe --run`."""
    tenant = httpx.Client(base_url=os.environ["OIDC_ISSUER"])
    application = kind(tenant, *arguments, client_id=os.environ["OIDC_CLIENT_ID"])
    uvicorn.run(application.asgi, port=int(os.environ["PORT"]))


if __name__ == "__main__":
    run(Application, *sys.argv[1:])
