"""The network as a value."""

from dataclasses import dataclass, field


class TopologyError(ValueError):
    """A network that cannot be used. The message names the cause and the place."""


@dataclass(frozen=True, slots=True)
class Conditions:
    """How a link misbehaves. None means that nothing was asked for; zero is a value."""

    loss: float | None = None  # fraction of datagrams, in the long run
    burst: float | None = None  # mean datagrams lost in a row; None for independent loss
    delay: float | None = None  # seconds, one way
    jitter: float | None = None  # seconds either side of the delay
    reorder: float | None = None  # fraction
    duplicate: float | None = None  # fraction
    corrupt: float | None = None  # fraction
    rate: float | None = None  # bits a second for each unit of capacity
    queue: int | None = None  # datagrams that may wait for a paced link


@dataclass(frozen=True, slots=True)
class Link:
    """A one-way link from `tail` to `head`. Each unit of capacity carries one layer's rate."""

    tail: str
    head: str
    capacity: int = 1
    conditions: Conditions = Conditions()


@dataclass(frozen=True, slots=True, kw_only=True)
class Topology:
    """An acyclic network with one source, its receivers and a number of layers."""

    layers: int
    source: str
    receivers: tuple[str, ...]
    links: tuple[Link, ...]
    nodes: tuple[str, ...] = ()
    name: str = field(default="network", compare=False)
    notes: tuple[str, ...] = field(default=(), compare=False)
