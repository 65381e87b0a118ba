"""The project's policy, held against files, plans and live settings alike."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date

from reconciler.model.clients import ByEnvironment, DesiredClient, LiveClient
from reconciler.model.diagnostics import Diagnostic, counted, error, quoted, warning
from reconciler.model.layers import Exemption
from reconciler.model.logout import INITIATORS, REQUIRED_INITIATORS, SELECTED, Logout, in_order, plain_host
from reconciler.model.project import Policy, Project
from reconciler.model.suggestions import suggest


def missing_initiators(policy: Policy, logout: Logout, exemption: Exemption | None) -> list[str]:
    missing = (initiator for initiator in policy.required if not logout.covers(initiator))
    return [initiator for initiator in missing if not (exemption and exemption.covers(initiator))]


def forbidden_hosts(policy: Policy, logout: Logout) -> list[str]:
    if (allowed := policy.allowed_hosts) is None:
        return []
    return sorted(host for host in logout.hosts if not any(allows(pattern, host) for pattern in allowed))


def breaches_of(policy: Policy, client: LiveClient, file: DesiredClient | None) -> list[str]:
    """How a live client breaks the policy, in phrases that follow its name. Every command goes by this."""
    if not is_judged(policy, client, file):
        return []
    missing = missing_initiators(policy, client.logout, file.exemption if file else None)
    lacks = (
        [f"lacks the required {', '.join(missing)}"] if missing and _needs_initiators(client, file) else []
    )
    hosts = forbidden_hosts(policy, client.logout)
    return [*lacks, *(f"sends tokens to {host}, which is not in allowed_hosts" for host in hosts)]


def is_judged(policy: Policy, client: LiveClient, file: DesiredClient | None) -> bool:
    is_ignored = file is None and policy.ignores(client.name)
    return not (is_ignored or uses_saml(client, file))


def is_subject_to(policy: Policy, client: LiveClient, file: DesiredClient | None) -> bool:
    """Whether the policy asks anything of this client today."""
    needs_a_host = policy.allowed_hosts is not None and client.logout.on
    return bool(required_of(policy, client, file)) or (needs_a_host and is_judged(policy, client, file))


def required_of(policy: Policy, client: LiveClient, file: DesiredClient | None) -> tuple[str, ...]:
    """The initiators that this client needs today, unless it is exempt."""
    return policy.required if is_judged(policy, client, file) and _needs_initiators(client, file) else ()


def uses_saml(client: LiveClient, file: DesiredClient | None) -> bool:
    """Whether its logout is left to its SAML add-on. A client can use both protocols."""
    return client.is_saml and not (client.logout.on or (file and file.logout.on))


def _needs_initiators(client: LiveClient, file: DesiredClient | None) -> bool:
    return bool(file) or client.is_web_application or (client.logout.on and client.can_have_logout)


def not_ready_for(policy: Policy, logout: Logout, exemption: Exemption | None) -> list[str]:
    """The initiators of require_by that these settings will lack on the day after their deadline."""

    def is_excused(name: str, deadline: date) -> bool:
        return exemption is not None and exemption.covers(name) and (exemption.until or date.max) > deadline

    return [
        name for name, day in policy.upcoming.items() if not (logout.covers(name) or is_excused(name, day))
    ]


def live_not_ready_for(policy: Policy, client: LiveClient, file: DesiredClient | None) -> list[str]:
    if not (policy.upcoming and is_judged(policy, client, file) and _needs_initiators(client, file)):
        return []
    return not_ready_for(policy, client.logout, file.exemption if file else None)


def deadline_warning(initiator: str, day: date, applications: int, advice: str, command: str) -> Diagnostic:
    count = f"{counted(applications, 'application')} still {'lacks' if applications == 1 else 'lack'} it"
    return warning(f"the policy requires {initiator} after {day}, and {count}", advice, command=command)


def files_not_ready(project: Project, desired: ByEnvironment) -> Iterator[Diagnostic]:
    """The warning for each deadline that some files don't meet yet."""
    documents = defaultdict(set)
    for name, clients in desired.items():
        policy = project.policy_in(name)
        for client in clients if policy.upcoming else ():
            for initiator in not_ready_for(policy, client.logout, client.exemption):
                documents[initiator, policy.upcoming[initiator]].add(client.document)
    for (initiator, day), late in documents.items():
        command = suggest("validate --fix")
        yield deadline_warning(initiator, day, len(late), "To add it to their files:", command)


def addable_initiators(client: DesiredClient, lacking: Iterable[str]) -> list[str]:
    """Those of `lacking` that `validate --fix` may add. It gives no client what that is exempt from."""

    def is_exempt(name: str) -> bool:
        return client.exemption is not None and client.exemption.covers(name)

    also_needed = (name for name in REQUIRED_INITIATORS if not client.logout.covers(name))
    if not client.logout.on or any(map(is_exempt, also_needed)):
        return []
    return [name for name in lacking if not is_exempt(name)]


def pointer_to_fix(project: Project, desired: ByEnvironment) -> list[Diagnostic]:
    """One warning that suggests `validate --fix`, if that can mend any of these clients."""
    policies = {name: project.policy_in(name) for name in desired}
    mendable = {
        client.document
        for name, policy in policies.items()
        for client in (desired[name] if policy.required else ())
        if addable_initiators(client, missing_initiators(policy, client.logout, client.exemption))
    }
    message = f"the missing initiators can be added for {counted(len(mendable), 'application')}"
    command = suggest("validate --fix", env="")
    return [warning(message, "To add them to their files:", command=command)] if mendable else []


def violations(
    policy: Policy, clients: Iterable[DesiredClient]
) -> Iterator[tuple[DesiredClient, Diagnostic]]:
    return ((client, problem) for client in clients for problem in check_client(policy, client))


def check_client(policy: Policy, client: DesiredClient) -> Iterator[Diagnostic]:
    logout, exemption = client.logout, client.exemption
    whose = f"This is the policy of environment {quoted(policy.environment)}." if policy.environment else ""
    if missing := ", ".join(missing_initiators(policy, logout, exemption)):
        mend = _how_to_comply(policy, client)
        advice = f'{mend}. A client that can\'t comply can opt out with exempt: "the reason".'
        if exemption:
            state = f"ended on {exemption.until}" if exemption.has_ended else "does not cover that"
            advice = f"The exemption of {quoted(client.label)} {state}."
        if logout.on:
            yield error(f"the policy requires {missing}", advice, whose, place=client.initiators_place)
        else:
            message = f"logout is off, but the policy requires {missing}"
            yield error(message, advice, whose, place=client.url_place)
    for host in forbidden_hosts(policy, logout):
        message = f"the policy allows no logout tokens to {quoted(host)}"
        yield error(message, allowed_hosts_hint(policy), whose, place=client.url_place)


def allows(pattern: str, host: str) -> bool:
    """Whether an entry of allowed_hosts covers a host, or all that another entry covers."""
    pattern, host = plain_host(pattern), plain_host(host)
    return host.endswith(pattern[1:]) if pattern.startswith("*.") else host == pattern


def _how_to_comply(policy: Policy, client: DesiredClient) -> str:
    if not client.logout.on:
        return "Give it a URL and those initiators"
    if INITIATORS in client.block:
        return f"Add that to {SELECTED}"
    listed = ", ".join(in_order({*REQUIRED_INITIATORS, *policy.required}))
    line = f"{INITIATORS}: {{mode: custom, {SELECTED}: [{listed}]}}"
    return f"Use a profile that has that, or add `{line}` here"


def allowed_hosts_hint(policy: Policy) -> str:
    return f"allowed_hosts is: {', '.join(policy.allowed_hosts or ())}"
