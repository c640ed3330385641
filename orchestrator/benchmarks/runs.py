"""One `layercast run` in a child process, and the processor time that it took."""

import json
import os
import resource
import subprocess
import sys
import time
from typing import Any, NamedTuple

from .result import WrongResult

IMPAIRED = ("--loss", "5%", "--delay", "5ms")
_RUN = ("-c", "from layercast.orchestrator.cli import main; main()", "run", "--json")


class Run(NamedTuple):
    result: dict[str, Any]
    launched_at: float
    cpu_seconds: float


def run(*arguments: str, offload: bool = True) -> Run:
    before, launched_at = _cpu_of_descendants(), time.time()
    printed = python(*_RUN, *arguments, offload=offload)
    cpu_seconds = _cpu_of_descendants() - before
    result = json.loads(printed)
    # A process that nobody waited for is missing from the total, which would flatter us.
    if cpu_seconds < sum(node["cpu_seconds"] or 0 for node in result["nodes"].values()):
        raise WrongResult("a run's CPU time does not include that of all its nodes")
    return Run(result, launched_at, cpu_seconds)


def python(*arguments: str, offload: bool = True) -> str:
    command, pipe = [sys.executable, "-P", *arguments], subprocess.PIPE
    # Set either way, or the caller's own setting would pair a run with the wrong bare loop.
    environment = os.environ | {"LAYERCAST_NO_OFFLOAD": "" if offload else "1"}
    with subprocess.Popen(command, stdout=pipe, stderr=pipe, text=True, env=environment) as child:
        try:
            printed, errors = child.communicate()
        except KeyboardInterrupt:
            child.terminate()  # not killed, so that it stops its nodes and removes its files
            child.communicate()
            raise
    if child.returncode:
        reason = errors.strip().rpartition("\n")[2].removeprefix("error: ")
        raise WrongResult(f"a run failed with status {child.returncode}: {reason}")
    return printed


def _cpu_of_descendants() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime
