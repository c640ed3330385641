"""Min-cuts, by shortest augmenting paths.

networkx gives the same numbers, but importing it takes longer than planning a network, and a
sweep asks for a min-cut at every node of thousands of networks.
"""

from collections.abc import Hashable, Iterable
from typing import Generic, TypeVar

from .errors import TopologyError, quote
from .model.links import reachable
from .model.topology import Topology

Node = TypeVar("Node", bound=Hashable)
Arc = tuple[str, str, int]  # one direction of a link: tail, head and capacity


class FlowNetwork(Generic[Node]):
    """Any directed graph, as (tail, head, capacity) triples, for many max-flow questions."""

    def __init__(self, arcs: Iterable[tuple[Node, Node, int]]) -> None:
        # Arc 2i is a given arc and arc 2i + 1 its reverse, so `arc ^ 1` turns either around.
        index: dict[Node, int] = {}
        tails: list[int] = []
        room: list[int] = []
        for tail, head, capacity in arcs:
            if capacity > 0:
                tails += (index.setdefault(tail, len(index)), index.setdefault(head, len(index)))
                room += (capacity, 0)
        self._index, self._tails, self._room = index, tails, room
        self._into: list[list[tuple[int, int]]] = [[] for _ in index]
        self._inflow = [0] * len(index)
        self._outflow = [0] * len(index)
        for arc, start in enumerate(tails):
            end = tails[arc ^ 1]
            self._into[end].append((arc, start))
            self._inflow[end] += room[arc]
            self._outflow[start] += room[arc]

    def max_flow(self, source: Node, sink: Node, limit: int | None = None) -> int:
        """The value of a maximum flow, or `limit` if that is less."""
        if source == sink:
            raise ValueError("a flow needs two different nodes")
        start, end = self._index.get(source), self._index.get(sink)
        if start is None or end is None:
            return 0
        # Reaching this bound saves the last search, which fails and so costs the most.
        bound = min(self._outflow[start], self._inflow[end])
        if limit is not None:
            bound = min(bound, limit)
        pushed = self._push(start, end, bound)
        self._undo(pushed)
        return sum([amount for _, amount in pushed])

    def sink_side(self, source: Node, sink: Node) -> set[Node]:
        """The nodes beyond the minimum cut that is nearest to the sink."""
        start, end = self._index.get(source), self._index.get(sink)
        if end is None:
            return {sink}
        pushed = [] if start is None else self._push(start, end, self._inflow[end])
        queue, seen = [end], {end}
        for node in queue:
            for arc, tail in self._into[node]:
                if self._room[arc] and tail not in seen:
                    seen.add(tail)
                    queue.append(tail)
        self._undo(pushed)
        return {node for node, index in self._index.items() if index in seen}

    def _push(self, start: int, end: int, bound: int) -> list[tuple[list[int], int]]:
        room = self._room
        flow = 0
        pushed = []
        while flow < bound and (path := self._shortest_path(start, end)):
            amount = min(bound - flow, *[room[arc] for arc in path])
            for arc in path:
                room[arc] -= amount
                room[arc ^ 1] += amount
            pushed.append((path, amount))
            flow += amount
        return pushed

    def _undo(self, pushed: list[tuple[list[int], int]]) -> None:
        # Undoing costs only the paths' length, where a fresh copy would cost the whole network.
        room = self._room
        for path, amount in pushed:
            for arc in path:
                room[arc] += amount
                room[arc ^ 1] -= amount

    def _shortest_path(self, start: int, end: int) -> list[int]:
        # Searching from the sink visits little more than its ancestors.
        room, into = self._room, self._into
        onward = {end: -1}
        queue = [end]
        for node in queue:
            for arc, tail in into[node]:
                if room[arc] and tail not in onward:
                    if tail == start:
                        path = [arc]
                        while (arc := onward[self._tails[arc ^ 1]]) >= 0:
                            path.append(arc)
                        return path
                    onward[tail] = arc
                    queue.append(tail)
        return []


def min_cuts(
    topology: Topology, nodes: Iterable[str] | None = None, limit: int | None = None
) -> dict[str, int]:
    """The min-cut from the source to each of `nodes` (all others by default), at most `limit`."""
    source, links = topology.source, topology.arcs
    reached = reachable(topology.source, links)
    arcs = [(k.tail, k.head, k.capacity) for k in links if k.tail in reached]
    network = FlowNetwork(arcs)
    inflow = dict.fromkeys(topology.nodes, 0)
    for _, head, capacity in arcs:
        inflow[head] += capacity
    del inflow[source]
    cuts = {}
    for node in inflow if nodes is None else nodes:
        if node not in inflow:
            raise TopologyError(f"{quote(node)} has no min-cut: it is the source or not a node")
        bound = inflow[node] if limit is None else min(inflow[node], limit)
        # Every arc left starts at a reached node, so one unit is sure to arrive.
        cuts[node] = bound if bound <= 1 else network.max_flow(source, node, bound)
    return cuts
