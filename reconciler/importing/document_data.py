"""A client document as plain data, read and written by layer.

The layer None is the client's own, and any other is the override of that environment.
"""

from contextlib import suppress
from copy import deepcopy
from typing import Any

from reconciler.config.variables import substitute
from reconciler.model.diagnostics import Failure, Place
from reconciler.model.logout import INITIATORS, METADATA, URLS, Block, aspect
from reconciler.model.project import Project

Data = dict[str, Any]

BLOCK_KEYS = (URLS, INITIATORS, METADATA)

_TOP_KEYS = ("$schema", "name", "client_id", "owner", "environments", "if_missing", "profile", "exempt")
_ORDER = (*_TOP_KEYS, "oidc_logout", "overrides", *BLOCK_KEYS)


class DocumentData:
    """A copy of a document's data, and what it comes to in each environment."""

    def __init__(self, data: Data, project: Project) -> None:
        self.data = deepcopy(data)
        self.profiles = {name: project.profiles_in(name) for name in project.select(None)}
        self._project = project

    def has(self, layer: str | None, key: str) -> bool:
        return key in self._holder(layer, key)

    def get(self, layer: str | None, key: str) -> Any:
        return self._holder(layer, key)[key]

    def set(self, layer: str | None, key: str, value: Any) -> None:
        holder = self.data
        for step in _path(layer, key):
            if step not in holder:
                _insert(holder, step, {})
            holder = holder[step]
        _insert(holder, key, deepcopy(value))

    def delete(self, layer: str | None, key: str) -> None:
        if self.has(layer, key):
            del self._holder(layer, key)[key]
            _prune(self.data, *_path(layer, key))

    def resolved(self, key: str, environment: str | None) -> Any:
        """The key's value in this environment, with variables filled in. None if nothing gives it."""
        for layer in (environment, None):
            if self.has(layer, key):
                return self.filled(key, self.get(layer, key), environment)
        if key not in BLOCK_KEYS:
            return None
        profile = self.profiles[environment].get(self.resolved("profile", environment))
        return self.filled(key, profile.block.get(key), environment) if profile else None

    def block(self, environment: str | None) -> Block:
        return {key: self.resolved(key, environment) for key in BLOCK_KEYS}

    def has_unknown_profile(self, environment: str | None) -> bool:
        return self.resolved("profile", environment) not in (None, *self.profiles[environment])

    def meaning(self, environment: str | None) -> object:
        """A value that stays equal through any edit that this environment does not notice."""
        block = self.block(environment)
        identity = [self.resolved(key, environment) for key in ("name", "client_id")]
        aspects = [aspect(block, key) for key in BLOCK_KEYS]
        return identity, self.has_unknown_profile(environment), block[URLS], aspects

    def filled(self, key: str, value: Any, environment: str | None) -> Any:
        """The value with the environment's variables, if the key may hold them."""
        with suppress(Failure):  # A variable that has no value here stays as it is.
            if key == URLS and value:
                return [substitute(url, self._project, environment, Place("")) for url in value]
            if key in ("name", "client_id"):
                return substitute(value, self._project, environment, Place(""))
        return value

    def _holder(self, layer: str | None, key: str) -> Data:
        holder = self.data
        for step in _path(layer, key):
            holder = holder.get(step, {})
        return holder


def _path(layer: str | None, key: str) -> list[str]:
    return [*(["overrides", layer] if layer else []), *(["oidc_logout"] if key in BLOCK_KEYS else [])]


def _prune(holder: Data, *path: str) -> None:
    """Removes the mappings along `path` that are empty."""
    if path and path[0] in holder:
        _prune(holder[path[0]], *path[1:])
        if not holder[path[0]]:
            del holder[path[0]]


def _insert(holder: Data, key: str, value: Any) -> None:
    """Sets the key. A new one goes before the first one that usually follows it."""
    later = [] if key in holder or key not in _ORDER else _ORDER[_ORDER.index(key) + 1 :]
    keys = list(holder)
    moved = keys[next((index for index, other in enumerate(keys) if other in later), len(keys)) :]
    holder[key] = value
    for other in moved:
        holder[other] = holder.pop(other)
