"""What other tools' formats have in common: nodes, edges and free attributes."""

import json
import sys
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from ..errors import TopologyError, quote
from ..model.conditions import format_conditions
from ..model.links import MAX_LINKS
from ..model.nodes import MAX_NODES
from ..model.rates import format_rates
from ..model.topology import Topology

# An edge's keys are as written, since the case of a unit in one matters. Others are in lower case.
Attributes = dict[str, object]


@dataclass(slots=True)
class Edge:
    tail: str
    head: str
    attributes: Attributes
    line: int | None = None
    directed: bool | None = None  # None to follow the graph

    def follow_arrows(self, at_tail: bool, at_head: bool) -> bool:
        """Point the way that it is drawn. True unless that is from its tail to its head."""
        self.directed = at_tail != at_head
        if at_tail and not at_head:
            self.tail, self.head = self.head, self.tail
        return at_tail or not at_head


@dataclass(slots=True)
class Graph:
    name: str = "network"
    directed: bool | None = None  # None where the file does not say
    attributes: Attributes = field(default_factory=dict)
    nodes: dict[str, Attributes] = field(default_factory=dict)  # by id
    edges: list[Edge] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def add_node(self, node: str, attributes: Attributes, line: int | None = None) -> None:
        if node in self.nodes:
            raise TopologyError(f"two nodes have the id {quote(node)}", line=line)
        if len(self.nodes) == MAX_NODES:
            raise TopologyError(f"more nodes than the limit of {MAX_NODES:,}", line=line)
        self.nodes[node] = attributes

    def add_edge(self, edge: Edge) -> None:
        if len(self.edges) == MAX_LINKS:
            raise TopologyError(f"more links than the limit of {MAX_LINKS:,}", line=edge.line)
        self.edges.append(edge)

    def note_arrows(self, links: int) -> None:
        if links:
            self.notes.append(
                f"links that follow their drawn arrowheads, two-way with none or two: {links:,}"
            )

    def add_implied_nodes(self) -> None:
        for edge in self.edges:
            for end in (edge.tail, edge.head):
                if end not in self.nodes:
                    self.add_node(end, {}, edge.line)


def folded_key(written: str) -> str:
    return sys.intern(written.strip().lower())  # one copy for a million links


def folded(pairs: Iterable[tuple[object, object]]) -> Attributes:
    """Attributes by their keys in lower case. Of `Label` and `label`, the second wins."""
    attributes: Attributes = {}
    for written, value in pairs:
        key = folded_key(str(written))
        if key == written or key not in attributes:
            attributes[key] = value
    return attributes


def spellings(attributes: Attributes) -> dict[str, str]:
    """Each key as it is written, by that key in lower case."""
    return {key: str(written) for key, written in folded((k, k) for k in attributes).items()}


def truth(value: object, what: str, line: int | None = None) -> bool:
    text = str(value).strip().lower()
    if text not in ("1", "true", "yes", "0", "false", "no"):
        raise TopologyError(f"{what} must be true or false, not {quote(str(value))}", line=line)
    return text in ("1", "true", "yes")


def as_graph(topology: Topology) -> Graph:
    """A topology in the attributes that are read back as the same one."""
    graph = Graph(directed=True)
    graph.attributes = {
        "layers": topology.layers,
        "source": topology.source,
        "receivers": json.dumps(topology.receivers, ensure_ascii=False),
    }
    if topology.layer_rates:
        graph.attributes["layer_rates"] = format_rates(topology.layer_rates)
    elif set(topology.layer_units) != {1}:
        graph.attributes["layer_units"] = ",".join(map(str, topology.layer_units))
    if topology.duplex:
        graph.attributes["duplex"] = "true"
    axes = ("longitude", "latitude") if topology.geographic else ("x", "y")
    for node in topology.nodes:
        graph.nodes[node] = dict(zip(axes, topology.positions.get(node, ()), strict=False))
    for index, link in enumerate(topology.links):
        values: Mapping[str, object] = format_conditions(link.conditions)
        edge = Edge(link.tail, link.head, {"capacity": link.capacity, **values})
        edge.directed = not (topology.duplex and index in topology.two_way)
        graph.edges.append(edge)
    return graph
