"""Choosing receivers for a user who gave only their number."""

from itertools import zip_longest

from .cuts import min_cuts
from .errors import TopologyError, quote
from .model import Topology

# Each candidate costs a max-flow, so a large network is sampled.
_CANDIDATES = 256


def choose_receivers(topology: Topology, count: int) -> tuple[str, ...]:
    """`count` reachable nodes with a spread of min-cuts. The same network gives the same ones."""
    reached = topology.reachable() - {topology.source}
    if not 1 <= count <= len(reached):
        raise TopologyError(
            f"cannot choose {count} receivers: the number must be from 1 to {len(reached)}, "
            f"the nodes that the source {quote(topology.source)} reaches"
        )
    # The furthest downstream come first: they put the most relays to work.
    candidates = [node for node in reversed(topology.order()) if node in reached]
    size = min(len(candidates), max(count, _CANDIDATES))
    candidates = [candidates[step * len(candidates) // size] for step in range(size)]
    if count < size:
        by_cut: dict[int, list[str]] = {}
        for node, cut in min_cuts(topology, candidates, topology.layers).items():
            by_cut.setdefault(cut, []).append(node)
        rounds = zip_longest(*(by_cut[cut] for cut in sorted(by_cut, reverse=True)))
        candidates = [node for each in rounds for node in each if node is not None]
    chosen = set(candidates[:count])
    return tuple(node for node in topology.nodes if node in chosen)
