"""Installs the wheel in a new environment, and runs each payload and each extra once.

Usage: python3 scripts/check_install.py newest    the newest Python here, and the newest libraries
       python3 scripts/check_install.py lowest    the oldest, and the bounds in pyproject.toml

Pythons are looked for on PATH and in pyenv. The checkout and its .venv are left as they are.
"""

import argparse
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import time
import tomllib
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
SOURCES = ("nodes", "orchestrator", "topologies", "scripts/module")
INPUTS = (
    "docs/examples/picture.jpg",
    "docs/examples/clip.mp4",
    "tests/data/inputs/latin1-title.avi",
)
PATIENCE = 300  # seconds for one step

# Each of these fails unless all that the receivers decode is verified. Between them, they use every
# library. The machine may be busy, so video has the virtual clock and the stream a long deadline.
COMMANDS = {
    "random bytes": "run butterfly --size 100kB --loss 5% --out bytes",
    "--layer": "run butterfly --layer picture.jpg --layer clip.mp4",
    "--image": "run three-layers --image picture.jpg",
    "--video, jpeg": "run three-layers --video latin1-title.avi --clock virtual",
    "--video, h264": "run three-layers --video clip.mp4 --codec h264 --duration 1s --clock virtual",
    "--stream": "run butterfly --layers 1 --stream picture.jpg --rate 20Mbit --deadline 10s "
    "--sink r1=sunk.jpg",
    "solvers": "plan butterfly --scheme steiner,intra-layer,optimal",
    "sweep": "sweep --network topozoo/Abilene --receivers 3 --scheme min-cut,steiner --trials 2 "
    "--workers 1 --out sweep",
    "bench": "bench --only coding --field 8 --symbols 16 --symbol-size 1024 --repeats 1 --json",
}
ON_A_CLUSTER = """
import subprocess
from distributed import LocalCluster
with LocalCluster(n_workers=1, host="127.0.0.1", dashboard_address=None) as cluster:
    words = f"layercast run butterfly --size 100kB --cluster {cluster.scheduler_address}"
    subprocess.run(words.split(), check=True)
"""
EXTENSIONS = """
import layercast.nodes.coding._native, layercast.nodes.drivers._native
assert layercast.nodes.compiled.folder_in_use(), "the transport is not compiled"
"""
# A Python that has no pip, or for which libraries publish no wheels, prints no version.
VERSION = """
import ensurepip, sys, sysconfig
is_usual = sys.implementation.name == "cpython" and not sysconfig.get_config_var("Py_GIL_DISABLED")
if is_usual and sys.version_info.releaselevel == "final":
    print(*sys.version_info[:3])
"""


class Failure(Exception):
    """A step failed. The message has its command and all that it printed."""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("versions", choices=("newest", "lowest"))
    parser.add_argument("--python", help="use this one, and look for no other")
    options = parser.parse_args()
    is_lowest = options.versions == "lowest"
    python = options.python or find_python(is_lowest)
    with tempfile.TemporaryDirectory(prefix="layercast-") as name:
        install(python, Path(name), is_lowest)
        failed = use(Path(name))
    if failed:
        sys.exit(f"With the {options.versions} versions, these failed: {'; '.join(failed)}")


def find_python(is_lowest: bool) -> str:
    pyenv = Path(os.getenv("PYENV_ROOT") or Path.home() / ".pyenv")
    candidates = [Path(sys.executable), *pyenv.glob("versions/*/bin/python3")]
    for folder in os.get_exec_path():
        candidates += Path(folder).glob("python3")
        candidates += Path(folder).glob("python3.[0-9][0-9]")
    least = numbers(PROJECT["requires-python"])
    found = {}
    for python in sorted({each.resolve() for each in candidates if os.access(each, os.X_OK)}):
        answer = subprocess.run([python, "-I", "-c", VERSION], capture_output=True, text=True)
        if (version := numbers(answer.stdout)) >= least:
            found[version] = str(python)
    if not found:
        raise Failure("No Python here can make an environment; name one with --python.")
    return found[min(found) if is_lowest else max(found)]


def numbers(text: str) -> tuple[int, ...]:
    return tuple(map(int, re.findall(r"\d+", text)))


def requirements(is_lowest: bool) -> Iterator[str]:
    """Those of the product and its extras. What they need in turn is left for pip to choose."""
    extras = [each for name, each in PROJECT["optional-dependencies"].items() if name != "test"]
    for group in (PROJECT["dependencies"], *extras):
        for requirement in group:
            yield requirement.replace(">=", "==", 1) if is_lowest else requirement


def install(python: str, folder: Path, is_lowest: bool) -> None:
    started = time.monotonic()
    call(folder, python, "-m", "venv", "venv")
    # A build writes beside its sources, and would reuse what an earlier build left there.
    leftovers = shutil.ignore_patterns("__pycache__", "*.so", "compiled-for.*")
    for name in SOURCES:
        shutil.copytree(ROOT / name, folder / "source" / name, ignore=leftovers)
    for name in ("pyproject.toml", "setup.py", "README.md"):
        shutil.copy(ROOT / name, folder / "source")
    pip = ("python", "-m", "pip", "--disable-pip-version-check")
    add = (*pip, "install", "--quiet", "--no-compile")
    with ThreadPoolExecutor() as pool:
        building = pool.submit(call, folder, *pip, "wheel", "--no-deps", "./source")
        call(folder, *add, "--prefer-binary", *requirements(is_lowest))
        building.result()
    (wheel,) = folder.glob("*.whl")
    call(folder, *add, "--no-index", wheel.name)
    print(call(folder, "python", "--version").strip(), "with", end=" ")
    print(*call(folder, *pip, "freeze", "--exclude", "layercast").split())
    print(f"installed in {time.monotonic() - started:.0f} s", flush=True)


def use(folder: Path) -> list[str]:
    """Returns the names of the steps that failed."""
    for name in INPUTS:
        shutil.copy(ROOT / name, folder)
    steps = {name: ["layercast", *words.split()] for name, words in COMMANDS.items()}
    steps["cluster"] = ["python", "-c", ON_A_CLUSTER]
    steps["C extensions"] = ["python", "-c", EXTENSIONS]  # a build that fails leaves them out
    failed = []
    for name, command in steps.items():
        started = time.monotonic()
        try:
            check(name, call(folder, *command), folder)
        except Failure as failure:
            failed.append(name)
            print(f"FAILED {name}: {failure}", flush=True)
        else:
            print(f"ok {name}, in {time.monotonic() - started:.1f} s", flush=True)
    return failed


def check(name: str, printed: str, folder: Path) -> None:
    """Looks for the faults that leave a command's exit status at zero."""
    if re.search(r"Traceback|\wWarning: ", printed):
        raise Failure(f"Python or a library complained:\n{printed}")
    if name == "bench" and "(pyeclib)" not in printed and any(folder.glob("venv/lib/*/*/pyeclib")):
        raise Failure("ISA-L was not found in pyeclib")
    if name == "--stream":
        sent, sunk = ((folder / each).read_bytes() for each in ("picture.jpg", "sunk.jpg"))
        if sunk != sent:
            raise Failure("the sink differs from the stream")


def call(folder: Path, *command: str) -> str:
    """Runs a command as if the environment in `folder` were active, and returns what it printed."""
    environment = os.environ | {"PATH": f"{folder}/venv/bin{os.pathsep}{os.environ['PATH']}"}
    environment["MYPYC_OPT_LEVEL"] = "0"  # the optimiser takes half of a build
    for name in ("PYTHONPATH", "PYTHONDONTWRITEBYTECODE"):
        environment.pop(name, None)
    try:
        return subprocess.check_output(
            command,
            cwd=folder,
            env=environment,
            stdin=subprocess.DEVNULL,
            stderr=subprocess.STDOUT,
            text=True,
            timeout=PATIENCE,
        )
    except subprocess.CalledProcessError as error:
        ending = f"ended with {error.returncode}:\n{error.output}"
    except subprocess.TimeoutExpired:
        ending = f"took more than {PATIENCE} s"
    except OSError as error:
        ending = f"could not start: {error.strerror}"
    raise Failure(f"{shlex.join(command)} {ending}")


if __name__ == "__main__":
    try:
        main()
    except KeyboardInterrupt:
        sys.exit(130)
    except Failure as failure:
        sys.exit(str(failure))
