"""`bench`: check the settings, measure, and keep the result."""

from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import replace
from itertools import product
from math import ceil
from pathlib import Path

from ...nodes.coding.kernels import available
from ...nodes.coding.layout import MAX_BITS, MAX_SYMBOLS, Layout
from ...topologies.units import parse_size
from ..emulation.progress import Progress
from ..errors import check_choice, whole_number
from ..options.declared import MAX_SEED
from ..options.kinds import quantity
from ..records import Json
from ..results.claim import Claim, claimed
from ..results.folder import RESULT
from . import coding, machine, network, real_time, targets
from .contenders import ours
from .contenders.table import PEERS
from .result import BenchResult, CodingPoint, Target, WrongResult

PLOT = "bench.png"
PARTS = ("coding", "network")
_REPEATS_A_ROUND = 3  # a round of whole runs takes far longer than a sample of coding
_MOST_REPEATS = 1000
_LARGEST_SYMBOL = 1 << 20
_LARGEST_LAYER = 10**10


def bench(
    *,
    only: str | None,
    fields: Sequence[int],
    symbols: Sequence[int],
    symbol_sizes: Sequence[int],
    kernels: Sequence[str],
    size: str,
    repeats: int,
    seed: int,
    out: Path | None,
    overwrite: bool,
    progress: Progress,
    quick: bool = False,
) -> BenchResult:
    """With no `kernels`, it measures the fastest, and AVX2 beside it.

    `quick` leaves out AVX2, the codes under loss, and all whole runs but one in real time.
    """
    parts = PARTS if only is None else (only,)
    check_choice("--only", parts[0], PARTS)
    repeats = whole_number("--repeats", repeats, 1, _MOST_REPEATS)
    seed = whole_number("--seed", seed, 0, MAX_SEED)
    layouts = _layouts(fields, symbols, symbol_sizes)
    kernels = _kernels((kernels or available()[:1]) if quick else kernels)
    layer_bytes = whole_number("--size", quantity("--size", parse_size, size), 1, _LARGEST_LAYER)
    settings = {
        "parts": parts,
        "quick": quick,
        "fields": fields,
        "symbols": symbols,
        "symbol_sizes": symbol_sizes,
        "kernels": kernels,
        "layer_bytes": layer_bytes,
        "repeats": repeats,
        "seed": seed,
    }
    with nullcontext() if out is None else claimed(out) as claim:
        if claim:
            claim.check((RESULT, PLOT), overwrite)
        result = _measure(settings, layouts, progress)
        return result if claim is None else _saved(result, claim)


def _measure(settings: Json, layouts: Sequence[Layout], progress: Progress) -> BenchResult:
    parts, kernels, repeats = settings["parts"], settings["kernels"], settings["repeats"]
    peers = {name: find() for name, find in PEERS.items()} if "coding" in parts else {}
    points: list[CodingPoint] = []
    verdicts: list[Target] = []
    runs, paced, failures = None, None, []
    try:
        if "coding" in parts:
            contenders = [*map(ours.on_kernel, kernels), *(c for p in peers.values() for c in p)]
            codes = () if settings["quick"] else ("dense", "systematic")
            contenders += [ours.with_loss(kernels[0], code) for code in codes]
            for index, layout in enumerate(layouts):
                progress("Coding", index / len(layouts))
                points += coding.measure(layout, contenders, repeats, settings["seed"])
            verdicts += targets.of_coding(points, kernels[0])
        if "network" in parts and settings["quick"]:
            paced = real_time.try_once(settings["layer_bytes"], progress)
        elif "network" in parts:
            rounds = ceil(repeats / _REPEATS_A_ROUND)
            runs = network.measure(settings["layer_bytes"], rounds, progress)
            paced = runs.real_time
            verdicts += targets.of_network(runs)
    except WrongResult as error:
        failures.append(str(error))
    return BenchResult(
        ok=not failures,
        failures=tuple(failures),
        machine=machine.describe(),
        settings=settings,
        peers={name: ", ".join(c.variant for c in found) or None for name, found in peers.items()},
        coding=tuple(points),
        network=runs,
        real_time=paced,
        targets=tuple(verdicts),
    )


def _layouts(fields: Sequence[int], symbols: Sequence[int], sizes: Sequence[int]) -> list[Layout]:
    for option, values, most in (
        ("--field", fields, MAX_BITS),
        ("--symbols", symbols, MAX_SYMBOLS),
        ("--symbol-size", sizes, _LARGEST_SYMBOL),
    ):
        for value in values:
            whole_number(option, value, 1, most)
    shapes = sorted(set(product(fields, sizes, symbols)))
    return [Layout(bits, count, size) for bits, size, count in shapes]


def _kernels(asked: Sequence[str]) -> list[str]:
    usable = available()
    for name in asked:
        check_choice("--kernel", name, usable)
    return [name for name in usable if name in (asked or (usable[0], "avx2"))]


def _saved(result: BenchResult, claim: Claim) -> BenchResult:
    """An earlier result stays until now, when there is a new one to replace it."""
    from . import plot

    folder, files = claim.folder, (RESULT, PLOT) if result.ok else (RESULT,)
    try:
        claim.clear()
        claim.begin(files)
        result = replace(result, files=files)
        claim.finish(result.to_json())
        if result.ok:
            plot.draw(result, folder / PLOT)
    except OSError as error:
        failure = f"cannot write in {folder}: {error.strerror}"
        return replace(result, ok=False, failures=(*result.failures, failure))
    return result
