"""The project's speed targets. Each is a ratio of two medians from the same benchmark."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from . import real_time
from .contenders import gf_complete, isal, isal_tight
from .contenders.ours import lossy_variant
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
    variant: str = ""  # if given, only the rival's variants with this in their name count


def _level_with_isal(measure: str, size: int, variant: str) -> _Goal:
    return _Goal(measure, 1.0, ENCODE, 8, (size,), isal.LIBRARY, variant)


_AVX2_GOALS = (
    _level_with_isal("GF(2^8) encode / tight ISA-L, both on AVX2, 1 KiB", 1024, isal_tight.AVX2),
    _level_with_isal("GF(2^8) encode / tight ISA-L, both on AVX2, 8 KiB", 8192, isal_tight.AVX2),
)
_GOALS = (
    _Goal("GF(2^8) encode / faster ISA-L, 1 KiB", 1.5, ENCODE, 8, (1024,), isal.LIBRARY),
    _Goal("GF(2^8) encode / faster ISA-L, 8 KiB", 1.15, ENCODE, 8, (8192,), isal.LIBRARY),
    _Goal("GF(2^8) decode / our encode", 0.5, DECODE, 8, _SIZES, OURS),
    _Goal("GF(2^8) recode (without add) / our encode", 0.8, RECODE, 8, _SIZES, OURS),
    _Goal("GF(2^16) encode / gf-complete", 4.0, ENCODE, 16, _SIZES, gf_complete.LIBRARY),
    _level_with_isal("GF(2^8) encode / tight ISA-L, 1 KiB", 1024, isal_tight.TIGHT),
    _level_with_isal("GF(2^8) encode / tight ISA-L, 8 KiB", 8192, isal_tight.TIGHT),
)


def of_coding(points: Sequence[CodingPoint], kernel: str) -> list[Target]:
    targets = []
    on_avx2 = [p for p in points if p.library == OURS or p.variant.endswith(isal_tight.AVX2)]
    for goal in _GOALS:
        target = _at_least(goal.bound, _worst_ratio(goal, points, kernel), goal.measure)
        ours = _worst_ratio(goal, points, "avx2")
        both = None if goal.rival == OURS else _worst_ratio(goal, on_avx2, "avx2")
        targets.append(replace(target, kernel=kernel, avx2_ratio=ours, both_avx2_ratio=both))
    for goal in _AVX2_GOALS:
        target = _at_least(goal.bound, _worst_ratio(goal, points, "avx2"), goal.measure)
        targets.append(replace(target, kernel="avx2"))
    return [*targets, *(_of_systematic(points, kernel, each) for each in (ENCODE, DECODE))]


def _of_systematic(points: Sequence[CodingPoint], kernel: str, operation: str) -> Target:
    speeds = {
        p.variant: p.mb_s.median
        for p in points
        if (p.operation, p.field, p.symbols, p.symbol_size) == (operation, 8, 128, 1024)
    }
    systematic, dense = (speeds.get(lossy_variant(kernel, c)) for c in ("systematic", "dense"))
    ratio = systematic / dense if systematic and dense else None
    measure = f"systematic / dense {operation}, 128 symbols, 5% loss"
    return replace(_at_least(4.0, ratio, measure), kernel=kernel)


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
        _at_least(1.0, pace, f"packets a CPU-second / bare loop, {size}"),
        _at_most(3.0, start, "start to first packet / imports"),
        _at_most(1.1, payload / base, "time a packet, ten times the payload"),
        _at_most(1.5, nodes / base, "time a packet, ten times the nodes"),
        _at_least(0.5, impaired, "packets a CPU-second, loss and delay / ideal"),
        _at_least(1.0, paced.trusted_runs / paced.runs, f"trusted runs / all, at {rate}"),
        _at_most(real_time.TOLERANCE, gap, f"goodput's gap to virtual, at {rate}"),
        *(_at_least(0.7, share, f"{name} in a run / alone") for name, share in coding.items()),
    ]


def _at_least(bound: float, ratio: float | None, measure: str) -> Target:
    met = None if ratio is None else ratio >= bound
    return Target(measure=measure, bound=bound, at_most=False, ratio=ratio, met=met)


def _at_most(bound: float, ratio: float, measure: str) -> Target:
    return Target(measure=measure, bound=bound, at_most=True, ratio=ratio, met=ratio <= bound)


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
        and goal.variant in p.variant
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
