"""Step 5, check: make the Topology, which refuses what is not valid, and finish the notes.

The fixed network comes first. The number of layers, if nobody gave one, follows from its min-cuts.
The events and constraints come last, as the file wrote them for receivers that the caller may have
replaced.
"""

from collections.abc import Sequence
from dataclasses import replace

from ..cuts import min_cuts
from ..errors import TopologyError, quote, some
from ..formats.draft import Draft
from ..model.events import checked_events, joining
from ..model.in_units import in_units
from ..model.links import reachable
from ..model.topology import Topology
from .interpreting.names import lookalikes
from .orienting import Orientation
from .roles import DEFAULT_LAYERS, Roles

ORIENTED = "oriented the network"
NO_TWO_WAY = "the network is duplex, but no link is two-way; --undirected makes them so"


def check(draft: Draft, roles: Roles, orientation: Orientation) -> Topology:
    layers, before = roles.layers, orientation.min_cuts_before
    topology = Topology(
        layers=layers or DEFAULT_LAYERS,
        source=roles.source,
        receivers=roles.receivers,
        links=orientation.links,
        nodes=draft.nodes,
        layer_units=draft.layer_units,
        layer_rates=draft.layer_rates,
        duplex=draft.duplex,
        two_way=(new for new, old in enumerate(orientation.kept) if old in draft.two_way),
        name=draft.name,
        positions=draft.positions,
        geographic=draft.geographic,
        min_cuts_before_orientation=before,
        names_by_id={node: name for name, (_, node) in draft.identities.items() if node != name},
    )
    notes = [*draft.notes, *roles.notes]
    notes += [note for trace in topology.traces for note in trace.notes]
    if alike := lookalikes(topology.nodes):
        groups = some([" / ".join(map(quote, group[:4])) for group in alike], 3)
        notes.append(f"kept as separate nodes, though only case or a mark differs: {groups}")
    cuts = min_cuts(in_units(topology), roles.receivers) if before or layers is None else {}
    if layers is None:
        layers = min(DEFAULT_LAYERS, max(cuts.values()))
        notes.append(f"chose the number of layers: {layers}; --layers sets another")
    if before:
        left_out = len(draft.links) - len(topology.links)
        how = f", leaving out {left_out:,} one-way links that run backwards" if left_out else ""
        both = some([f"{name} {before[name]} -> {cut}" for name, cut in cuts.items()])
        cost = "" if topology.layer_rates else f"; min-cuts before and after: {both}"
        notes.append(f"{ORIENTED}{how}{cost}")
    if topology.duplex and not topology.two_way and not _has_opposite_links(topology):
        notes.append(NO_TWO_WAY)
    reached = reachable(topology.source, topology.arcs)
    # Allowed, but it is also what a misspelt name in a link looks like.
    if cut_off := [node for node in topology.nodes if node not in reached]:
        notes.append(f"not reached from the source, so carrying nothing: {some(cut_off)}")
    if notes:
        topology = replace(topology, layers=layers, notes=tuple(dict.fromkeys(notes)))
    return _with_events_and_constraints(topology, draft, orientation.kept)


def _has_opposite_links(topology: Topology) -> bool:
    ends = {(link.tail, link.head) for link in topology.links}
    return any((head, tail) in ends for tail, head in ends)


def _with_events_and_constraints(topology: Topology, draft: Draft, kept: Sequence[int]) -> Topology:
    """Add the draft's events and constraints, less those that other receivers make pointless."""
    if not draft.events and not draft.constraints:
        return topology
    written, chosen = set(draft.receivers or ()), set(topology.receivers)
    pointless = {("join", node) for node in chosen - written}
    pointless |= {("leave", node) for node in written - chosen}
    events = dict(enumerate(draft.events))
    left_out = []
    for index, event in sorted(events.items(), key=lambda item: item[1].at):
        if event.node and (event.action, event.node) in pointless:
            pointless.remove((event.action, event.node))
            del events[index]
            left_out.append(f"event {index + 1} ({event.node} {event.action}s)")
        elif event.link is not None and len(kept) < len(draft.links):
            if event.link not in kept:
                reason = "its one-way link runs backwards, and is left out without --duplex"
                raise TopologyError(f"event {index + 1}: {reason}", ("events", index))
            events[index] = replace(event, link=kept.index(event.link))
    constraints = dict(draft.constraints)
    never_receiving = written - chosen - set(joining(draft.events))
    for node in draft.constraints:
        if node in never_receiving and constraints[node].decode:
            del constraints[node]
            left_out.append(f"the constraints of {node}")
    notes = topology.notes
    if left_out:
        notes = (*notes, f"left out, as the receivers are not the file's: {some(left_out)}")
    # Checked here first, so that a message counts the events as the file does.
    in_order = checked_events(
        events, topology.source, topology.receivers, topology.nodes, topology.links
    )
    return replace(topology, events=in_order, constraints=constraints, notes=notes)
