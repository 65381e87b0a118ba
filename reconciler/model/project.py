"""The project file's content: environments, profiles and policy. Each has a default."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, date, datetime
from fnmatch import fnmatchcase
from functools import cached_property
from typing import Any, Literal
from unicodedata import normalize

from reconciler.model.diagnostics import Failure, did_you_mean, error, quoted
from reconciler.model.domain import Domain
from reconciler.model.layers import Profile
from reconciler.model.logout import KNOWN_INITIATORS, in_order


def fits_pattern(text: str, pattern: str) -> bool:
    """Whether the text matches a pattern in which only * is wild."""
    return fnmatchcase(text, re.sub(r"[?\[]", r"[\g<0>]", pattern))


@dataclass(frozen=True)
class Environment:
    """One tenant, with what the project file says for it alone."""

    domain: str
    variables: Mapping[str, str] = field(default_factory=dict)
    profiles: Mapping[str, Profile] = field(default_factory=dict)
    policy: Mapping[str, Any] = field(default_factory=dict)
    after: Sequence[str] | None = None  # The environments that it waits for. None stands for all above it.
    monitor: bool = True


@dataclass(frozen=True)
class RecordSettings:
    """Where logoutctl keeps what it knows, and how its commits start."""

    branch: str = "logoutctl-applied"
    evidence_branch: str = "logoutctl-evidence"
    message_prefix: str = ""


@dataclass(frozen=True)
class Policy:
    """The rules that the clients of one environment must follow."""

    require_initiators: Sequence[str] = ()
    allowed_hosts: Sequence[str] | None = None
    max_disabled: int = 5
    ignore: Sequence[str] = ()
    require_by: Mapping[str, date] = field(default_factory=dict)  # Each initiator is required after its day.
    revert_drift: Literal["never", "breaches", "always"] = "never"
    today: date = field(default_factory=lambda: datetime.now(UTC).date(), compare=False)
    environment: str | None = field(default=None, compare=False)  # The one that has changed it, if any.

    @cached_property
    def required(self) -> tuple[str, ...]:
        """The initiators that are required today."""
        overdue = (name for name, day in self.require_by.items() if day < self.today)
        return tuple(dict.fromkeys((*self.require_initiators, *overdue)))

    @cached_property
    def upcoming(self) -> dict[str, date]:
        """Those that are not required yet, each with the last day on which a client may lack it."""
        return {name: day for name, day in self.require_by.items() if name not in self.required}

    @property
    def judges_clients(self) -> bool:
        """Whether any client could break it, today or later."""
        return bool(self.require_initiators or self.require_by) or self.allowed_hosts is not None

    def ignores(self, name: str) -> bool:
        """Whether a client of this name is only counted, if it has no file."""
        return any(fits_pattern(normalize("NFC", name), normalize("NFC", pattern)) for pattern in self.ignore)


@dataclass(frozen=True)
class Project:
    """The content of logoutctl.yaml. Where it has no environments, None stands for the one tenant."""

    environments: Mapping[str, Environment] = field(default_factory=dict)
    policy: Policy = field(default_factory=Policy)
    extra_initiators: Sequence[str] = ()
    profiles: Mapping[str, Profile] = field(default_factory=dict)
    record: RecordSettings = field(default_factory=RecordSettings)
    owner_metadata: str | None = None  # The key of a client's client_metadata that names its owner.

    @property
    def written_profiles(self) -> list[tuple[str, Profile]]:
        """Every profile as it is written: the project's, and then each environment's."""
        own = (item for environment in self.environments.values() for item in environment.profiles.items())
        return [*self.profiles.items(), *own]

    @property
    def profile_names(self) -> list[str]:
        return list(dict(self.written_profiles))

    def profiles_in(self, environment: str | None) -> dict[str, Profile]:
        profiles = dict(self.profiles)
        for name, own in self.environments[environment].profiles.items() if environment else ():
            shared = profiles[name].settings if name in profiles else {}
            profiles[name] = Profile({**shared, **own.settings}, own.place)
        return profiles

    def policy_in(self, environment: str | None) -> Policy:
        own = self.environments[environment].policy if environment else {}
        return replace(self.policy, **own, environment=environment) if own else self.policy

    @property
    def initiators(self) -> tuple[str, ...]:
        return in_order((*KNOWN_INITIATORS, *self.extra_initiators))

    @property
    def monitored(self) -> list[str | None]:
        return [name for name in self.select(None) if name is None or self.environments[name].monitor]

    def is_usable(self, environment: str | None) -> bool:
        """Whether its entry in the project file is free of errors. A faulty one keeps only its name."""
        return environment is None or bool(self.environments[environment].domain)

    def tenant_of(self, environment: str) -> str:
        """The name by which plans and records know this environment's tenant."""
        return Domain.parse(self.environments[environment].domain).name

    def environments_of(self, tenant: str) -> list[str]:
        return [name for name in self.environments if self.is_usable(name) and self.tenant_of(name) == tenant]

    def before(self, environment: str | None) -> list[str]:
        """The environments that get a change before this one: those it waits for, and what they wait for."""
        awaited, names = {environment}, list(self.environments)
        for index, name in reversed(list(enumerate(names))):  # An environment waits only for ones above it.
            if name in awaited:
                after = self.environments[name].after
                awaited.update(names[:index] if after is None else after)
        return [name for name in names if name in awaited and name != environment]

    def later_than(self, environment: str | None) -> list[str]:
        """The environments that wait for this one, less those whose entry has errors."""
        return [
            name for name in self.environments if environment in self.before(name) and self.is_usable(name)
        ]

    def select_several(self, wanted: Sequence[str]) -> list[str | None]:
        """The environments that a repeated --env names, or else all, in the project file's order."""
        named = [name for text in wanted for name in self.select(text)]
        return [name for name in self.select(None) if name in named or not named]

    def select(self, wanted: str | None) -> list[str | None]:
        """The environment that --env names, or else all. A project without any has one, called None."""
        if wanted is None:
            return list(self.environments) or [None]
        if wanted not in self.environments:
            raise Failure(error(f"unknown environment {quoted(wanted)}", self.suggest_environment(wanted)))
        return [wanted]

    def select_one(self, wanted: str | None) -> str | None:
        first, *others = self.select(wanted)
        if others:
            message = "--env is needed: this project has several environments"
            raise Failure(error(message, self.suggest_environment("")))
        return first

    @property
    def import_command(self) -> str:
        """The command that writes files. Without --update, an application would get one for each tenant."""
        return "import --update" if len(self.environments) > 1 else "import"

    def suggest_environment(self, wanted: str) -> str:
        if not self.environments:
            return "Environments are defined in logoutctl.yaml, and this repository has none."
        listed = f"The environments are: {', '.join(self.environments)}."
        return f"{did_you_mean(wanted, self.environments)} {listed}".strip()
