"""What every scheme is given, and what it answers."""

from collections.abc import Callable, Collection, Container, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, get_args

from ....nodes.coding.layout import Layout
from ....nodes.config import Criterion, Schedule
from ....nodes.duty import Duty
from ....nodes.layering import Layering
from ....nodes.user_code import UserCode
from ....topologies import Link, Topology
from ....topologies.cuts import FlowNetwork, min_cuts
from ....topologies.model.in_units import in_units
from ....topologies.model.links import reachable
from ...errors import InputError, check_choice, whole_number
from ...options.declared import DEFAULT_TIE_BREAK, DEFAULT_TIME_LIMIT, TieBreak
from .deadlines import Timing, timing
from .ties import ranks

FieldModel = int | Literal["infinite", "pattern"]

Duties = Mapping[str, tuple[Duty, ...]]


def parse_field(text: str) -> FieldModel:
    word = text.strip().lower()
    if word in ("inf", "infinite"):
        return "infinite"
    if word == "pattern":
        return "pattern"
    if word.isdecimal() and len(word) < 9:
        return whole_number("--field", int(word), 1, 16)
    raise InputError(f"--field: {text!r} is not a number of bits, infinite or pattern")


def layers_wanted(topology: Topology, receiver: str) -> int:
    constraints = topology.constraints.get(receiver)
    return min(topology.layers, (constraints and constraints.max_layers) or topology.layers)


def layers_possible(topology: Topology, receiver: str, min_cut: int) -> int:
    """Count the layers that the receiver wants, and whose units fit in its min-cut."""
    return min(Layering(topology.layer_units).within(min_cut), layers_wanted(topology, receiver))


@dataclass(frozen=True)
class Problem:
    topology: Topology
    seed: int | str = 1
    field: FieldModel = "infinite"
    schedule: Schedule = "sequential"
    time_limit: float = DEFAULT_TIME_LIMIT  # seconds, for the optimal scheme
    tie_break: TieBreak = DEFAULT_TIE_BREAK
    inside: frozenset[int] = frozenset()  # links that join two copies of one node
    home: Callable[[str], str] | None = None  # the user's node for each, in an unfolded network
    # Where the layers have rates, the network as it was given. `topology` is then that in units.
    rated: Topology | None = None

    def __post_init__(self) -> None:
        if self.topology.layer_rates and self.rated is None:
            object.__setattr__(self, "rated", self.topology)
            object.__setattr__(self, "topology", in_units(self.topology))
        check_choice("--schedule", self.schedule, get_args(Schedule))
        check_choice("--tie-break", self.tie_break, get_args(TieBreak))
        if self.field not in ("infinite", "pattern"):
            object.__setattr__(self, "field", whole_number("--field", self.field, 1, 16))
        if self.field == "pattern" and self.topology.layers > 2:
            raise InputError(
                f"--field pattern decides only for up to two layers, not {self.topology.layers}"
            )
        if self.field == "pattern" and self.layering.total > self.layering.layers:
            raise InputError("--field pattern decides only for layers of one unit each")

    def variant(self, **changes: Any) -> "Problem":
        """The same network under another model, without finding its min-cuts again."""
        other = replace(self, **changes)
        vars(other)["unit_cuts"] = self.unit_cuts
        return other

    @cached_property
    def layering(self) -> Layering:
        return Layering(self.topology.layer_units)

    @cached_property
    def timing(self) -> Timing:
        if self.topology.duplex:  # budgets bind once it is unfolded
            return Timing(frozenset(), {})
        return timing(self.topology, self._links_with_capacity)

    @cached_property
    def unserved(self) -> dict[str, str]:
        """The reason for each receiver that cannot have the base layer."""
        base, thin = self.layering.units[0], {}
        in_time = " in time" if self.timing.late_links else ""
        for name in self.topology.receivers:
            # One unit reaches every receiver, so most plans need no min-cut here.
            if (base > 1 or self.rated) and (cut := self.unit_cuts[name]) < base:
                thin[name] = f"the base layer takes {base} units, and its min-cut{in_time} is {cut}"
        return thin | dict(self.timing.unserved)

    @cached_property
    def wanted(self) -> dict[str, int]:
        """The most layers that each receiver wants, for those that can be served."""
        topology = self.topology
        served = (name for name in topology.receivers if name not in self.unserved)
        return {name: layers_wanted(topology, name) for name in served}

    def may_decode(self, node: str) -> bool:
        constraints = self.topology.constraints.get(node)
        return constraints is None or constraints.decode

    @cached_property
    def links(self) -> dict[int, Link]:
        """The links that can carry something in time, by their place among the topology's arcs."""
        late = self.timing.late_links
        return {n: link for n, link in self._links_with_capacity.items() if n not in late}

    @cached_property
    def _links_with_capacity(self) -> dict[int, Link]:
        arcs, duplex = enumerate(self.topology.arcs), self.topology.duplex
        return {
            n: k for n, k in arcs if k.capacity and not (duplex and k.head == self.topology.source)
        }

    @cached_property
    def links_in(self) -> dict[str, list[int]]:
        return self._links_by("head")

    @cached_property
    def links_out(self) -> dict[str, list[int]]:
        return self._links_by("tail")

    @cached_property
    def unit_cuts(self) -> dict[str, int]:
        """The min-cuts of all but the source, over those links, up to all the layers' units."""
        topology, most = self.topology, self.layering.total
        if not self.timing.late_links:
            return min_cuts(topology, limit=most)
        network = self.flow_network(self.capacities)
        others = (node for node in topology.nodes if node != topology.source)
        return {node: network.max_flow(topology.source, node, most) for node in others}

    @cached_property
    def min_cuts(self) -> dict[str, int]:
        """The layers that fit in each of `unit_cuts`."""
        return {node: self.layering.within(cut) for node, cut in self.unit_cuts.items()}

    @cached_property
    def ranks(self) -> dict[int, float]:
        """The rank of each link, by which to choose among answers of equal cost."""
        return ranks(self.tie_break, self.links, self.topology.source, self.seed)

    @property
    def capacities(self) -> dict[int, int]:
        return {number: link.capacity for number, link in self.links.items()}

    def flow_network(self, capacities: Mapping[int, int]) -> FlowNetwork[str]:
        links = self.links
        return FlowNetwork((links[n].tail, links[n].head, room) for n, room in capacities.items())

    def links_towards(self, usable: Collection[int], targets: Iterable[str]) -> list[int]:
        """List the usable links that lie on some path from the source to one of the targets."""
        return sorted(self.upstream(targets, self._fed(usable)))

    def upstream(
        self, targets: Iterable[str], usable: Container[int], stops: Iterable[str] = ()
    ) -> Iterator[int]:
        """Walk up the usable links from the targets, nearest first, and never beyond `stops`."""
        queue = list(targets)
        seen = {*queue, *stops}
        for node in queue:
            for number in self.links_in[node]:
                if number in usable:
                    yield number
                    if (tail := self.links[number].tail) not in seen:
                        seen.add(tail)
                        queue.append(tail)

    @cached_property
    def fed_links(self) -> set[int]:
        """The links whose tails the source reaches."""
        return self._fed(self.links)

    def _fed(self, numbers: Collection[int]) -> set[int]:
        reached = reachable(self.topology.source, (self.links[number] for number in numbers))
        return {number for number in numbers if self.links[number].tail in reached}

    def _links_by(self, end: str) -> dict[str, list[int]]:
        numbers: dict[str, list[int]] = {node: [] for node in self.topology.nodes}
        for number, link in self.links.items():
            numbers[getattr(link, end)].append(number)
        return numbers


@dataclass(frozen=True, slots=True)
class Carried:
    """A link mixes layers `first` to `last`, counted from 1, in `load` units of its capacity."""

    first: int
    last: int
    load: float


def summed_by_link(parts: Iterable[tuple[int, Carried]]) -> dict[int, tuple[Carried, ...]]:
    """Add up the loads that mix the same layers on the same link."""
    loads: dict[int, dict[tuple[int, int], float]] = {}
    for number, part in parts:
        mixes = loads.setdefault(number, {})
        mixes[part.first, part.last] = mixes.get((part.first, part.last), 0) + part.load
    return {
        number: tuple(Carried(*layers, load) for layers, load in sorted(mixes.items()))
        for number, mixes in loads.items()
    }


@dataclass(frozen=True, slots=True)
class Route:
    """The links that carry some units of one layer by themselves, and whom they serve."""

    first_unit: int  # from 0
    units: int
    loads: Mapping[int, float]  # by link number
    receivers: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class Assignment:
    layers: Mapping[str, int]  # of each receiver
    carried: Mapping[int, tuple[Carried, ...]]  # by link number
    routes: tuple[Route, ...] = ()  # of a scheme that serves layer by layer
    requests: Mapping[str, int] | None = None
    decodable: Mapping[str, int] | None = None  # m* of each node, if links mix across layers
    secondary_sources: frozenset[str] = frozenset()
    messages: int | None = None
    rounds: int | None = None  # of messages, one hop each
    complaint_rounds: int | None = None
    complaint_messages: int | None = None
    # The receivers that still had complaints when that stage reached its limit, and those of them
    # that never had a turn.
    cut_short: frozenset[str] = frozenset()
    unheard: frozenset[str] = frozenset()
    is_optimal: bool | None = None
    bound: int | None = None  # on the total of all receivers' layers
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True)
class Scheme:
    """In a run, the nodes either negotiate under a `criterion`, or are handed their `duties`."""

    name: str
    solve: Callable[[Problem], Assignment]
    criterion: Criterion | UserCode | None = None
    duties: Callable[[Problem, Assignment, int], Duties | None] | None = None
    layout: type[Layout] = Layout
    complains: bool = False
    is_layered: bool = False  # it answers with routes, and breaks ties by the problem's rule
    text: str | None = None  # of a user's own
    file: Path | None = None  # which no output may replace
