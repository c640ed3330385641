"""From a draft to a Topology: the caller's choices, the defaults, and a direction for each link."""

from collections.abc import Sequence
from dataclasses import replace

from .choose import Arc, choose_receivers, choose_source
from .cuts import FlowNetwork, min_cuts
from .errors import TopologyError, some
from .formats.draft import Draft
from .importing.names import NodeFinder
from .model.links import Link, check_network, parents_first, reachable
from .model.topology import Topology, check_layers
from .recasting import joining, only_relays, with_changes

DEFAULT_LAYERS = 3


def complete(
    draft: Draft,
    source: str | None,
    receivers: Sequence[str] | int | None,
    layers: int | None,
    default_layers: int | None,
) -> Topology:
    if not draft.links:
        raise TopologyError("the network has no links between two nodes, so nothing can be sent")
    source, receivers = _by_name(draft, source, receivers)
    layers = next((n for n in (layers, draft.layers, default_layers) if n is not None), None)
    if layers is not None:
        check_layers(layers)
    nodes = check_network(
        draft.links[0].tail if source is None else source, draft.links, draft.nodes
    )
    arcs = [(link.tail, link.head, link.capacity) for link in draft.links]
    two_way = [arc for index, arc in enumerate(arcs) if index in draft.two_way]
    arcs += [(head, tail, capacity) for tail, head, capacity in two_way]

    notes = list(draft.notes)
    if source is None:
        source = choose_source(nodes, arcs, receivers if isinstance(receivers, tuple) else ())
        notes.append(f"chose the source, as the best connected node: {source}")
    if not isinstance(receivers, tuple):
        receivers = choose_receivers(
            nodes, arcs, source, receivers, layers or DEFAULT_LAYERS, only_relays(draft)
        )
        notes.append(f"chose the receivers, for a spread of min-cuts: {some(receivers)}")
    # The model explains any other receiver, once there are links for it to look at.
    known = set(nodes) - {source}
    usable = [name for name in dict.fromkeys(receivers) if name in known]

    links, before = draft.links, None
    if two_way or (draft.may_have_cycles and _has_cycle(nodes, arcs)):
        from .orientation import orient

        network = FlowNetwork(arcs)
        before = {name: network.max_flow(source, name) for name in usable}
        if usable == list(receivers) and all(before.values()):
            later = [
                n
                for n in joining(draft)
                if n in known and n not in before and network.max_flow(source, n, 1)
            ]
            place = orient(nodes, arcs, source, [*receivers, *later], layers or DEFAULT_LAYERS)
        else:
            place = orient(nodes, arcs, source, [], 1)
        links = tuple(
            link
            if place[link.tail] < place[link.head]
            else Link(link.head, link.tail, link.capacity, link.conditions)
            for index, link in enumerate(links)
            if place[link.tail] < place[link.head] or index in draft.two_way
        )
    topology = Topology(
        layers=layers or DEFAULT_LAYERS,
        source=source,
        receivers=receivers,
        links=links,
        nodes=draft.nodes,
        name=draft.name,
        positions=draft.positions,
        geographic=draft.geographic,
        min_cuts_before_orientation=before,
    )
    cuts = min_cuts(topology, receivers) if before or layers is None else {}
    if layers is None:
        layers = min(DEFAULT_LAYERS, max(cuts.values()))
        notes.append(f"chose the number of layers: {layers}; --layers sets another")
    if before:
        left_out = len(draft.links) - len(links)
        how = f", leaving out {left_out:,} one-way links that run backwards" if left_out else ""
        changes = some([f"{name} {before[name]} -> {cut}" for name, cut in cuts.items()])
        notes.append(f"oriented the network{how}; min-cuts before and after: {changes}")
    reached = reachable(topology.source, topology.links)
    # Allowed, but it is also what a misspelt name in a link looks like.
    if cut_off := [node for node in topology.nodes if node not in reached]:
        notes.append(f"not reached from the source, so carrying nothing: {some(cut_off)}")
    if notes:
        topology = replace(topology, layers=layers, notes=tuple(notes))
    return with_changes(topology, draft)


def _by_name(
    draft: Draft, source: str | None, receivers: Sequence[str] | int | None
) -> tuple[str | None, tuple[str, ...] | int | None]:
    """The caller's nodes by their names, or else the file's."""
    if isinstance(receivers, str):
        raise TopologyError(f"receivers must be a list of names, such as [{receivers!r}]")
    if source is None and receivers is None:
        return draft.source, draft.receivers
    finder = NodeFinder(draft.identities)
    source = draft.source if source is None else finder.find(str(source), "source")
    if receivers is None:
        return source, draft.receivers
    if isinstance(receivers, int):
        return source, receivers
    return source, tuple(finder.find(str(each), "receiver") for each in receivers)


def _has_cycle(nodes: Sequence[str], arcs: Sequence[Arc]) -> bool:
    return len(parents_first(nodes, ((tail, head) for tail, head, _ in arcs))) < len(nodes)
