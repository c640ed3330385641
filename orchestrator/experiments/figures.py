"""The paper's six result figures. Its text gives their curves, but not the ranges of their axes."""

from collections.abc import Iterable
from zlib import crc32

from ..errors import whole_number
from ..planning import MAX_SEED
from .study import Chart, Study
from .trials import MAX_TRIALS, Shape, Variant, variants_of

PUSHBACK = ("min-cut", "min-req")
RIVALS = ("intra-layer", "steiner", "pt2pt")
TRIALS = 1000

_BITS = range(1, 13)


def _shapes(nodes: Iterable[int], receivers: Iterable[int], layers: int) -> tuple[Shape, ...]:
    return tuple(Shape(n, r, layers) for n in nodes for r in receivers)


def charts() -> tuple[Chart, ...]:
    by_pattern = variants_of(PUSHBACK, [*_BITS, "pattern"], ["sequential"])
    two_layers = (
        *variants_of(PUSHBACK, ["infinite"], ["sequential", "flooding"]),
        *variants_of(PUSHBACK + RIVALS, [10], ["sequential"]),
    )
    by_field, twelve_bits, ten_bits = (
        variants_of(PUSHBACK + RIVALS, bits, ["sequential"]) for bits in (_BITS, [12], [10])
    )
    return (
        Chart("field", _shapes([25], [5], 2), by_pattern, ("happy",)),
        Chart("receivers", _shapes([25], [1, 3, 5, 7, 9], 2), two_layers),
        Chart("nodes", _shapes([5, 15, 25, 35, 45], [3], 2), two_layers),
        Chart("field", _shapes([25], [9], 3), by_field, ("happy",)),
        Chart("receivers", _shapes([25], [1, 5, 9, 13, 17], 3), twelve_bits),
        Chart("nodes", _shapes([10, 15, 25, 35, 45], [9], 3), ten_bits, ("happy",)),
    )


def paper_study(trials: int, seed: int) -> Study:
    trials = whole_number("--trials", trials, 1, MAX_TRIALS)
    seed = whole_number("--seed", seed, 0, MAX_SEED)
    figures = charts()
    work: dict[Shape, tuple[Variant, ...]] = {}
    for chart in figures:
        for shape in chart.shapes:  # a point that is in two figures is computed once
            work[shape] = tuple(dict.fromkeys((*work.get(shape, ()), *chart.variants)))
    # The checksum keeps a checkpoint from being resumed after the figures' points have changed.
    checksum = f"{crc32(repr(work).encode()):08x}"
    settings = {"command": "paper", "trials": trials, "seed": seed, "figures": checksum}
    return Study(settings=settings, work=work, charts=figures, seed=seed, trials=trials)
