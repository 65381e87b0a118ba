"""Says which clients belong to another environment, where several environments share one tenant."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple, Self

from reconciler.importing.similar_names import EnvironmentWords, Mark, letters_of
from reconciler.model.clients import ByEnvironment, LiveClient
from reconciler.model.project import Project
from reconciler.planning.matching import finder


class OtherEnvironments(NamedTuple):
    """The ids of the clients that the tenant's other environments have a claim on."""

    named_for: set[str]  # Their names or hosts say so.
    managed_by: set[str]  # A file of another environment stands for them.

    @classmethod
    def of(cls, project: Project, files: ByEnvironment, here: str | None, live: Sequence[LiveClient]) -> Self:
        usable = [name for name in project.environments if project.is_usable(name)]
        sharing = [name for name in usable if here and project.tenant_of(name) == project.tenant_of(here)]
        if not here or len(sharing) == 1:
            return cls(set(), set())
        owners = _owners(live, {name: EnvironmentWords(project, name) for name in sharing})
        find = finder(live)
        theirs = (find(document) for name in sharing if name != here for document in files[name])
        return cls(
            {client_id for client_id, names in owners.items() if here not in names},
            {clients[0].client_id for clients in theirs if len(clients) == 1},
        )


def _owners(live: Sequence[LiveClient], words: Mapping[str, EnvironmentWords]) -> dict[str, set[str]]:
    """The environments that each client may belong to, by its id."""
    owners: dict[str, set[str]] = {}
    alike: dict[str, dict[str, str]] = defaultdict(dict)  # By a name without its word: ids by environment.
    for client in live:
        by_name = _best({name: own.marks_in_name(client.name) for name, own in words.items()})
        owners[client.client_id] = by_name or _best(
            {name: own.marks_in_host(client.name, client.logout.urls) for name, own in words.items()}
        )
        for name in owners[client.client_id] or words:
            for rest in words[name].without_a_word(client.name):
                alike[rest][name] = client.client_id
    # "Dev Billing" alone may be a whole name, as "Dev Portal" is. Beside "Staging Billing" it is not.
    for ids in alike.values():
        for name, client_id in ids.items() if len(set(ids.values())) > 1 else ():
            owners[client_id] = owners[client_id] or {name}
    # "Billing" is not for dev if there is a "Billing (dev)".
    served: dict[str, set[str]] = defaultdict(set)
    for client in live:
        for name in owners[client.client_id]:
            for reading in words[name].read(client.name, ()).names:
                served[reading].add(name)
    return {one.client_id: owners[one.client_id] or set(words) - served[letters_of(one.name)] for one in live}


def _best(marks: Mapping[str, set[Mark]]) -> set[str]:
    """The environments with the strongest mark. One that all have, like "eu" in "eu-dev", says nothing."""
    telling = set.union(*marks.values()) - set.intersection(*marks.values())
    return {name for name, own in marks.items() if telling and max(telling) in own}
