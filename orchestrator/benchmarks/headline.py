"""The few sentences that sum up a benchmark."""

from collections.abc import Iterator, Sequence

from ..results.figures import rounded
from . import real_time
from .contenders import isal
from .result import DECODE, ENCODE, MULTIPLY, OURS, RECODE, BenchResult, CodingPoint, RealTime

_USUAL = (8, 32, 1024)  # the field, symbols and symbol size of a run with no options


def headline(result: BenchResult) -> Iterator[str]:
    if result.coding:
        yield from _of_coding(result.coding)
    if result.real_time:
        yield from _of_real_time(result.real_time, result.machine.cores)


def _of_coding(points: Sequence[CodingPoint]) -> Iterator[str]:
    shapes = list(map(_shape, points))
    field, symbols, size = shape = _USUAL if _USUAL in shapes else shapes[0]
    alike = [point for point in points if _shape(point) == shape]
    kernel = next(point.variant for point in alike if point.library == OURS)  # the fastest
    ours = {p.operation: p.mb_s.median for p in alike if (p.library, p.variant) == (OURS, kernel)}
    encode, recode, decode = (rounded(ours[each]) for each in (ENCODE, RECODE, DECODE))
    yield (
        f"With {kernel} and {symbols} symbols of {size:,} bytes in GF(2^{field}), one core encodes "
        f"{encode} MB/s, recodes {recode} and decodes {decode}."
    )
    peers = sorted((p for p in alike if p.library == isal.LIBRARY), key=lambda p: p.mb_s.median)
    best = {point.operation: point.mb_s.median for point in peers}  # the last is the fastest
    if {ENCODE, DECODE, MULTIPLY} <= best.keys():
        encode, decode, multiply = (rounded(best[each]) for each in (ENCODE, DECODE, MULTIPLY))
        yield (
            f"The fastest ISA-L found encodes {encode} MB/s. It decodes {decode}, "
            f"or {multiply} if the matrix has been inverted beforehand."
        )


def _shape(point: CodingPoint) -> tuple[int, int, int]:
    return point.field, point.symbols, point.symbol_size


def _of_real_time(found: RealTime, cores: int) -> Iterator[str]:
    network = f"A network of {real_time.NODES} nodes, with 5% loss and 5 ms of delay,"
    if found.highest_rate_mbit_s is None:
        slowest = min(trial.rate_mbit_s for trial in found.trials)
        yield f"{network} did not keep to real time with links of {slowest} Mbit/s."
    else:
        yield f"{network} runs in real time with links of {found.highest_rate_mbit_s} Mbit/s."
    usual = found.trials[0]
    if not usual.keeps_up and len(found.trials) == 1:
        yield "Without --quick, bench searches for the fastest links that do. Run it when idle."
    if usual.keeps_up and usual.busy_cores:
        most = int(real_time.NODES * cores / usual.busy_cores)
        yield (
            f"At {usual.rate_mbit_s} Mbit/s it keeps {usual.busy_cores:.1f} cores busy, "
            f"so about {most} such nodes would fill this machine's {cores}."
        )
