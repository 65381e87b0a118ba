"""Finds the clients and documents that are alike but for the environment: "[STG] Billing" and "billing-dev".

Such a word may be part of the real name, as in "Dev Portal". So a name or a URL has several readings, and two
are alike if they share one.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import NamedTuple

from reconciler.importing.templating import template
from reconciler.model.clients import DesiredClient, LiveClient, name_key
from reconciler.model.logout import URLS, host_of
from reconciler.model.project import Project

Versions = Mapping[str | None, DesiredClient]  # One document, in each environment that it is for.
_Clients = Sequence[LiveClient]

_SYNONYMS = (
    "development|develop|devel|dev",
    "staging|stage|stag|stg",
    "production|prod|prd|live",
    "preproduction|preprod|pre-production|pre-prod",
    "testing|test|tst",
    "sandbox|sbx",
    "integration|int",
    "acceptance|acc|uat",
)
_EDGE = r"(?:(?<![^\W_])|(?![^\W_])|(?<=[a-z])(?=[A-Z]))"  # A word also ends at a capital, as in BillingDev.


class Readings(NamedTuple):
    """The ways to read a name and its URLs, with and without the words for an environment."""

    names: set[str]
    clear_names: set[str]  # Those that are safe without a URL to confirm them.
    sites: set[str]  # The host's first label, and, with a slash in it, the whole URL.


class Mark(NamedTuple):
    """A word for an environment in a name or a host. Of two, the greater one is the surer sign."""

    sides_set_apart: int  # By punctuation, or by an end of the text.
    end: int
    length: int


class EnvironmentWords:
    """The words for one environment: its name, the usual forms of that, and its variables' short values."""

    def __init__(self, project: Project, environment: str | None) -> None:
        parts = [
            next((f"(?:{forms})" for forms in _SYNONYMS if part in forms.split("|")), part)
            for part in re.findall("[a-z]+|[0-9]+", (environment or "").lower())
        ]
        values = project.environments[environment].variables.values() if environment else ()
        own = (re.escape(value.strip(" -_()[]")) for value in values if "." not in value)
        words = filter(None, [r"[\W_]*".join(parts), *parts, *own])
        self._word = re.compile(f"{_EDGE}(?i:{'|'.join(words) or '$'}){_EDGE}")

    def read(self, name: str, urls: Sequence[str]) -> Readings:
        sites = {site for url in urls for site in self._sites(url)}
        return Readings(self._texts(name), self.clear_names(name), sites)

    def clear_names(self, name: str) -> set[str]:
        return _letters(name, self.plain_name(name))

    def plain_name(self, name: str) -> str:
        """The name without a word that stands at its end, or that punctuation sets apart."""
        words = list(filter(_is_clear, self._word.finditer(name)))
        return _without(words[-1]) if words else name

    def without_a_word(self, text: str) -> set[str]:
        """The text's letters without one of the words, for each that it has."""
        return _letters(*map(_without, self._word.finditer(text)))

    def marks_in_name(self, name: str) -> set[Mark]:
        return {
            Mark(sum(not side.isalnum() for side in _neighbours(word)), word.end(), len(word[0]))
            for word in filter(_is_clear, self._word.finditer(name))
        }

    def marks_in_host(self, name: str, urls: Sequence[str]) -> set[Mark]:
        """Neither a top-level domain counts, nor a label that only repeats the name, as dev-portal does."""
        labels = (label for url in urls for label in host_of(url).split(".")[:-1])
        host = ".".join(label for label in labels if letters_of(label) != letters_of(name))
        return {Mark(2, word.end(), len(word[0])) for word in self._word.finditer(host)}

    def _texts(self, text: str) -> set[str]:
        return _letters(text) | self.without_a_word(text)

    def _sites(self, url: str) -> set[str]:
        host = host_of(url).removeprefix("www.").rpartition(".")[0]
        # Of dev-portal.dev.example.com, only the second "dev" is the environment.
        words = list(self._word.finditer(host))
        hosts = [host, *(_without(word) for word in words if "." not in host[word.end() : words[-1].end()])]
        labels = _letters(*(reading.lstrip(".-").partition(".")[0] for reading in hosts))
        paths = self._texts("/".join(url.split("/")[3:])) or {""}
        return labels | {f"{reading}/{path}" for reading in _letters(*hosts) for path in paths}


def similar(
    project: Project, here: str | None, documents: Sequence[Versions], new: _Clients, tenant: _Clients
) -> Iterator[tuple[Versions, str, int]]:
    """Each document that is like a new client, with that client's id and a score. 0 means doubtful."""
    if not (documents and new):
        return
    words = {name: EnvironmentWords(project, name) for name in project.select(None)}
    uses = Counter(site for client in tenant for site in words[here].read("", client.logout.urls).sites)
    readings = [_of_document(versions, words) for versions in documents]
    having: dict[tuple[str, str], list[int]] = defaultdict(list)
    for number, theirs in enumerate(readings):
        for key in (*product(["name"], theirs.names), *product(["site"], theirs.sites)):
            having[key].append(number)
    for client in new:
        ours = words[here].read(client.name, client.logout.urls)
        # Where clients share a host, as behind a gateway, only the whole URL says anything.
        unique = {site for site in ours.sites if uses[site] == 1}
        sites = unique | {site for site in ours.sites if "/" in site}
        sites |= {template({here: url}, project) or url for url in client.logout.urls}
        keys = (*product(["name"], ours.names), *product(["site"], unique))
        for number in sorted({number for key in keys for number in having[key]}):
            theirs = readings[number]
            is_clear = bool(ours.clear_names & theirs.clear_names)
            is_confirmed = sites & theirs.sites if sites and theirs.sites else is_clear
            # A longer name wins, so that "Production Planner" is not taken for "Planner".
            scores = (2 * len(name) + is_clear for name in ours.names & theirs.names if is_confirmed)
            yield documents[number], client.client_id, max(scores, default=0)


def _of_document(versions: Versions, words: Mapping[str | None, EnvironmentWords]) -> Readings:
    """A document's readings: the names that its environments agree on, and its URLs, also as written."""
    readings = [words[name].read(client.name or "", client.logout.urls) for name, client in versions.items()]
    names, clear_names, sites = zip(*readings, strict=True)
    agreed = set.intersection(*names) or set.union(*names)
    written = {url for client in versions.values() for url in client.settings[URLS].value}
    return Readings(agreed, agreed & set.union(*clear_names), written.union(*sites))


def _neighbours(word: re.Match[str]) -> tuple[str, str]:
    return word.string[: word.start()].rstrip()[-1:], word.string[word.end() :].lstrip()[:1]


def _is_clear(word: re.Match[str]) -> bool:
    """Whether the word ends the name, or punctuation sets it apart."""
    before, after = _neighbours(word)
    return not (after.isalnum() and (before.isalnum() or not before))


def _without(word: re.Match[str]) -> str:
    return word.string[: word.start()] + word.string[word.end() :]


def letters_of(text: str) -> str:
    return re.sub(r"[\W_]", "", name_key(text)).casefold()


def _letters(*texts: str) -> set[str]:
    return set(map(letters_of, texts)) - {""}
