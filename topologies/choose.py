"""Choosing a source and receivers for a user who named none."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import zip_longest

from .cuts import FlowNetwork
from .errors import TopologyError, quote

Arc = tuple[str, str, int]
Children = Mapping[str, Collection[str]]

DEFAULT_RECEIVERS = 5

# Each candidate costs a search of the network, so a large one is sampled.
_CANDIDATES = 256
_FEWEST_CANDIDATES = 8
_ARCS_SEARCHED = 500_000


def children_of(nodes: Iterable[str], arcs: Iterable[Arc]) -> Children:
    children: dict[str, dict[str, None]] = {node: {} for node in nodes}
    for tail, head, capacity in arcs:
        if capacity:
            children[tail][head] = None
    return children


def reached_from(start: str, children: Children) -> list[str]:
    """`start` and all that it reaches, the nearest first."""
    order, seen = [start], {start}
    for node in order:
        for child in children[node]:
            if child not in seen:
                seen.add(child)
                order.append(child)
    return order


def choose_source(nodes: Sequence[str], arcs: Sequence[Arc], receivers: Collection[str]) -> str:
    """The node that reaches the most, and among those the one with the most neighbours."""
    children = children_of(nodes, arcs)
    both_ways = children_of(nodes, [*arcs, *((head, tail, room) for tail, head, room in arcs)])
    wanted = set(receivers)
    parts: list[list[str]] = []
    seen: set[str] = set()
    for node in nodes:
        if node not in seen:
            parts.append(reached_from(node, both_ways))
            seen.update(parts[-1])
    part = set(max(parts, key=lambda part: (len(wanted.intersection(part)), len(part))))
    others = [node for node in nodes if node in part and node not in wanted]
    if not others:
        raise TopologyError("no node is left to be the source; give --source")
    others.sort(key=lambda node: -len(children[node]))
    fed = {child for each in children.values() for child in each}
    # A node that an earlier candidate reaches cannot reach more than it does.
    best, most, covered, tries = others[0], (0, 0), set[str](), _budget(arcs)
    for node in sorted(others, key=fed.__contains__):
        if node not in covered and (tries := tries - 1) >= 0:
            reached = reached_from(node, children)
            covered.update(reached)
            if (merit := (len(wanted.intersection(reached)), len(reached))) > most:
                best, most = node, merit
    return best


def choose_receivers(
    nodes: Sequence[str],
    arcs: Sequence[Arc],
    source: str,
    count: int | None,
    layers: int,
    relays: Collection[str] = (),
) -> tuple[str, ...]:
    """`count` reachable nodes with a spread of min-cuts. The same network gives the same ones."""
    # The furthest come first: they put the most relays to work.
    candidates = reached_from(source, children_of(nodes, arcs))[:0:-1]
    if not candidates:
        raise TopologyError(f"the source {quote(source)} reaches no other node", ("source",))
    candidates = [node for node in candidates if node not in relays]
    if count is None:
        count = min(DEFAULT_RECEIVERS, (len(candidates) + 1) // 2)
    if not 1 <= count <= len(candidates):
        which = " and that may be receivers" if relays else ""
        raise TopologyError(
            f"cannot choose {count} receivers: the number must be from 1 to {len(candidates)}, "
            f"the nodes that the source {quote(source)} reaches{which}"
        )
    size = min(len(candidates), max(count, _budget(arcs)))
    candidates = [candidates[step * len(candidates) // size] for step in range(size)]
    if count < size:
        network = FlowNetwork(arcs)
        by_cut: dict[int, list[str]] = {}
        for node in candidates:
            by_cut.setdefault(network.max_flow(source, node, layers), []).append(node)
        rounds = zip_longest(*(by_cut[cut] for cut in sorted(by_cut, reverse=True)))
        candidates = [node for each in rounds for node in each if node is not None]
    chosen = set(candidates[:count])
    return tuple(node for node in nodes if node in chosen)


def _budget(arcs: Sequence[Arc]) -> int:
    return max(_FEWEST_CANDIDATES, min(_CANDIDATES, _ARCS_SEARCHED // len(arcs)))
