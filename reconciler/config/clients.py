"""Turns one client document into a desired client for each of its environments.

For each key of the block, the first of these that has it wins, whole: the environment's override, the
client, the environment's profile, the project's profile.
"""

from collections.abc import Collection
from dataclasses import replace
from datetime import UTC, date, datetime

from reconciler.config.document import Document, KeyPath
from reconciler.config.other_formats import other_format
from reconciler.config.problems import EVERYWHERE, Problems
from reconciler.config.schema import Schema
from reconciler.config.schema_messages import HOW_TO_TURN_OFF
from reconciler.config.urls import check_url
from reconciler.config.variables import substitute
from reconciler.model.clients import DesiredClient, name_key
from reconciler.model.diagnostics import (
    Diagnostic,
    Failure,
    Place,
    counted,
    did_you_mean,
    error,
    has_errors,
    quoted,
    warning,
)
from reconciler.model.layers import Exemption, Layer, Profile
from reconciler.model.logout import INITIATORS, METADATA, URLS
from reconciler.model.project import Project

_DAYS_OF_WARNING = 30  # Before an exemption ends.


def read_client(
    document: Document, schema: Schema, project: Project | None, problems: Problems
) -> dict[str | None, DesiredClient]:
    """The document's client in each environment where it has no error. With no `project`, it only checks."""
    if problem := other_format(document):
        problems.add([problem])
        return {}
    found, violations = Problems(), schema.check(document)
    environments = _environments(document, project, found) if project else []
    for problem, path in violations:
        found.add([problem], _affected(path, environments))
    own = document.layer(("oidc_logout",), "client")
    clients: dict[str | None, DesiredClient] = {}
    for environment in environments if project else [None]:
        if project is None or project.is_usable(environment):
            flaws = [path for _, path in violations if _overriding(path) in (None, environment)]
            resolver = _Resolver(document, project, environment, flaws)
            is_valid = not found.has_errors(environment)
            client = resolver.resolve(own, is_valid=is_valid, is_shared=len(environments) > 1)
            found.add(resolver.found, [environment])
            clients |= {environment: client} if client else {}
    problems.update(found)
    names = tuple({name_key(client.label) for client in clients.values()})
    if len(names) > 1:
        return {environment: replace(client, all_names=names) for environment, client in clients.items()}
    return clients


def named_profiles(document: Document) -> set[str]:
    overriding = (document.get("overrides", name, "profile") for name in document.mapping("overrides"))
    return {name for name in (document.get("profile"), *overriding) if isinstance(name, str)}


def _environments(document: Document, project: Project, found: Problems) -> list[str | None]:
    listed = document.get("environments")
    names = listed if isinstance(listed, list) else None
    mentions: list[tuple[KeyPath, object]] = [
        *((("environments", index), name) for index, name in enumerate(names or ())),
        *((("overrides", name), name) for name in document.mapping("overrides")),
    ]
    for path, name in mentions:
        if isinstance(name, str) and name and name not in project.environments:
            message = f"unknown environment {quoted(name)}"
            found.add([document.error(path, message, project.suggest_environment(name), of_key=True)])
        elif names is not None and name not in names:
            message = 'this override is never used, because "environments" leaves its environment out'
            advice = "If the client is gone from that tenant for good, delete the override."
            found.add([warning(message, advice, place=document.place(path, of_key=True))])
    return project.select(None) if names is None else [name for name in project.environments if name in names]


def _affected(path: KeyPath, environments: list[str | None]) -> list[str | None]:
    """The environments that a problem at `path` affects, for a client that is in these."""
    if (name := _overriding(path)) is not None:
        return [name]
    return environments if environments and path[:1] != ("environments",) else [EVERYWHERE]


def _overriding(path: KeyPath) -> str | None:
    """The environment whose override `path` is in."""
    return str(path[1]) if len(path) > 1 and path[0] == "overrides" else None


class _Resolver:
    """Works out a document's client in one environment. The schema has reported the paths in `flaws`."""

    def __init__(
        self, document: Document, project: Project | None, environment: str | None, flaws: Collection[KeyPath]
    ) -> None:
        self._document = document
        self._project = project
        self._environment = environment
        self._flaws = flaws
        self._override: KeyPath = ("overrides", environment or "")
        self._overridden = document.mapping(*self._override)
        self.found: list[Diagnostic] = []

    def resolve(self, own: Layer, *, is_valid: bool, is_shared: bool) -> DesiredClient | None:
        document = self._document
        name, client_id = (self._text(self._path(key)) for key in ("name", "client_id"))
        profile = self._profile()
        override = document.layer((*self._override, "oidc_logout"), "override")
        settings = {**(profile.settings if profile else {}), **own, **override}
        urls = self._urls(settings, is_complete=bool(profile) or not document.get(*self._path("profile")))
        exemption = _read_exemption(document, self._path("exempt"), self.found) if is_valid else None
        if not (is_valid and self._project) or has_errors(self.found):
            return None
        others = {key: settings[key].value for key in (INITIATORS, METADATA) if key in settings}
        # Where no layer has initiators, the profile is the place to add them for all its clients.
        no_initiators = profile.place if profile else document.place(("oidc_logout",), of_key=True)
        return DesiredClient(
            name=name,
            client_id=client_id,
            block={URLS: urls} | {key: value for key, value in others.items() if value is not None},
            exemption=exemption,
            owner=document.get("owner"),
            place=document.place(self._path("client_id" if client_id else "name")),
            url_place=settings[URLS].value_place,
            initiators_place=settings[INITIATORS].place if INITIATORS in settings else no_initiators,
            profile=document.get(*self._path("profile")),
            settings=settings,
            start=document.place(()).line,
            may_be_missing=document.get(*self._path("if_missing")) == "wait",
            overridden=frozenset([*self._overridden, *override]) - {"oidc_logout"},
            one_of_several=self._environment if is_shared else None,
        )

    def _path(self, key: str) -> KeyPath:
        return (*self._override, key) if self._overridden.get(key) is not None else (key,)

    def _profile(self) -> Profile | None:
        path, project = self._path("profile"), self._project
        name = self._document.get(*path)
        if not (project and name and isinstance(name, str)):
            return None
        profiles = project.profiles_in(self._environment)
        if name in profiles:
            return profiles[name]
        message, names = f"unknown profile {quoted(name)}", project.profile_names
        if name in names:
            environment = quoted(self._environment or "")
            message = f"the profile {quoted(name)} is not defined for environment {environment}"
            advice = 'Define it under the top-level "profiles" too.'
        elif names:
            advice = did_you_mean(name, names) or f"The profiles are: {', '.join(names)}."
        else:
            advice = 'Define it under "profiles" in logoutctl.yaml.'
        self.found.append(self._document.error(path, message, advice))
        return None

    def _urls(self, settings: Layer, *, is_complete: bool) -> list[str]:
        setting = settings.get(URLS)
        if setting is None:
            if is_complete and not self._flaws and (self._project or not self._document.get("overrides")):
                self.found.append(self._no_url())
            return []
        written = setting.value[0] if isinstance(setting.value, list) and setting.value else None
        is_flawed = any(self._document.place(path) == setting.value_place for path in self._flaws)
        if is_flawed or not isinstance(written, str):
            return []
        if (url := self._filled(written, setting.value_place)) is None:
            return []
        context = f'This is with the variables of environment "{self._environment}".'
        has_variables = self._environment and url != written
        self.found += check_url(url, setting.value_place, context if has_variables else "")
        return [url]

    def _no_url(self) -> Diagnostic:
        document = self._document
        has_block = document.get("oidc_logout") is not None
        message = f'"oidc_logout" needs {quoted(URLS)}' if has_block else 'the document needs "oidc_logout"'
        where = f" for environment {quoted(self._environment or '')}" if document.get("overrides") else ""
        profile = "Its profile has no URL either." if document.get(*self._path("profile")) else ""
        advice = HOW_TO_TURN_OFF if has_block else ""
        return document.error(("oidc_logout",), message + where, profile, advice, of_key=True)

    def _text(self, path: KeyPath) -> str | None:
        text = self._document.get(*path)
        return self._filled(text, self._document.place(path)) if isinstance(text, str) else None

    def _filled(self, text: str, place: Place) -> str | None:
        if "${" not in text:
            return text
        try:
            return substitute(text, self._project, self._environment, place) if self._project else None
        except Failure as failure:
            self.found += failure.diagnostics
            return None


def _read_exemption(document: Document, path: KeyPath, found: list[Diagnostic]) -> Exemption | None:
    """The exemption at `path`, which has passed the schema. It gets a warning when its end is near."""
    content = document.get(*path)
    if not isinstance(content, dict):
        return Exemption(content) if content else None
    reason, initiators = content["reason"], tuple(content.get("initiators", ()))
    if "until" not in content:
        return Exemption(reason, None, initiators)
    place = document.place((*path, "until"))
    try:
        until = date.fromisoformat(content["until"])
    except ValueError:
        message = f"there is no day {quoted(content['until'])}"
        found.append(error(message, "Write YEAR-MONTH-DAY.", place=place))
        return None
    days = (until - datetime.now(UTC).date()).days
    if days < 0:
        found.append(warning(f"this exemption ended on {until}", "The policy applies again.", place=place))
    elif days <= _DAYS_OF_WARNING:
        when = f"in {counted(days, 'day')}" if days else "today"
        message = f"this exemption ends {when}, on {until}"
        found.append(warning(message, "After that, the policy applies again.", place=place))
    return Exemption(reason, until, initiators, has_ended=days < 0)
