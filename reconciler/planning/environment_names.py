"""Sees through the mark that a client's name often has for its environment, as in "[STG] HR Portal".

This needs only the environment's name, which is all that a saved audit has. `import` edits files by what it
finds, so it has stricter rules of its own, in `importing.similar_names`.
"""

import re
from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from typing import TypeVar

from reconciler.model.clients import name_key

Tenant = TypeVar("Tenant")
Client = TypeVar("Client")

_IN_BRACKETS = (r"^\s*[\[(]([\w-]+)[\])][\s:-]*(?=\S)", r"(?<=\S)\s*[\[(]([\w-]+)[\])]\s*$")
_BARE = (r"(?<=\w)[\s_.:-]{1,3}([^\W_]{2,})$", r"^([^\W_]{2,})[\s_.:-]{1,3}(?=\w)")


def plain_name(name: str, environment: str | None) -> str:
    """The name without a mark in brackets. A bare word stays, since "Video production" is a name too."""
    return _without_mark(name, environment, _IN_BRACKETS)


def without_any_mark(name: str) -> str:
    """The name without what stands in brackets at its start or its end, whichever environment that means."""
    return re.sub("|".join(_IN_BRACKETS), "", name)


def spellings(name: str, environment: str | None) -> tuple[str, str]:
    """The name with and without any mark. Clients of two tenants that share one may be one application."""
    return _simplified(name), _simplified(_without_mark(name, environment, _IN_BRACKETS + _BARE))


def by_application(
    clients: Iterable[tuple[Tenant, Sequence[Hashable], Client]],
) -> list[dict[Tenant, Client]]:
    """Joins clients of different tenants that share one of their keys, such as a document or a spelling."""
    applications: list[dict[Tenant, Client]] = []
    having: dict[Hashable, list[dict[Tenant, Client]]] = defaultdict(list)
    for tenant, keys, client in clients:
        application = next((one for key in keys for one in having[key] if tenant not in one), {})
        if not application:
            applications.append(application)
        application[tenant] = client
        for key in keys:
            having[key].append(application)
    return applications


def _without_mark(name: str, environment: str | None, patterns: tuple[str, ...]) -> str:
    for pattern in patterns:
        found = re.search(pattern, name)
        if found and environment and _stands_for(found[1], environment):
            return name[: found.start()] + name[found.end() :]
    return name


def _stands_for(word: str, environment: str) -> bool:
    """Whether one is short for the other, as STG is for staging: the same start, and letters left out."""
    short, long = sorted((word.casefold(), environment.casefold()), key=len)
    letters = iter(long)
    return short[0] == long[0] and all(letter in letters for letter in short)


def _simplified(name: str) -> str:
    return re.sub(r"[\s_-]+", " ", name_key(name)).casefold()
