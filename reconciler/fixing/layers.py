"""Chooses the lists to edit, so that each client gains its initiators and no client gains any other.

A shared list gets what all of its environments ask for. One that asks for more gets its own version of
the profile, or an override. An exempt client leaves a profile that grows, with a copy of the list.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from reconciler.model.clients import DesiredClient
from reconciler.model.diagnostics import Place, quoted
from reconciler.model.logout import INITIATORS, REQUIRED_INITIATORS, in_order
from reconciler.model.project import Project


@dataclass(frozen=True, eq=False)
class Use:
    """A client that has logout on in one environment, and the initiators that it is to gain there."""

    environment: str | None
    client: DesiredClient
    gains: frozenset[str]

    @property
    def wanted(self) -> frozenset[str]:
        return self.client.logout.selected | self.gains

    @property
    def layer(self) -> str | None:
        """The layer that gives its list. None if there is no list."""
        setting = self.client.settings.get(INITIATORS)
        return setting.layer if setting else None


@dataclass(frozen=True)
class Edit:
    """Makes the block at `path`, in the document around `place`, list `initiators` for these `uses`."""

    place: Place
    path: tuple[str, ...]
    initiators: frozenset[str]
    uses: Sequence[Use]
    target: str  # The list, in words.

    @property
    def added(self) -> tuple[str, ...]:
        """Empty if it only keeps an exempt client as it is."""
        return in_order(name for use in self.uses for name in use.gains & self.initiators)


def choose_edits(project: Project, uses: Sequence[Use]) -> list[Edit]:
    by_profile, by_document = defaultdict(list), defaultdict(list)
    for use in uses:
        by_document[use.client.document].append(use)
        if use.client.profile and use.layer not in ("client", "override"):
            by_profile[use.client.profile].append(use)
    edits: list[Edit] = []
    leaving: set[Use] = set()  # These no longer get their list from their profile.
    for name, users in by_profile.items():
        staying = _staying(users)
        leaving |= set(users) - set(staying)
        edits += _profile_edits(project, name, staying)
    on_profiles = {use for users in by_profile.values() for use in users} - leaving
    for own in by_document.values():
        if any(use.gains or use in leaving for use in own):
            edits += _client_edits(own, on_profiles)
    return edits


def _staying(users: Sequence[Use]) -> list[Use]:
    """The users of a profile that it can still serve. In one environment, only exemptions set them apart."""
    staying = []
    for environment in dict.fromkeys(use.environment for use in users):
        here = [use for use in users if use.environment == environment]
        most = frozenset().union(*(use.gains for use in here))
        gaining = [use for use in here if use.gains == most]
        unchanged = [use for use in here if not use.gains]
        # No list says "only rp-logout", so a client that has none can't leave and stay as it is.
        can_leave = all(use.layer for use in unchanged)
        staying += gaining if can_leave and len(gaining) >= len(unchanged) else unchanged
    return staying


def _profile_edits(project: Project, name: str, users: Sequence[Use]) -> Iterator[Edit]:
    sharing = [use for use in users if use.layer != "environment profile" and name in project.profiles]
    shared = _common_list(sharing)
    if shared and any(use.gains & shared for use in sharing):
        path: tuple[str, ...] = ("profiles", name)
        yield Edit(project.profiles[name].place, path, shared, sharing, f"the profile {quoted(name)}")
    for environment in project.environments:
        here = [use for use in users if use.environment == environment]
        if here and here[0].gains and (here[0] not in sharing or here[0].wanted != shared):
            place = project.profiles_in(environment)[name].place
            path = ("environments", environment, "profiles", name)
            yield Edit(place, path, here[0].wanted, here, f"the profile {quoted(name)} in {environment}")


def _client_edits(uses: Sequence[Use], on_profiles: set[Use]) -> Iterator[Edit]:
    """The edits of one document. Its own list would hide the profile's, so it gets none if that serves it."""
    place = Place(*uses[0].client.document, column=1)
    sharing = [use for use in uses if use.layer != "override"]
    shared = _common_list(sharing) if on_profiles.isdisjoint(sharing) else None
    if shared and any(use.layer != "client" or use.gains & shared for use in sharing):
        yield Edit(place, ("oidc_logout",), shared, sharing, "the client's own list")
    for use in uses:
        is_served = use in on_profiles or (use in sharing and use.wanted == shared)
        leaves_a_profile = use.layer in ("profile", "environment profile")
        if use.environment and not is_served and (use.gains or leaves_a_profile):
            path = ("overrides", use.environment, "oidc_logout")
            yield Edit(place, path, use.wanted, [use], f"the override for {use.environment}")


def _common_list(uses: Sequence[Use]) -> frozenset[str] | None:
    """The initiators that all of them are to have. None if Auth0 would refuse that list."""
    common = frozenset.intersection(*(use.wanted for use in uses)) if uses else frozenset()
    return common if common.issuperset(REQUIRED_INITIATORS) else None
