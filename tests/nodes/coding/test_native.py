"""The C code on its own: under sanitizers, and on an emulated ARM CPU."""

import shutil
import subprocess
from pathlib import Path

import pytest

HERE = Path(__file__).parent
NATIVE = HERE.parents[2] / "nodes" / "coding" / "native"


def require(tool: str) -> str:
    return shutil.which(tool) or pytest.skip(f"{tool} is not installed")


def build(compiler: list[str], folder: Path) -> Path:
    program = folder / "self_check"
    sources = [HERE / "self_check.c", *sorted(NATIVE.glob("*.c"))]
    warnings = ["-Wall", "-Wextra"]
    subprocess.run([*compiler, *warnings, "-I", NATIVE, *sources, "-o", program], check=True)
    return program


def checked_kernels(*command: str | Path) -> list[str]:
    result = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert result.returncode == 0, result.stderr
    return result.stdout.split()


def test_sanitizers_find_no_fault(tmp_path: Path) -> None:
    compiler = [require("cc"), "-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
    probe = tmp_path / "probe.c"
    probe.write_text("int main(void) { return 0; }\n")
    for command in ([*compiler, str(probe), "-o", "probe"], ["./probe"]):
        if subprocess.run(command, cwd=tmp_path, capture_output=True).returncode:
            pytest.skip("the sanitizers do not work with this compiler and system")
    assert "portable" in checked_kernels(build(compiler, tmp_path))


def test_neon_is_right_on_an_emulated_cpu(tmp_path: Path) -> None:
    compiler, emulator = require("aarch64-linux-gnu-gcc"), require("qemu-aarch64")
    program = build([compiler, "-O2", "-static"], tmp_path)
    assert checked_kernels(emulator, program) == ["neon", "portable"]
