"""Reads the project file."""

import re
from collections.abc import Collection, Iterator
from datetime import date
from typing import Any

from reconciler.config.decoding import read_bytes
from reconciler.config.discovery import project_file
from reconciler.config.document import Document, KeyPath
from reconciler.config.file_trees import Tree
from reconciler.config.parsing import read_documents
from reconciler.config.problems import EVERYWHERE, Problems
from reconciler.config.schema import Schema
from reconciler.model.diagnostics import Diagnostic, did_you_mean, quoted, warning
from reconciler.model.domain import Domain
from reconciler.model.layers import Profile
from reconciler.model.logout import KNOWN_INITIATORS, in_order
from reconciler.model.project import Environment, Policy, Project, RecordSettings


def read_project(tree: Tree, problems: Problems) -> Project | None:
    """What the project file says. None if it has an error that affects every environment."""
    found: list[Diagnostic] = []
    file = project_file(tree, found)
    documents = list(read_documents(file, read_bytes(tree, file, found), found)) if file else []
    if documents:
        _check(documents[0], problems)
    found += [document.error((), "the project file holds one document") for document in documents[1:]]
    problems.add(found)
    if problems.has_errors(EVERYWHERE):
        return None
    content = documents[0].data if documents else {}
    environments = {
        name: Environment("") if problems.has_errors(name) else _environment(documents[0], name)
        for name in content.get("environments", {})
    }
    return Project(
        environments=environments,
        policy=Policy(**_policy_keys(content.get("policy", {}))),
        owner_metadata=content.get("owner_metadata"),
        extra_initiators=content.get("extra_initiators", ()),
        profiles=_profiles(documents[0], (), "profile") if documents else {},
        record=RecordSettings(**content.get("record", {})),
    )


def unused_profiles(project: Project, used: Collection[str]) -> Iterator[Diagnostic]:
    for name, profile in project.written_profiles:
        if name not in used:
            message = f"no client uses the profile {quoted(name)}"
            yield warning(message, did_you_mean(name, used), place=profile.place)


def _environment(document: Document, name: str) -> Environment:
    path = ("environments", name)
    content, profiles = document.get(*path), _profiles(document, path, "environment profile")
    return Environment(**content | {"profiles": profiles, "policy": _policy_keys(content.get("policy", {}))})


def _policy_keys(written: dict[str, Any]) -> dict[str, Any]:
    if "require_by" not in written:
        return written
    deadlines = {name: date.fromisoformat(day) for name, day in written["require_by"].items()}
    return written | {"require_by": deadlines}


def _profiles(document: Document, owner: KeyPath, layer: str) -> dict[str, Profile]:
    paths = {name: (*owner, "profiles", name) for name in document.mapping(*owner, "profiles")}
    return {
        name: Profile(document.layer(path, layer), document.place(path, of_key=True))
        for name, path in paths.items()
    }


def _check(document: Document, problems: Problems) -> None:
    """Adds the document's problems. One inside an environment affects only that environment."""
    extra = document.get("extra_initiators")
    extra = list(map(str, extra)) if isinstance(extra, list) else []
    violations = Schema("project", in_order([*KNOWN_INITIATORS, *extra])).check(document)
    for problem, path in (*violations, *_check_environments(document), *_check_deadlines(document)):
        is_in_an_environment = len(path) > 1 and path[0] == "environments"
        problems.add([problem], [str(path[1]) if is_in_an_environment else EVERYWHERE])
    problems.add([*_check_extra_initiators(document, extra), *_check_branches(document)])


def _check_environments(document: Document) -> Iterator[tuple[Diagnostic, KeyPath]]:
    for name in document.mapping("environments"):
        if name.endswith("\n"):  # The schema's $ lets a final line break through in Python.
            yield document.error(("environments", name), "the name holds a line break", of_key=True), ()
        yield from ((problem, ()) for problem in _check_after(document, name))
        path = ("environments", name, "domain")
        if isinstance(domain := document.get(*path), str) and domain:
            try:
                Domain.parse(domain)
            except ValueError as problem:
                yield document.error(path, f'"domain" {problem}'), path


def _check_after(document: Document, name: str) -> Iterator[Diagnostic]:
    """Runs take the environments from the top down, so one that waited for a later one would lag behind."""
    names = list(document.mapping("environments"))
    after, above = document.get("environments", name, "after"), names[: names.index(name)]
    for index, other in enumerate(after if isinstance(after, list) else ()):
        path = ("environments", name, "after", index)
        if other in names and other not in above:
            message = "an environment can wait only for those above it"
            yield document.error(path, message, "Change their order.")
        elif isinstance(other, str) and other not in names:
            yield document.error(path, f"unknown environment {quoted(other)}", did_you_mean(other, above))


def _check_deadlines(document: Document) -> Iterator[tuple[Diagnostic, KeyPath]]:
    """The schema knows the shape of a day, but not the calendar."""
    names = document.mapping("environments")
    policies: list[KeyPath] = [("policy",), *(("environments", name, "policy") for name in names)]
    for path in ((*policy, "require_by") for policy in policies):
        for name, day in document.mapping(*path).items():
            try:
                if isinstance(day, str) and re.match(r"[0-9]{4}-[0-9]{2}-[0-9]{2}$", day):
                    date.fromisoformat(day)
            except ValueError:
                yield document.error((*path, name), f"there is no day {quoted(day)}"), path


def _check_branches(document: Document) -> Iterator[Diagnostic]:
    record, usual = document.mapping("record"), RecordSettings()
    if record.get("branch", usual.branch) == record.get("evidence_branch", usual.evidence_branch):
        yield document.error(("record",), "the record and the evidence need a branch each", of_key=True)


def _check_extra_initiators(document: Document, names: list[str]) -> Iterator[Diagnostic]:
    """Refuses a misspelt initiator, which client files would otherwise be allowed to use."""
    for index, name in enumerate(names):
        path = ("extra_initiators", index)
        if name == "all":
            yield document.error(path, '"all" is a mode, not an initiator')
        elif name not in KNOWN_INITIATORS and (known := name.replace("_", "-")) in KNOWN_INITIATORS:
            yield document.error(path, f'this is "{known}" misspelt, not a new initiator')
