"""Checks every file without a tenant. `show`, `verify` and `probe` get their clients this way too."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from reconciler.config.discovery import has_clients_folder
from reconciler.config.file_trees import Folder
from reconciler.config.problems import Problems
from reconciler.config.project import read_project
from reconciler.config.repository import load
from reconciler.model.clients import DesiredClient
from reconciler.model.diagnostics import Diagnostic, Failure, as_warning, has_errors, in_file_order
from reconciler.model.project import Project
from reconciler.planning.matching import duplicates
from reconciler.planning.policy import files_not_ready, pointer_to_fix, violations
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
    is_after_fix: bool = False,
    takes_a_policy_alone: bool = False,
) -> Chosen:
    """Returns the clients that the flags choose. Raises Failure for an error in any file.

    A client that breaks the policy or has two documents is an error too, if it is chosen and `is_strict`.
    With `is_after_fix`, it does not suggest --fix for the environments that have just had that.
    """
    repository = load(root, may_be_empty=takes_a_policy_alone and _has_only_a_policy(root))
    project, problems = repository.project, repository.diagnostics
    if is_broken := has_errors(problems):  # The flags can't be judged against broken files.
        wanted, only = (), ()
    environments = project.select_several([wanted] if isinstance(wanted, str) else wanted or ())
    here = [(name, client) for name in environments for client in repository.clients[name]]
    picked = choose(only, here, lambda pair: ClientNames.of(pair[1]), flag=flag)
    identities = {(name, client.identity) for name, client in picked}
    for name, clients in repository.clients.items():
        for client, problem in [*duplicates(clients), *violations(project.policy_in(name), clients)]:
            is_error = is_strict and (not only or (name, client.identity) in identities)
            problems.append(problem if is_error else as_warning(problem))
    # A breach is an error whatever --env says, so the suggestion is for all environments.
    fixed = environments if is_after_fix else ()
    unfixed = {name: clients for name, clients in repository.clients.items() if name not in fixed}
    pointer = pointer_to_fix(project, unfixed) if is_strict and not (only or is_broken) else []
    deadlines = files_not_ready(project, {name: repository.clients[name] for name in environments})
    problems += [
        replace(one, details=(), command="") if is_after_fix or pointer else one for one in deadlines
    ]
    problems = in_file_order(_each_once(problems))
    if has_errors(problems):
        raise Failure(*problems, *pointer)
    names = [name for name, _ in picked] if only else environments
    chosen = {name: [client for where, client in picked if where == name] for name in dict.fromkeys(names)}
    return Chosen(chosen, project, problems)


def _has_only_a_policy(root: Path) -> bool:
    """As for a team that only monitors. Any other folder without clients is probably the wrong one."""
    project = None if has_clients_folder(Folder(root)) else read_project(Folder(root), Problems())
    return project is not None and any(
        project.policy_in(name).judges_clients for name in project.select(None)
    )


def _each_once(problems: Sequence[Diagnostic]) -> list[Diagnostic]:
    """Drops repeats, and those that only add a last note to another, such as whose policy it is."""
    told = dict.fromkeys(problems)
    return [one for one in told if not one.details or replace(one, details=one.details[:-1]) not in told]
