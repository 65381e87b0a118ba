"""What a reviewer should see in a plan besides its changes: exemptions, a looser policy, and profiles."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from typing import Any

from reconciler.model.clients import Baseline, DesiredClient, LiveClient, owner_of
from reconciler.model.layers import Profile
from reconciler.model.logout import aspect
from reconciler.model.project import Policy, Project
from reconciler.planning.change import Change
from reconciler.planning.difference import Difference
from reconciler.planning.matching import Match
from reconciler.planning.plan import Exempted, Loosened, Mention, NotFollowing
from reconciler.planning.policy import allows
from reconciler.planning.tracing import Traced

ProfileKeys = set[tuple[str, str]]  # Each is the name of a profile, and one key of its block.


def mention(desired: DesiredClient, live: LiveClient) -> Mention:
    return Mention(client_id=live.client_id, name=live.name, source=desired.place.file)


def exempted(matches: Sequence[Match], traced: Traced | None) -> Iterator[Exempted]:
    """The exemptions in force. If they were `traced` to a base, those that have changed are marked."""
    for match in matches:
        earlier = traced.earlier.get(match) if traced else None
        now, then = match.desired.exemption, earlier.exemption if earlier else None
        if match.live and now and not now.has_ended:
            status = traced and ("new" if then is None else "extended" if now.exceeds(then) else None)
            extras: dict[str, Any] = {
                "until": now.until,
                "initiators": now.initiators,
                "owner": owner_of(match.desired, match.live),
                "status": status,
                "changed": then is not None and then != now and not status,
            }
            given = {key: value for key, value in extras.items() if value}
            yield Exempted(**dict(mention(match.desired, match.live)), reason=now.reason, **given)


def loosened(then: Policy, now: Policy) -> Iterator[Loosened]:
    if dropped := [name for name in then.required if name not in now.required]:
        yield Loosened(key="require_initiators", values=tuple(dropped))
    not_yet_required = (name for name in then.upcoming if name not in now.required)
    if put_off := [
        name for name in not_yet_required if now.upcoming.get(name, date.max) > then.upcoming[name]
    ]:
        yield Loosened(key="require_by", values=tuple(put_off))
    if now.revert_drift != then.revert_drift:  # One way it heals less, and the other way it overwrites more.
        yield Loosened(key="revert_drift", values=(then.revert_drift, now.revert_drift))
    if then.allowed_hosts is not None:
        hosts = ["*"] if now.allowed_hosts is None else now.allowed_hosts
        added = [host for host in hosts if not any(allows(old, host) for old in then.allowed_hosts)]
        if added:
            yield Loosened(key="allowed_hosts", values=tuple(added))
    # An old pattern that matches a new one, with its * as a plain character, matches all that it does.
    if wider := [pattern for pattern in now.ignore if not then.ignores(pattern)]:
        yield Loosened(key="ignore", values=tuple(wider))
    if now.max_disabled > then.max_disabled:
        yield Loosened(key="max_disabled", values=(str(then.max_disabled), str(now.max_disabled)))


def reordered(base: Baseline, project: Project, environment: str | None) -> Iterator[Loosened]:
    """A change in what this environment waits for. A new environment above it only adds a safeguard."""
    now = project.before(environment)
    if set(base.waits_for) != set(now).intersection(base.environments):
        yield Loosened(key="after", values=(", ".join(base.waits_for), ", ".join(now)))


def not_following(
    matches: Sequence[Match], profiles: Mapping[str, Profile], changed: ProfileKeys
) -> Iterator[NotFollowing]:
    """The clients that miss a change to their profile, because they set that key themselves."""
    for match in matches:
        client, name = match.desired, match.desired.profile
        if not (match.live and name):
            continue
        for key, setting in client.settings.items():
            is_own = (name, key) in changed and not setting.is_from_profile
            if is_own and aspect(profiles[name].block, key) != aspect(client.block, key):
                yield NotFollowing(**dict(mention(client, match.live)), profile=name, key=key)


def without_profile(matches: Sequence[Match]) -> Iterator[Mention]:
    """The clients that have logout on, and that no change to a profile can reach."""
    for match in matches:
        if match.live and match.desired.logout.on and not match.desired.profile:
            yield mention(match.desired, match.live)


def edited_keys(then: Mapping[str, Profile], now: Mapping[str, Profile]) -> ProfileKeys:
    return {
        (name, key)
        for name in then.keys() & now.keys()
        for key in Difference.between(then[name].block, now[name].block).keys
    }


def keys_in_changes(matches: Sequence[Match], changes: Sequence[Change]) -> ProfileKeys:
    """The profiles' keys that change a client. Without a base, that is the only sign of an edit to them."""
    desired = {match.live.client_id: match.desired for match in matches if match.live}
    return {
        (change.profile, key)
        for change in changes
        if change.profile and not change.difference.on.added
        for key in change.difference.keys
        if (setting := desired[change.client_id].settings.get(key)) and setting.is_from_profile
    }
