"""The C code on its own: under sanitizers, and on an emulated ARM CPU."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

HERE = Path(__file__).parent
NATIVE = HERE.parents[2] / "nodes" / "coding" / "native"


def require(tool: str) -> str:
    return shutil.which(tool) or pytest.skip(f"{tool} is not installed")


def build(compiler: list[str], native: list[Path], folder: Path) -> Path:
    program = folder / "self_check"
    sources = [HERE / "self_check.c", *native]
    warnings = ["-Wall", "-Wextra"]
    subprocess.run([*compiler, *warnings, "-I", NATIVE, *sources, "-o", program], check=True)
    return program


def checked_kernels(*command: str | Path) -> list[str]:
    result = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert result.returncode == 0, result.stderr
    return result.stdout.split()


@pytest.fixture(scope="module")
def sanitizing(tmp_path_factory: pytest.TempPathFactory) -> list[str]:
    folder = tmp_path_factory.mktemp("probe")
    compiler = [require("cc"), "-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
    (folder / "probe.c").write_text("int main(void) { return 0; }\n")
    for command in ([*compiler, "probe.c", "-o", "probe"], ["./probe"]):
        if subprocess.run(command, cwd=folder, capture_output=True).returncode:
            pytest.skip("the sanitizers do not work with this compiler and system")
    return compiler


def output_of(script: Path, compiler: list[str], sources: list[Path], folder: Path) -> str:
    """Of a script that calls the extension built from these."""
    # Python itself is not sanitized, so the runtime has to be loaded before it.
    runtime = subprocess.check_output([*compiler, "-print-file-name=libasan.so"], text=True).strip()
    if not Path(runtime).is_absolute():
        pytest.skip("this compiler has no libasan.so, with which Python could load the binding")
    linking = ["-I", sysconfig.get_path("include"), "-fPIC", "-shared", "-o", folder / "_native.so"]
    subprocess.run([*compiler, *linking, *sources], check=True)
    watched = {"LD_PRELOAD": runtime, "ASAN_OPTIONS": "detect_leaks=0", "PYTHONMALLOC": "malloc"}
    command = [sys.executable, script, folder]
    done = subprocess.run(
        command, env=os.environ | watched, capture_output=True, text=True, timeout=300
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_sanitizers_find_no_fault_in_the_system_calls(
    sanitizing: list[str], tmp_path: Path
) -> None:
    sources = list((NATIVE.parents[1] / "drivers" / "native").glob("*.c"))
    script = HERE.parent / "drivers" / "odd_datagrams.py"
    assert int(output_of(script, sanitizing, sources, tmp_path)) > 1_000_000


def test_sanitizers_find_no_fault(sanitizing: list[str], tmp_path: Path) -> None:
    """In the kernels, and in the binding, where the bounds checks are. They share one build."""
    compiler = [*sanitizing, "-fPIC", "-Wall", "-Wextra"]
    subprocess.run([*compiler, "-c", *NATIVE.glob("*.c")], cwd=tmp_path, check=True)
    objects = sorted(tmp_path.glob("*.o"))
    assert "portable" in checked_kernels(build(compiler, objects, tmp_path))
    binding = [*NATIVE.with_name("binding").glob("*.c"), *objects]
    outcomes = json.loads(output_of(HERE / "near_misses.py", compiler, binding, tmp_path))
    assert len(outcomes) == 2 * 13, "each function was both carried out and refused"
    assert min(outcomes.values()) > 20


def test_neon_is_right_on_an_emulated_cpu(tmp_path: Path) -> None:
    compiler, emulator = require("aarch64-linux-gnu-gcc"), require("qemu-aarch64")
    program = build([compiler, "-O2", "-static"], sorted(NATIVE.glob("*.c")), tmp_path)
    assert checked_kernels(emulator, program) == ["neon", "portable"]
