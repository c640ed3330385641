"""The slow half of environment.sh: makes .venv and installs the checkout in it.

It is in Python for flock, the one lock that the system frees however its holder dies.
"""

import fcntl
import os
import shutil
import subprocess
import sys
import tempfile
import tomllib
from collections.abc import Iterator
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
VENV = ROOT / ".venv"
PYTHON = VENV / "bin" / "python"
LOCK = VENV / "lock"
ORIGIN = VENV / "origin"  # the checkout and the interpreter that the environment was made for
UNFINISHED = VENV / "unfinished"  # left behind by an interrupted set-up

EXTRAS = {"video": "PyAV", "cluster": "Dask", "bench": "ISA-L", "test": "its test tools"}
PURPOSES = ("run", *EXTRAS)
SECONDS_A_DOT = 2

# This script may be running on the environment that it is about to replace.
BASE_PYTHON = str(Path(getattr(sys, "_base_executable", sys.executable)).resolve())


def main(purpose: str, fingerprint: str) -> None:
    VENV.mkdir(exist_ok=True)
    with LOCK.open("w") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            print("Waiting for another set-up of .venv ...", flush=True)
            fcntl.flock(lock, fcntl.LOCK_EX)
        if is_new := must_create():
            create(lock.fileno())
        ready = [name for name in PURPOSES if lines(VENV / f"ready-{name}", 1) == [fingerprint]]
        if purpose not in ready:
            install(purpose, is_new, "run" in ready, lock.fileno())
        for name in PURPOSES if purpose == "test" else {"run", purpose, *ready}:
            (VENV / f"ready-{name}").write_text(f"{fingerprint}\n{os.getenv('PYTHON', '')}\n")


def lines(path: Path, count: int) -> list[str]:
    return path.read_text().splitlines()[:count] if path.exists() else []


def must_create() -> bool:
    if not ORIGIN.exists():
        # An environment that the user made is used as it is, and never deleted.
        if not PYTHON.exists() and any(entry != LOCK for entry in VENV.iterdir()):
            sys.exit(f"{VENV} is not a working environment. Remove it and try again.")
        return not PYTHON.exists()
    if UNFINISHED.exists() or not PYTHON.exists():
        return True
    wanted = [str(ROOT), BASE_PYTHON] if os.getenv("PYTHON") else [str(ROOT)]
    return lines(ORIGIN, len(wanted)) != wanted


def create(lock: int) -> None:
    ORIGIN.touch()
    UNFINISHED.touch()
    for entry in set(VENV.iterdir()) - {LOCK, ORIGIN, UNFINISHED}:
        if entry.is_dir() and not entry.is_symlink():
            shutil.rmtree(entry)
        else:
            entry.unlink()
    ORIGIN.write_text(f"{ROOT}\n{BASE_PYTHON}\n")
    # Debian and Ubuntu ship ensurepip apart from Python.
    options = [] if find_spec("ensurepip") else ["--without-pip"]
    if call(f"Creating {VENV}", [BASE_PYTHON, "-I", "-m", "venv", *options, str(VENV)], lock):
        sys.exit(f"Could not create {VENV}; the cause is above.")
    UNFINISHED.unlink()


def install(purpose: str, is_new: bool, is_built: bool, lock: int) -> None:
    if (VENV / "bin" / "pip").exists():
        pip = [str(PYTHON), "-I", "-m", "pip"]
    elif find_spec("pip"):
        pip = [sys.executable, "-I", "-m", "pip", "--python", str(PYTHON)]
    else:
        UNFINISHED.touch()
        sys.exit("This Python has no pip. On Debian or Ubuntu: apt install python3-venv")
    extras = [purpose] if purpose in EXTRAS else []
    names = ["Layercast"] * (not is_built) + [EXTRAS[each] for each in extras]
    print(f"Installing {' and '.join(names)}. This takes a few minutes, and only once.", flush=True)
    UNFINISHED.touch()
    for name in () if is_built else PURPOSES:
        (VENV / f"ready-{name}").unlink(missing_ok=True)
    pip += ["--quiet", "--disable-pip-version-check"]
    if is_new:
        status = fill(pip, extras, lock)
    else:
        target = [*requirements(extras), *([] if is_built else ["-e", "."])]
        status = call(
            "Downloading and installing", [*pip, "install", "--no-compile", *target], lock
        )
    if status >= 0:  # pip tidies up after a failure, but not after a signal
        UNFINISHED.unlink()
    if status:
        sys.exit("Could not install Layercast; the cause is above. The next start tries again.")
    # pip would compile on one core, and not the checkout. PYTHONDONTWRITEBYTECODE may be set.
    # The tests import little of their large tools, so scripts/test has Python compile as it goes.
    folders = ["nodes", "orchestrator", "topologies"]
    if purpose != "test":
        folders.append(str(VENV / "lib"))
    call(
        "Compiling Python",
        [str(PYTHON), "-W", "ignore", "-m", "compileall", "-qq", "-j", "0", *folders],
        lock,
    )


def fill(pip: list[str], extras: list[str], lock: int) -> int:
    """Installs into an empty environment, compiling the C code while the libraries download.

    Only one pip at a time writes to the environment.
    """
    install, wanted = [*pip, "install", "--no-compile"], list(requirements(extras))
    with tempfile.TemporaryDirectory(dir=VENV) as folder:
        with start([*install, "--no-deps", "-e", "."], lock) as building:
            status = call(
                "Downloading libraries", [*pip, "download", "--dest", folder, *wanted], lock
            )
            wait("Compiling the coding kernels and the transport", building)
        if failures := {building.returncode, status} - {0}:
            return min(failures)  # a signal, if there was one
        # Only a library that comes as source needs the index again, for its build tools.
        if all(file.suffix == ".whl" for file in Path(folder).iterdir()):
            install.append("--no-index")
        return call("Installing libraries", [*install, "--find-links", folder, *wanted], lock)


def requirements(extras: list[str]) -> Iterator[str]:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    pending = [*project["dependencies"], *(f"layercast[{extra}]" for extra in extras)]
    for requirement in pending:
        name, _, rest = requirement.partition("[")
        if name != "layercast":
            yield requirement
            continue
        for extra in rest.removesuffix("]").split(","):
            pending += project["optional-dependencies"][extra.strip()]


def start(command: list[str], lock: int) -> subprocess.Popen[bytes]:
    # The child shares the lock, which then holds even if this process is killed first.
    return subprocess.Popen(command, cwd=ROOT, pass_fds=[lock])


def call(step: str, command: list[str], lock: int) -> int:
    with start(command, lock) as process:
        return wait(step, process)


def wait(step: str, process: subprocess.Popen[bytes]) -> int:
    """A line for the step, which grows for as long as it takes."""
    print(f"{step} ..", end="", flush=True)
    try:
        while True:
            print(".", end="", flush=True)
            with suppress(subprocess.TimeoutExpired):
                return process.wait(SECONDS_A_DOT)
    finally:
        print(flush=True)


if __name__ == "__main__":
    try:
        main(*sys.argv[1:])
    except KeyboardInterrupt:
        sys.exit(130)
    except OSError as error:
        sys.exit(f"Could not set up {VENV}: {error}")
