"""How large the layers are. Requests and codes count in layers, and links and packets in units."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate


@dataclass(frozen=True)
class Layering:
    units: tuple[int, ...]  # of capacity that each layer takes, base layer first

    @classmethod
    def equal(cls, layers: int) -> "Layering":
        return cls((1,) * layers)

    @cached_property
    def edges(self) -> tuple[int, ...]:
        """`edges[h]` is the units in layers 1 to h."""
        return (0, *accumulate(self.units))

    @cached_property
    def layers(self) -> int:
        return len(self.units)

    @cached_property
    def total(self) -> int:
        return self.edges[-1]

    @cached_property
    def places(self) -> tuple[tuple[int, int], ...]:
        """For each unit, its layer and its place in that layer, both from 0."""
        return tuple((n, place) for n, units in enumerate(self.units) for place in range(units))

    def within(self, units: int) -> int:
        """The layers, from the base layer up, that fit in so many units."""
        return bisect_right(self.edges, units) - 1

    def rows(self, counts: Sequence[int]) -> int:
        """The symbols that each unit needs, for the layers to hold so many each."""
        return max(-(-count // units) for count, units in zip(counts, self.units, strict=True))
