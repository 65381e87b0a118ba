"""Says from all tenants together what became of a client that one of them lacks: renamed, or gone.

A client with logout off has no URL to show that it was renamed. Its new name in another tenant does.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from reconciler.importing.data_edits import IF_IT_WAS_DELETED
from reconciler.importing.pairing import Pair
from reconciler.importing.similar_names import EnvironmentWords
from reconciler.model.clients import DesiredClient
from reconciler.model.diagnostics import error, quoted
from reconciler.model.project import Project


class MissingClients:
    """Takes each environment's pairs from before any edit.

    It knows a document by its name or id in one environment, which edits for the others leave alone.
    """

    def __init__(self, project: Project, pairs: Mapping[str | None, Sequence[Pair]]) -> None:
        words = {name: EnvironmentWords(project, name) for name in pairs}
        new_names: dict[tuple[str, int], set[str]] = defaultdict(set)
        still_needed = set()
        self._ids: dict[object, str] = {}
        for name, own in pairs.items():
            for document, client, is_managed, problem, *_ in own:
                if document and (client or problem or document.may_be_missing):
                    still_needed.add(document.document)
                if document and client and is_managed and not document.is_called(client):
                    new_names[document.document] |= words[name].clear_names(client.name)
                    self._ids[name, document.identity] = client.client_id
        self._gone: dict[object, DesiredClient] = {}
        as_first_seen: dict[tuple[str, int], DesiredClient] = {}  # So that all environments say the same.
        for name, own in pairs.items():
            without_a_file = [pair.new_client for pair in own if pair.new_client]
            for document in (pair.document for pair in own if pair.document and not pair.client):
                if document.document not in still_needed:
                    first = as_first_seen.setdefault(document.document, document)
                    self._gone[name, document.identity] = first
                elif (names := new_names[document.document]) and not document.client_id:
                    alike = [one for one in without_a_file if names & words[name].clear_names(one.name)]
                    if len(alike := [one for one in alike if one.can_have_logout]) == 1:
                        self._ids[name, document.identity] = alike[0].client_id

    def renamed_client(self, environment: str | None, document: DesiredClient) -> str | None:
        """The id of the client that this document stands for, if that has a new name."""
        return self._ids.get((environment, document.identity))

    def with_error_if_gone(self, environment: str | None, pair: Pair) -> Pair:
        """A file whose client no tenant has stays whole, and does not lose one environment after another."""
        gone = self._gone.get((environment, pair.document.identity)) if pair.document else None
        if gone is None or pair.client:
            return pair
        message = f"skipped {quoted(gone.label)}: the tenant has no such client"
        return pair._replace(problem=error(message, IF_IT_WAS_DELETED, place=gone.place))
