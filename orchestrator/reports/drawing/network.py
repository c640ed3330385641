"""What a plan or a stored run says of each node and link, as things stand at the start."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

from ....nodes.layering import Layering
from ....topologies import Topology
from ....topologies.cuts import min_cuts
from ....topologies.model.in_units import in_units
from ....topologies.model.rates import whole_rate
from ...planning.bandwidth import in_mbit
from ...planning.schemes.problem import Carried, layers_possible
from ...records import Json


@dataclass(frozen=True, kw_only=True)
class Node:
    name: str
    role: str  # source, receiver or relay
    min_cut: int | None  # where the layers have rates, counted in layers
    request: int | None
    layers: int | None  # that a receiver gets
    possible: int  # by its min-cut and its own wishes
    decodes: bool  # in order to re-encode

    @property
    def is_short(self) -> bool:
        return self.layers is not None and self.layers < self.possible


@dataclass(frozen=True)
class Edge:
    tail: str
    head: str
    capacity: int
    carries: tuple[Carried, ...]
    rate: float | None = None  # of the whole link, where the layers have rates
    is_traced: bool = False
    is_bare: bool = False  # no plan says what it carries

    @property
    def height(self) -> int:
        return max((part.last for part in self.carries), default=int(self.is_bare))

    @property
    def label(self) -> str:
        if self.is_bare:
            return f"\N{MULTIPLICATION SIGN}{self.capacity}" * (
                self.rate is None and self.capacity != 1
            )
        if self.rate is None:
            return ", ".join(map(_label, self.carries))
        return ", ".join(_label(replace(part, load=1)) for part in self.carries)

    @property
    def speed(self) -> str | None:
        if self.rate == math.inf:  # also of a stored trace, which is only a path
            return "trace" if self.is_traced else None
        return in_mbit(self.rate) if self.rate else None


@dataclass(frozen=True)
class Network:
    topology: Topology
    nodes: Mapping[str, Node]
    edges: tuple[Edge, ...]


def network_of(topology: Topology, result: Json) -> Network:
    if len(result["links"]) != len(topology.arcs):
        raise ValueError("its links are not its topology's")
    requests = result["requests"] or {}
    # After events a run's receivers are those at the end, but its links are those at the start.
    phases = result.get("phases")
    receivers = (phases[0] if phases else result)["receivers"]
    cuts = (
        _cuts_in_layers(topology, result, receivers) if topology.layer_rates else min_cuts(topology)
    )
    layers = {name: each.get("layers", each["planned"]) for name, each in receivers.items()}
    roles = {topology.source: "source", **dict.fromkeys(receivers, "receiver")}
    nodes = {
        name: Node(
            name=name,
            role=roles.get(name, "relay"),
            min_cut=cuts.get(name),
            request=requests.get(name),
            layers=layers.get(name),
            possible=possible_for(
                topology, name, receivers.get(name, {}) | {"min_cut": cuts.get(name, 0)}
            ),
            decodes=name in result["secondary_sources"],
        )
        for name in topology.nodes
    }
    edges = tuple(
        Edge(
            link.tail,
            link.head,
            each["capacity"] if topology.layer_rates else link.capacity,
            tuple(Carried(part["first"], part["last"], part["load"]) for part in each["carries"]),
            whole_rate(link) if topology.layer_rates else None,
            is_traced=link.conditions.trace is not None,
        )
        for link, each in zip(topology.arcs, result["links"], strict=True)
    )
    return Network(topology, nodes, edges)


def _cuts_in_layers(topology: Topology, result: Json, receivers: Json) -> dict[str, int]:
    """Use what was planned, since a stored topology does not know the rates of its traces."""
    planned = zip(topology.links, result["links"], strict=False)
    links = tuple(replace(link, capacity=each["capacity"]) for link, each in planned)
    at_start = replace(topology, links=links, events=(), constraints={})
    layering = Layering(topology.layer_units)
    cuts = {name: layering.within(cut) for name, cut in min_cuts(at_start).items()}
    for name, each in receivers.items():
        if each.get("layers_that_fit") is not None:
            cuts[name] = each["layers_that_fit"]
    return cuts


def bare_network(topology: Topology) -> Network:
    """The network with no plan. Each link is labelled with its capacity or its rate."""
    links = [{"capacity": link.capacity, "carries": ()} for link in in_units(topology).arcs]
    receivers = {name: {"planned": None} for name in topology.receivers}
    empty = {"requests": None, "receivers": receivers, "secondary_sources": (), "links": links}
    network = network_of(topology, empty)
    return replace(network, edges=tuple(replace(edge, is_bare=True) for edge in network.edges))


def possible_for(topology: Topology, name: str, receiver: Json) -> int:
    if (fitting := receiver.get("layers_that_fit")) is not None:
        return int(fitting)
    return layers_possible(topology, name, receiver["min_cut"])


def _label(part: Carried) -> str:
    layers = str(part.first) if part.first == part.last else f"{part.first}\N{EN DASH}{part.last}"
    return layers if part.load == 1 else f"{layers} \N{MULTIPLICATION SIGN}{part.load:.3g}"
