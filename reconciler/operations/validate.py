"""Checks every file without a tenant. `show`, `verify` and `probe` get their clients this way too."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from reconciler.config.repository import load
from reconciler.model.clients import DesiredClient
from reconciler.model.diagnostics import Diagnostic, Failure, as_warning, has_errors, in_file_order
from reconciler.model.project import Project
from reconciler.planning.matching import duplicates
from reconciler.planning.policy import files_not_ready, violations
from reconciler.planning.selection import ClientNames, choose


class Chosen(NamedTuple):
    """The clients that --env and --only choose, by environment."""

    clients: dict[str | None, list[DesiredClient]]
    project: Project
    warnings: list[Diagnostic]


def validate(
    root: Path,
    wanted: str | Sequence[str] | None,
    only: Sequence[str] = (),
    *,
    is_strict: bool = True,
    flag: str = "--only",
) -> Chosen:
    """Returns the clients that the flags choose. Raises Failure for an error in any file.

    A client that breaks the policy or has two documents is an error too, if it is chosen and `is_strict`.
    """
    repository = load(root)
    project, problems = repository.project, repository.diagnostics
    if has_errors(problems):  # The flags can't be judged against broken files.
        wanted, only = (), ()
    environments = project.select_several([wanted] if isinstance(wanted, str) else wanted or ())
    here = [(name, client) for name in environments for client in repository.clients[name]]
    picked = choose(only, here, lambda pair: ClientNames.of(pair[1]), flag=flag)
    identities = {(name, client.identity) for name, client in picked}
    for name, clients in repository.clients.items():
        for client, problem in [*duplicates(clients), *violations(project.policy_in(name), clients)]:
            is_error = is_strict and (not only or (name, client.identity) in identities)
            problems.append(problem if is_error else as_warning(problem))
    problems += files_not_ready(project, {name: repository.clients[name] for name in environments})
    problems = in_file_order(dict.fromkeys(problems))
    if has_errors(problems):
        raise Failure(*problems)
    names = [name for name, _ in picked] if only else environments
    chosen = {name: [client for where, client in picked if where == name] for name in dict.fromkeys(names)}
    return Chosen(chosen, project, problems)
