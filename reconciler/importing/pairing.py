"""Decides which document stands for each client of a tenant."""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from reconciler.importing.shared_tenants import OtherEnvironments
from reconciler.importing.similar_names import similar
from reconciler.model.clients import ByEnvironment, DesiredClient, LiveClient, name_key
from reconciler.model.diagnostics import Diagnostic
from reconciler.model.project import Project
from reconciler.planning.matching import Match, finder, group_by_name, match
from reconciler.planning.selection import ClientNames


class Pair(NamedTuple):
    """A document and its client. A new client has no `document`, and one that is gone leaves no `client`."""

    document: DesiredClient | None
    client: LiveClient | None
    is_managed: bool = False  # The document is for this environment already.
    problem: Diagnostic | None = None  # Why it is unclear which client the document means.
    lookalikes: Sequence[DesiredClient] = ()  # Documents that may be for a new client's application.
    is_anothers: bool = False  # The client belongs to another environment in the same tenant.

    @property
    def new_client(self) -> LiveClient | None:
        """The client, if it has no document and this environment may give it one."""
        return None if self.document or self.is_anothers else self.client

    def names(self) -> ClientNames:
        return ClientNames.of(self.document, *filter(None, [self.client]))


class Pairing:
    """Pairs documents with clients, starting from plan's matches. `_documents` and `_free` are the rest."""

    def __init__(
        self, project: Project, files: ByEnvironment, here: str | None, live: Sequence[LiveClient]
    ) -> None:
        self._project, self._here, self._live, self._find = project, here, live, finder(live)
        others = OtherEnvironments.of(project, files, here, live)
        self._anothers = others.named_for | others.managed_by  # Only a match or a known id pairs these.
        self._ours = [client for client in live if client.client_id not in others.named_for]
        self._free = {client.client_id: client for client in live}
        self._documents: dict[tuple[str, int], dict[str | None, DesiredClient]] = defaultdict(dict)
        for name, documents in files.items():
            for document in documents:
                self._documents[document.document][name] = document
        self._pairs: dict[str, Pair] = {}
        self._candidates: Counter[object] = Counter()  # How many each document and client has had.
        self._matches = match(files[here], live)
        self._settle((found.desired, found.live.client_id) for found in self._matches if found.live)

    def as_they_match(self) -> list[Pair]:
        """The pairs for an import without --update. A client that a document probably means gets no file."""
        for found in self._unmatched():
            if len(named := self._find(found.desired)) <= 1:
                self._set_aside(named or self._suspects(found))
        failed = (found for found in self._unmatched() if not found.is_absent)
        return [*self._clients({}), *(Pair(found.desired, None, True, found.problems[0]) for found in failed)]

    def across_tenants(
        self, known_id: Callable[[DesiredClient], str | None], wanted: Collection[str]
    ) -> list[Pair]:
        """The pairs for --update. Surer evidence goes first, and only `wanted` ids pair by a similar name."""
        self._settle_suspects(found for found in self._unmatched() if self._find(found.desired))
        unclear = [found for found in self._unmatched() if self._find(found.desired)]
        for found in unclear:  # A person must settle these.
            self._set_aside(self._find(found.desired))
            del self._documents[found.desired.document]
        self._settle((found.desired, known_id(found.desired)) for found in self._unmatched())
        self._settle(self._same_names())
        self._settle_suspects(found for found in self._unmatched() if not found.is_absent)
        return [
            *self._clients(self._settle_similar(wanted)),
            *(Pair(found.desired, None, True, found.problems[0]) for found in unclear),
            *(Pair(found.desired, None, True) for found in self._unmatched()),
        ]

    def _settle(self, candidates: Iterable[tuple[DesiredClient, str | None]]) -> None:
        """Pairs each document with a client, by its id, if both are free and have had no other candidate."""
        candidates = (pair for pair in candidates if pair[0].document in self._documents)
        free = [(document, key) for document, key in candidates if key in self._free]
        self._candidates.update(side for document, key in free for side in (document.document, key))
        for document, key in free:
            if self._candidates[document.document] == self._candidates[key] == 1:
                is_managed = self._here in self._documents.pop(document.document)
                self._pairs[key] = Pair(document, self._free.pop(key), is_managed)

    def _settle_suspects(self, unmatched: Iterable[Match]) -> None:
        self._settle((found.desired, one.client_id) for found in unmatched for one in self._suspects(found))

    def _settle_similar(self, wanted: Collection[str]) -> dict[str, list[DesiredClient]]:
        """Pairs the best scores first. Returns every document that is like a client, by the client's id."""
        clients = [client for client in self._free.values() if client.client_id in wanted]
        clients = [client for client in clients if client.client_id not in self._anothers]
        by_score, lookalikes = defaultdict(list), defaultdict(list)
        documents = list(self._documents.values())
        for versions, key, score in similar(self._project, self._here, documents, clients, self._ours):
            document = versions.get(self._here) or next(iter(versions.values()))
            lookalikes[key].append(document)
            if score and not (self._here in versions and document.may_be_missing):
                by_score[score].append((document, key))
        for score in sorted(by_score, reverse=True):
            self._settle(by_score[score])
        return lookalikes

    def _same_names(self) -> Iterator[tuple[DesiredClient, str]]:
        """The clients whose exact name a document of other environments gives. Namesakes need a URL too."""
        by_name: dict[str, dict[tuple[str, int], DesiredClient]] = defaultdict(dict)
        for key, versions in self._documents.items():
            for document in versions.values() if self._here not in versions else ():
                by_name[name_key(document.name or "")].setdefault(key, document)
        for name, (client, *namesakes) in group_by_name(self._ours).items():
            documents = [] if client.client_id in self._anothers else list(by_name[name].values())
            if name and documents and not namesakes and not any(other.client_id for other in documents[1:]):
                yield max(documents, key=lambda document: document.logout.on), client.client_id

    def _suspects(self, unmatched: Match) -> list[LiveClient]:
        """The clients that a document with no match may mean: a renamed one, or the namesake with its URL."""
        urls, label = unmatched.desired.logout.urls, unmatched.desired.label
        candidates = [client for client in unmatched.candidates if client.client_id not in self._anothers]
        if named := self._find(unmatched.desired):  # If it is only one, another document has it too.
            return [client for client in candidates if client.logout.urls == urls] if len(named) > 1 else []
        # A URL that several clients have, as behind a gateway, is no sign of a rename.
        is_telling = bool(candidates) and sum(client.logout.urls == urls for client in self._ours) == 1
        return [client for client in candidates if is_telling or label in (client.name, client.client_id)]

    def _unmatched(self) -> list[Match]:
        return [found for found in self._matches if found.desired.document in self._documents]

    def _set_aside(self, clients: Iterable[LiveClient]) -> None:
        for client in clients:
            self._free.pop(client.client_id, None)

    def _clients(self, lookalikes: Mapping[str, Sequence[DesiredClient]]) -> Iterator[Pair]:
        """The paired clients and the new ones, in the tenant's order."""
        for client in self._live:
            if client.client_id in self._pairs:
                yield self._pairs[client.client_id]
            elif client.client_id in self._free and client.client_id in self._anothers:
                yield Pair(None, client, is_anothers=True)
            elif client.client_id in self._free:
                alike = lookalikes.get(client.client_id, ())
                yield Pair(None, client, lookalikes=[one for one in alike if one.document in self._documents])
