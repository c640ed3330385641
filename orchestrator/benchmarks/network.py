"""Whole runs of the `layercast run` command, in turns with their yardsticks."""

import json
import resource
import subprocess
import sys
import time
from collections.abc import Sequence
from typing import Any, NamedTuple

from ...topologies.formats.toml.writer import to_toml
from ...topologies.generate import random_topology
from ..results.folder import scratch_folder
from ..settings import Progress
from . import bare_loop
from .result import Network, RunPoint, Spread, WrongResult

GROWTH = 10
_EXAMPLE = "random-25"
_NODES, _RECEIVERS, _LAYERS, _SEED = 25, 9, 3, 38  # what the example was generated from
_BARE_PACKETS = 64_000
_STARTS_A_ROUND = 2
_RUN = ("-c", "from layercast.orchestrator.cli import main; main()", "run", "--json")
_IMPORTS = ("-c", "import trio, numpy, msgpack")


class _Run(NamedTuple):
    result: dict[str, Any]
    launched_at: float
    cpu_seconds: float


def measure(size: int, rounds: int, progress: Progress) -> Network:
    bare, starts, imports = [], [], []
    with scratch_folder() as scratch:
        larger = scratch / "larger.toml"
        topology = random_topology(_NODES * GROWTH, _RECEIVERS * GROWTH, _LAYERS, _SEED)
        larger.write_text(to_toml(topology), "utf-8")
        cases = ((_EXAMPLE, size), (_EXAMPLE, size * GROWTH), (str(larger), size))
        runs: list[list[_Run]] = [[] for _ in cases]
        for number in range(rounds):
            for index, (network, layer_bytes) in enumerate(cases):
                progress("Whole runs", (number + index / len(cases)) / rounds)
                bare.append(bare_loop.packets_a_cpu_second(_BARE_PACKETS))
                runs[index].append(_run(network, "--size", str(layer_bytes)))
            for _ in range(_STARTS_A_ROUND):  # the runs above have warmed the caches
                imports.append(_seconds_to_import())
                starts.append(_seconds_to_first_packet())
    base, more_payload, more_nodes = map(_summarise, runs)
    return Network(
        base=base,
        more_payload=more_payload,
        more_nodes=more_nodes,
        bare_packets_cpu_s=Spread.of(bare),
        first_packet_seconds=Spread.of(starts),
        import_seconds=Spread.of(imports),
    )


def _seconds_to_import() -> float:
    start = time.perf_counter()
    _python(*_IMPORTS)
    return time.perf_counter() - start


def _seconds_to_first_packet() -> float:
    result, launched_at, _ = _run(_EXAMPLE)
    return float(result["started_at"] + result["seconds"]["first_packet"] - launched_at)


def _run(*arguments: str) -> _Run:
    before, launched_at = _cpu_of_descendants(), time.time()
    printed = _python(*_RUN, *arguments)
    cpu_seconds = _cpu_of_descendants() - before
    result = json.loads(printed)
    # A process that nobody waited for is missing from the total, which would flatter us.
    if cpu_seconds < sum(node["cpu_seconds"] or 0 for node in result["nodes"].values()):
        raise WrongResult("a run's CPU time does not include that of all its nodes")
    return _Run(result, launched_at, cpu_seconds)


def _python(*arguments: str) -> str:
    command, pipe = [sys.executable, "-P", *arguments], subprocess.PIPE
    with subprocess.Popen(command, stdout=pipe, stderr=pipe, text=True) as child:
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


def _summarise(runs: Sequence[_Run]) -> RunPoint:
    samples, result = [_figures(run) for run in runs], runs[0].result
    return RunPoint(
        nodes=len(result["nodes"]),
        receivers=len(result["receivers"]),
        layer_bytes=result["layer_bytes"][0],
        **{name: Spread.of([sample[name] for sample in samples]) for name in samples[0]},
    )


def _figures(run: _Run) -> dict[str, float]:
    result, _, cpu = run
    packets = sum(link["data_packets"] + link["repair_packets"] for link in result["links"])
    verified = sum(each["verified_bytes"] for each in result["receivers"].values()) / 1e6
    transfer, nodes = result["seconds"]["transfer"], result["nodes"].values()
    memory = sum(node["proportional_bytes"] or node["peak_resident_bytes"] or 0 for node in nodes)
    return {
        "link_packets": packets,
        "cpu_seconds": cpu,
        "packets_s": packets / transfer,
        "packets_cpu_s": packets / cpu,
        "verified_mb_s": verified / transfer,
        "verified_mb_cpu_s": verified / cpu,
        "microseconds_a_packet": transfer / packets * 1e6,
        "startup_seconds": result["seconds"]["startup"],
        "memory_mb": memory / 1e6,
    }
