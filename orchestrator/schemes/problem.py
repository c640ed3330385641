"""What every scheme is given, and what it answers."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

from ...topologies import Link, Topology
from ...topologies.cuts import min_cuts


@dataclass(frozen=True)
class Problem:
    topology: Topology
    seed: int | str = 1

    @cached_property
    def links(self) -> dict[int, Link]:
        """The links that can carry something, by their place in the topology."""
        return {number: link for number, link in enumerate(self.topology.links) if link.capacity}

    @cached_property
    def links_in(self) -> dict[str, list[int]]:
        return self._links_by("head")

    @cached_property
    def links_out(self) -> dict[str, list[int]]:
        return self._links_by("tail")

    @cached_property
    def min_cuts(self) -> dict[str, int]:
        """Of every node but the source, capped at the number of layers."""
        return min_cuts(self.topology, limit=self.topology.layers)

    def _links_by(self, end: str) -> dict[str, list[int]]:
        numbers: dict[str, list[int]] = {node: [] for node in self.topology.nodes}
        for number, link in self.links.items():
            numbers[getattr(link, end)].append(number)
        return numbers


@dataclass(frozen=True, slots=True)
class Carried:
    """A link mixes layers `first` to `last`, counted from 1, in `load` units of its capacity."""

    first: int
    last: int
    load: float


@dataclass(frozen=True, kw_only=True)
class Solution:
    layers: Mapping[str, int]  # of each receiver
    carried: Mapping[int, tuple[Carried, ...]]  # by link number
    requests: Mapping[str, int] | None = None
    secondary_sources: frozenset[str] = field(default_factory=frozenset)
