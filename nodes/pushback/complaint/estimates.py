"""Guesses, from heights alone, at what changing one link would do.

They take all codes to be independent, so they can be wrong. They only steer complaints: whether a
change is kept depends on the ranks of the real vectors.
"""

from collections.abc import Sequence
from functools import lru_cache

from .messages import MOST_COST, Costs

LAYER = 10  # the cost of a layer that a receiver loses


@lru_cache(maxsize=4096)
def harms(
    heights: tuple[int, ...],
    widths: tuple[int, ...],
    most_decoded: int,
    goal: int,
    children: tuple[tuple[int, Costs], ...],
    layers: int,
) -> tuple[Costs, ...]:
    """For each link in and each height, the harm here and below if it alone had that height.

    `widths` are the links' numbers of vectors, and `children` the request and harms of each link
    out. The least harmful height of a link costs nothing.
    """
    counts = [0] * (layers + 1)
    for height, width in zip(heights, widths, strict=True):
        counts[height] += width
    rows: dict[tuple[int, int], Costs] = {}
    for height, width in set(zip(heights, widths, strict=True)):
        counts[height] -= width
        row = []
        for other in range(layers + 1):
            counts[other] += width
            row.append(_harm(counts, most_decoded, goal, children))
            counts[other] -= width
        counts[height] += width
        least = min(row)
        rows[height, width] = tuple([min(harm - least, MOST_COST) for harm in row])
    return tuple(rows[link] for link in zip(heights, widths, strict=True))


def _harm(
    counts: Sequence[int], most_decoded: int, goal: int, children: Sequence[tuple[int, Costs]]
) -> int:
    rank = decoded = 0
    for height in range(1, most_decoded + 1):
        rank += counts[height]
        if rank >= height:
            rank = decoded = height
    harm = LAYER if decoded < goal else 0
    for served, costs in children:
        while served > decoded and not counts[served]:
            served -= 1
        harm += costs[served]
    return harm
