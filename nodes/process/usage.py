"""This process's use of the processor and of memory."""

import resource
import sys
import time
from pathlib import Path

from ..report import ProcessReport


def measure(os_drops: int | None) -> ProcessReport:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    memory = _linux_memory()
    return ProcessReport(
        cpu_seconds=time.process_time(),
        peak_resident_bytes=peak if sys.platform == "darwin" else peak * 1024,
        private_bytes=memory["Private_Clean"] + memory["Private_Dirty"] if memory else None,
        proportional_bytes=memory.get("Pss"),
        os_drops=os_drops,
    )


def _linux_memory() -> dict[str, int]:
    try:
        lines = Path("/proc/self/smaps_rollup").read_bytes().splitlines()[1:]
    except OSError:
        return {}
    return {key[:-1].decode(): int(size) * 1024 for key, size, _ in map(bytes.split, lines)}
