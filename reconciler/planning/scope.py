"""The clients that an audit or an explanation is about, each with its file."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from reconciler.model.clients import ByEnvironment, DesiredClient, LiveClient, LiveTenant, owner_of
from reconciler.model.diagnostics import has_errors
from reconciler.model.layers import Exemption
from reconciler.model.project import Policy, Project
from reconciler.planning.difference import Difference
from reconciler.planning.environment_names import plain_name, spellings
from reconciler.planning.matching import Match, match
from reconciler.planning.policy import uses_saml
from reconciler.planning.selection import ClientNames, choose, choose_owners


@dataclass(frozen=True)
class ClientWithFile:
    """A live client with its file. If it has none here, `file_elsewhere` is one for other environments."""

    client: LiveClient
    file: DesiredClient | None
    file_elsewhere: DesiredClient | None = None

    @property
    def client_id(self) -> str:
        return self.client.client_id

    def is_ignored(self, policy: Policy) -> bool:
        return self.file is None and policy.ignores(self.client.name)

    @property
    def exemption(self) -> Exemption | None:
        """The file's exemption, while it lasts."""
        return self.file.exemption if self.file and self.file.exempt else None

    @property
    def differs(self) -> bool:
        """Whether the tenant's settings are not those of the file."""
        return self.file is not None and self.file.logout != self.client.logout

    @property
    def uses_saml(self) -> bool:
        return uses_saml(self.client, self.file)

    @property
    def owner(self) -> str | None:
        return owner_of(self.file, self.client)

    def differences(self, project: Project) -> list[str]:
        """How the tenant differs from the file, in phrases."""
        if not (self.file and self.differs):
            return []
        difference = Difference.between(self.file.block, self.client.block, project.initiators)
        if difference.on:
            return [f"logout is {'on' if difference.on.added else 'off'} in the tenant"]
        lacking, extra = difference.initiators.removed, difference.initiators.added
        found = {
            f"the tenant lacks {', '.join(lacking)}": lacking,
            f"the tenant also has {', '.join(extra)}": extra,
            "the tenant has another URL": difference.urls,
            f"the tenant has mode {', '.join(difference.mode.added)}": difference.mode,
            "session metadata differs": difference.session_metadata,
        }
        return [text for text, applies in found.items() if applies]


@dataclass(frozen=True)
class Scope:
    """Clients of one tenant, by name. `strays` are the files that match no single client."""

    live: LiveTenant
    environment: str | None
    subjects: Sequence[ClientWithFile]
    strays: Sequence[Match]
    has_files: bool  # For any client, in any environment.
    only: Sequence[str] = ()
    owners: Sequence[str] = ()


def scope_of(desired: ByEnvironment, environment: str | None, live: LiveTenant) -> Scope:
    """The scope that has every client of the tenant."""
    matches, elsewhere = match(desired[environment], live.clients), _files_elsewhere(desired, environment)
    files = {found.live.client_id: found.desired for found in matches if found.live}
    subjects = []
    for client in sorted(live.clients, key=lambda client: (client.name.casefold(), client.client_id)):
        file = files.get(client.client_id)
        subjects.append(ClientWithFile(client, file, None if file else elsewhere(client)))
    strays = [found for found in matches if has_errors(found.problems)]
    return Scope(live, environment, subjects, strays, has_files=any(desired.values()))


def narrowed(scopes: Sequence[Scope], only: Sequence[str], flag: str = "--only") -> list[Scope]:
    """What the patterns choose in each tenant. Raises Failure for one that matches in none."""

    def names(item: tuple[Scope, ClientWithFile | Match]) -> ClientNames:
        scope, subject = item
        if isinstance(subject, Match):
            return subject.names
        own = ClientNames.of(subject.file, subject.client)
        in_a_joined_report = [plain_name(subject.client.name, scope.environment)] if len(scopes) > 1 else []
        return own._replace(names=[*own.names, *in_a_joined_report])

    items: list[tuple[Scope, ClientWithFile | Match]] = [
        *((scope, subject) for scope in scopes for subject in scope.subjects),
        *((scope, stray) for scope in scopes for stray in scope.strays),
    ]
    chosen = {id(subject) for _, subject in choose(only, items, names, flag=flag)}
    return [
        replace(
            scope,
            subjects=[subject for subject in scope.subjects if id(subject) in chosen],
            strays=[stray for stray in scope.strays if id(stray) in chosen],
            only=only,
        )
        for scope in scopes
    ]


def owned_by(scopes: Sequence[Scope], owners: Sequence[str]) -> list[Scope]:
    """What these owners have in each tenant. Raises Failure for one that has nothing in any."""
    if not owners:
        return list(scopes)
    known = [subject.owner for scope in scopes for subject in scope.subjects]
    wanted = choose_owners(
        owners, [*known, *(stray.desired.owner for scope in scopes for stray in scope.strays)]
    )
    return [
        replace(
            scope,
            subjects=[subject for subject in scope.subjects if subject.owner in wanted],
            strays=[stray for stray in scope.strays if stray.desired.owner in wanted],
            owners=owners,
        )
        for scope in scopes
    ]


def _files_elsewhere(
    desired: ByEnvironment, environment: str | None
) -> Callable[[LiveClient], DesiredClient | None]:
    """A function that finds a client's file among those that leave this environment out."""
    here = {file.document for file in desired[environment]}
    others = {
        key: file
        for name, files in desired.items()
        for file in files
        if file.document not in here
        for key in (file.client_id, *spellings(file.label, name))
    }

    def find(client: LiveClient) -> DesiredClient | None:
        keys = (client.client_id, *spellings(client.name, environment)) if others else ()
        return next((others[key] for key in keys if key in others), None)

    return find
