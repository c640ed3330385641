"""Where the values of a varied option stand along a plot, and which of them are labelled."""

from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise
from math import ceil, isfinite
from operator import lt
from typing import NamedTuple

from ...topologies.units import parse_duration, parse_fraction, parse_rate, parse_size

_MOST_TICKS = 12
_LEAST_GAP = 0.2  # inches between two slanted labels
_LETTER = 0.1  # inches
_MOST_LEVEL_LETTERS = 24


class Axis(NamedTuple):
    places: dict[str, float]  # by label, from left to right
    ticks: list[str]
    is_slanted: bool
    is_distorted: bool  # quantities, which do not stand to scale


def axis_of(labels: Sequence[str], inches: float) -> Axis:
    """Quantities stand to scale unless that crowds them, and words evenly in the order given."""
    scaled = quantities(labels)
    places = even = {label: float(n) for n, label in enumerate(scaled or labels)}
    ticks = list(even)[:: ceil(len(even) / _MOST_TICKS)]

    def gaps(among: dict[str, float]) -> list[float]:
        span = max(among.values()) - min(among.values())
        return [inches * (among[b] - among[a]) / span for a, b in pairwise(ticks)]

    if scaled:
        # Even spacing is worth its distortion only where it would part two labels that touch.
        pairs = zip(gaps(scaled), gaps(even), strict=True)
        if all(gap > min(_LEAST_GAP, 0.99 * even_gap) for gap, even_gap in pairs):
            places = scaled
    needed = (_LETTER * len(a + b) / 2 for a, b in pairwise(ticks))
    would_touch = any(map(lt, gaps(places), needed))
    is_slanted = would_touch or sum(map(len, ticks)) > _MOST_LEVEL_LETTERS
    return Axis(places, ticks, is_slanted, bool(scaled) and places is even)


def quantities(labels: Sequence[str]) -> dict[str, float]:
    """Each label's value, in rising order. Empty unless all are of one kind and all differ."""
    for parse in (float, parse_fraction, parse_duration, parse_rate, parse_size):
        with suppress(ValueError):
            labelled = {float(parse(label)): label for label in labels}
            if len(labelled) == len(labels) and all(map(isfinite, labelled)):
                return {label: value for value, label in sorted(labelled.items())}
    return {}
