"""Names the machine, without which a speed says little."""

import platform
import subprocess
import sys
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path

from ...nodes.coding.kernels import available
from ...nodes.compiled import folder_in_use
from ...nodes.drivers.system import usable_cores
from .result import Machine


def describe() -> Machine:
    return Machine(
        cpu=_cpu(),
        cores=usable_cores(),
        system=f"{platform.system()} {platform.release()}",
        python=platform.python_version(),
        layercast=version("layercast"),
        kernel=available()[0],
        compiled=folder_in_use() is not None,
    )


def _cpu() -> str:
    with suppress(OSError, subprocess.CalledProcessError):
        if sys.platform == "darwin":
            command = ["sysctl", "-n", "machdep.cpu.brand_string"]
            return subprocess.check_output(command, text=True).strip()
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.machine()
