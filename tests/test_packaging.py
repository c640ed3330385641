"""What a user gets from the sdist, built with and without a C compiler."""

import os
import shutil
import subprocess
import sys
import sysconfig
import tarfile
import zipfile
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
PACKAGES = ("nodes/", "orchestrator/", "topologies/")
CC = os.getenv("CC") or sysconfig.get_config_var("CC") or "cc"


def has_build_backend() -> bool:
    try:
        return int(version("setuptools").split(".")[0]) >= 77
    except PackageNotFoundError:
        return False


def build(kind: str, source: Path, out: Path, **environment: str) -> Path:
    # Isolation costs a new environment and a download for each build.
    options = ["--no-isolation"] if has_build_backend() else []
    done = subprocess.run(
        [sys.executable, "-m", "build", f"--{kind}", *options, "--outdir", out, source],
        cwd=source.parent,
        env=os.environ | environment,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    (built,) = out.iterdir()
    return built


@pytest.fixture(scope="module")
def tracked() -> list[str]:
    if not (ROOT / ".git").exists() or not shutil.which("git"):
        pytest.skip("needs a git checkout")
    listed = subprocess.check_output(["git", "ls-files", "-z"], cwd=ROOT, text=True)
    return [name for name in listed.split("\0") if (ROOT / name).is_file()]


@pytest.fixture(scope="module")
def sdist(tracked: list[str], tmp_path_factory: pytest.TempPathFactory) -> Path:
    copy = tmp_path_factory.mktemp("checkout")
    for name in tracked:
        (copy / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, copy / name)
    return build("sdist", copy, tmp_path_factory.mktemp("sdist"))


def wheel_contents(sdist: Path, folder: Path, **environment: str) -> set[str]:
    with tarfile.open(sdist) as archive:
        archive.extraction_filter = getattr(tarfile, "data_filter", None)  # new in 3.11.4
        archive.extractall(folder / "source")
    (source,) = (folder / "source").iterdir()
    with zipfile.ZipFile(build("wheel", source, folder / "wheel", **environment)) as wheel:
        return {name for name in wheel.namelist() if ".dist-info/" not in name}


def needed_at_run_time(tracked: list[str]) -> set[str]:
    return {
        f"layercast/{name}"
        for name in tracked
        if name.startswith(PACKAGES) and not name.endswith((".c", ".h", ".md"))
    }


@pytest.mark.skipif(not shutil.which(CC.split()[0]), reason="needs a C compiler")
def test_the_wheel_holds_the_extension_and_every_file_under_one_name(sdist, tracked, tmp_path):
    # The optimiser takes most of a build and changes no file's name. Only a last -O0 stops it.
    compiler = tmp_path / "cc"
    compiler.write_text(f'#!/bin/sh\nexec {CC} "$@" -O0\n')
    compiler.chmod(0o755)
    # Compiling the transport takes a minute, so scripts/check_install.py checks that.
    names = wheel_contents(sdist, tmp_path, CC=str(compiler), LAYERCAST_NO_COMPILE="1")
    assert {name.split("/")[0] for name in names} == {"layercast"}
    assert needed_at_run_time(tracked) - names == set()
    assert {"layercast/topologies/examples/butterfly.toml", "layercast/__main__.py"} <= names
    assert {n.split("/")[2] for n in names if n.endswith(".so")} == {"coding", "drivers"}


def test_without_a_compiler_the_wheel_lacks_only_the_extension(sdist, tracked, tmp_path):
    names = wheel_contents(sdist, tmp_path, CC="false")
    assert needed_at_run_time(tracked) - names == set()
    assert not [name for name in names if name.endswith(".so")]


def test_python_runs_the_package_as_the_command(tmp_path):
    command = [sys.executable, "-m", "layercast", "plan", "butterfly"]
    assert "r1" in subprocess.check_output(command, cwd=tmp_path, text=True)


@pytest.mark.parametrize(
    ("arguments", "extras"),
    [
        ("run butterfly", "run"),
        ("run butterfly --video=clip.mp4 --cluster tcp://head:8786", "video cluster run"),
        ("sweep --vary video=a.mp4,b.mp4", "video run"),
        ("bench", "bench run"),
    ],
)
def test_the_scripts_install_the_extras_that_a_command_needs(arguments, extras):
    script = f'. "$scripts/environment.sh"; prepare() {{ echo "$1"; }}; prepare_for {arguments}'
    environment = os.environ | {"scripts": str(ROOT / "scripts")}
    assert (
        subprocess.check_output(["sh", "-ec", script], env=environment, text=True).split()
        == extras.split()
    )
