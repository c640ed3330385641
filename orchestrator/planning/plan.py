"""Who gets what, worked out with no processes."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import InitVar, dataclass, replace
from typing import Any, TypeAlias, Unpack

from ...nodes.config import Schedule
from ...topologies import Conditions, Topology
from ...topologies.cuts import min_cuts
from ...topologies.loading import Loadable
from ...topologies.model.in_units import in_units
from ...topologies.model.phases import Phase, describe_event, phases
from ...topologies.units import parse_rate
from ..errors import InputError
from ..options.declared import (
    DEFAULT_TIE_BREAK,
    DEFAULT_TIME_LIMIT,
    LOAD_KEYS,
    OPTIONS,
    LoadOptions,
    TieBreak,
)
from ..options.kinds import quantity
from ..options.network import load_network
from ..records import ByName, Record, frame_of
from .bandwidth import Bandwidth, bandwidths, notes_on_rates, why_no_base
from .explanations.duplex_advice import gain_from_duplex
from .explanations.held_back import held_back, shortfall
from .metrics import score
from .schemes.problem import Carried, FieldModel, Problem, Scheme, layers_possible, layers_wanted
from .schemes.table import SchemeLike, scheme_for
from .solve import Solved, solve

TopologyLike: TypeAlias = "Topology | Loadable"

_KEPT = "the nodes keep the plan that was made for the links at the start"


@dataclass(frozen=True, kw_only=True)
class PlannedReceiver:
    min_cut: int  # in units of capacity, and not capped at the layers
    min_cut_before_orientation: int | None  # None if the links are as they were written
    planned: int  # layers
    max_flow_mbit_s: float | None = None  # only with layer rates; None if no rate limits it
    layers_that_fit: int | None = None  # only with layer rates: those it wants, in 80% of that

    def layers_possible(self, topology: Topology, name: str) -> int:
        if self.layers_that_fit is not None:
            return self.layers_that_fit
        return layers_possible(topology, name, self.min_cut)


CUT_OFF = PlannedReceiver(min_cut=0, min_cut_before_orientation=None, planned=0)


@dataclass(frozen=True, kw_only=True)
class PlannedLink:
    """In the file's order. With --duplex, the two-way links then follow backwards."""

    tail: str
    head: str
    capacity: int
    carries: tuple[Carried, ...]


@dataclass(frozen=True, kw_only=True)
class PlannedPhase:
    """The network from `at` seconds on, with a fresh plan, or the first if the nodes keep it."""

    at: float
    events: tuple[str, ...]
    killed: tuple[str, ...]  # the relays that have stopped by then
    receivers: Mapping[str, PlannedReceiver]
    held_back: Mapping[str, str]
    complaint_rounds: int | None


@dataclass(frozen=True, kw_only=True)
class Plan(Record):
    name: str
    scheme: str
    scheme_text: str | None  # of your own scheme
    source: str
    layers: int
    layer_units: tuple[int, ...]  # the units of capacity that each layer takes
    layer_rates: tuple[float, ...] = ()  # in bits a second, if they were given
    duplex: bool
    receivers: Mapping[str, PlannedReceiver]
    happy_percent: float  # the share of receivers that get the layers that fit their min-cut
    rate_percent: float  # the layers that receivers get, as a share of those that fit
    requests: Mapping[str, int] | None  # by node; None for a scheme that makes none
    schedule: str | None
    field: FieldModel | None
    tie_break: TieBreak | None  # None unless the scheme serves layer by layer
    messages: int | None  # of the negotiation, without repeats of lost ones
    rounds: int | None  # of one hop each
    complaint_rounds: int | None  # that the complaint stage adds
    complaint_messages: int | None
    is_optimal: bool | None  # whether `optimal` proved its answer
    bound: int | None  # a total of layers that no code exceeds
    unserved: Mapping[str, str]  # why, for each receiver that cannot have even the base layer
    held_back: Mapping[str, str]  # why, for each receiver that gets less than its min-cut
    secondary_sources: tuple[str, ...]  # the nodes that decode in order to encode again
    links: tuple[PlannedLink, ...]
    phases: tuple[PlannedPhase, ...]  # for the start and each event's time; empty with no events
    notes: tuple[str, ...]  # what was chosen or changed for you
    _topology: InitVar[Topology | None] = None  # to draw; no field, so no part of the plan's value

    def __post_init__(self, topology: Topology | None) -> None:
        object.__setattr__(self, "_topology", topology)

    def to_frame(self) -> Any:
        """A pandas table with a row for each receiver."""
        return frame_of(
            {
                "scheme": self.scheme,
                "receiver": name,
                **vars(each),
                "held_back": self.held_back.get(name),
            }
            for name, each in self.receivers.items()
        )

    def _repr_html_(self) -> str:
        from ..reports.notebook import plan_cell  # only a notebook needs it

        return plan_cell(self.to_json(), vars(self).get("_topology"))


def plan(
    topology: TopologyLike,
    *,
    scheme: SchemeLike = "min-cut",
    schedule: Schedule = "sequential",
    field: FieldModel = "infinite",
    seed: int = 1,
    time_limit: str | None = None,
    tie_break: TieBreak = DEFAULT_TIE_BREAK,
    duplex: bool | None = None,
    layer_units: str | Sequence[int] | None = None,
    layer_rates: str | Sequence[str | float] | None = None,
    rate: str | None = None,
    **loading: Unpack[LoadOptions],
) -> Plan:
    """Compute the layers that each receiver gets, and what each link carries.

    `scheme` is a name, a Python file, or a function `request(node)` or `heights(topology)`.
    A number of bits for `field` gives the paper's model of pushback in a finite field: one random
    code for each unit link, and no repair. `time_limit`, such as "10s", bounds the optimal
    scheme's solver. `tie_break` chooses among the equally cheap answers of a layer-by-layer scheme.
    The seed matters only to a finite field and to the "random" tie-break. `duplex`,
    `layer_units` and `layer_rates` replace the network's own, and `rate` that of every link.
    Other keywords are those of `load`, such as `source` and `receivers`.
    """
    given: dict[str, object] = {"seed": seed, "time_limit": time_limit, "duplex": duplex}
    given |= {"layer_units": layer_units, "layer_rates": layer_rates}
    for key in loading.keys() - LOAD_KEYS:
        raise TypeError(f"unexpected keyword argument {key!r}")
    given |= loading
    seed = OPTIONS["seed"].read(given)
    seconds = OPTIONS["time_limit"].read(given) or DEFAULT_TIME_LIMIT
    network = load_network(topology, given)
    if rate is not None:
        network = network.with_conditions(Conditions(rate=quantity("--rate", parse_rate, rate)))
    problem = Problem(network, seed, field, schedule, seconds, tie_break)
    chosen = scheme_for(scheme)
    return describe(chosen, solve(chosen, problem))


def describe(scheme: Scheme, solved: Solved, changes: bool = False) -> Plan:
    """`changes` says that the network has events, even if they were left out of the problem."""
    problem, assignment = solved.problem, solved.folded
    topology, unserved = problem.topology, {**problem.unserved, **solved.inner.timing.unserved}
    negotiates = assignment.requests is not None
    cuts = min_cuts(topology, topology.receivers)
    _check_base_fits(topology, cuts)
    flows = bandwidths(problem.rated or topology)
    receivers = _receivers(topology, cuts, assignment.layers, flows)
    total = score((r.layers_possible(topology, n), r.planned) for n, r in receivers.items())
    for name in unserved.keys() & flows.keys():
        if cuts[name] < topology.layer_units[0]:
            unserved[name] = why_no_base(flows[name], topology)
    when = "at the start, " if changes or topology.events else ""
    return Plan(
        _topology=problem.rated or topology,
        name=topology.name,
        scheme=scheme.name,
        scheme_text=scheme.text,
        source=topology.source,
        layers=topology.layers,
        layer_units=topology.layer_units,
        layer_rates=topology.layer_rates,
        duplex=topology.duplex,
        receivers=ByName(receivers, topology.names_by_id),
        happy_percent=total.happy_percent,
        rate_percent=total.rate_percent,
        requests=assignment.requests,
        schedule=problem.schedule if negotiates else None,
        field=problem.field if negotiates else None,
        tie_break=problem.tie_break if scheme.is_layered else None,
        messages=assignment.messages,
        rounds=assignment.rounds,
        complaint_rounds=assignment.complaint_rounds,
        complaint_messages=assignment.complaint_messages,
        is_optimal=assignment.is_optimal,
        bound=assignment.bound,
        unserved=unserved,
        held_back=held_back(scheme, solved, cuts, flows),
        secondary_sources=tuple(n for n in topology.nodes if n in assignment.secondary_sources),
        links=tuple(
            PlannedLink(
                tail=link.tail,
                head=link.head,
                capacity=link.capacity,
                carries=assignment.carried.get(number, ()),
            )
            for number, link in enumerate(topology.arcs)
        ),
        phases=tuple(_phases(scheme, solved)) if topology.events else (),
        notes=(
            *topology.notes,
            *notes_on_rates(topology),
            *assignment.notes,
            *(f"{when}{n} cannot have the base layer: {why}" for n, why in unserved.items()),
            *gain_from_duplex(scheme, problem, total.achieved),
        ),
    )


def _check_base_fits(topology: Topology, cuts: Mapping[str, int]) -> None:
    most, base = max(cuts.values()), topology.layer_units[0]
    if most < base and not topology.events and not topology.layer_rates:
        raise InputError(
            f"--layer-units: the base layer takes {base} units, but no receiver of {topology.name} "
            f"has a min-cut above {most}; choose fewer units, or give the links more capacity"
        )


def _receivers(
    topology: Topology,
    cuts: Mapping[str, int],
    layers: Mapping[str, int],
    flows: Mapping[str, Bandwidth],
) -> dict[str, PlannedReceiver]:
    before = topology.min_cuts_before_orientation or {}
    found = {
        name: PlannedReceiver(
            min_cut=cut, min_cut_before_orientation=before.get(name), planned=layers.get(name, 0)
        )
        for name, cut in cuts.items()
    }
    for name, flow in flows.items():
        fitting = min(flow.layers, layers_wanted(topology, name))
        found[name] = replace(
            found.get(name, CUT_OFF), max_flow_mbit_s=flow.mbit_s, layers_that_fit=fitting
        )
    return found


def _phases(scheme: Scheme, start: Solved) -> Iterator[PlannedPhase]:
    whole = start.problem.rated or start.problem.topology
    for phase, fresh in zip(phases(whole), start.by_phase(scheme), strict=True):
        cuts, flows = _room_in(phase)
        planned = _planned(whole, phase, cuts, fresh.assignment.layers if fresh else {}, flows)
        if fresh:
            reasons = held_back(scheme, fresh, cuts, flows)
            rounds = fresh.assignment.complaint_rounds
            planned = replace(planned, held_back=reasons, complaint_rounds=rounds)
        yield planned


def kept_phases(first: Plan, whole: Topology) -> Iterator[PlannedPhase]:
    """Set a plan that the nodes keep beside the room that each event leaves or makes."""
    layers = {name: each.planned for name, each in first.receivers.items()}
    at_first = bandwidths(whole)
    for phase in phases(whole):
        cuts, flows = _room_in(phase)
        planned, reasons = _planned(whole, phase, cuts, layers, flows), {}
        for name, flow in flows.items():
            if flow.layers == at_first[name].layers and name in first.held_back:
                reasons[name] = first.held_back[name]
            elif layers[name] < planned.receivers[name].layers_possible(whole, name):
                reasons[name] = shortfall(name, layers[name], flow.layers, _KEPT)
        rounds = None if phase.events else first.complaint_rounds
        yield replace(planned, held_back=reasons, complaint_rounds=rounds)


def _room_in(phase: Phase) -> tuple[Mapping[str, int], Mapping[str, Bandwidth]]:
    """Give the min-cuts and bandwidths of the receivers that are connected."""
    if phase.topology is None:
        return {}, {}
    network = in_units(phase.topology)
    return min_cuts(network, network.receivers), bandwidths(phase.topology)


def _planned(
    whole: Topology,
    phase: Phase,
    cuts: Mapping[str, int],
    layers: Mapping[str, int],
    flows: Mapping[str, Bandwidth],
) -> PlannedPhase:
    connected = _receivers(phase.topology, cuts, layers, flows) if phase.topology else {}
    return PlannedPhase(
        at=phase.at,
        events=tuple(describe_event(event, whole) for event in phase.events),
        killed=tuple(sorted(phase.killed)),
        receivers={
            name: connected.get(name) or replace(CUT_OFF, planned=layers.get(name, 0))
            for name in phase.receivers
        },
        held_back={},
        complaint_rounds=None,
    )
