"""Link-disjoint paths to each receiver, whose union over all receivers has no cycle.

Nodes are numbers, and the source is 0. A set of nodes is an int with a bit for each.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from heapq import heappop, heappush
from itertools import pairwise
from random import Random

Path = tuple[int, ...]
Neighbours = Sequence[Mapping[int, int]]  # each node's capacity to each other

# An arc that some path already uses constrains nobody further, so it is nearly free.
_SHARED_COST = 0.15


class Routes:
    def __init__(self, neighbours: Neighbours, random: Random) -> None:
        self.paths: dict[int, tuple[Path, ...]] = {}
        self.work = 0  # arcs looked at
        self._neighbours = neighbours
        self._random = random.random

    def arcs(self) -> set[tuple[int, int]]:
        return {arc for paths in self.paths.values() for path in paths for arc in pairwise(path)}

    def add_path(self, receiver: int) -> bool:
        """Give the receiver one more path, if a search by random costs finds one."""
        own = self.paths.get(receiver, ())
        used = Counter(arc for path in own for arc in pairwise(path))
        shared = self.arcs()
        ancestors = _ancestors(shared)
        self.work += 3 * len(shared)
        chance, came_from = self._random, {}
        # `before` is every node that must come before this one, if the path so far is taken.
        frontier = [(0.0, 0, 0, 0)]
        while frontier:
            cost, node, previous, before = heappop(frontier)
            if node in came_from:
                continue
            came_from[node] = previous
            if node == receiver:
                self.paths[receiver] = (*own, _trace(came_from, receiver))
                return True
            before |= 1 << node | ancestors.get(node, 0)
            self.work += len(self._neighbours[node])
            for head, capacity in self._neighbours[node].items():
                arc = (node, head)
                if head not in came_from and not before >> head & 1 and used.get(arc, 0) < capacity:
                    step = chance() * (_SHARED_COST if arc in shared else 1.0)
                    heappush(frontier, (cost + step, head, node, before))
        return False


def _trace(came_from: Mapping[int, int], node: int) -> Path:
    path = [node]
    while path[-1]:
        path.append(came_from[path[-1]])
    return tuple(reversed(path))


def _ancestors(arcs: set[tuple[int, int]]) -> dict[int, int]:
    children: dict[int, list[int]] = {}
    waiting = Counter([head for _, head in arcs])
    for tail, head in arcs:
        children.setdefault(tail, []).append(head)
    ancestors, ready = {0: 0}, [0]
    for node in ready:
        inherited = ancestors[node] | 1 << node
        for child in children.get(node, ()):
            ancestors[child] = ancestors.get(child, 0) | inherited
            waiting[child] -= 1
            if not waiting[child]:
                ready.append(child)
    return ancestors
