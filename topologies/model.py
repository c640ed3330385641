"""The network as a value. A Topology that exists is valid."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from .conditions import CONDITION_KEYS, PERFECT, UNITS, Conditions
from .errors import Place, TopologyError, quote, suggestion

if TYPE_CHECKING:
    import networkx

__all__ = ["CONDITION_KEYS", "PERFECT", "Conditions", "Link", "Topology", "TopologyError"]

MAX_LAYERS = 16
MAX_NODES = 100_000
MAX_LINKS = 1_000_000
MAX_CAPACITY = 1_000_000
MAX_NAME_LENGTH = 200

Position = tuple[float, float]


@dataclass(frozen=True, slots=True)
class Link:
    """A one-way link from `tail` to `head`. Each unit of capacity carries one layer's rate."""

    tail: str
    head: str
    capacity: int = 1
    conditions: Conditions = PERFECT


@dataclass(frozen=True, slots=True, kw_only=True, init=False)
class Topology:
    """An acyclic network with one source, its receivers and a number of layers.

    Without `nodes`, they are the source and then the links' ends in order of appearance.
    `notes` tell the user what was chosen or changed on the way from the file to this value.
    `positions` are (x, y), or (longitude, latitude) if `geographic`; a node may have none.
    """

    layers: int
    source: str
    receivers: tuple[str, ...]
    links: tuple[Link, ...]
    nodes: tuple[str, ...] = ()
    name: str = field(default="network", compare=False)
    notes: tuple[str, ...] = field(default=(), compare=False)
    positions: Mapping[str, Position] = field(default_factory=dict, compare=False, repr=False)
    geographic: bool = field(default=False, compare=False)
    # By receiver. None if the links are as they were written.
    min_cuts_before_orientation: Mapping[str, int] | None = field(default=None, compare=False)

    def __init__(
        self,
        *,
        layers: int,
        source: str,
        receivers: Iterable[str],
        links: Iterable[Link],
        nodes: Iterable[str] = (),
        name: str = "network",
        notes: Iterable[str] = (),
        positions: Mapping[str, Position] | None = None,
        geographic: bool = False,
        min_cuts_before_orientation: Mapping[str, int] | None = None,
    ) -> None:
        for key, names in (("receivers", receivers), ("nodes", nodes)):
            if isinstance(names, str):
                raise TopologyError(f"{key} must be a list of names, such as [{quote(names)}]")
        store = object.__setattr__
        store(self, "layers", layers)
        store(self, "source", source)
        store(self, "receivers", tuple(receivers))
        store(self, "links", tuple(links))
        store(self, "name", name)
        store(self, "notes", tuple(notes))
        store(self, "positions", positions or {})
        store(self, "geographic", geographic)
        store(self, "min_cuts_before_orientation", min_cuts_before_orientation)
        check_layers(layers)
        store(self, "nodes", check_network(source, self.links, tuple(nodes)))
        self.order()  # refuses a cycle
        _check_receivers(self)

    def order(self) -> tuple[str, ...]:
        """Every node, parents before children. Equal topologies give the same order."""
        children: dict[str, list[str]] = {node: [] for node in self.nodes}
        waiting = dict.fromkeys(self.nodes, 0)
        for link in self.links:
            children[link.tail].append(link.head)
            waiting[link.head] += 1
        order = [node for node in self.nodes if not waiting[node]]
        for node in order:
            for child in children[node]:
                waiting[child] -= 1
                if not waiting[child]:
                    order.append(child)
        if len(order) < len(self.nodes):
            raise _cycle_error(self.links, waiting)
        return tuple(order)

    def reachable(self) -> set[str]:
        """The source and every node that it reaches over links with some capacity."""
        children: dict[str, list[str]] = {}
        for link in self.links:
            if link.capacity:
                children.setdefault(link.tail, []).append(link.head)
        reached = {self.source}
        pending = [self.source]
        while pending:
            for child in children.get(pending.pop(), ()):
                if child not in reached:
                    reached.add(child)
                    pending.append(child)
        return reached

    def with_conditions(self, conditions: Conditions) -> "Topology":
        """This network, with each value that `conditions` gives set on every link."""
        given = conditions.given()
        if not given:
            return self
        notes = list(self.notes)
        for key, value in given.items():
            count = sum(getattr(link.conditions, key) not in (None, value) for link in self.links)
            if count:
                whose = "1 link's" if count == 1 else f"{count} links'"
                notes.append(f"the {key} given for all links replaces {whose} own {key}")
        links = [
            replace(link, conditions=replace(link.conditions, **given))  # type: ignore[arg-type]
            for link in self.links
        ]
        return replace(self, links=tuple(links), notes=tuple(notes))

    def to_networkx(self) -> "networkx.MultiDiGraph[str]":
        """A graph with an edge for each link, which holds its capacity and given conditions."""
        import networkx  # slow to import, and a run does not need it

        graph: networkx.MultiDiGraph[str] = networkx.MultiDiGraph(
            name=self.name, layers=self.layers, source=self.source, receivers=list(self.receivers)
        )
        for key in {key for link in self.links for key in link.conditions.given()} & UNITS.keys():
            graph.graph[f"{key}_unit"] = UNITS[key]
        axes = ("longitude", "latitude") if self.geographic else ("x", "y")
        graph.add_nodes_from(
            (node, dict(zip(axes, self.positions.get(node, ()), strict=False)))
            for node in self.nodes
        )
        graph.add_edges_from(
            (link.tail, link.head, {"capacity": link.capacity, **link.conditions.given()})
            for link in self.links
        )
        return graph


def implied_nodes(source: str, links: Iterable[Link]) -> tuple[str, ...]:
    """The nodes of a network that does not list them."""
    return tuple(dict.fromkeys([source, *(end for k in links for end in (k.tail, k.head))]))


def link_label(index: int, tail: object, head: object) -> str:
    """How messages name a link: by its position from 1, and by its ends if they can be shown."""
    if _name_fault(tail) or _name_fault(head):
        return f"link {index + 1}"
    return f"link {index + 1} ({tail} -> {head})"


def check_layers(layers: int) -> None:
    if type(layers) is not int or not 1 <= layers <= MAX_LAYERS:
        raise TopologyError(
            f"layers must be a whole number from 1 to {MAX_LAYERS}, not {layers!r}", ("layers",)
        )


def check_network(source: str, links: Sequence[Link], listed: tuple[str, ...]) -> tuple[str, ...]:
    """Check all that does not depend on the links' directions, and give the nodes."""
    _check_links(links)
    return _checked_nodes(source, links, listed)


def _name_fault(name: object) -> str | None:
    if not isinstance(name, str):
        return f"a node's name must be text, not {name!r}"
    if not name.isprintable():
        return f"the name {quote(name)} holds a character that cannot be printed"
    if not name.strip():
        return "a node's name is empty"
    if len(name) > MAX_NAME_LENGTH:
        return f"the name {quote(name)} is longer than {MAX_NAME_LENGTH} characters"
    return None


def _link_error(index: int, link: Link, reason: str, *key: str) -> TopologyError:
    place: Place = ("links", index, *key)
    return TopologyError(f"{link_label(index, link.tail, link.head)}: {reason}", place)


def _check_links(links: Sequence[Link]) -> None:
    if len(links) > MAX_LINKS:
        raise TopologyError(f"{len(links):,} links; the limit is {MAX_LINKS:,}", ("links",))
    for index, link in enumerate(links):
        if not isinstance(link, Link):
            raise TopologyError(f"link {index + 1} must be a Link, not {link!r}")
        if reason := _name_fault(link.tail):
            raise _link_error(index, link, reason, "from")
        if reason := _name_fault(link.head):
            raise _link_error(index, link, reason, "to")
        if link.tail == link.head:
            raise _link_error(index, link, "a node cannot have a link to itself")
        if type(link.capacity) is not int or not 0 <= link.capacity <= MAX_CAPACITY:
            reason = (
                f"capacity must be a whole number from 0 to {MAX_CAPACITY:,}, not {link.capacity!r}"
            )
            raise _link_error(index, link, reason, "capacity")
        if link.conditions is not PERFECT and (fault := link.conditions.fault()):
            raise _link_error(index, link, ": ".join(fault), fault[0])


def _checked_nodes(source: str, links: Sequence[Link], listed: tuple[str, ...]) -> tuple[str, ...]:
    if reason := _name_fault(source):
        raise TopologyError(f"source: {reason}", ("source",))
    known: set[str] = set()
    for index, node in enumerate(listed):
        if reason := _name_fault(node):
            raise TopologyError(f"nodes: {reason}", ("nodes", index))
        if node in known:
            raise TopologyError(f"node {quote(node)} is listed twice", ("nodes", index))
        known.add(node)
    for index, link in enumerate(links):
        if not listed:
            known.update((link.tail, link.head))
        elif link.tail not in known or link.head not in known:
            key, end = ("to", link.head) if link.tail in known else ("from", link.tail)
            reason = f"{quote(end)} is not in the list of nodes{suggestion(end, listed)}"
            raise _link_error(index, link, reason, key)
    if not links:
        raise TopologyError("the network has no links", ("links",))
    if len(known) > MAX_NODES:
        raise TopologyError(
            f"{len(known):,} nodes; the limit is {MAX_NODES:,}", ("nodes" if listed else "links",)
        )
    if source not in known:
        raise TopologyError(
            f"source {quote(source)} is not a node{suggestion(source, known)}", ("source",)
        )
    return listed or implied_nodes(source, links)


def _cycle_error(links: Sequence[Link], waiting: dict[str, int]) -> TopologyError:
    # Each node left waiting has a waiting parent, so a walk upstream must meet itself.
    way_in = {link.head: index for index, link in enumerate(links) if waiting[link.tail]}
    node = next(iter(way_in))
    steps: dict[str, int] = {}
    while node not in steps:
        steps[node] = len(steps)
        node = links[way_in[node]].tail
    cycle = list(steps)[steps[node] :][::-1]
    # The link written last is the likeliest mistake.
    index = max(way_in[member] for member in cycle)
    start = cycle.index(links[index].head)
    names = cycle[start:] + cycle[: start + 1]
    if len(names) > 12:
        names[8:-3] = ["..."]
    reason = f"closes the cycle {' -> '.join(names)}; the network must be acyclic"
    return _link_error(index, links[index], reason)


def _check_receivers(topology: Topology) -> None:
    if not topology.receivers:
        raise TopologyError("the network has no receivers", ("receivers",))
    reached = topology.reachable()
    seen: set[str] = set()
    for index, name in enumerate(topology.receivers):
        if reason := _name_fault(name):
            raise TopologyError(f"receivers: {reason}", ("receivers", index))
        if name == topology.source:
            reason = "is the source, which cannot be a receiver"
        elif name in seen:
            reason = "is listed twice"
        elif name in reached:
            seen.add(name)
            continue
        elif name in topology.nodes:
            reason = f"cannot be reached from the source {quote(topology.source)}"
            if not all(link.capacity for link in topology.links):
                reason += " (a link of capacity 0 carries nothing)"
        else:
            reason = f"is not a node{suggestion(name, topology.nodes)}"
        raise TopologyError(f"receiver {quote(name)} {reason}", ("receivers", index))
