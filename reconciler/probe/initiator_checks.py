"""Gives the application's client the settings of its file, and fires each initiator after a real login."""

from collections.abc import Sequence
from dataclasses import replace

from reconciler.auth0.delivery_causes import ACCEPTED
from reconciler.model.clients import DesiredClient
from reconciler.model.project import Project
from reconciler.probe.application import ProbedApplication
from reconciler.probe.login import ProbeLogin
from reconciler.probe.responses import Stopped, rate_limited
from reconciler.probe.results import Firing
from reconciler.sim_control.remote import Refused, RemoteTenant
from reconciler.sim_control.subscriptions import subscribes


class InitiatorChecks:
    """The checks of --client: does each initiator end a session just where the file says so?"""

    def __init__(
        self, application: ProbedApplication, tenant: RemoteTenant, client: DesiredClient, project: Project
    ) -> None:
        self.source = client.place.file
        self.firings = {name: Firing(name, subscribes(client.block, name)) for name in project.initiators}
        self._application = application
        self._tenant = tenant
        self._block = client.block
        self._has_extra_initiators = bool(project.extra_initiators)

    def run(self, client_id: str) -> None:
        try:
            with self._tenant.configured(client_id, self._block, str(self._application.addresses.logout)):
                for names in self._application.batches(list(self.firings)):
                    self._fire_and_watch(names)
        except Refused as refusal:
            if refusal.status != 400 or not self._has_extra_initiators:
                raise
            advice = "A running tenant needs the project's extra_initiators in its seed"
            raise Stopped(f"{refusal}. {advice}") from None

    def _fire_and_watch(self, names: Sequence[str]) -> None:
        application, earlier = self._application, self._tenant.refusals()
        logins = {name: self._fire(name) for name in names}
        for name, login in logins.items():
            firing = self.firings[name]
            ended = application.ends(login) if firing.accepted else not application.survives(login)
            if ended and name == "account-deleted" and not firing.should_end:
                paths = {refusal["path"] for refusal in self._tenant.refusals() if refusal not in earlier}
                firing = replace(firing, refresh_refused=bool(paths & {"/oauth/token", "/userinfo"}))
            self.firings[name] = replace(firing, ended=ended)

    def _fire(self, name: str) -> ProbeLogin:
        login = self._application.log_in()
        output_size = self._application.output_size
        deliveries = self._tenant.fire(name, login.sub, login.sid)["deliveries"]
        # With --user, the event can end that user's earlier sessions too.
        delivery = next((delivery for delivery in deliveries if delivery["sid"] == login.sid), None)
        status = delivery["status"] if delivery else None
        outcome = (delivery["error"] or f"answered {status}") if delivery else "no token"
        self.firings[name] = replace(self.firings[name], delivery=outcome, accepted=status in ACCEPTED)
        self._application.note_token(login, status, output_size)
        if status == 429:
            raise rate_limited(outcome)
        return login
