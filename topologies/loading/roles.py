"""Step 3, choose roles: the source, the receivers and the number of layers.

Each is the caller's, or else the file's, or else chosen here with a note. Two-way links count in
both directions, as they have none yet. A name that is no node passes through, for the model to
refuse in the last step.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import zip_longest

from ..cuts import Arc, FlowNetwork
from ..errors import TopologyError, quote, some
from ..formats.draft import Draft
from ..model.layers import check_count, check_layers
from ..model.links import check_network
from ..model.rates import check_rate_count, units_for
from ..units import plain_number
from .interpreting.names import NodeFinder

Children = Mapping[str, Collection[str]]

DEFAULT_LAYERS = 3
DEFAULT_RECEIVERS = 5

# Each candidate costs a search of the network, so a large one is sampled.
_CANDIDATES = 256
_FEWEST_CANDIDATES = 8
_ARCS_SEARCHED = 500_000


@dataclass(frozen=True, slots=True)
class Roles:
    nodes: tuple[str, ...]
    source: str
    receivers: tuple[str, ...]
    # None if nobody gave a number: it then depends on the min-cuts that orientation leaves.
    layers: int | None
    units: int  # that all the layers take, which is as much of a min-cut as matters
    notes: tuple[str, ...]


def choose_roles(
    draft: Draft,
    source: str | None,
    receivers: Sequence[str] | int | None,
    layers: int | None,
    default_layers: int | None,
) -> Roles:
    if not draft.links:
        raise TopologyError("the network has no links between two nodes, so nothing can be sent")
    source, receivers = _by_name(draft, source, plain_number(receivers))
    layer_units = units_for(draft.layer_rates) if draft.layer_rates else draft.layer_units
    implied = len(layer_units) if layer_units else None
    layers = next(
        (n for n in (layers, draft.layers, implied, default_layers) if n is not None), None
    )
    layers = plain_number(layers)
    # The searches here and in the next step need sound links, so these checks cannot wait.
    if layers is not None:
        check_layers(layers)
    if layers and draft.layer_units:
        check_count(draft.layer_units, layers)
    if layers and draft.layer_rates:
        check_rate_count(draft.layer_rates, layers)
    units = sum(layer_units or ()) or layers or DEFAULT_LAYERS
    nodes = check_network(
        draft.links[0].tail if source is None else source, draft.links, draft.nodes
    )
    notes = []
    if source is None:
        named = receivers if isinstance(receivers, tuple) else ()
        source = _choose_source(nodes, draft.arcs(), named)
        notes.append(f"chose the source, as the best connected node: {source}")
    if not isinstance(receivers, tuple):
        receivers = _choose_receivers(
            nodes, draft.arcs(), source, receivers, units, _only_relays(draft)
        )
        notes.append(f"chose the receivers, for a spread of min-cuts: {some(receivers)}")
    return Roles(nodes, source, receivers, layers, units, tuple(notes))


def _by_name(
    draft: Draft, source: str | None, receivers: Sequence[str] | int | None
) -> tuple[str | None, tuple[str, ...] | int | None]:
    """The caller's nodes by their names, or else the file's."""
    if isinstance(receivers, str):
        raise TopologyError(f"receivers must be a list of names, such as [{receivers!r}]")
    if isinstance(receivers, bool | float):
        raise TopologyError(f"receivers must be names or a whole number, not {receivers!r}")
    if source is None and receivers is None:
        return draft.source, draft.receivers
    finder = NodeFinder(draft.identities)
    source = draft.source if source is None else finder.find(str(source), "source")
    if receivers is None:
        return source, draft.receivers
    if isinstance(receivers, int):
        return source, receivers
    return source, tuple(finder.find(str(each), "receiver") for each in receivers)


def _only_relays(draft: Draft) -> set[str]:
    """The nodes that cannot be chosen as receivers."""
    killed = {event.node for event in draft.events if event.action == "kill" and event.node}
    return killed | {node for node, each in draft.constraints.items() if not each.decode}


def _choose_source(nodes: Sequence[str], arcs: Sequence[Arc], receivers: Collection[str]) -> str:
    """The node that reaches the most, and among those the one with the most neighbours."""
    children = _children_of(nodes, arcs)
    both_ways = _children_of(nodes, [*arcs, *((head, tail, room) for tail, head, room in arcs)])
    wanted = set(receivers)
    parts: list[list[str]] = []
    seen: set[str] = set()
    for node in nodes:
        if node not in seen:
            parts.append(_reached_from(node, both_ways))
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
            reached = _reached_from(node, children)
            covered.update(reached)
            if (merit := (len(wanted.intersection(reached)), len(reached))) > most:
                best, most = node, merit
    return best


def _choose_receivers(
    nodes: Sequence[str],
    arcs: Sequence[Arc],
    source: str,
    count: int | None,
    units: int,
    relays: Collection[str],
) -> tuple[str, ...]:
    """`count` reachable nodes with a spread of min-cuts. The same network gives the same ones."""
    # The furthest come first: they put the most relays to work.
    candidates = _reached_from(source, _children_of(nodes, arcs))[:0:-1]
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
            by_cut.setdefault(network.max_flow(source, node, units), []).append(node)
        rounds = zip_longest(*(by_cut[cut] for cut in sorted(by_cut, reverse=True)))
        candidates = [node for each in rounds for node in each if node is not None]
    chosen = set(candidates[:count])
    return tuple(node for node in nodes if node in chosen)


def _children_of(nodes: Iterable[str], arcs: Iterable[Arc]) -> Children:
    children: dict[str, dict[str, None]] = {node: {} for node in nodes}
    for tail, head, capacity in arcs:
        if capacity:
            children[tail][head] = None
    return children


def _reached_from(start: str, children: Children) -> list[str]:
    """`start` and all that it reaches, the nearest first."""
    order, seen = [start], {start}
    for node in order:
        for child in children[node]:
            if child not in seen:
                seen.add(child)
                order.append(child)
    return order


def _budget(arcs: Sequence[Arc]) -> int:
    return max(_FEWEST_CANDIDATES, min(_CANDIDATES, _ARCS_SEARCHED // len(arcs)))
