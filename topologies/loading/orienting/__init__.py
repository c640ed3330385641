"""Step 4, orient: directions that leave the network acyclic and keep its min-cuts large.

The nodes are put in an order, which `search.py` finds, and every link must run forward in it. A
two-way link is turned if need be, and a one-way link that runs backwards is left out. A duplex
network is left as it is.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ...cuts import Arc, FlowNetwork
from ...formats.draft import Draft
from ...model.events import joining
from ...model.links import Link, parents_first, turned
from ..roles import Roles


@dataclass(frozen=True, slots=True)
class Orientation:
    links: tuple[Link, ...]
    kept: Sequence[int]  # the index that each has in the draft
    min_cuts_before: Mapping[str, int] | None = None  # by receiver; None if nothing was oriented


def orient(draft: Draft, roles: Roles) -> Orientation:
    nodes, source, arcs = roles.nodes, roles.source, draft.arcs()
    has_two_way = len(arcs) > len(draft.links)
    if draft.duplex or not (has_two_way or (draft.may_have_cycles and _has_cycle(nodes, arcs))):
        return Orientation(draft.links, range(len(draft.links)))
    from .search import order_nodes  # most runs need no search, and should not wait for it

    network, others = FlowNetwork(arcs), set(nodes) - {source}
    usable = [name for name in dict.fromkeys(roles.receivers) if name in others]
    before = {name: network.max_flow(source, name) for name in usable}
    if usable == list(roles.receivers) and all(before.values()):
        later = [
            name
            for name in joining(draft.events)
            if name in others and name not in before and network.max_flow(source, name, 1)
        ]
        order = order_nodes(nodes, arcs, source, usable + later, roles.units)
    else:
        # Any order will do: the model explains a bad receiver, once it has acyclic links.
        order = order_nodes(nodes, arcs, source, [], 1)
    links = {}
    for index, link in enumerate(draft.links):
        if order[link.tail] < order[link.head]:
            links[index] = link
        elif index in draft.two_way:
            links[index] = turned(link)
    return Orientation(tuple(links.values()), list(links), before)


def _has_cycle(nodes: Sequence[str], arcs: Sequence[Arc]) -> bool:
    return len(parents_first(nodes, ((tail, head) for tail, head, _ in arcs))) < len(nodes)
