"""What one node must do for each generation. All counts are packets."""

from dataclasses import dataclass
from functools import cached_property


@dataclass(frozen=True, slots=True)
class Inflow:
    link: int
    height: int
    packets: int


@dataclass(frozen=True, slots=True)
class Outflow:
    link: int
    height: int
    packets: int
    pool: int = 0
    reencoded: bool = False  # made from decoded layers, as a secondary source


@dataclass(frozen=True, slots=True)
class Pool:
    """Collects the inflows no higher than `ceiling`, until it has rank `goal[h-1]` within
    layers 1 to h, for every h."""

    ceiling: int
    goal: tuple[int, ...]


@dataclass(frozen=True)
class Duty:
    """The first pool takes every inflow. Heights count from `first_layer`, which is 0 for the
    base layer and also names the flow."""

    inflows: tuple[Inflow, ...]
    outflows: tuple[Outflow, ...]
    pools: tuple[Pool, ...]
    deliver: int  # layers to decode and write
    first_layer: int = 0

    @property
    def is_idle(self) -> bool:
        return not self.inflows and not self.outflows

    @cached_property
    def decodes(self) -> bool:
        return self.deliver > 0 or self.reencodes

    @cached_property
    def reencodes(self) -> bool:
        return any(outflow.reencoded for outflow in self.outflows)

    @cached_property
    def goals(self) -> tuple[tuple[int, ...], ...]:
        return tuple(pool.goal for pool in self.pools)
