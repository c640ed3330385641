"""Whole runs of the `layercast run` command, in turns with their yardsticks."""

import time
from collections.abc import Sequence
from functools import partial

from ...topologies import load
from ...topologies.formats.toml.writer import to_toml
from ...topologies.generate import random_topology
from ..emulation.progress import Progress
from ..results.figures import link_packets
from ..results.folder import scratch_folder
from . import bare_loop, codec_alone, real_time
from .result import DECODE, ENCODE, RECODE, CodingInRun, Network, RunPoint, Shares, Spread
from .runs import IMPAIRED, Run, python, run

GROWTH = 10
_EXAMPLE = real_time.EXAMPLE
_NODES, _RECEIVERS, _LAYERS, _SEED = real_time.NODES, 9, 3, 38  # that made the example
_BARE_PACKETS = 64_000
_STARTS_A_ROUND = 2
_IMPORTS = ("-c", "import trio, numpy, msgpack")


def measure(size: int, rounds: int, progress: Progress) -> Network:
    bare, bare_offload, alone, starts, imports = [], [], [], [], []
    with scratch_folder() as scratch:
        larger = scratch / "larger.toml"
        topology = random_topology(_NODES * GROWTH, _RECEIVERS * GROWTH, _LAYERS, _SEED)
        larger.write_text(to_toml(topology), "utf-8")
        long = (_EXAMPLE, "--size", str(size * GROWTH))
        cases = {
            "base": partial(run, _EXAMPLE, "--size", str(size)),
            "more_payload": partial(run, *long),
            "impaired": partial(run, *long, *IMPAIRED),
            "no_offload": partial(run, *long, offload=False),
            "more_nodes": partial(run, str(larger), "--size", str(size)),
        }
        runs: dict[str, list[Run]] = {name: [] for name in cases}
        for number in range(rounds):
            for index, (name, case) in enumerate(cases.items()):
                progress("Whole runs", (number + index / len(cases)) / rounds)
                bare.append(bare_loop.packets_a_cpu_second(_BARE_PACKETS))
                if pace := bare_loop.offloaded_packets_a_cpu_second(_BARE_PACKETS * GROWTH):
                    bare_offload.append(pace)
                runs[name].append(case())
                if name == "more_payload":
                    alone.append(codec_alone.measure(load(_EXAMPLE), runs[name][-1].result))
            for _ in range(_STARTS_A_ROUND):  # the runs above have warmed the caches
                imports.append(_seconds_to_import())
                starts.append(_seconds_to_first_packet())
    points = {name: _summarise(samples) for name, samples in runs.items()}
    plain = Spread.of(bare)
    offloaded = Spread.of(bare_offload) if bare_offload else None
    limit = Spread.of([cost.packets_cpu_s for cost in alone])
    ours = points["more_payload"].packets_cpu_s.median
    return Network(
        **points,
        bare_packets_cpu_s=plain,
        bare_offload_packets_cpu_s=offloaded,
        coding_limit_packets_cpu_s=limit,
        shares=Shares(
            with_offload=ours / offloaded.median if offloaded else None,
            without_offload=points["no_offload"].packets_cpu_s.median / plain.median,
            of_coding_limit=ours / limit.median,
        ),
        coding=_coding(runs["more_payload"], alone),
        real_time=real_time.measure(_EXAMPLE, size, rounds, progress),
        first_packet_seconds=Spread.of(starts),
        import_seconds=Spread.of(imports),
    )


def _coding(runs: Sequence[Run], alone: Sequence[codec_alone.Cost]) -> tuple[CodingInRun, ...]:
    return tuple(
        CodingInRun(
            operation=operation,
            in_run_mb_s=Spread.of([each.result["coding"][f"{operation}_mb_s"] for each in runs]),
            alone_mb_s=Spread.of([cost.mb_s(operation) for cost in alone]),
        )
        for operation in (ENCODE, RECODE, DECODE)
    )


def _seconds_to_import() -> float:
    start = time.perf_counter()
    python(*_IMPORTS)
    return time.perf_counter() - start


def _seconds_to_first_packet() -> float:
    result, launched_at, _ = run(_EXAMPLE)
    return float(result["started_at"] + result["seconds"]["first_packet"] - launched_at)


def _summarise(runs: Sequence[Run]) -> RunPoint:
    samples, result = list(map(_figures, runs)), runs[0].result
    return RunPoint(
        nodes=len(result["nodes"]),
        receivers=len(result["receivers"]),
        layer_bytes=result["layer_bytes"][0],
        **{name: Spread.of([sample[name] for sample in samples]) for name in samples[0]},
    )


def _figures(sample: Run) -> dict[str, float]:
    result, _, cpu = sample
    packets = link_packets(result)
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
