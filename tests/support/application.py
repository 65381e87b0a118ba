"""A small web application that logs in with OpenID Connect, and can be given one fault."""

import asyncio
import base64
import json
import secrets
import time
from urllib.parse import parse_qs, urlencode

from joserfc import jwt
from joserfc.errors import JoseError
from joserfc.jwk import KeySet
from starlette.applications import Starlette
from starlette.responses import RedirectResponse, Response
from starlette.routing import Route

from reconciler.simulator.seed import SECRET

EVENT = "http://schemas.openid.net/event/backchannel-logout"


def application(sim, fault=None):
    """`fault` is a status to answer always, the name of a rule to skip, or one of the habits below."""
    keys = KeySet.import_key_set(sim.http.get("/.well-known/jwks.json").json())
    sessions, seen = {}, set()

    def login(request):
        query = {
            "client_id": "id-Web",
            "response_type": "code",
            "scope": "openid",
            "redirect_uri": f"{request.base_url}back",
        }
        return RedirectResponse(f"{sim.origin}/authorize?{urlencode(query)}")

    def callback(request):
        form = {
            "grant_type": "authorization_code",
            "code": request.query_params["code"],
            "redirect_uri": f"{request.base_url}back",
        }
        tokens = sim.http.post(
            "/oauth/token", data=form | {"client_id": "id-Web", "client_secret": SECRET}
        ).json()
        cookie = secrets.token_hex()
        sessions[cookie] = jwt.decode(tokens["id_token"], keys).claims
        response = RedirectResponse("/me")
        response.set_cookie("session", cookie, secure=True)
        return response

    def me(request):
        return Response(status_code=200 if request.cookies.get("session") in sessions else 401)

    def is_valid(token, claims):
        try:
            signed = bool(jwt.decode(token, keys, ["RS256"]))
        except (JoseError, ValueError):
            signed = False
        rules = {
            "signature": signed or (fault == "alg none" and token.endswith(".")),
            "iss": claims.get("iss") == f"{sim.origin}/",
            "aud": claims.get("aud") == "id-Web",
            "expiry": claims.get("exp", float("inf")) > time.time(),
            "has exp": "exp" in claims,
            "event": isinstance(claims.get("events", {}).get(EVENT), dict),
            "nonce": "nonce" not in claims,
            "subject": "sub" in claims or "sid" in claims,
            "replay": claims.get("jti") not in seen,
            "known sid": fault != "rejects unknown sid"
            or any(each["sid"] == claims.get("sid") for each in sessions.values()),
        }
        seen.add(claims.get("jti") or secrets.token_hex())
        return all(holds for rule, holds in rules.items() if rule != fault)

    async def logout(request):
        if isinstance(fault, int):
            return Response(status_code=fault, headers={"Location": "/login"})
        await asyncio.sleep(6 if fault == "slow" else 0)
        token = parse_qs((await request.body()).decode())["logout_token"][0]
        claims = json.loads(base64.urlsafe_b64decode(token.split(".")[1] + "==")) if "." in token else {}
        valid = is_valid(token, claims)
        if valid or fault in ("ends it anyway", "ends it a moment later"):
            key = "sub" if fault == "ends all sessions" else "sid"
            for cookie in [cookie for cookie, each in sessions.items() if each[key] == claims.get(key)]:
                if fault == "ends it a moment later":
                    asyncio.get_running_loop().call_later(0.2, sessions.pop, cookie, None)
                else:
                    del sessions[cookie]
        headers = {} if fault == "cacheable" else {"Cache-Control": "no-store"}
        return Response(status_code=204 if valid else 500 if fault == "crashes" else 400, headers=headers)

    routes = [
        Route("/login", login),
        Route("/back", callback),
        Route("/me", me),
        Route("/logout", logout, methods=["POST"]),
    ]
    return Starlette(routes=routes)
