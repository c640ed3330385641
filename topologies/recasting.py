"""Fits a file's events and constraints to the receivers that were finally chosen."""

from dataclasses import replace

from .errors import some
from .formats.draft import Draft
from .model.events import checked_events
from .model.topology import Topology


def joining(draft: Draft) -> list[str]:
    return list(dict.fromkeys(e.node for e in draft.events if e.action == "join" and e.node))


def only_relays(draft: Draft) -> set[str]:
    """The nodes that cannot be chosen as receivers."""
    killed = {event.node for event in draft.events if event.action == "kill" and event.node}
    return killed | {node for node, each in draft.constraints.items() if not each.decode}


def with_changes(topology: Topology, draft: Draft) -> Topology:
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
    constraints = dict(draft.constraints)
    for node in draft.constraints:
        if node in written - chosen and node not in joining(draft) and constraints[node].decode:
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
