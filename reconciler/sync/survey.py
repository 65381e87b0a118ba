"""Every client's state in one tenant, from the files, the tenant and the records. Pure."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from reconciler.model.clients import ByEnvironment, DesiredClient, LiveTenant
from reconciler.model.diagnostics import Diagnostic, quoted, warning
from reconciler.model.logout import Logout, block_of
from reconciler.model.project import Project
from reconciler.planning.environment_names import spellings
from reconciler.planning.matching import match
from reconciler.planning.policy import check_client
from reconciler.planning.states import ClientStatus, Comparison, Doubt, State, state_of
from reconciler.sync.order import EarlierEnvironments, LaterEnvironments
from reconciler.sync.past import Past, Recollection
from reconciler.sync.record import Entry, Record, Synced, Unknown, Unmatched

_DOUBTS = {
    Unknown.NO_RECORD: Doubt.NO_RECORD,
    Unknown.NEW_CLIENT: Doubt.EDITED_WITHOUT_A_FILE,
    Unknown.OTHER_CLIENT: Doubt.OTHER_CLIENT,
}


@dataclass(frozen=True)
class Survey(Comparison):
    """The states in one environment. `record` holds them, and is to replace that of the `past`."""

    past: Past
    record: Record
    earlier: EarlierEnvironments

    def once_in_sync(self, client_id: str) -> Synced:
        """What the record holds of this client once it has its file's settings."""
        return self.earlier.once_in_sync(self.by_id[client_id].desired)

    @cached_property
    def by_id(self) -> dict[str, ClientStatus]:
        """The clients that the tenant has."""
        return {client.live.client_id: client for client in self.clients if client.live}


def survey(
    project: Project, desired: ByEnvironment, environment: str | None, live: LiveTenant, past: Past
) -> Survey:
    """Gives a state to every client that has a file, and makes the record that holds those states."""
    matches, policy = match(desired[environment], live.clients), project.policy_in(environment)
    earlier = EarlierEnvironments(
        {name: desired[name] for name in project.before(environment)}, project.environments
    )
    later = LaterEnvironments(project, desired, environment, past.later)
    recollection = Recollection(past, matches, live)
    managed = {found.live.client_id for found in matches if found.live}
    other_names = [name for client_id, name in live.names.items() if client_id not in managed]
    clients, entries, unmatched = [], recollection.other_entries(), []
    for found in matches:
        file, problems = found.desired, (*found.problems, *check_client(policy, found.desired))
        if found.live is None:
            if found.is_absent and recollection.is_gone(file):
                problems += (_gone(file),)
            if not found.problems:
                problems += tuple(_named_for_the_environment(file, environment, other_names))
            client = ClientStatus(found, State.ABSENT, problems, project, policy)
            unmatched.append(Unmatched(file.identity[1], file.place.file, client.state))
        else:
            entry = recollection.entry_for(file, found.live, earlier.once_in_sync(file))
            rival = past.rivals.get(found.live.client_id)
            state, doubt = _state_by(entry, file.logout, found.live.logout, has_a_rival=rival is not None)
            last = block_of(entry.synced.settings) if entry.synced and state.differs else None
            has_a_change = state in (State.PENDING, State.CONFLICT)
            waits_for = earlier.lacking(file, found.live, entry.synced, past.earlier) if has_a_change else ()
            awaited_by = later.awaiting(file) if state is State.DRIFTED else ()
            client = ClientStatus(
                found, state, problems, project, policy, last, waits_for, awaited_by, doubt, rival
            )
            entries[found.live.client_id] = replace(entry, state=client.state)
        clients.append(client)
    record = Record(tenant=live.name, environment=environment, clients=entries, unmatched=tuple(unmatched))
    return Survey(project, environment, live, clients, past, record, earlier)


def _state_by(
    entry: Entry, files: Logout, tenant: Logout, *, has_a_rival: bool
) -> tuple[State, Doubt | None]:
    state = state_of(files, tenant, entry.synced.settings if entry.synced else None)
    if state is State.IN_SYNC:
        return state, None
    if has_a_rival:
        return State.CONFLICT, Doubt.TWO_FILES
    if state is State.DRIFTED and entry.sending and entry.sending.settings != files:
        return State.CONFLICT, Doubt.UNRECORDED_WRITE
    return state, _DOUBTS[entry.unknown] if entry.unknown else None


def _gone(absent: DesiredClient) -> Diagnostic:
    return warning(
        f"{quoted(absent.label)} was in the tenant, and is gone",
        "No change reaches it until it is created again. If it is retired, delete this file, "
        'or list its other tenants under "environments".',
        place=absent.place,
    )


def _named_for_the_environment(
    absent: DesiredClient, environment: str | None, names: Sequence[str]
) -> Iterator[Diagnostic]:
    """A file that waits for "Shop" would wait for ever where the client was created as "[DEV] Shop"."""
    wanted = set(spellings(absent.label, environment))
    for name in names:
        if wanted.intersection(spellings(name, environment)):
            message = f"{quoted(absent.label)} is absent, but the tenant has {quoted(name)}"
            advice = 'If that is this client, put its name here, or under "overrides" for this environment.'
            yield warning(message, advice, place=absent.place)
