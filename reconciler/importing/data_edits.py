"""Changes a document's data to say what one tenant holds, and the same as before of the others."""

from copy import deepcopy
from itertools import product
from typing import Any

from reconciler.importing.document_data import BLOCK_KEYS, Data, DocumentData
from reconciler.importing.templating import template
from reconciler.model.clients import LiveClient, name_key
from reconciler.model.diagnostics import Failure, error
from reconciler.model.logout import INITIATORS, SELECTED, URLS, Block, Logout, aspect, block_of
from reconciler.model.project import Project

IF_IT_WAS_DELETED = "If it was deleted on purpose, delete its file, or its part of the file."


class DataEditor(DocumentData):
    """Edits a document for one tenant's `environment`. Every other one that it serves keeps its meaning."""

    def __init__(self, data: Data, project: Project, environment: str | None) -> None:
        super().__init__(data, project)
        self._here = environment
        served = data.get("environments", project.environments)
        others = [name for name in project.environments if name in served and name != environment]
        self._others = {name: self.meaning(name) for name in others}

    def remove_environment(self) -> None:
        if not self._others:
            raise Failure(error("the tenant has no such client", IF_IT_WAS_DELETED))
        listed = self.data.get("environments", self._project.environments)
        self.set(None, "environments", [name for name in listed if name != self._here])
        for key in ("name", "client_id"):  # These named a client that is gone. Settings may be wanted again.
            self.delete(self._here, key)

    def add_environment(self) -> None:
        if self._here not in self.data.get("environments", [self._here]):
            self.data["environments"].append(self._here)
            if set(self.data["environments"]) == set(self._project.environments):
                del self.data["environments"]

    def identify(self, client: LiveClient, *, needs_id: bool) -> None:
        """Makes the document's name, and its id if it has or needs one, this client's."""
        name, client_id = (self.resolved(key, self._here) for key in ("name", "client_id"))
        if client.name and (name_key(name) != name_key(client.name) if name else not client_id):
            self._put("name", client.name)
        if client_id != client.client_id and (client_id or needs_id):
            self._put("client_id", client.client_id)

    def take_own_name_from(self, environment: str | None) -> None:
        """Makes that environment's name the client's own, if only this environment uses the present one."""
        is_only_used_here = not self.has(self._here, "name") and all(
            self.has(one, "name") for one in self._others
        )
        if environment in self._others and self.has(None, "name") and is_only_used_here:
            own = self.get(environment, "name")
            self.set(self._here, "name", self.get(None, "name"))
            self.set(None, "name", own)
            for name in self._others:
                if self.get(name, "name") == own:
                    self.delete(name, "name")

    def drop_needless_overrides(self, *, use_variables: bool = False) -> None:
        """Removes each key of this environment's override that says what the layers below it say."""
        for key in ("name", "client_id", "profile", *BLOCK_KEYS) if self._here else ():
            if self.has(self._here, key):
                value = self.resolved(key, self._here)
                if not self._try(key, value, drop=[self._here]) and use_variables and self._others:
                    self._share(key, value, [*self._others])

    def describe(self, logout: Logout, *, prefer_profile: bool) -> None:
        """Makes the document's block come to these settings."""
        wanted = block_of(logout)
        if self.has_unknown_profile(self._here):
            self._take_away("profile")
        is_more_than_a_url = self._differing(wanted) not in ([], [URLS])
        if prefer_profile or is_more_than_a_url or self.resolved(URLS, self._here) is None:
            self._use_a_profile(wanted)
        if INITIATORS in self._differing(wanted) and INITIATORS not in wanted:
            # Only the lack of this key means Auth0's default, and an override can't say that.
            self._take_away(INITIATORS)
            if INITIATORS in self._differing(wanted):
                self._take_away("profile")
        for key in self._differing(wanted):
            self._put(key, self._value(key, wanted))

    def _differing(self, wanted: Block) -> list[str]:
        """The keys that don't yet come to what is wanted. With logout off, only the URL counts."""
        block, keys = self.block(self._here), BLOCK_KEYS if wanted[URLS] else (URLS,)
        missing = [URLS] if block[URLS] is None else []  # A file must say even that there is no URL.
        return [key for key in keys if key in missing or aspect(block, key) != aspect(wanted, key)]

    def _value(self, key: str, wanted: Block) -> Any:
        """The wanted value of a key. Initiators that the file lists already stay in their order."""
        if key != INITIATORS:
            return wanted.get(key, {"include": False})
        listed, now = wanted[key].get(SELECTED), (self.resolved(key, self._here) or {}).get(SELECTED, ())
        kept = [initiator for initiator in now if initiator in (listed or ())]
        return wanted[key] | ({SELECTED: list(dict.fromkeys([*kept, *listed]))} if listed else {})

    def _use_a_profile(self, wanted: Block) -> None:
        """Moves onto a profile whose every key is as wanted: the present one, or else the fullest."""
        present, fitting = self.resolved("profile", self._here), self._fitting_profiles(wanted)
        if not fitting:
            return

        def rank(name: str) -> tuple[bool, bool, int]:
            return INITIATORS in fitting[name], name == present, len(fitting[name])

        name, before = max(fitting, key=rank), deepcopy(self.data)
        for layers in ((self._here, None), (self._here,)):
            for layer, key in product(layers, fitting[name]):
                self.delete(layer, key)
            self._put("profile", name)
            if self._others_are_as_before() and not any(self.has(None, key) for key in fitting[name]):
                return
            self.data = deepcopy(before)

    def _fitting_profiles(self, wanted: Block) -> dict[str, list[str]]:
        """The profiles whose every key is as wanted, each with those keys."""
        fitting = {}
        for name, profile in self.profiles[self._here].items():
            block = {key: self.filled(key, value, self._here) for key, value in profile.block.items()}
            is_of_use = bool(block) if wanted[URLS] else URLS in block
            if is_of_use and all(aspect(block, key) == aspect(wanted, key) for key in block):
                fitting[name] = list(block)
        return fitting

    def _put(self, key: str, value: Any) -> None:
        """Makes the key come to this value here, in the lowest layer where no other environment notices."""
        here, others = self._here, [*self._others]
        following = [name for name in others if not self.has(name, key)]
        is_overridden = here is not None and self.has(here, key)
        if not (
            self._try(key, value, drop=[here])
            or self._try(key, value, drop=[here, None])
            or (others and self._share(key, value, others))
            or (not is_overridden and self._share(key, value, following))
        ):
            self.set(here, key, self._written(key, {here: value}))

    def _share(self, key: str, value: Any, others: list[str]) -> bool:
        """Tries to serve this environment and these others with the client's own key, and no overrides."""
        if key == "profile" and any(self.has(name, key) for name in others):
            return False  # Two profiles that say the same today may not tomorrow.
        values = {self._here: value} | {name: self.resolved(key, name) for name in others}
        own = self._written(key, values)
        if own is None or not self._try(key, value, drop=[name for name in values if name], own=own):
            return False
        for name in self._others:  # An override that stays may now repeat the client's own key.
            if self.has(name, key) and self.get(name, key) == own:
                self.delete(name, key)
        return True

    def _written(self, key: str, values: dict[str | None, Any]) -> Any:
        """What the file says to mean these values, by environment. None if variables can't do that."""
        value = values[self._here]
        if key in ("name", "client_id"):
            return template(values, self._project) if all(values.values()) else None
        if key == URLS and all(urls and len(urls) == 1 for urls in values.values()):
            url = template({name: urls[0] for name, urls in values.items()}, self._project)
            return url and [url]
        return value

    def _try(self, key: str, value: Any, drop: list[str | None], own: Any = None) -> bool:
        """Deletes the key in some layers, and may set the client's own. Undone unless all comes out right."""
        before = deepcopy(self.data)
        for layer in drop:
            self.delete(layer, key)
        if own is not None:
            self.set(None, key, own)
        now = self.resolved(key, self._here)
        is_same = aspect({key: now}, key) == aspect({key: value}, key) if key in BLOCK_KEYS else now == value
        if now is not None and is_same and self._others_are_as_before():
            return True
        self.data = before
        return False

    def _take_away(self, key: str) -> None:
        """Removes the key for this environment. The others keep it, as overrides."""
        if self._here:
            self.delete(self._here, key)
        if self.has(None, key):
            for name in self._others:
                if not self.has(name, key):
                    self.set(name, key, self.get(None, key))
            self.delete(None, key)

    def _others_are_as_before(self) -> bool:
        return all(self.meaning(name) == meaning for name, meaning in self._others.items())
