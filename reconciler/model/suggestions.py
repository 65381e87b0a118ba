"""The commands that logoutctl suggests. All are built here, so that each works when it is pasted.

A suggestion repeats the --dir, --env and --remote of the run that makes it. Show it on a line of its own:
as the `command` of a diagnostic, for example.
"""

import shlex
from collections.abc import Iterable
from contextlib import suppress
from contextvars import ContextVar
from typing import NamedTuple
from urllib.parse import urlsplit

from reconciler.model.logout import without_passwords

_WITHOUT_DIR = ("demo", "sim")
_WITHOUT_ENV = ("demo", "sim", "init")
_WITH_REMOTE = ("status", "sync", "apply", "import", "audit", "explain", "monitor")


class Command(str):
    """A line to paste into a shell. Whatever wraps lines leaves it whole.

    Text that is made from it, as by an f-string, is prose again.
    """

    def indented(self) -> "Command":
        return Command(f"  {self}")


class RunFlags(NamedTuple):
    """Where the running command works: the folder that holds clients.d/, the environment and git's remote."""

    folder: str = "."
    environment: str | None = None
    remote: str | None = None


# The command line sets this once, which spares every function between it and a message two parameters.
run_flags = ContextVar("run_flags", default=RunFlags())  # noqa: B039


def suggest(
    command: str,
    *files: object,
    env: str | tuple[str, ...] | None = None,
    only: Iterable[str] = (),
    **values: object,
) -> Command:
    """`suggest("import --update", only=["Team wiki"])` is `logoutctl import --update --only 'Team wiki'`.

    `env` stands in for the run's environment, and an empty one leaves --env out. `values` are further flags.
    """
    run, verb = run_flags.get(), command.split()[0]
    env = run.environment if env is None and verb not in _WITHOUT_ENV else env
    flags = [
        ("dir", None if run.folder == "." or verb in _WITHOUT_DIR else run.folder),
        ("remote", run.remote if verb in _WITH_REMOTE else None),
        *(("env", name) for name in (env if isinstance(env, tuple) else [env])),
        *(("only", pattern) for pattern in only),
        *((name.replace("_", "-"), value) for name, value in values.items()),
    ]
    words = ["logoutctl", *command.split(), *(_as_file(str(file)) for file in files)]
    for name, value in flags:
        words += [f"--{name}", str(value)] if value else []
    return Command(" ".join(map(_for_bash, words)))


def suggest_probe(live_url: str, client: str | None) -> Command:
    """Tests an application on this machine, at the path of its URL. `client` is the label of its file."""
    url = "http://localhost:3000"
    with suppress(ValueError):
        url += urlsplit(live_url).path
    return suggest("probe", url, login_url="/login", session_url="/profile", run="npm start", client=client)


def suggest_git(*words: str) -> Command:
    """A git command for the run's folder."""
    folder = run_flags.get().folder
    return Command(" ".join(map(_for_bash, ["git", *([] if folder == "." else ["-C", folder]), *words])))


def _as_file(path: str) -> str:
    return f"./{path}" if path.startswith("-") else path


def _for_bash(word: str) -> str:
    """Printing would spell out a control character, or the "##[" of GitHub's runner, and so alter it."""
    if word.isprintable() and "##[" not in word and "<!--" not in word and without_passwords(word) == word:
        quoted = shlex.quote(word)
        return f"'{word}'" if quoted.endswith(".") else quoted  # Or it would seem to end a sentence.
    escaped = (chr(byte) if chr(byte).isalnum() and byte < 128 else f"\\x{byte:02x}" for byte in _bytes(word))
    return f"$'{''.join(escaped)}'"


def _bytes(word: str) -> bytes:
    try:
        return word.encode(errors="surrogateescape")  # A file's name need not be UTF-8.
    except UnicodeEncodeError:
        return word.encode(errors="replace")
