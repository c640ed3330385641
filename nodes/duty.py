"""What one node must do for each generation. Heights count in units, and all else in packets.

Once the lowest layers have ended they are zeros, which every node knows. The same code without
those coordinates then serves: each rank falls by the part that lay within them, and a link that
mixed nothing else falls silent. So one duty becomes several, each for a stretch of generations.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeVar


@dataclass(frozen=True, slots=True)
class Inflow:
    link: int
    height: int
    packets: int
    ranks: tuple[int, ...] = ()  # of those packets within each height, if it mixes several layers
    below: int = 0  # packets in the lower tiers of its link


@dataclass(frozen=True, slots=True)
class Outflow:
    link: int
    height: int
    packets: int
    pool: int = 0
    reencoded: bool = False  # made from decoded layers, as a secondary source
    ranks: tuple[int, ...] = ()
    below: int = 0


@dataclass(frozen=True, slots=True)
class Pool:
    """A pool is a set of received packets that outflows are mixed from.

    It collects the inflows up to height `ceiling`, until it has rank `goal[h-1]` within every
    height h.
    """

    ceiling: int
    goal: tuple[int, ...]


@dataclass(frozen=True, slots=True)
class Duty:
    """A duty is what a node must receive, send and decode for each generation.

    The first pool takes every inflow. Heights count from `first_unit`, which is 0 for the base
    layer and also names the flow.
    """

    inflows: tuple[Inflow, ...]
    outflows: tuple[Outflow, ...]
    pools: tuple[Pool, ...]
    deliver: int  # the height to decode and write
    first_unit: int = 0
    # These follow from the rest. They are read for every burst, which a property would slow.
    reencodes: bool = field(init=False, repr=False)
    decodes: bool = field(init=False, repr=False)
    goals: tuple[tuple[int, ...], ...] = field(init=False, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "reencodes", any(each.reencoded for each in self.outflows))
        object.__setattr__(self, "decodes", self.deliver > 0 or self.reencodes)
        object.__setattr__(self, "goals", tuple(pool.goal for pool in self.pools))

    @property
    def is_idle(self) -> bool:
        return not self.inflows and not self.outflows

    def carries_all(self, outflow: Outflow) -> bool:
        """Say whether a tier, with those below it, carries all that the node holds that high."""
        goal = self.pools[outflow.pool].goal[outflow.height - 1]
        return outflow.packets > 0 and outflow.below + outflow.packets == goal

    def scaled(self, symbols: int, usual: int) -> "Duty":
        """Return this duty for generations of `symbols` symbols instead of `usual`."""
        return replace(
            self,
            inflows=tuple(replace(e, packets=e.packets * symbols // usual) for e in self.inflows),
            outflows=tuple(replace(e, packets=e.packets * symbols // usual) for e in self.outflows),
            pools=tuple(
                Pool(pool.ceiling, tuple(rank * symbols // usual for rank in pool.goal))
                for pool in self.pools
            ),
        )

    def stretches(self, ends: Sequence[int]) -> Iterator[tuple["Duty", range]]:
        """Yield each stretch, a range of generations with the same layers left, after its duty.

        `ends` gives, for each unit, how many generations hold any of its layer.
        """
        start = 0
        for ended, end in enumerate(ends[self.first_unit :][: self.pools[0].ceiling]):
            if end > start and not (duty := self._above(ended) if ended else self).is_idle:
                yield duty, range(start, end)
            start = max(start, end)

    def in_tiers(self, edges: Sequence[int]) -> "Duty":
        """Return this duty with each link's code in tiers, one for each layer that adds rank.

        A tier mixes the layers up to its own. This is the code in echelon form, so the link carries
        the same space, and whichever of its lowest tiers arrive are of use by themselves. `edges`
        are the heights at which layers end.
        """
        heights = [edge - self.first_unit for edge in edges if edge > self.first_unit]
        return replace(
            self,
            inflows=tuple(tier for each in self.inflows for tier in _tiers(each, heights)),
            outflows=tuple(tier for each in self.outflows for tier in _tiers(each, heights)),
        )

    def _above(self, units: int) -> "Duty":
        outflows = list(_above(self.outflows, units))
        kept = sorted({0, *(outflow.pool for outflow in outflows)})
        pools = (self.pools[number] for number in kept)
        return Duty(
            tuple(_above(self.inflows, units)),
            tuple(replace(each, pool=kept.index(each.pool)) for each in outflows),
            tuple(Pool(each.ceiling - units, _ranks_above(each.goal, units)) for each in pools),
            max(0, self.deliver - units),
            self.first_unit + units,
        )


_Flow = TypeVar("_Flow", Inflow, Outflow)


def _above(flows: Sequence[_Flow], units: int) -> Iterator[_Flow]:
    for flow in flows:
        if any(ranks := _ranks_above(flow.ranks, units)):
            yield replace(flow, height=len(ranks), packets=ranks[-1], ranks=ranks)


def _tiers(flow: _Flow, heights: Sequence[int]) -> Iterator[_Flow]:
    below = 0
    for height in heights:
        if height < len(flow.ranks) and below < flow.ranks[height - 1] < flow.packets:
            yield replace(
                flow, height=height, packets=flow.ranks[height - 1] - below, ranks=(), below=below
            )
            below = flow.ranks[height - 1]
    yield replace(flow, packets=flow.packets - below, below=below)


def _ranks_above(ranks: tuple[int, ...], units: int) -> tuple[int, ...]:
    return tuple(rank - ranks[units - 1] for rank in ranks[units:])
