"""Gives the application's client the settings of its file, and fires each initiator after a real login."""

from collections.abc import Sequence
from dataclasses import replace

from reconciler.checks.probe.answers import Stopped
from reconciler.checks.probe.application import Application
from reconciler.checks.remote import Json, Remote
from reconciler.checks.subscriptions import subscribes
from reconciler.model.clients import DesiredClient
from reconciler.model.probing import Check, Findings, Firing


class Initiators:
    def __init__(
        self, application: Application, tenant: Remote, client: DesiredClient, names: Sequence[str]
    ) -> None:
        self._application = application
        self._tenant = tenant
        self._client = client
        self._firings = {
            name: Firing(name, subscribes(client.block, name), "not fired", None) for name in names
        }

    def fire(self, client_id: str) -> None:
        application, logins = self._application, {}
        with self._tenant.configured(client_id, self._client.block, application.addresses.logout):
            for name, firing in self._firings.items():
                logins[name] = login = application.log_in()
                deliveries = self._tenant.fire(name, login.user, login.sid)["deliveries"]
                self._firings[name] = replace(firing, delivery=_told(deliveries))
                if any(each["status"] == 429 for each in deliveries):
                    raise Stopped("a rate limiter answered 429. Turn it off for the probe")
        application.let_sessions_end()
        for name, login in logins.items():
            self._firings[name] = replace(self._firings[name], ended=not application.is_alive(login))

    def added_to(self, findings: Findings) -> Findings:
        firings = list(self._firings.values())
        checks = [*findings.checks, *map(_check, firings)]
        return replace(findings, checks=checks, firings=firings, source=self._client.place.file)


def _told(deliveries: list[Json]) -> str:
    return ", ".join(each["error"] or f"answered {each['status']}" for each in deliveries) or "no token"


def _check(firing: Firing) -> Check:
    if firing.ended is None:
        return Check(firing.name, "inconclusive", "not tried")
    detail = f"the session {'ended' if firing.ended else 'stayed'} ({firing.delivery})"
    is_right = firing.ended == firing.should_end and (
        not firing.ended or firing.delivery in ("answered 200", "answered 204")
    )
    return Check(firing.name, "pass" if is_right else "fail", detail)
