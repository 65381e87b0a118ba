"""Every kind of suggested command is copied from the screen, pasted into bash, and does what was promised."""

import json
import os
import re
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from reconciler.cli.printing import print_diagnostics, print_prose
from reconciler.cli.terminal import print_rendering
from reconciler.model.diagnostics import error
from reconciler.model.suggestions import RunFlags, run_flags, suggest
from reconciler.render.lines import line
from reconciler.render.markdown import diagnostic_item
from tests.support.blocks import LOGOUTCTL, custom, everything, live, url_only, write
from tests.support.git import commit, git
from tests.support.pipeline import export_credentials
from tests.support.tenant import simulated_tenant

FOLDER = "our repo's $HOME"
NAMES = {30: '-u "Bob\'s" $(touch x) `touch y` !! é', 80: "Billing;  portal & co [*] ##[x] Inc."}
# Stands in for the program, and writes down the arguments that bash gives it.
RECORDER = "logoutctl() { printf '%s\\0' \"$@\"; }; "


def commands_in(screen):
    return [text for text in screen.splitlines() if re.match(r" *(logoutctl|git -C) ", text)]


def bash(script):
    return subprocess.run(["bash", "-c", script], capture_output=True, check=True).stdout


def arguments_of(command):
    return [os.fsdecode(word) for word in bash(RECORDER + command).split(b"\0")[:-1]]


class Desk:
    """Two tenants and a repository in another folder. Both of its clients have a change to come."""

    def __init__(self, cli, tenants, name):
        self.cli, self.tenants, self.name = cli, tenants, name

    def desire(self, block):
        for file, name in {"odd one": self.name, "wiki": "Wiki"}.items():
            write(f"{FOLDER}/clients.d/{file}.yaml", {"name": name, "oidc_logout": block})

    def suggested(self, *arguments, env="production"):
        _, out, err = self.cli(*arguments, "--dir", FOLDER, *(["--env", env] if env else []))
        return [text for text in commands_in(out + err) if "--dir" in text or "git -C" in text]

    def paste(self, command, *more):
        """bash splits the line. The program then runs in this process, which saves a second each time."""
        return self.cli(*arguments_of(command), *more)

    def blocks(self, env="production"):
        return [self.tenants[env].block(key) for key in ("Odd", "Wiki")]


@pytest.fixture(params=NAMES)
def desk(request, cli, stack, monkeypatch):
    name = NAMES[request.param]
    monkeypatch.setenv("COLUMNS", str(request.param))
    clients = [live(name, url_only(), client_id="id-Odd"), live("Wiki", url_only())]
    clients += [live(f"{name} 2", client_id="id-New"), live("Other")]
    tenants = {env: stack.enter_context(simulated_tenant(clients)) for env in ("staging", "production")}
    export_credentials(monkeypatch, tenants)
    environments = {env: {"domain": sim.origin} for env, sim in tenants.items()}
    write(f"{FOLDER}/logoutctl.yaml", {"environments": environments})
    desk = Desk(cli, tenants, name)
    desk.desire(everything())
    return desk


def test_undo_and_the_earlier_undo(desk):
    desk.suggested("apply", "--yes", "--undo-out", "-u.json")
    desk.desire(custom())
    earlier, undo, status = desk.suggested("apply", "--yes", "--undo-out", "-u.json")
    assert (desk.paste(undo, "--yes").code, desk.blocks()) == (0, [everything()] * 2)
    assert (desk.paste(earlier, "--yes").code, desk.blocks()) == (0, [url_only()] * 2)
    commit(FOLDER)
    assert len(json.loads(desk.paste(status, "--format", "json").out)["environments"]) == 2


def test_a_client_file_that_was_given_as_a_plan(desk):
    (command,) = desk.suggested("apply", f"{FOLDER}/clients.d/odd one.yaml")
    assert (desk.paste(command, "--yes").code, desk.blocks()) == (0, [everything(), url_only()])


def test_a_plan_in_place_of_a_dry_run_or_of_a_damaged_plan(desk):
    (command,) = desk.suggested("apply", "--dry-run", "--only", desk.name)
    plan = json.loads(desk.paste(command, "--format", "json").out)
    assert (plan["environment"], [change["name"] for change in plan["changes"]]) == (
        "production",
        [desk.name],
    )
    (command,) = desk.suggested("apply", write("plan.json", "{"))
    assert desk.paste(command).code == 0
    assert json.loads(Path("new-plan.json").read_text())["environment"] == "production"


def test_importing_a_client_that_has_no_file(desk):
    (command,) = desk.suggested("plan", "--only", f"{desk.name} 2")
    assert desk.paste(command).code == 0
    assert len(list(Path(FOLDER).glob("clients.d/*"))) == 3
    assert desk.suggested("plan", "--only", f"{desk.name} 2") == []


def test_listing_the_errors_of_another_environment(desk):
    document = {"name": "Wiki", "oidc_logout": url_only()}
    document["overrides"] = {"staging": {"oidc_logout": url_only("http://plain.example.com/")}}
    write(f"{FOLDER}/clients.d/wiki.yaml", document)
    (command,) = desk.suggested("plan")
    assert "https://" in desk.paste(command).err


def test_from_no_repository_through_status_to_sync(desk):
    (init,) = desk.suggested("status")
    bash(init)
    assert Path(FOLDER, ".git").is_dir()
    desk.desire(url_only())
    commit(FOLDER)
    desk.suggested("sync", "--yes", env=None)
    desk.desire(everything())
    commit(FOLDER)
    (status,) = desk.suggested("plan", "--env", "staging")
    for _ in desk.tenants:  # Production waits for staging.
        (sync,) = commands_in(desk.paste(status, "--only", desk.name).out)
        assert desk.paste(sync, "--yes").code == 0
    assert desk.blocks("staging") == desk.blocks() == [everything(), url_only()]


def test_both_ways_to_settle_drift(desk):
    desk.desire(url_only())
    commit(FOLDER)
    desk.suggested("sync", "--yes", env=None)
    for key in ("Odd", "Wiki"):
        desk.tenants["production"].set_block(key, custom())
    keep, overwrite = (command for command in desk.suggested("status") if "Wiki" not in command)
    assert (desk.paste(overwrite, "--yes").code, desk.blocks()) == (0, [url_only(), custom()])
    desk.tenants["production"].set_block("Odd", custom())
    assert desk.paste(keep).code == 0
    assert git("diff", "--name-only", folder=FOLDER) == "clients.d/odd one.yaml"


def test_fetching_what_a_shallow_clone_lacks(desk):
    commit(FOLDER)
    commit(FOLDER)
    Path(FOLDER).rename("origin")
    git("clone", "-q", "--depth=1", Path("origin").absolute().as_uri(), FOLDER)
    (command,) = desk.suggested("plan", "--base", "HEAD~1")
    bash(command)
    assert desk.suggested("plan", "--base", "HEAD~1") == []


def test_ending_a_sparse_checkout(desk):
    commit(FOLDER)
    git("sparse-checkout", "set", "--no-cone", "/*", "!wiki.yaml", folder=FOLDER)
    (command,) = desk.suggested("validate")
    bash(command)
    assert Path(FOLDER, "clients.d/wiki.yaml").exists()


def test_what_explain_advises(desk):
    (write_it,) = desk.suggested("explain", "id-Odd", "--initiator", "password-changed")
    assert (desk.paste(write_it, "--yes").code, desk.blocks()) == (0, [everything(), url_only()])
    (start_a_file,) = desk.suggested("explain", "id-New")
    assert desk.paste(start_a_file).code == 0
    assert len(list(Path(FOLDER).glob("clients.d/*"))) == 3


@pytest.mark.parametrize(("name", "env"), [("validate", None), ("doctor", "production")])
def test_from_an_empty_folder_to_its_first_files(desk, name, env):
    shutil.rmtree(f"{FOLDER}/clients.d")
    (command,) = desk.suggested(name, env=env)
    assert desk.paste(command).code == 0
    assert len(list(Path(FOLDER).glob("clients.d/*"))) == 2


def test_the_real_program_runs_what_bash_reads(desk):
    (command,) = desk.suggested("apply", "--dry-run", "--only", desk.name)
    assert b"1 to change" in bash(f'logoutctl() {{ {shlex.join(LOGOUTCTL)} "$@"; }}; {command}')


def test_commands_that_take_no_folder_are_given_none(cli):
    write(f"{FOLDER}/clients.d/web.yaml", {"name": "Web", "oidc_logout": url_only()})
    assert commands_in(cli("plan", "--dir", FOLDER).err) == ["  logoutctl demo"]


@settings(max_examples=40)
@given(st.text(st.characters(exclude_characters="\0", codec="utf-8"), min_size=1), st.integers(10, 120))
@example("Acme-Inc.", 10)
@example("a\n::error::b\x1b[31m <!-- ``` ", 20)
@example("https://a:b@c.test", 20)
def test_no_way_of_printing_alters_a_command(capfd, monkeypatch, name, width):
    monkeypatch.setenv("COLUMNS", str(width))
    run_flags.set(RunFlags())
    command = suggest("apply", f"-{name}", only=[name], env=name)
    print_diagnostics([error("it failed", "Try this:", command=command)])
    print_prose(command.indented())
    print_rendering(line("  ", (command, "cyan")))
    print_rendering(diagnostic_item(error("it failed", "Try this:", command=command)))
    assert commands_in("".join(capfd.readouterr())) == [f"  {command}"] * 4
    assert arguments_of(command) == ["apply", f"./-{name}", "--env", name, "--only", name]


@pytest.mark.parametrize("program", ["git", "logoutctl"])
@pytest.mark.parametrize(
    "show",
    [
        print_prose,
        lambda text: print_rendering(line(text)),
        lambda text: print_diagnostics([error("no", text)]),
    ],
    ids=["prose", "styled", "detail"],
)
def test_prose_that_starts_like_a_command_is_wrapped(capfd, monkeypatch, program, show):
    monkeypatch.setenv("COLUMNS", "20")
    show(f"{program} said something that is too long for one line")
    assert max(map(len, "".join(capfd.readouterr()).splitlines())) <= 20


def test_json_has_the_command_as_the_last_detail():
    assert error("it failed", "Try this:", command="git fsck").to_json() == {
        "severity": "error",
        "message": "it failed",
        "details": ["Try this:", "git fsck"],
        "place": None,
    }
