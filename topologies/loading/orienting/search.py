"""Searches for an order of the nodes that keeps the receivers' min-cuts, capped at the layers.

A receiver's min-cut is its number of link-disjoint paths, so the search is over paths, not orders:
tear out the paths of a few receivers, route them again at random without closing a cycle, and keep
the result unless it is worse. Any order that agrees with all the paths then serves.
"""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from heapq import heappop, heappush
from random import Random

from ...cuts import Arc, FlowNetwork
from .routes import Neighbours, Routes

# Effort is counted, not timed, so that every machine finds the same order.
_MOST_WORK = 1_200_000
_MOST_FRUITLESS_TRIES = 400
_MOST_TORN_OUT = 4
_LARGEST_SEARCHED = 20_000  # nodes; sets of ancestors grow with the square


def order_nodes(
    nodes: Sequence[str],
    arcs: Sequence[Arc],
    source: str,
    receivers: Sequence[str],
    layers: int,
) -> dict[str, int]:
    """Each node's index in the order. The forward arcs still reach all that the source reached."""
    names = [source, *(node for node in nodes if node != source)]
    number = {name: index for index, name in enumerate(names)}
    neighbours: list[dict[int, int]] = [{} for _ in names]
    for tail, head, capacity in arcs:
        if capacity and head not in (tail, source):
            out = neighbours[number[tail]]
            out[number[head]] = out.get(number[head], 0) + capacity
    targets = [number[name] for name in receivers if name != source]
    routes = Routes(neighbours, Random(0))
    if targets and len(names) <= _LARGEST_SEARCHED:
        _search(routes, _bounds(neighbours, targets, layers))
    order = _order(neighbours, routes.arcs(), set(targets))
    return {names[node]: index for index, node in enumerate(order)}


def _bounds(neighbours: Neighbours, targets: Sequence[int], layers: int) -> dict[int, int]:
    network = FlowNetwork(
        (tail, head, room) for tail, out in enumerate(neighbours) for head, room in out.items()
    )
    affordable = max(1, _MOST_WORK // (layers * (1 + sum(map(len, neighbours)))))
    return {target: network.max_flow(0, target, layers) for target in targets[:affordable]}


def _search(routes: Routes, bounds: Mapping[int, int]) -> None:
    random, fruitless = Random(1), 0
    # A single path needs no help: any order that grows from the source has one.
    targets = [target for target, bound in bounds.items() if bound > 1]

    def score() -> int:
        return sum(max(1, len(routes.paths.get(target, ()))) for target in targets)

    _route(routes, targets, bounds, in_turns=True)
    best, perfect = score(), sum(bounds[target] for target in targets)
    while best < perfect and fruitless < _MOST_FRUITLESS_TRIES and routes.work < _MOST_WORK:
        kept = dict(routes.paths)
        torn = random.sample(targets, random.randint(1, min(_MOST_TORN_OUT, len(targets))))
        for target in torn:
            routes.paths.pop(target, None)
        _route(routes, torn, bounds, in_turns=random.random() < 0.5)
        found = score()
        fruitless = 0 if found > best else fruitless + 1
        if found < best:
            routes.paths = kept
        best = max(best, found)


def _route(
    routes: Routes, targets: Sequence[int], bounds: Mapping[int, int], in_turns: bool
) -> None:
    """Add paths, to each target in turn or to one after the other, until none can have more."""
    waiting = list(targets)
    while waiting and routes.work < 2 * _MOST_WORK:
        target = waiting.pop(0)
        if routes.add_path(target) and len(routes.paths[target]) < bounds[target]:
            waiting.insert(len(waiting) if in_turns else 0, target)


def _order(
    neighbours: Neighbours, required: Collection[tuple[int, int]], receivers: Collection[int]
) -> list[int]:
    """Grow from the source, breadth first, placing receivers late so that more links lead in."""
    waiting = Counter(head for _, head in required)
    order: list[int] = []
    seen, ready = {0}, [(False, 0, 0)]
    while ready:
        node = heappop(ready)[2]
        order.append(node)
        for head in neighbours[node]:
            waiting[head] -= (node, head) in required
            if head not in seen and not waiting[head]:
                seen.add(head)
                heappush(ready, (head in receivers, len(seen), head))
    return order + [node for node in range(len(neighbours)) if node not in seen]
