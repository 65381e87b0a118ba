"""The operations of `sim login` and `sim fire`."""

from collections.abc import Sequence

from reconciler.model.diagnostics import Failure, did_you_mean, error, quoted, warning
from reconciler.model.logout import KNOWN_INITIATORS
from reconciler.model.suggestions import suggest
from reconciler.operations.progress import Progress
from reconciler.sim_control.remote import Json, Refused, RemoteTenant


def login(sim_url: str | None, user: str, clients: Sequence[str]) -> Json:
    with RemoteTenant.find(sim_url) as tenant:
        return tenant.login(user, clients)


def fire(sim_url: str | None, initiator: str, user: str, sid: str | None, progress: Progress) -> Json:
    if initiator not in KNOWN_INITIATORS:
        message = f"{quoted(initiator)} is fired as an initiator that Auth0 might add"
        progress.problems([warning(message, did_you_mean(initiator, KNOWN_INITIATORS))])
    with RemoteTenant.find(sim_url) as tenant:
        try:
            return tenant.fire(initiator, user, sid)
        except Refused as refusal:
            if refusal.status != 404:
                raise
            command = suggest("sim login", user=user, sim=sim_url)
            raise Failure(error(str(refusal), "To start a session:", command=command)) from None
