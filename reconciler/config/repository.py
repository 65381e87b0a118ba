"""Loads a configuration repository: every file, for every environment, with all its problems."""

from dataclasses import dataclass, replace
from pathlib import Path

from reconciler.config.clients import named_profiles, read_client
from reconciler.config.decoding import read_bytes
from reconciler.config.discovery import client_files, has_clients_folder
from reconciler.config.file_trees import Folder, Tree
from reconciler.config.parsing import read_documents
from reconciler.config.problems import Problems
from reconciler.config.project import read_project, unused_profiles
from reconciler.config.schema import Schema
from reconciler.model.clients import CLIENTS_FOLDER, DesiredClient
from reconciler.model.diagnostics import Diagnostic, Place, error, has_errors
from reconciler.model.project import Policy, Project
from reconciler.model.suggestions import suggest

# A file's clients by environment, its problems, and the profiles that it names.
_ParsedFile = tuple[list[tuple[str | None, DesiredClient]], Problems, set[str]]


@dataclass(frozen=True)
class Repository:
    """What all the files say. The `clients` of an environment with an error must not reach a tenant."""

    project: Project
    clients: dict[str | None, list[DesiredClient]]
    problems: Problems

    @property
    def diagnostics(self) -> list[Diagnostic]:
        return self.problems.all()


class Loader:
    """Loads several revisions of one repository, and parses only once a file that they share."""

    def __init__(self) -> None:
        self._files: dict[str, dict[tuple[str, bytes], _ParsedFile]] = {}

    def load(self, tree: Tree, *, may_be_empty: bool = False, otherwise: Project | None = None) -> Repository:
        """Reads every file. `otherwise` stands in for a project file that can't be read."""
        problems = Problems()
        readable = read_project(tree, problems) or otherwise
        project = readable or Project()
        schema = Schema("client", project.initiators)
        # What a client file comes to depends on all of the project file but its policy.
        known = self._files.setdefault(repr(readable and replace(readable, policy=Policy())), {})
        clients: dict[str | None, list[DesiredClient]] = {name: [] for name in project.select(None)}
        diagnostics: list[Diagnostic] = []
        used: set[str] = set()
        for file in client_files(tree, diagnostics):
            key = file, read_bytes(tree, file, diagnostics)
            if key not in known:
                known[key] = _read_file(*key, schema, readable)
            desired, found, profiles = known[key]
            used |= profiles
            problems.update(found)
            for environment, client in desired:
                clients[environment].append(client)
        problems.add(diagnostics)
        if not (may_be_empty or has_errors(problems.all())):
            is_empty = not any(clients.values())
            problems.add([_nothing_to_manage(tree, project)] if is_empty else unused_profiles(project, used))
        return Repository(project, clients, problems)


def load(root: Path, *, may_be_empty: bool = False) -> Repository:
    return Loader().load(Folder(root), may_be_empty=may_be_empty)


def _read_file(file: str, content: bytes, schema: Schema, project: Project | None) -> _ParsedFile:
    problems = Problems()
    diagnostics: list[Diagnostic] = []
    clients: list[tuple[str | None, DesiredClient]] = []
    profiles: set[str] = set()
    for document in read_documents(file, content, diagnostics):
        clients += read_client(document, schema, project, problems).items()
        profiles |= named_profiles(document)
    problems.add(diagnostics)
    return ([] if has_errors(diagnostics) else clients), problems, profiles


def _nothing_to_manage(tree: Tree, project: Project) -> Diagnostic:
    message = "the folder holds no clients" if has_clients_folder(tree) else "the folder does not exist"
    advice = "Point --dir at your repository, or write the files from a tenant:"
    return error(message, advice, command=suggest(project.import_command), place=Place(CLIENTS_FOLDER))
