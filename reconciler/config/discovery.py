"""Decides which files are configuration."""

import re
from collections.abc import Iterator
from difflib import get_close_matches
from pathlib import PurePath

from reconciler.config.file_trees import Tree
from reconciler.model.clients import CLIENTS_FOLDER
from reconciler.model.diagnostics import Diagnostic, Place, error, first_few, warning
from reconciler.model.suggestions import suggest_git

PROJECT_FILE = re.compile(r"logoutctl\.(ya?ml|json)", re.I)

_READ = re.compile(r".+\.(ya?ml|json)", re.I | re.S)
_IGNORED = re.compile(r"\..*|#.*#|.*(~|\.(bak|old|orig|rej|sw[op]|tmp))", re.I | re.S)
_PROSE = re.compile(r"(readme|license|notice|(code)?owners)\b.*|.*\.md", re.I | re.S)
_NEAR_MISS = re.compile(r".*\.(y[alm]{2,4}|js[no]{1,2}).*|[^.]+", re.I | re.S)


def has_clients_folder(tree: Tree) -> bool:
    return any(item.name == CLIENTS_FOLDER for item in tree.items("."))


def client_files(tree: Tree, diagnostics: list[Diagnostic]) -> list[str]:
    """The paths of all client files, in a stable order."""
    diagnostics += _not_checked_out(tree, f"{CLIENTS_FOLDER}(/[^./][^/]*)*")
    if not has_clients_folder(tree) or not _stays_inside(tree, ".", CLIENTS_FOLDER, diagnostics):
        return []
    return list(_walk(tree, CLIENTS_FOLDER, set(), diagnostics))


def project_file(tree: Tree, diagnostics: list[Diagnostic]) -> str | None:
    """The name of the project file, if there is one."""
    diagnostics += _not_checked_out(tree, PROJECT_FILE.pattern)
    found = []
    for name in (item.name for item in tree.items(".")):
        if name.startswith(".") and PROJECT_FILE.fullmatch(name[1:]):
            advice = "Remove the dot from its name."
            diagnostics.append(warning("this file is not read", advice, place=Place(name)))
        if not name.lower().startswith("logoutctl."):
            continue
        if PROJECT_FILE.fullmatch(name):
            found += [name] if _stays_inside(tree, ".", name, diagnostics) else []
        elif not _READ.fullmatch(name):
            diagnostics += _near_miss(name, name, "The project file is logoutctl.yaml.")
    if not found:
        diagnostics += _misspelt_project_files(tree)
    for name in found[1:]:
        diagnostics.append(error(f"a second project file, beside {found[0]}", "Keep one.", place=Place(name)))
    return found[0] if found else None


def _not_checked_out(tree: Tree, pattern: str) -> Iterator[Diagnostic]:
    """An error for each such path that git has and the disk lacks. It would seem to have been deleted."""
    missing = [(path, kind) for path, kind in tree.not_checked_out if re.fullmatch(pattern, path, re.I)]
    for path in (path for path, is_submodule in missing if is_submodule):
        command = suggest_git("submodule", "update", "--init", "--recursive")
        advice = "Run this, or set submodules: recursive for actions/checkout:"
        yield error("this submodule is not checked out", advice, place=Place(path), command=command)
    if hidden := [path for path, is_submodule in missing if not is_submodule and _READ.fullmatch(path)]:
        advice, command = "Add them to the checkout, or end it:", suggest_git("sparse-checkout", "disable")
        message = f"a sparse checkout hides {first_few(hidden, 5)}"
        yield error(message, advice, place=Place(hidden[0]), command=command)


def _misspelt_project_files(tree: Tree) -> Iterator[Diagnostic]:
    """A warning for each name that is nearly the project file's, whose policy would go unchecked."""
    for item in tree.items("."):
        stem, _, extension = item.name.lower().rpartition(".")
        is_near = stem.lstrip(".") != "logoutctl" and get_close_matches(stem, ["logoutctl"], cutoff=0.85)
        if is_near and extension in ("yaml", "yml"):
            yield warning("this file is not read", "Did you mean logoutctl.yaml?", place=Place(item.name))


def _walk(tree: Tree, folder: str, seen: set[PurePath], diagnostics: list[Diagnostic]) -> Iterator[str]:
    real = tree.real_path(folder)
    if real in seen:
        return
    seen.add(real)
    try:
        items = tree.items(folder)
    except OSError as problem:
        diagnostics.append(error(f"can't read the folder: {problem.strerror}", place=Place(folder)))
        return
    for name, is_folder, is_link in items:
        file = f"{folder}/{name}"
        if name.startswith("."):
            continue
        if not is_folder and not _READ.fullmatch(name):
            diagnostics += _near_miss(file, name, "A client file's name ends in .yaml, .yml or .json.")
        elif not is_link or _stays_inside(tree, CLIENTS_FOLDER, file, diagnostics):
            yield from _walk(tree, file, seen, diagnostics) if is_folder else [file]


def _near_miss(file: str, name: str, rule: str) -> list[Diagnostic]:
    if _IGNORED.fullmatch(name) or _PROSE.fullmatch(name) or not _NEAR_MISS.fullmatch(name):
        return []
    return [warning("this file is not read", rule, place=Place(file))]


def _stays_inside(tree: Tree, folder: str, file: str, diagnostics: list[Diagnostic]) -> bool:
    # Errors quote files, and land in pull-request comments. A link must not bring in a runner's secrets.
    if tree.real_path(file).is_relative_to(tree.real_path(folder)):
        return True
    message = "this link leads out of the configuration folder"
    diagnostics.append(error(message, "Put the content here instead.", place=Place(file)))
    return False
