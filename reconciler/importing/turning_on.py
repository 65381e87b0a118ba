"""What import says of a client that it finds with logout off: how its file would turn that on."""

import re
from collections.abc import Iterator, Mapping

from reconciler.config.urls import check_url
from reconciler.editing.yaml_emit import block_lines
from reconciler.importing.data_edits import DataEditor
from reconciler.importing.document_data import Data
from reconciler.model.clients import DesiredClient, LiveClient
from reconciler.model.diagnostics import Diagnostic, Place, quoted, warning
from reconciler.model.logout import INITIATORS, REQUIRED_INITIATORS, URLS, Logout
from reconciler.model.project import Project

_KEYS = ("profile", "oidc_logout", "overrides")


def how_to_turn_on(data: Data, project: Project, off: Mapping[str | None, LiveClient]) -> Iterator[str]:
    """The comment for a new file. `off` has its client in each environment where logout is off."""
    # In the project's order, so that the last one's URL becomes the file's own.
    guesses = {name: _guessed_url(off[name]) for name in project.select(None) if name in off}
    turned_on = data
    for environment, guess in guesses.items():
        host = f"<{environment}-host>" if environment else "<host>"
        wanted = _within_the_policy(guess or f"https://{host}/backchannel-logout", project, environment)
        editor = DataEditor(turned_on, project, environment)
        editor.describe(wanted, prefer_profile=True)
        turned_on = editor.data

    where = f" in {', '.join(filter(None, guesses))}" if project.environments else ""
    replaced = " and ".join(key for key in _KEYS if key in data)
    yield f"# Logout is off{where}."
    yield f"# To turn it on, put these lines in place of {replaced}."
    if "environments" in data:
        yield "# If you add an environment to this file, give that its own URL."
    if any(guesses.values()):
        yield "# A URL here is a guess, from a callback of the client. Check it."
    lines = block_lines({key: turned_on[key] for key in _KEYS if key in turned_on})
    yield from (f"# {line}" for line in lines)


def still_off(client: LiveClient, document: DesiredClient) -> Diagnostic:
    """For a client that has joined a file which was there before, and so gets no comment."""
    guess = _guessed_url(client)
    advice = "To turn it on, give it a URL for this environment."
    hint = f"Going by its callback, that may be {guess}" if guess else ""
    return warning(f"{quoted(client.name)} has logout off", advice, hint, place=Place(document.place.file))


def _within_the_policy(url: str, project: Project, environment: str | None) -> Logout:
    """The settings of the first profile that meets the policy, or else just the initiators that it needs."""
    policy = project.policy_in(environment)
    required = frozenset([*REQUIRED_INITIATORS, *policy.required, *policy.upcoming])
    for profile in project.profiles_in(environment).values():
        logout = Logout.of(profile.block | {URLS: [url]})
        if INITIATORS in profile.block and all(map(logout.covers, required)):
            return logout
    return Logout((url,), selected=required)


def _guessed_url(client: LiveClient) -> str | None:
    """A logout URL beside a callback, where Auth0's SDKs put it: /auth/backchannel-logout."""
    for callback in client.callbacks:
        start = re.match(r"https://[^/?#]+([\w/-]*(?=/[\w-]*callback))?", callback, re.I)
        if start and not check_url(url := f"{start[0]}/backchannel-logout", Place("")):
            return url
    return None
