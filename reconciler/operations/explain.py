"""Gathers what the tenant and the files know about one application's logouts."""

from reconciler.auditing.case import Case
from reconciler.auditing.explanation import Explanation, explanation_of
from reconciler.auditing.scope import Scope, Subject, scope_of
from reconciler.auth0.logs import Log
from reconciler.auth0.sessions import user_sessions
from reconciler.config.trees import Folder
from reconciler.model.diagnostics import Failure, error, quoted
from reconciler.operations.files import load_environment
from reconciler.operations.progress import Progress
from reconciler.operations.session import Session, Target
from reconciler.planning.choice import check_initiator


def explain(
    target: Target, pattern: str, user: str | None, initiator: str | None, progress: Progress
) -> Explanation:
    files = load_environment(Folder(target.root), target.environment, may_be_empty=True)
    progress.problems(files.warnings)
    with Session(target, files, progress) as session:
        live, connection = session.read(), session.clients.connection
        subject = _the_one(scope_of(files.clients, live, [pattern], flag="CLIENT"), pattern)
        client_id, log = subject.client.client_id, Log(connection)
        check_initiator(initiator, [*files.project.initiators, *sorted(subject.client.logout.selected)])
        deliveries = session.run(log.deliveries(client_id, user))
        sessions = session.run(user_sessions(connection, user, client_id)) if user else None
        writes = session.run(log.writes([client_id]))
    return explanation_of(
        Case(subject, files.project, initiator, deliveries, sessions, writes, live.names, files.environment)
    )


def _the_one(scope: Scope, pattern: str) -> Subject:
    if not scope.subjects:
        raise Failure(*(problem for each in scope.strays for problem in each.problems))
    if scope.subjects[1:]:
        names = (f"{each.client.name} ({each.client.client_id})" for each in scope.subjects[:10])
        message = f"{quoted(pattern)} matches {len(scope.subjects):,} clients"
        raise Failure(error(message, "Give the id of one:", *names))
    return scope.subjects[0]
