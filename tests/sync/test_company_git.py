"""Git as companies run it: shallow clones, rules on the server, forks, silence and crowds."""

import os
import socket
import subprocess
from pathlib import Path

import psutil
import pytest

from tests.support.blocks import LOGOUTCTL, custom, desire, everything, live, url_only, write
from tests.support.git import commit, git
from tests.support.pipeline import BRANCH

OLD, NEW, FIX = url_only(), custom("password-changed"), everything()


def add_to_the_project(text):
    write("logoutctl.yaml", Path("logoutctl.yaml").read_text() + text)


def hook(ci, script, name="pre-receive"):
    write(ci.origin / "hooks" / name, f"#!/bin/sh\n{script}\n").chmod(0o755)


def branches(repository):
    return git("branch", "--format=%(refname:short)", folder=repository).split()


@pytest.mark.parametrize("command", ["status", "sync --yes"])
def test_a_shallow_clone_that_is_behind_can_still_pull(ci, command):
    behind = ci.clone()
    for block in (FIX, NEW):
        desire("Web", block)
        merged = ci.merge()
    ci.run(*command.split(), folder=behind)
    git("pull", "-q", "--ff-only", folder=behind)
    assert git("rev-parse", "HEAD", folder=behind) == merged
    assert ci.sync(folder=behind).code == 0


@pytest.mark.parametrize(
    ("command", "code"),
    [
        ("status", 1),
        ("sync --yes", 1),
        ("import --update --env staging", 1),
        ("explain Web --env staging", 0),
        ("apply --yes --env staging", 0),
    ],
)
def test_an_origin_that_never_answers_ends_in_a_message_and_leaves_no_process(
    ci, cli, staging, command, code
):
    staging.set_block("Web", FIX)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        url = f"http://127.0.0.1:{silent.getsockname()[1]}/logout.git"
        git("remote", "set-url", "origin", url)
        result = cli(*command.split(), "--timeout", "1")
        left = [each for each in psutil.process_iter(["cmdline"]) if url in (each.info["cmdline"] or ())]
    assert result.code == code
    assert "nothing came for 4 seconds" in result.err
    assert left == []


@pytest.fixture
def signed_commits_only(ci):
    desire("Web", NEW)
    ci.merge()
    reason = "\n".join(f"echo 'Line {number} of the rule: commits must be signed'" for number in range(8))
    hook(ci, f'read old new ref\ngit cat-file commit "$new" | grep -q ^gpgsig && exit\n{reason}\nexit 1')


@pytest.mark.usefixtures("signed_commits_only")
def test_the_record_is_signed_where_git_signs(ci, cli, tmp_path_factory):
    key = tmp_path_factory.mktemp("key") / "key"
    subprocess.run(["ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", key], check=True)
    for name, value in (("gpg.format", "ssh"), ("user.signingkey", key), ("commit.gpgsign", "true")):
        git("config", name, value)
    assert cli("sync", "--yes").code == 0
    assert ci.blocks() == [NEW, NEW]


@pytest.mark.usefixtures("signed_commits_only")
def test_a_refused_push_shows_the_whole_reason_and_the_ways_out(ci):
    code, _, err = ci.sync()
    assert code == 1
    assert err.count("commits must be signed") == 8
    assert "commit.gpgsign" in err
    assert "message_prefix" in err
    assert "objects" not in err


def test_where_signing_fails_the_record_is_unsigned_with_one_warning(ci, cli):
    desire("Web", NEW)
    ci.merge()
    git("config", "commit.gpgsign", "true")
    git("config", "gpg.program", "false")
    code, _, err = cli("sync", "--yes")
    assert code == 0
    assert err.count("could not sign") == 1


def test_the_record_can_follow_rules_for_names_and_messages_and_starts_no_build(unrecorded):
    ci = unrecorded
    add_to_the_project(
        'record: {branch: bot/applied, evidence_branch: bot/evidence, message_prefix: "chore: "}'
    )
    ci.merge()
    assert ci.sync().code == 0
    assert branches(ci.origin) == ["bot/applied", "main"]
    message = git("log", "-1", "--format=%B", "bot/applied", folder=ci.origin)
    assert message.startswith("chore: production: ")
    assert message.endswith("[skip ci]")


@pytest.mark.parametrize("file", ["logoutctl.yaml", "Logoutctl.YML"])
def test_a_new_name_for_the_branch_is_refused_until_the_record_is_copied(ci, cli, production, file):
    production.set_block("Wiki", FIX)
    project = Path("logoutctl.yaml").rename(file).read_text()
    for name in ("bot/first", "bot/second"):
        write(file, f"{project}record: {{branch: {name}}}")
        ci.merge()
        code, _, err = cli("sync", "--yes")
        assert code == 1
        subprocess.run(err.splitlines()[-1], shell=True, check=True, capture_output=True)
        assert ci.states() == {("production", "Wiki"): "drifted"}
        git("update-ref", "-d", f"refs/heads/{BRANCH}", folder=ci.origin)


@pytest.mark.parametrize("name", ["a b", "-x", "a..b", "HEAD", "a/", "x.lock", "logoutctl-evidence", "a\\n"])
def test_a_name_that_no_branch_can_have_is_an_error(cli, name):
    desire("Web", OLD)
    write("logoutctl.yaml", f'record: {{branch: "{name}"}}')
    code, _, err = cli("validate")
    assert code == 1
    assert err.startswith("logoutctl.yaml:1:")


@pytest.mark.parametrize("branch", ["main", "emptied"])
def test_a_branch_of_the_project_is_never_taken_for_the_record(unrecorded, branch):
    git("switch", "-qc", "emptied")
    git("rm", "-qr", ".")
    commit()
    git("push", "-q", "origin", "emptied")
    git("switch", "-q", "main")
    add_to_the_project(f"record: {{branch: {branch}}}")
    unrecorded.merge()
    before = git("rev-parse", branch, folder=unrecorded.origin)
    code, _, err = unrecorded.sync()
    assert code == 1
    assert "name a branch that nothing else uses" in err
    assert git("rev-parse", branch, folder=unrecorded.origin) == before


@pytest.mark.parametrize("file", ["README.md", "renovate.json", ".github/CODEOWNERS"])
def test_somebody_elses_file_on_the_branch_stays_and_stops_nothing(ci, file):
    ci.tamper(file, "{}")
    desire("Web", NEW)
    ci.merge()
    assert ci.sync().code == 0
    assert ci.record(file) == "{}"


def test_twelve_folders_sync_at_once(unrecorded, staging):
    names = [f"team{number}" for number in range(12)]
    for name in names:
        staging.state.add_client(live(name, OLD))
        write(f"{name}/logoutctl.yaml", {"environments": {"staging": {"domain": staging.origin}}})
        write(f"{name}/clients.d/app.yaml", {"name": name, "oidc_logout": OLD})
    unrecorded.merge()
    hook(unrecorded, "sleep 0.3")
    clones = {name: unrecorded.clone() for name in names}
    runs = [subprocess.Popen([*LOGOUTCTL, "sync", "--yes"], cwd=clones[name] / name) for name in names]
    assert [run.wait() for run in runs] == [0] * 12
    assert len(unrecorded.record_log()) == 12


def test_a_fork_gets_a_warning_and_remote_goes_by_upstream(ci, cli, tmp_path_factory):
    fork = tmp_path_factory.mktemp("fork")
    git("clone", "-q", "--bare", ci.origin, fork)
    git("remote", "rename", "origin", "upstream")
    git("remote", "add", "origin", fork)
    desire("Web", NEW)
    ci.merge()
    assert "--remote upstream" in cli("status").err
    assert "--remote" not in cli("status", "--remote", "origin").err
    assert "differ from the tip of upstream/main" in cli("sync", "--yes", "--remote", "upstream").err
    git("push", "-q", "upstream", "main")
    assert "logoutctl sync --remote upstream\n" in cli("status", "--remote", "upstream").out
    assert cli("sync", "--yes", "--remote", "upstream").code == 0
    assert "wrote 1 client" in ci.record_log()[0]


def test_a_remote_with_another_name_gets_a_warning_and_a_missing_one_an_error(ci, cli):
    git("remote", "rename", "origin", "company")
    assert "--remote company" in cli("status").err
    assert cli("status", "--remote", "company")[::2] == (0, "")
    assert "Its remotes are: company." in cli("sync", "--yes", "--remote", "compnay").err


@pytest.mark.parametrize("cause", ["damaged", "unreachable"])
def test_import_update_refuses_without_the_record(ci, cli, cause):
    text = desire("Web", NEW).read_text()
    ci.merge()
    if cause == "damaged":
        ci.tamper("staging.json", "{")
    else:
        git("remote", "set-url", "origin", ci.origin / "nowhere")
    code, _, err = cli("import", "--update", "--env", "staging")
    assert code == 1
    assert "the record could not be read" in err
    assert Path("clients.d/web.yaml").read_text() == text


@pytest.mark.parametrize("moment", ["about to write", "wrote"])
def test_an_older_run_stops_when_a_laptop_has_synced_a_newer_fix(ci, moment):
    """Origin lets the laptop merge and sync just after the older run has pushed staging's record."""
    desire("Web", NEW)
    ci.merge()
    older = ci.clone()
    desire("Web", FIX)
    commit()
    laptop = f"cd {Path.cwd()} && git push -q origin main && {' '.join(LOGOUTCTL)} sync --yes"
    is_the_moment = f'git log -1 --format=%s {BRANCH} | grep -q "staging: {moment}" || exit 0'
    hook(ci, f'{is_the_moment}\nrm "$0"\nunset $(env | grep -o "^GIT_[A-Z_]*")\n{laptop} >&2', "post-receive")
    code, _, err = ci.sync("--timeout", "60", folder=older)
    assert code == 1
    assert "since this run began" in err
    assert ci.tenants["production"].patches() == [{"oidc_logout": FIX}]
    assert ci.sync().code == 0  # Where the older write to staging came last, this one takes it back.
    assert ci.blocks() == [FIX, FIX]


def test_one_change_in_two_tenants_starts_at_most_30_git_processes(ci, tmp_path_factory, monkeypatch):
    desire("Web", NEW)
    ci.merge()
    folder, wrappers = ci.clone(), tmp_path_factory.mktemp("bin")
    real = subprocess.check_output(["sh", "-c", "command -v git"], text=True).strip()
    # git finds itself by the PATH too, so the wrapper takes itself off that.
    script = f'#!/bin/sh\necho "$1" >> {wrappers}/log\nPATH="{os.environ["PATH"]}" exec {real} "$@"\n'
    write(wrappers / "git", script).chmod(0o755)
    monkeypatch.setenv("PATH", f"{wrappers}{os.pathsep}{os.environ['PATH']}")
    assert ci.sync(folder=folder).code == 0
    assert 8 < len((wrappers / "log").read_text().splitlines()) <= 30


def test_an_old_copy_of_the_record_does_not_come_back_with_its_branchs_name(ci, cli, production):
    project = Path("logoutctl.yaml").read_text()
    git("branch", "bot/applied", BRANCH, folder=ci.origin)
    add_to_the_project("record: {branch: bot/applied}")
    desire("Web", NEW)
    ci.merge()
    assert ci.sync().code == 0
    production.set_block("Web", OLD)
    assert ci.sync().code == 0
    write("logoutctl.yaml", project)
    ci.merge()
    code, _, err = cli("sync", "--yes")
    assert (code, production.block()) == (1, OLD)
    assert "the latest record is on the branch bot/applied" in err


def test_a_signing_program_that_never_answers_is_given_up(ci, cli, tmp_path_factory):
    desire("Web", NEW)
    ci.merge()
    git("config", "commit.gpgsign", "true")
    git(
        "config",
        "gpg.program",
        script := write(tmp_path_factory.mktemp("gpg") / "gpg", "#!/bin/sh\nsleep 600\n"),
    )
    script.chmod(0o755)
    code, _, err = cli("sync", "--yes", "--timeout", "1")
    assert code == 0
    assert "did not finish within 4 seconds" in err


def test_a_partial_clone_does_not_wait_for_ever_for_what_it_lacks(ci, tmp_path_factory, monkeypatch):
    folder = tmp_path_factory.mktemp("partial")
    git("config", "uploadpack.allowFilter", "true", folder=ci.origin)
    git("clone", "-q", "--filter=blob:none", ci.origin.as_uri(), folder)
    once = f"if mkdir {folder}/.git/asked; then exec git upload-pack {ci.origin}; else sleep 600; fi; true"
    git("remote", "set-url", "origin", "ssh://localhost/logout.git", folder=folder)
    monkeypatch.setenv("GIT_SSH_COMMAND", once)
    monkeypatch.setenv("GIT_SSH_VARIANT", "ssh")
    code, _, err = ci.run("status", "--timeout", "1", folder=folder)
    assert code == 1
    assert "4 seconds" in err
