"""The whole network. A Topology that exists is valid, as its constructor makes every check."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from ..errors import TopologyError, quote, suggestion
from ..units import plain_number
from .conditions import PERFECT, UNITS, Conditions
from .events import Event, check_both_ways_change, checked_events, joining
from .layers import check_count, check_layers, parse_units
from .links import (
    Link,
    both_ways,
    check_network,
    cycle_error,
    nearest_first,
    parents_first,
    reachable,
)
from .nodes import Constraints, Position, check_constraints, checked_positions, name_fault
from .overriding import overridden, overriding_notes
from .rates import check_rate_count, format_rates, parse_rates, units_for
from .trace import Trace

if TYPE_CHECKING:
    import networkx


@dataclass(frozen=True, slots=True, kw_only=True, init=False)
class Topology:
    """A network with one source, its receivers and a number of layers.

    `layer_units` are the units of capacity that each layer takes. With `layer_rates`, in bits a
    second, they are chosen for you, and a link carries what its rate times its capacity allows.
    The network is acyclic, unless it is `duplex`: then each link whose index is in `two_way`, by
    default every one, also carries its capacity from head to tail.
    Without `nodes`, they are the source and then the links' ends in order of appearance.
    `events` change it during a run; they are kept in order of time, and then as given.
    `notes` tell the user what was chosen or changed on the way from the file to this value.
    `positions` are (x, y), or (longitude, latitude) if `geographic`; a node may have none.
    `names_by_id` has the nodes that go by their label, and had another id in their file or graph.
    """

    layers: int
    source: str
    receivers: tuple[str, ...]
    links: tuple[Link, ...]
    nodes: tuple[str, ...] = ()
    constraints: Mapping[str, Constraints] = field(default_factory=dict, hash=False)
    events: tuple[Event, ...] = ()
    layer_units: tuple[int, ...] = ()
    layer_rates: tuple[float, ...] = ()
    duplex: bool = False
    two_way: frozenset[int] = field(default=frozenset(), compare=False, repr=False)
    _used_both_ways: frozenset[int] = field(init=False, repr=False)  # what equality sees of those
    name: str = field(default="network", compare=False)
    notes: tuple[str, ...] = field(default=(), compare=False)
    positions: Mapping[str, Position] = field(default_factory=dict, compare=False, repr=False)
    geographic: bool = field(default=False, compare=False)
    # By receiver. None if the links are as they were written.
    min_cuts_before_orientation: Mapping[str, int] | None = field(default=None, compare=False)
    names_by_id: Mapping[str, str] = field(default_factory=dict, compare=False, repr=False)

    def __init__(
        self,
        *,
        layers: int,
        source: str,
        receivers: Iterable[str],
        links: Iterable[Link],
        nodes: Iterable[str] = (),
        constraints: Mapping[str, Constraints] | None = None,
        events: Iterable[Event] = (),
        layer_units: Iterable[int] | None = None,
        layer_rates: Iterable[float | str] = (),
        duplex: bool = False,
        two_way: Iterable[int] | None = None,
        name: str = "network",
        notes: Iterable[str] = (),
        positions: Mapping[str, Position] | None = None,
        geographic: bool = False,
        min_cuts_before_orientation: Mapping[str, int] | None = None,
        names_by_id: Mapping[str, str] | None = None,
    ) -> None:
        for key, names in (("receivers", receivers), ("nodes", nodes)):
            if isinstance(names, str):
                raise TopologyError(f"{key} must be a list of names, such as [{quote(names)}]")
        store = object.__setattr__
        store(self, "layers", plain_number(layers))
        store(self, "source", source)
        store(self, "receivers", tuple(receivers))
        store(self, "links", tuple(links))
        store(self, "name", name)
        store(self, "names_by_id", dict(names_by_id or {}))
        store(self, "notes", tuple(notes))
        store(self, "positions", checked_positions(positions or {}, geographic))
        store(self, "geographic", plain_number(geographic))
        if (cuts := min_cuts_before_orientation) is not None:
            cuts = {node: plain_number(cut) for node, cut in cuts.items()}
        store(self, "min_cuts_before_orientation", cuts)
        check_layers(self.layers)
        store(self, "layer_rates", parse_rates(layer_rates) if layer_rates else ())
        if self.layer_rates:
            check_rate_count(self.layer_rates, self.layers)
            layer_units = units_for(self.layer_rates)
        store(self, "layer_units", _checked_units(layer_units, self.layers))
        store(self, "duplex", plain_number(duplex))
        if type(self.duplex) is not bool:
            raise TopologyError(f"duplex must be true or false, not {duplex!r}", ("duplex",))
        every = range(len(self.links))
        two_way = every if two_way is None and duplex else two_way
        store(self, "two_way", frozenset(index for index in two_way or () if index in every))
        store(self, "_used_both_ways", self.two_way if self.duplex else frozenset())
        store(self, "nodes", check_network(source, self.links, tuple(nodes)))
        self.order()  # refuses a cycle
        _check_receivers(self)
        by_index = dict(enumerate(events))
        store(
            self, "events", checked_events(by_index, source, self.receivers, self.nodes, self.links)
        )
        check_both_ways_change(self.events, self.links, self.two_way)
        store(self, "constraints", dict(constraints or {}))
        if self.constraints:
            ever_receiving = {*self.receivers, *joining(self.events)}
            check_constraints(self.constraints, source, ever_receiving, set(self.nodes))

    @property
    def arcs(self) -> tuple[Link, ...]:
        """Each direction that can carry data: the links, and if duplex the two-way ones turned."""
        return both_ways(self.links, self.two_way) if self.duplex else self.links

    def order(self) -> tuple[str, ...]:
        """Every node, parents before children, or if duplex the nearest to the source first.

        Equal topologies give the same order.
        """
        if self.duplex:
            return tuple(dict.fromkeys([*nearest_first(self.source, self.arcs), *self.nodes]))
        order = parents_first(self.nodes, ((link.tail, link.head) for link in self.links))
        if len(order) < len(self.nodes):
            raise cycle_error(self.links, set(self.nodes) - set(order))
        return tuple(order)

    def with_conditions(self, conditions: Conditions) -> "Topology":
        """This network, with each value that `conditions` gives set on every link.

        A rate replaces a link's trace, and a trace its rate. The values of a link's `back` are
        replaced only by those of `conditions.back`.
        """
        if conditions == PERFECT:
            return self
        links = [replace(k, conditions=overridden(k.conditions, conditions)) for k in self.links]
        notes = overriding_notes([link.conditions for link in self.links], conditions)
        return replace(self, links=tuple(links), notes=(*self.notes, *notes))

    @property
    def traces(self) -> tuple[Trace, ...]:
        """Those that its links follow, each once."""
        return tuple(dict.fromkeys(each for k in self.links for each in k.conditions.traces))

    def with_traces(self, new: Mapping[Trace, Trace]) -> "Topology":
        """This network, with these traces in place of those."""
        links = (
            replace(link, conditions=link.conditions.with_traces(lambda old: new.get(old, old)))
            for link in self.links
        )
        return replace(self, links=tuple(links)) if new else self

    def _repr_html_(self) -> str:
        from ...orchestrator.reports.notebook import topology_cell  # only a notebook needs it

        return topology_cell(self)

    def to_networkx(self) -> "networkx.MultiDiGraph[str]":
        """A graph with an edge for each of `arcs`, which holds its capacity and given conditions.

        Events, constraints, traces and `back` are left out.
        """
        import networkx  # slow to import, and a run does not need it

        graph: networkx.MultiDiGraph[str] = networkx.MultiDiGraph(
            name=self.name, layers=self.layers, source=self.source, receivers=list(self.receivers)
        )
        if self.layer_rates:
            graph.graph["layer_rates"] = format_rates(self.layer_rates)
        elif set(self.layer_units) != {1}:
            graph.graph["layer_units"] = list(self.layer_units)
        for key in {key for link in self.links for key in link.conditions.given()} & UNITS.keys():
            graph.graph[f"{key}_unit"] = UNITS[key]
        axes = ("longitude", "latitude") if self.geographic else ("x", "y")
        graph.add_nodes_from(
            (node, dict(zip(axes, self.positions.get(node, ()), strict=False)))
            for node in self.nodes
        )
        graph.add_edges_from(
            (link.tail, link.head, {"capacity": link.capacity, **link.conditions.given()})
            for link in self.arcs
        )
        return graph


def _checked_units(given: Iterable[int] | None, layers: int) -> tuple[int, ...]:
    units = (1,) if given is None else parse_units(given)
    if set(units) == {1}:  # so that `dataclasses.replace` can change the number of layers alone
        return (1,) * layers
    check_count(units, layers)
    return units


def _check_receivers(topology: Topology) -> None:
    if not topology.receivers:
        raise TopologyError("the network has no receivers", ("receivers",))
    arcs = topology.arcs
    if topology.layer_rates:  # a link that is too slow for one unit may yet speed up
        arcs = tuple(replace(link, capacity=1) for link in arcs)
    reached = reachable(topology.source, arcs)
    seen: set[str] = set()
    for index, name in enumerate(topology.receivers):
        if reason := name_fault(name):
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
