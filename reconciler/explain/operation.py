"""Reads what the tenant and the files know about a user, an application, or both.

No request is made for each application. Beyond the list of clients, a user takes five, and more only for long
lists. The search for writes takes at most 10, and up to 10 more if a client has no update. Unless a client is
named, both searches end at the user's first login.
"""

from itertools import chain, product

from reconciler.auth0.log_entries import RETENTION, Delivery, LogSearch
from reconciler.auth0.log_search import TenantLog
from reconciler.auth0.user_records import User
from reconciler.auth0.users import UsersApi
from reconciler.config.file_trees import Folder
from reconciler.explain.causes import answer
from reconciler.explain.evidence import evidence
from reconciler.explain.facts import Facts
from reconciler.explain.results import CAUSES, Diagnosis, Explanation
from reconciler.model.diagnostics import Failure, counted, error, quoted
from reconciler.model.suggestions import suggest
from reconciler.operations.loading import load_environment
from reconciler.operations.progress import Progress
from reconciler.operations.tenant_api import Target, TenantApi
from reconciler.planning.scope import ClientWithFile, Scope, narrowed, scope_of
from reconciler.planning.selection import check_initiator
from reconciler.sync.lookup import recorded_states


def explain(
    target: Target, client: str | None, user: str | None, initiator: str | None, progress: Progress
) -> Diagnosis:
    """Looks for the cause in one client, or else in every application that the user has used."""
    files = load_environment(Folder(target.root), target.environment, may_be_empty=True)
    progress.problems(files.warnings)
    with TenantApi(target, files, progress) as api:
        live, log = api.read(), TenantLog(api.clients.connection)
        scope = scope_of(files.everywhere, files.environment, live)
        subjects = scope.subjects if client is None else [_the_one(scope, client)]
        selected = sorted({name for subject in subjects for name in subject.client.logout.selected})
        check_initiator(initiator, [*files.project.initiators, *selected])
        users = api.run(UsersApi(api.clients.connection).find(user)) if user else []
        used = {client_id for found in users for client_id in found.client_ids}
        chosen = {subject.client_id: subject for subject in subjects if client or subject.client_id in used}
        deliveries = LogSearch[Delivery]() if users else api.run(log.deliveries(client_id=next(iter(chosen))))
        # A large tenant has many writes, and those before the user's logins explain nothing.
        first_login = min(chain(*(found.login_times for found in users)), default=None)
        writes = api.run(log.history(chosen, back_to=None if client else first_login))
    differs = any(subject.differs for subject in chosen.values())
    states = recorded_states(target, files, live, progress) if differs else {}
    explained = []
    for found, (client_id, subject) in product(list[User | None](users) or [None], chosen.items()):
        if client or (found and client_id in found.client_ids):
            state = states[client_id].state if client_id in states else None
            tokens = found.deliveries if found else deliveries
            facts = Facts(subject, state, files.project, initiator, found, tokens, writes)
            explained.append(Explanation(facts, answer(facts), evidence(facts, live.names)))
    explained.sort(key=lambda explanation: list(CAUSES).index(explanation.answer.cause))
    gaps = [*chain(*(found.gaps for found in users)), deliveries.gap("Deliveries"), writes.gap("Writes")]
    if gone := used - live.names.keys():
        gaps.append(f"The user has also used {counted(len(gone), 'client')} that the tenant does not list.")
    return Diagnosis(explained, users, [*dict.fromkeys(filter(None, gaps)), RETENTION])


def _the_one(tenant: Scope, pattern: str) -> ClientWithFile:
    try:
        (scope,) = narrowed([tenant], [pattern], flag="CLIENT")
    except Failure:
        if "@" not in pattern and "|" not in pattern:
            raise
        message = f"{quoted(pattern)} matches no client"
        raise Failure(error(message, "If it is a user:", command=suggest("explain", user=pattern))) from None
    if not scope.subjects:
        raise Failure(*(problem for stray in scope.strays for problem in stray.problems))
    if len(scope.subjects) > 1:
        names = (f"{subject.client.name} ({subject.client_id})" for subject in scope.subjects[:10])
        message = f"{quoted(pattern)} matches {len(scope.subjects):,} clients"
        raise Failure(error(message, "Give the id of one:", *names))
    return scope.subjects[0]
