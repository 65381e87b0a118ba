"""The action's real install step. No registry is asked: this environment's packages are packed up again."""

import re
import shutil
import subprocess
import sys
import zipfile
from importlib import metadata
from pathlib import Path

import pytest
from packaging.requirements import Requirement

from tests.support.blocks import ROOT
from tests.support.git import commit


def pack(name, folder):
    package = metadata.distribution(name)
    stem = f"{re.sub(r'[-.]', '_', name)}-{package.version}"
    tag = re.search(r"^Tag: (.*)", package.read_text("WHEEL"), re.M)[1]
    with zipfile.ZipFile(folder / f"{stem}-{tag}.whl", "w") as wheel:
        for file in package.files:
            if file.parts[0] != ".." and file.suffix != ".pyc":
                wheel.write(file.locate(), file)
            elif file.name == name == "uv":
                wheel.write(file.locate(), f"{stem}.data/scripts/uv")


@pytest.mark.installs
@pytest.mark.parametrize(("kind", "has_uv"), [("git URL", True), ("action", False)])
def test_it_installs_with_uv_or_else_with_pip(team, cli, tmp_path_factory, kind, has_uv):
    source, wheels = "acme/logoutctl@v1", tmp_path_factory.mktemp("wheels")
    if kind == "git URL":
        clone = tmp_path_factory.mktemp("source") / "logoutctl"
        shutil.copytree(
            ROOT,
            clone,
            ignore=shutil.ignore_patterns(".git", ".venv", ".release", ".*cache", "interop", "__pycache__"),
        )
        source = f"git+{clone.as_uri()}@{commit(clone)}"
    cli("init", "--upgrade", "--source", source)
    commit()
    pins = (ROOT / ".github/actions/logoutctl/constraints.txt").read_text()
    for pin in map(Requirement, re.findall(r"^\S+==.*", pins, re.M)):
        if (has_uv or pin.name != "uv") and (not pin.marker or pin.marker.evaluate()):
            pack(pin.name, wheels)
    team.runner.real_shell = True
    team.runner.install_with = {
        **dict.fromkeys(("PIP_FIND_LINKS", "UV_FIND_LINKS"), str(wheels)),
        "PIP_NO_INDEX": "1",
        "PIP_NO_COMPILE": "0",  # pip reads this as the value of --compile.
        "UV_DEFAULT_INDEX": tmp_path_factory.mktemp("empty").as_uri(),
        "UV_CACHE_DIR": str(tmp_path_factory.mktemp("cache")),
    }
    drift = Path(".github/workflows/logoutctl-drift.yml")  # One job is enough to install it.
    drift.write_text(
        drift.read_text().replace(
            "    needs: environments", "    needs: environments\n    if: github.ref_name == 'never'"
        )
    )
    commit()

    job = team.check_drift()["environments"]
    assert (job.outputs["environments"], "so pip does" in job.log) == ('[""]', not has_uv), job.log

    installed = next(team.runner.scratch.glob("*/logoutctl/bin/logoutctl"))
    for command, words in (
        ("demo", "logged out       Billing portal"),
        ("init --dir again --source a/b@c", "logoutctl-apply-again.yml"),
    ):
        result = subprocess.run([installed, *command.split()], capture_output=True, text=True)
        assert words in result.stdout, result.stderr
    subprocess.run(
        [Path(sys.executable).with_name("actionlint"), *Path(".github/workflows").iterdir()], check=True
    )
