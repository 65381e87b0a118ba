"""Tests an application's logout endpoint, and can start the application and a tenant for that."""

from collections.abc import Collection
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from reconciler.model.clients import DesiredClient
from reconciler.model.diagnostics import Failure, error, quoted, warning
from reconciler.model.project import Project
from reconciler.operations.progress import Progress
from reconciler.operations.validate import validate
from reconciler.probe.addresses import Addresses, possible_addresses
from reconciler.probe.allowances import Allowances
from reconciler.probe.application import ProbedApplication
from reconciler.probe.browser import is_on_this_machine
from reconciler.probe.checks import CHECKS, Probe
from reconciler.probe.forger import Forger
from reconciler.probe.initiator_checks import InitiatorChecks
from reconciler.probe.options import ProbeOptions
from reconciler.probe.process import Process, running
from reconciler.probe.process_variables import inherited_variables, sdk_variables
from reconciler.probe.readiness import is_listening, port_of, wait_until_ready
from reconciler.probe.responses import LoginFailure
from reconciler.probe.results import ProbeResult
from reconciler.sim_control.hosting import ServeOptions, serving
from reconciler.sim_control.remote import RemoteTenant
from reconciler.simulator.seed import Seed
from reconciler.simulator.tls import Certificate, certificate_files
from reconciler.simulator.traffic import Traffic


def probe(options: ProbeOptions, progress: Progress, checks: Collection[str] = CHECKS) -> ProbeResult:
    """Runs the `checks`, and in any case those of the login and the valid token, on which the others rest."""
    likelier, *others = possible_addresses(options)
    _check_flags(options, likelier, progress)
    client, project = (None, Project()) if options.client is None else _chosen_client(options, progress)
    names = [*CHECKS, *(f"on {name}" for name in project.initiators)]
    allowances = Allowances(options.allow, options.sdk, names)
    try:
        return allowances.applied_to(_probe_at(likelier, options, checks, client, project, progress))
    except LoginFailure:
        for addresses in others:
            with suppress(LoginFailure):
                return allowances.applied_to(_probe_at(addresses, options, checks, client, project, progress))
        raise


def _probe_at(
    addresses: Addresses,
    options: ProbeOptions,
    checks: Collection[str],
    client: DesiredClient | None,
    project: Project,
    progress: Progress,
) -> ProbeResult:
    with ExitStack() as stack:
        process, certificate = None, None
        if options.run is not None:
            options = replace(options, client_id=options.client_id or "probe")
            name = client.label if client else options.client_id
            seeded = {"client_id": options.client_id, "name": name, "app_type": "regular_web"}
            seed = Seed.model_validate({"clients": [seeded], "extra_initiators": project.extra_initiators})
            issuer, certificate, process = _start(stack, options, addresses, seed)
            options = replace(options, sim_url=issuer)
        tenant = stack.enter_context(RemoteTenant.find(options.sim_url))
        forger = Forger(tenant, certificate, stack)
        application = ProbedApplication(addresses, tenant, options, process)
        initiators = InitiatorChecks(application, tenant, client, project) if client else None
        try:
            wait_until_ready(addresses, options.wait, process, progress)
            result = Probe(application, forger, initiators, checks).run()
        except Failure as failure:
            if process:
                first, *rest = failure.diagnostics
                failure.diagnostics = (first.with_notes(*process.report()), *rest)
            raise
        if process and not process.is_running:
            progress.problems([warning("the application had an error", *process.report())])
        elif application.first_error:
            progress.problems([application.first_error])
        return result


def _start(
    stack: ExitStack, options: ProbeOptions, addresses: Addresses, seed: Seed
) -> tuple[str, Certificate | None, Process]:
    """Starts a tenant, and the application with that tenant as its issuer. Both stop when `stack` closes."""
    port = port_of(addresses.logout)
    if is_listening(addresses.logout):
        advice = "Stop it, or the probe would test that instead."
        raise Failure(error(f"something listens on port {port} already", advice))
    folder = Path(stack.enter_context(TemporaryDirectory()))
    hosting = ServeOptions(tls=options.tls, state=folder)
    served = stack.enter_context(serving(seed, {}, Traffic(), hosting, Progress()))
    variables = stack.enter_context(inherited_variables(options.variables, served))
    variables |= sdk_variables(options.sdk, served, str(options.client_id), addresses.base)
    process = stack.enter_context(running(str(options.run), variables | {"PORT": str(port)}))
    return served.issuer, certificate_files(folder) if options.tls else None, process


def _check_flags(options: ProbeOptions, addresses: Addresses, progress: Progress) -> None:
    needs_a_login = options.client is not None or options.users or options.claims or options.logged_in
    if not addresses.login and (needs_a_login or not (options.client_id or options.run)):
        advice = "Give --sdk, or both --login-url and --session-url."
        otherwise = "To skip the login and judge only the endpoint's answers, give --client-id."
        message = "the probe does not know how to log in"
        raise Failure(error(message, advice, "" if needs_a_login else otherwise))
    if not is_on_this_machine(addresses.logout) and (options.run is not None or options.client is not None):
        raise Failure(error("--run and --client need an application on loopback"))
    if options.run is not None and options.sim_url:
        raise Failure(error("--run starts a tenant of its own, so it takes no --sim"))
    if options.logged_in == "":
        raise Failure(error("--logged-in needs a text that only a user's page holds"))
    for user in options.users:
        if "@" not in user or not user.isprintable():
            raise Failure(error(f"--user {quoted(user)} is not an email address"))
    if options.run is not None and options.sdk == "fastapi" and not options.tls:
        progress.problems([warning("that SDK reaches its issuer only over HTTPS", "Leave out --no-tls.")])


def _chosen_client(options: ProbeOptions, progress: Progress) -> tuple[DesiredClient, Project]:
    chosen = validate(options.root, options.env, [options.client or ""], is_strict=False, flag="--client")
    progress.problems(chosen.warnings)
    # A client that is in one environment only needs no --env.
    environment = next(iter(chosen.clients)) if len(chosen.clients) == 1 else chosen.project.select_one(None)
    first, *others = chosen.clients[environment]
    if others:
        names = ", ".join(quoted(client.client_id or client.label) for client in (first, *others[:5]))
        raise Failure(error(f"--client {quoted(options.client or '')} matches several clients: {names}"))
    if not first.logout.on:
        message = f"this file logs nobody out of {quoted(first.label)}, because it has logout off"
        advice = "Give the client a logout URL. To test only the application, leave out --client."
        raise Failure(error(message, "Auth0 will never send it a token.", advice, place=first.url_place))
    return first, chosen.project
