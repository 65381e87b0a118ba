"""Applications for `probe --run`, which takes this module with a class's name. They store files in `.`."""

import base64
import json
import sys
from pathlib import Path

from starlette.responses import Response

from tests.support.application import Application, run

STORE = Path("store.json")


def load():
    return json.loads(STORE.read_text()) if STORE.exists() else {}


class InMemory(Application):
    """Correct: its sessions end with the process."""


class StoresSessions(Application):
    """Correct: it finds a sid among the stored sessions."""

    def __init__(self, *arguments, **settings):
        super().__init__(*arguments, **settings)
        self.sessions = load()

    def callback(self, request):
        response = super().callback(request)
        STORE.write_text(json.dumps(self.sessions))
        return response

    def end_sessions(self, claims):
        super().end_sessions(claims)
        STORE.write_text(json.dumps(self.sessions))


class IndexInMemory(StoresSessions):
    def admits(self, claims, tokens):
        self.seen.add(claims["sid"])
        return True

    def end_sessions(self, claims):
        if claims["sid"] in self.seen:
            super().end_sessions(claims)


class RefusesAForgottenSid(IndexInMemory):
    def is_valid(self, token, claims):
        return super().is_valid(token, claims) and claims["sid"] in self.seen


class LogoutsInMemory(Application):
    """Its cookie is the whole session, and it notes the sids that are logged out."""

    def callback(self, request):
        response = super().callback(request)
        _, claims = self.sessions.popitem()
        response.set_cookie("session", base64.b16encode(claims["sid"].encode()).decode())
        return response

    def end_sessions(self, claims):
        self.logged_out.add(claims["sid"])

    def me(self, request):
        sid = base64.b16decode(request.cookies.get("session", "")).decode()
        return Response(status_code=200 if sid and sid not in self.logged_out else 401)


class StoresLogouts(LogoutsInMemory):
    """Correct."""

    def __init__(self, *arguments, **settings):
        super().__init__(*arguments, **settings)
        self.logged_out = set(load())

    def end_sessions(self, claims):
        super().end_sessions(claims)
        STORE.write_text(json.dumps(list(self.logged_out)))


class CrashesOnFiveSegments(Application):
    def is_signed(self, token):
        sys.stderr.write(f"read {token[:9]}\n")
        if token.count(".") == 4:
            raise ValueError("too many segments")
        return super().is_signed(token)


if __name__ == "__main__":
    run(globals()[sys.argv[1]])
