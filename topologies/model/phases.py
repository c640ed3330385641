"""A changing network as a sequence of fixed ones."""

from dataclasses import dataclass, replace
from itertools import groupby

from .conditions import Conditions, format_conditions
from .events import Event, Situation
from .links import Link, both_ways, reachable
from .topology import Topology


@dataclass(frozen=True, slots=True)
class Phase:
    """The network from `at` seconds, when `events` have happened, until the next phase."""

    at: float
    events: tuple[Event, ...]
    links: tuple[Link, ...]  # each at its index; a failed one loses everything
    receivers: tuple[str, ...]  # connected or not
    killed: frozenset[str]
    # What a fresh plan is made for. None if the source reaches no receiver.
    topology: Topology | None


def phases(topology: Topology) -> tuple[Phase, ...]:
    """One for the start, and one for each time at which something happens."""
    situation = Situation(topology.links, topology.receivers)
    found = [_phase(topology, 0.0, (), situation)]
    for at, group in groupby(topology.events, key=lambda event: event.at):
        events = tuple(group)
        for event in events:
            situation.apply(event)
        found.append(_phase(topology, at, events, situation))
    return tuple(found)


def link_versions(topology: Topology) -> list[Link]:
    """The links as they start, and then each as a change leaves it."""
    situation, found = Situation(topology.links, topology.receivers), list(topology.links)
    for event in topology.events:
        situation.apply(event)
        if event.action == "change" and event.link is not None:
            found.append(situation.links[event.link])
    return found


def describe_event(event: Event, topology: Topology) -> str:
    """A short phrase, such as "link a -> c fails"."""
    if event.link is None:
        return f"{event.node} {'is killed' if event.action == 'kill' else event.action + 's'}"
    link = topology.links[event.link]
    arrow = "<->" if topology.duplex and event.link in topology.two_way else "->"
    name = f"{link.tail} {arrow} {link.head}"
    if sum((each.tail, each.head) == (link.tail, link.head) for each in topology.links) > 1:
        name = f"{event.link + 1} ({name})"
    if event.action != "change":
        return f"link {name} {'fails' if event.action == 'fail' else 'returns'}"
    values = [] if event.capacity is None else [f"capacity {event.capacity}"]
    written = format_conditions(Conditions(**event.conditions()))
    values += [f"{key} {value}" for key, value in written.items()]
    return f"link {name} changes to {' and '.join(values)}"


def _phase(start: Topology, at: float, events: tuple[Event, ...], situation: Situation) -> Phase:
    links = tuple(
        failed(link) if index in situation.failed else link
        for index, link in enumerate(situation.links)
    )
    killed = frozenset(situation.killed)
    working = tuple(replace(k, capacity=0) if _is_dead(k, killed) else k for k in links)
    reached = reachable(start.source, both_ways(working, start.two_way if start.duplex else ()))
    connected = dict.fromkeys(name for name in situation.receivers if name in reached)
    fresh = None
    if connected:
        fresh = replace(
            start,
            receivers=tuple(connected),
            links=working,
            events=(),
            constraints={
                node: each
                for node, each in start.constraints.items()
                if node in connected or not (each.decode or node in killed)
            },
            min_cuts_before_orientation=None if events else start.min_cuts_before_orientation,
        )
    return Phase(at, events, links, tuple(situation.receivers), killed, fresh)


def failed(link: Link) -> Link:
    there, back = link.conditions, link.conditions.back
    back = back and replace(back, loss=None, burst=None)
    return replace(link, conditions=replace(there, loss=1.0, burst=None, back=back))


def _is_dead(link: Link, killed: frozenset[str]) -> bool:
    return link.conditions.is_dead or link.tail in killed or link.head in killed
