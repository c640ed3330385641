"""The project's speed targets. Each is a ratio of two medians from the same benchmark."""

from collections.abc import Sequence
from typing import NamedTuple

from . import real_time
from .contenders import gf_complete, isal, isal_tight
from .result import DECODE, ENCODE, OURS, RECODE, CodingPoint, Network, Target

_SYMBOLS = range(16, 129)
_SIZES = (1024, 8192)


class _Goal(NamedTuple):
    measure: str
    bound: float
    operation: str
    field: int
    sizes: tuple[int, ...]
    rival: str  # the library whose encode it is held against


_GOALS = (
    _Goal("GF(2^8) encode / faster ISA-L, 1 KiB", 1.5, ENCODE, 8, (1024,), isal.LIBRARY),
    _Goal("GF(2^8) encode / faster ISA-L, 8 KiB", 1.15, ENCODE, 8, (8192,), isal.LIBRARY),
    _Goal("GF(2^8) decode / our encode", 0.5, DECODE, 8, _SIZES, OURS),
    _Goal("GF(2^8) recode (without add) / our encode", 0.8, RECODE, 8, _SIZES, OURS),
    _Goal("GF(2^16) encode / gf-complete", 4.0, ENCODE, 16, _SIZES, gf_complete.LIBRARY),
)


def of_coding(points: Sequence[CodingPoint], kernel: str) -> list[Target]:
    targets = []
    on_avx2 = [p for p in points if p.library == OURS or p.variant.endswith(isal_tight.AVX2)]
    for goal in _GOALS:
        ratio = _worst_ratio(goal, points, kernel)
        targets.append(
            Target(
                measure=goal.measure,
                bound=goal.bound,
                at_most=False,
                kernel=kernel,
                ratio=ratio,
                met=None if ratio is None else ratio >= goal.bound,
                avx2_ratio=_worst_ratio(goal, points, "avx2"),
                both_avx2_ratio=None if goal.rival == OURS else _worst_ratio(goal, on_avx2, "avx2"),
            )
        )
    return targets


def of_network(network: Network) -> list[Target]:
    long = network.more_payload
    pace = long.packets_cpu_s.median / network.bare_packets_cpu_s.median
    start = network.first_packet_seconds.median / network.import_seconds.median
    base, payload, nodes = (
        point.microseconds_a_packet.median for point in (network.base, long, network.more_nodes)
    )
    impaired = network.impaired.packets_cpu_s.median / long.packets_cpu_s.median
    paced = network.real_time.trials[0]
    assert paced.goodput_share
    gap, rate = abs(paced.goodput_share.median - 1), f"{paced.rate_mbit_s} Mbit"
    coding = {c.operation: c.in_run_mb_s.median / c.alone_mb_s.median for c in network.coding}
    size = f"{long.layer_bytes / 1e6:g} MB a layer"
    return [
        Target(
            measure=measure,
            bound=bound,
            at_most=at_most,
            kernel=None,
            ratio=ratio,
            met=ratio <= bound if at_most else ratio >= bound,
            avx2_ratio=None,
        )
        for measure, ratio, bound, at_most in (
            (f"packets a CPU-second / bare loop, {size}", pace, 1.0, False),
            ("start to first packet / imports", start, 3.0, True),
            ("time a packet, ten times the payload", payload / base, 1.1, True),
            ("time a packet, ten times the nodes", nodes / base, 1.5, True),
            ("packets a CPU-second, loss and delay / ideal", impaired, 0.5, False),
            (f"trusted runs / all, at {rate}", paced.trusted_runs / paced.runs, 1.0, False),
            (f"goodput's gap to virtual, at {rate}", gap, real_time.TOLERANCE, True),
            *((f"{name} in a run / alone", share, 0.7, False) for name, share in coding.items()),
        )
    ]


def _worst_ratio(goal: _Goal, points: Sequence[CodingPoint], kernel: str) -> float | None:
    covered = [
        p
        for p in points
        if p.field == goal.field and p.symbol_size in goal.sizes and p.symbols in _SYMBOLS
    ]
    rivals = [
        p
        for p in covered
        if (p.library, p.operation) == (goal.rival, ENCODE)
        and (p.library != OURS or p.variant == kernel)
    ]
    ratios = [
        ours.mb_s.median / rival.mb_s.median
        for ours in covered
        if (ours.library, ours.variant, ours.operation) == (OURS, kernel, goal.operation)
        for rival in rivals
        if (rival.symbols, rival.symbol_size) == (ours.symbols, ours.symbol_size)
    ]
    return min(ratios, default=None)
