import json
import signal
import subprocess
import time
from copy import deepcopy

import pytest
from starlette.responses import JSONResponse, Response
from starlette.routing import request_response

from reconciler.simulator.seed import SECRET
from reconciler.simulator.server import serve
from reconciler.simulator.traffic import Bucket
from tests.support.blocks import LOGOUTCTL, OFF, custom, desire, everything, fleet, initiators, live, write
from tests.support.log import FAILED, after_search, edit_in_the_dashboard, write_with_terraform
from tests.support.tenant import credential

WRITE = ("--write", "Scratch", "--yes")
NAMES = ("Payroll", "Scratch", "Pipeline")


@pytest.fixture
def sim(tenant, monkeypatch):
    credentials = [
        credential("right", "read:clients", "update:clients", "read:logs"),
        credential("summary", "read:client_summary"),
        credential("reader", "read:clients"),
        credential("support", "read:clients", "read:logs_users", "read:users", "read:refresh_tokens"),
    ]
    clients = live("Payroll", everything()), live("Scratch"), live("Pipeline", app_type="non_interactive")
    sim = tenant(*clients, credentials=credentials, bucket=Bucket(1000, 1000))
    monkeypatch.setenv("AUTH0_CLIENT_ID", "right")
    desire("Payroll", everything())
    return sim


@pytest.fixture
def doctor(cli):
    def run(*flags):
        """The checks that did not pass."""
        code, out, err = cli("doctor", "--format", "json", *flags)
        checks = json.loads(out)["checks"]
        assert not any(each in out + err for each in (*NAMES, SECRET, "hunter2", "admin@"))
        assert code == any(each["result"] == "fail" for each in checks)
        assert all(each["remedy"] for each in checks if each["result"] in ("fail", "warn"))
        run.details = {each["check"]: f"{each['detail']} {each['remedy']}" for each in checks}
        return {each["check"]: each["result"] for each in checks if each["result"] != "pass"}

    return run


def test_a_sound_tenant_passes_everything_without_a_write(cli, doctor, sim):
    assert doctor() == {}
    assert sim.patches() == []
    assert cli("doctor").out.endswith("11 passed.\n")


def test_it_needs_no_repository_and_says_what_it_could_not_check(doctor, tenant):
    tenant(live())
    unchecked = dict.fromkeys(("trimmed read", "paging", "rate limit", "files"), "not-checked")
    assert doctor() == {"scopes": "warn", **unchecked}
    assert "delete:clients" in doctor.details["scopes"]


@pytest.mark.parametrize(
    ("fault", "when", "check", "result"),
    [
        ("proxy-page", {"path": "/.well-known"}, "tenant", "fail"),
        ("redirect", {"path": "/"}, "tenant", "fail"),
        ("no-feature", {"path": "/"}, "feature", "fail"),
        ("no-feature", {}, "feature", "fail"),
        ("403", {"path": "/oauth/token"}, "token", "fail"),
        ("expire-tokens", {}, "token", "fail"),
        ("403", {}, "clients", "fail"),
        ("redirect", {}, "clients", "fail"),
        ("cut-json", {}, "clients", "fail"),
        ("hang", {"times": 1}, "rate limit", "warn"),
        ("500", {"times": 1}, "rate limit", "warn"),
        ("429", {"times": 1}, "rate limit", "warn"),
        ("no-fields", {}, "trimmed read", "warn"),
        ("drop-block", {}, "trimmed read", "warn"),
        ("small-pages", {}, "paging", "warn"),
        ("offset-limit", {}, "paging", "warn"),
        ("403", {"path": "/api/v2/logs"}, "log", "fail"),
        ("404", {"path": "/api/v2/logs"}, "log", "fail"),
    ],
)
def test_a_fault_is_noticed(doctor, sim, fault, when, check, result):
    sim.fail(fault, **when)
    assert doctor("--timeout", "1")[check] == result


@pytest.mark.parametrize(
    ("variable", "value", "check", "result"),
    [
        ("AUTH0_DOMAIN", "", "credentials", "fail"),
        ("AUTH0_CLIENT_SECRET", "hunter2", "token", "fail"),
        ("AUTH0_ACCESS_TOKEN", "hunter2", "token", "fail"),
        ("AUTH0_CLIENT_ID", "summary", "scopes", "fail"),
        ("AUTH0_CLIENT_ID", "reader", "log", "not-checked"),
    ],
)
def test_wrong_credentials_are_noticed(doctor, sim, monkeypatch, variable, value, check, result):
    monkeypatch.setenv(variable, value)
    assert doctor()[check] == result


def test_either_scope_of_the_log_will_do_and_those_of_explain_are_not_spare(doctor, sim, monkeypatch):
    monkeypatch.setenv("AUTH0_CLIENT_ID", "support")
    assert doctor() == {}
    assert doctor.details["scopes"].endswith(
        "but not update:clients (for apply), read:sessions (for explain) "
    )


def test_other_writers_are_noticed_and_logoutctl_is_none(cli, doctor, sim):
    desire("Payroll", custom())
    cli("apply", "--yes")
    assert doctor() == {}
    write_with_terraform(sim, {"oidc_logout": {}}, "Payroll")
    edit_in_the_dashboard(sim, custom(), "Payroll")
    sim.state.log(FAILED, "", client_id=None)
    assert doctor() == {"other writers": "warn", "log": "warn"}
    assert "the Dashboard (1 time), Terraform (1 time)" in doctor.details["other writers"]


def test_an_update_whose_logged_body_lacks_the_block_is_no_pass(doctor, sim):
    write_with_terraform(sim, {"description": "Another key"}, "Payroll")
    assert doctor() == {"other writers": "not-checked"}
    assert "updated by Terraform (1 time), last at 20" in doctor.details["other writers"]


@pytest.fixture
def behind(sim, stack, monkeypatch):
    """Puts a proxy before the tenant, which passes each answer of the Management API through `edit`."""

    def start(edit):
        async def forward(request):
            body, names = await request.body(), ("authorization", "content-type")
            headers = {name: request.headers[name] for name in names if name in request.headers}
            path = f"{request.url.path}?{request.url.query}"
            answer = sim.http.request(request.method, path, content=body, headers=headers)
            content = answer.json()
            if request.url.path.startswith("/api/v2/clients"):
                content = edit(request, content) or content
            return content if isinstance(content, Response) else JSONResponse(content, answer.status_code)

        monkeypatch.setenv("AUTH0_DOMAIN", stack.enter_context(serve(request_response(forward))))
        monkeypatch.setenv("AUTH0_AUDIENCE", f"{sim.origin}/api/v2/")

    return start


def test_a_trimmed_read_that_lacks_a_client_fails(doctor, behind):
    def shorten(request, page):
        return "fields" in request.query_params and {"total": 1, "clients": page["clients"][:1]}

    behind(shorten)
    assert doctor()["trimmed read"] == "fail"


def test_pages_that_repeat_fail(doctor, behind):
    same = {"clients": [{"client_id": "the same"}]}
    behind(lambda request, page: request.query_params["per_page"] == "1" and page | same)
    assert doctor()["paging"] == "fail"


def test_only_a_large_tenant_shows_pages_past_the_first_thousand(doctor, sim):
    assert "paging" not in doctor()
    assert "also past" not in doctor.details["paging"]
    for client in fleet(1000):
        sim.state.add_client(client)
    assert "paging" not in doctor()
    assert "also past the first 1,000" in doctor.details["paging"]


@pytest.mark.parametrize(("size", "check"), [("100", "clients"), ("1", "paging")])
def test_a_name_in_the_tenants_error_is_not_shown(doctor, behind, size, check):
    refusal = JSONResponse({"message": "Payroll is corrupt"}, 409)
    behind(lambda request, _: request.query_params["per_page"] == size and refusal)
    assert doctor()[check] == "fail"
    assert "the tenant answered 409" in doctor.details[check]


@pytest.mark.parametrize(
    ("message", "is_the_url"),
    [("Scratch: no such host", True), ("Additional properties not allowed: x", False)],
)
def test_a_refused_trial_url_says_nothing_against_real_ones(doctor, sim, behind, message, is_the_url):
    refusal = JSONResponse({"message": message}, 400)
    behind(lambda request, _: request.method == "PATCH" and sim.block("Scratch") and refusal)
    assert doctor(*WRITE)["write"] == "fail"
    assert ("nothing against your real URLs" in doctor.details["write"]) == is_the_url
    assert sim.block("Scratch") is None


def test_a_suggested_command_has_its_own_line(cli, sim, monkeypatch):
    write("else where/clients.d/broken.yaml", "foo: 1")
    monkeypatch.setenv("COLUMNS", "30")
    lines = cli("doctor", "--dir", "else where").out.splitlines()
    assert "logoutctl validate --dir 'else where'" in map(str.strip, lines)


def test_a_403_that_is_not_about_a_scope_does_not_vouch_for_the_token(doctor, sim):
    sim.fail("403")
    assert doctor()["token"] == "not-checked"


def test_a_write_that_is_echoed_but_not_stored_fails(doctor, sim, behind):
    def forget(request, _):
        if request.method == "PATCH" and sim.block("Scratch"):
            sim.block("Scratch").pop("backchannel_logout_initiators", None)

    behind(forget)
    results = doctor(*WRITE)
    assert (results["every key"], results["mode all"]) == ("fail", "fail")


def test_writes_that_merge_fail(doctor, sim, behind):
    held = {}

    def merge(request, _):
        if request.method == "PATCH" and sim.block("Scratch"):
            held.update(sim.block("Scratch"))
            sim.set_block("Scratch", dict(held))

    behind(merge)
    assert doctor(*WRITE)["replaced whole"] == "fail"


def test_a_trimmed_read_that_finds_no_client_shows_nothing(doctor, behind):
    def hide(request, _):
        is_trimmed = "fields" in request.query_params and request.url.path.endswith("Scratch")
        return is_trimmed and JSONResponse({}, 404)

    behind(hide)
    assert doctor(*WRITE)["trimmed block"] == "not-checked"


@pytest.mark.parametrize("content", [{"name": "Payroll 2", "oidc_logout": OFF}, "name: Payroll\nfoo: 1"])
def test_files_that_dont_fit_are_noticed(doctor, sim, content):
    write("clients.d/Payroll-2.yaml", content)
    assert doctor() == {"files": "fail"}


@pytest.mark.parametrize("block", [None, OFF, initiators(custom("account-deleted"))])
def test_trial_writes_leave_the_client_in_its_very_shape(doctor, sim, block):
    if block:
        sim.set_block("Scratch", block)
    before = deepcopy(sim.state.clients)
    assert doctor(*WRITE) == {}
    assert sim.state.clients == before
    assert {each.path for each in sim.requests("PATCH")} == {"/api/v2/clients/id-Scratch"}


@pytest.mark.parametrize(
    ("fault", "when", "check", "result"),
    [
        ("fill-defaults", {}, "defaults", "warn"),
        ("ignore-write", {}, "write", "fail"),
        ("no-entitlement", {}, "write", "fail"),
        ("drop-block", {}, "trimmed block", "warn"),
        ("403", {"method": "PATCH", "after": 1, "times": 1}, "every key", "fail"),
        ("lost-answer", {"method": "PATCH", "times": 4}, "restored", "fail"),
    ],
)
def test_the_client_is_restored_whatever_the_writes_meet(doctor, sim, fault, when, check, result):
    sim.fail(fault, **when)
    assert doctor(*WRITE)[check] == result
    assert sim.block("Scratch") is None


def test_a_restore_that_fails_says_what_to_do(doctor, sim):
    sim.fail("403", method="PATCH", after=2)
    assert doctor(*WRITE)["restored"] == "fail"
    assert "may still have logout on" in doctor.details["restored"]


@pytest.mark.parametrize(
    "flags",
    [
        ("--write", "Scratch"),
        ("--write", "Payroll", "-y"),
        ("--write", "S*", "-y"),
        ("--write", "Pipeline", "-y"),
    ],
)
def test_it_writes_only_to_one_client_with_logout_off_and_asks_first(doctor, sim, flags):
    assert (doctor(*flags), sim.patches()) == ({"write": "fail"}, [])


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_restores_the_client(sim, number):
    def slow_down():
        sim.traffic.latency = 0.1

    after_search(sim, 1, slow_down)  # The log is the last that is read before the writes.
    with subprocess.Popen([*LOGOUTCTL, "doctor", *WRITE], stdout=subprocess.PIPE, text=True) as process:
        while process.poll() is None and not sim.block("Scratch"):
            time.sleep(0.01)
        process.send_signal(number)
        out = process.communicate()[0]
    assert (process.returncode, "interrupted" in out, sim.block("Scratch")) == (1, True, None)
