"""What every scheme is given, and what it answers."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from random import Random
from typing import Literal, get_args

from ...nodes.pushback.negotiator import Schedule
from ...nodes.transfer.duty import Duty
from ...topologies import Link, Topology
from ...topologies.cuts import min_cuts
from ..errors import InputError, check_choice, check_range

FieldModel = int | Literal["infinite", "pattern"]
Duties = Mapping[str, tuple[Duty, ...]]


def parse_field(text: str) -> FieldModel:
    word = text.strip().lower()
    if word in ("inf", "infinite"):
        return "infinite"
    if word == "pattern":
        return "pattern"
    if word.isdecimal() and len(word) < 9:
        check_range("--field", int(word), 1, 16)
        return int(word)
    raise InputError(f"--field: {text!r} is not a number of bits, infinite or pattern")


@dataclass(frozen=True)
class Problem:
    topology: Topology
    seed: int | str = 1
    field: FieldModel = "infinite"
    schedule: Schedule = "sequential"

    def __post_init__(self) -> None:
        check_choice("--schedule", self.schedule, get_args(Schedule))
        if self.field not in ("infinite", "pattern"):
            check_range("--field", self.field, 1, 16)
        if self.field == "pattern" and self.topology.layers > 2:
            raise InputError(
                f"--field pattern decides only for up to two layers, not {self.topology.layers}"
            )

    def variant(
        self, *, field: FieldModel | None = None, schedule: Schedule | None = None
    ) -> "Problem":
        """The same network under another model, without finding its min-cuts again."""
        other = replace(self, field=field or self.field, schedule=schedule or self.schedule)
        vars(other)["min_cuts"] = self.min_cuts
        return other

    @cached_property
    def receivers(self) -> frozenset[str]:
        return frozenset(self.topology.receivers)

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

    @cached_property
    def tie_break(self) -> dict[int, float]:
        """A fixed, arbitrary rank for each link, to choose among answers of equal cost.

        Left to the file's order, ties spend the source's own links first, which costs the
        layer-by-layer schemes about ten points of happy nodes.
        """
        random = Random(0)
        return {number: random.random() for number in self.links}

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
    secondary_sources: frozenset[str] = frozenset()
    messages: int | None = None
    rounds: int | None = None  # of messages, one hop each
