"""`bench`: check the settings, measure, and keep the result."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path

from ...nodes.coding.kernels import available
from ...nodes.coding.layout import MAX_BITS, MAX_SYMBOLS, Layout
from ...topologies.units import QuantityError, parse_size
from ..errors import InputError, check_choice, check_range
from ..planning import MAX_SEED
from ..results.folder import RESULT, write_json
from ..settings import Progress
from . import coding, machine, network, targets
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
) -> BenchResult:
    """With no `kernels`, it measures the fastest, and AVX2 beside it."""
    parts = PARTS if only is None else (only,)
    check_choice("--only", parts[0], PARTS)
    check_range("--repeats", repeats, 1, _MOST_REPEATS)
    check_range("--seed", seed, 0, MAX_SEED)
    layouts = _layouts(fields, symbols, symbol_sizes)
    kernels, layer_bytes = _kernels(kernels), _layer_bytes(size)
    if out is not None:
        _claim(out, overwrite)

    peers = {name: find() for name, find in PEERS.items()} if "coding" in parts else {}
    points: list[CodingPoint] = []
    verdicts: list[Target] = []
    runs, failures = None, []
    try:
        if "coding" in parts:
            contenders = [*map(ours.on_kernel, kernels), *(c for p in peers.values() for c in p)]
            for index, layout in enumerate(layouts):
                progress("Coding", index / len(layouts))
                points += coding.measure(layout, contenders, repeats, seed)
            verdicts += targets.of_coding(points, kernels[0])
        if "network" in parts:
            runs = network.measure(layer_bytes, -(-repeats // _REPEATS_A_ROUND), progress)
            verdicts += targets.of_network(runs)
    except WrongResult as error:
        failures.append(str(error))
    result = BenchResult(
        ok=not failures,
        failures=tuple(failures),
        machine=machine.describe(),
        settings={
            "parts": parts,
            "fields": fields,
            "symbols": symbols,
            "symbol_sizes": symbol_sizes,
            "kernels": kernels,
            "layer_bytes": layer_bytes,
            "repeats": repeats,
            "seed": seed,
        },
        peers={name: ", ".join(c.variant for c in found) or None for name, found in peers.items()},
        coding=tuple(points),
        network=runs,
        targets=tuple(verdicts),
    )
    return result if out is None else _saved(result, out)


def _layouts(fields: Sequence[int], symbols: Sequence[int], sizes: Sequence[int]) -> list[Layout]:
    for option, values, most in (
        ("--field", fields, MAX_BITS),
        ("--symbols", symbols, MAX_SYMBOLS),
        ("--symbol-size", sizes, _LARGEST_SYMBOL),
    ):
        for value in values:
            check_range(option, value, 1, most)
    shapes = sorted(set(product(fields, sizes, symbols)))
    return [Layout(bits, count, size) for bits, size, count in shapes]


def _kernels(asked: Sequence[str]) -> list[str]:
    usable = available()
    for name in asked:
        check_choice("--kernel", name, usable)
    return [name for name in usable if name in (asked or (usable[0], "avx2"))]


def _layer_bytes(size: str) -> int:
    try:
        count = parse_size(size)
    except QuantityError as error:
        raise InputError(f"--size: {error}") from None
    check_range("--size", count, 1, _LARGEST_LAYER)
    return count


def _claim(folder: Path, overwrite: bool) -> None:
    """An earlier result stays until there is a new one to replace it."""
    try:
        for name in (RESULT, PLOT):
            if (folder / name).exists() and not overwrite:
                raise InputError(
                    f"--out {folder}: {name} is already there; "
                    "choose another folder or add --overwrite"
                )
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"--out {folder}: {error.strerror}") from None


def _saved(result: BenchResult, folder: Path) -> BenchResult:
    from . import plot

    try:
        write_json(folder / RESULT, result.to_json())
        (folder / PLOT).unlink(missing_ok=True)
        if result.ok:
            plot.draw(result, folder / PLOT)
    except OSError as error:
        failure = f"cannot write in {folder}: {error.strerror}"
        return replace(result, ok=False, failures=(*result.failures, failure))
    return result
