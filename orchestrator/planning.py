"""Who gets what, worked out with no processes."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeAlias

from ..nodes.pushback.negotiator import Schedule
from ..topologies import Topology, load
from ..topologies.cuts import min_cuts
from ..topologies.loading import Loadable
from .errors import check_range
from .metrics import score
from .records import Record
from .schemes.problem import Carried, FieldModel, Problem, Solution, layers_wanted
from .schemes.table import scheme_named

TopologyLike: TypeAlias = "Topology | Loadable"
MAX_SEED = 2**63 - 1


@dataclass(frozen=True, kw_only=True)
class PlannedReceiver:
    min_cut: int
    min_cut_before_orientation: int | None  # None if the links are as they were written
    planned: int


@dataclass(frozen=True, kw_only=True)
class PlannedLink:
    tail: str
    head: str
    capacity: int
    carries: tuple[Carried, ...]


@dataclass(frozen=True, kw_only=True)
class Plan(Record):
    name: str
    scheme: str
    source: str
    layers: int
    receivers: Mapping[str, PlannedReceiver]
    happy_percent: float
    rate_percent: float
    requests: Mapping[str, int] | None  # None for a scheme that makes none
    schedule: str | None
    field: FieldModel | None
    messages: int | None
    rounds: int | None
    complaint_rounds: int | None
    complaint_messages: int | None
    is_optimal: bool | None
    bound: int | None
    unserved: Mapping[str, str]  # why, for each receiver that cannot have even the base layer
    secondary_sources: tuple[str, ...]
    links: tuple[PlannedLink, ...]
    notes: tuple[str, ...]


def plan(
    topology: TopologyLike,
    *,
    scheme: str = "min-cut",
    schedule: Schedule = "sequential",
    field: FieldModel = "infinite",
    seed: int = 1,
) -> Plan:
    """Compute the layers that each receiver gets, and what each link carries.

    A number of bits for `field` gives the paper's model of pushback in a finite field: one random
    code for each unit link, and no repair. Only then does the seed matter.
    """
    check_range("--seed", seed, 0, MAX_SEED)
    problem = Problem(as_topology(topology), seed, field, schedule)
    return describe(problem, scheme, scheme_named(scheme).solve(problem))


def as_topology(topology: TopologyLike, default_layers: int | None = None) -> Topology:
    if isinstance(topology, Topology):
        return topology
    return load(topology, default_layers=default_layers)


def describe(problem: Problem, scheme: str, solution: Solution) -> Plan:
    topology = problem.topology
    negotiates = solution.requests is not None
    cuts = min_cuts(topology, topology.receivers)
    before = topology.min_cuts_before_orientation or {}
    total = score(
        topology.layers,
        (
            (min(cut, layers_wanted(topology, name)), solution.layers[name])
            for name, cut in cuts.items()
        ),
    )
    return Plan(
        name=topology.name,
        scheme=scheme,
        source=topology.source,
        layers=topology.layers,
        receivers={
            name: PlannedReceiver(
                min_cut=cut,
                min_cut_before_orientation=before.get(name),
                planned=solution.layers[name],
            )
            for name, cut in cuts.items()
        },
        happy_percent=total.happy_percent,
        rate_percent=total.rate_percent,
        requests=solution.requests,
        schedule=problem.schedule if negotiates else None,
        field=problem.field if negotiates else None,
        messages=solution.messages,
        rounds=solution.rounds,
        complaint_rounds=solution.complaint_rounds,
        complaint_messages=solution.complaint_messages,
        is_optimal=solution.is_optimal,
        bound=solution.bound,
        unserved=problem.timing.unserved,
        secondary_sources=tuple(n for n in topology.nodes if n in solution.secondary_sources),
        links=tuple(
            PlannedLink(
                tail=link.tail,
                head=link.head,
                capacity=link.capacity,
                carries=solution.carried.get(number, ()),
            )
            for number, link in enumerate(topology.links)
        ),
        notes=(
            *topology.notes,
            *solution.notes,
            *(
                f"{n} cannot have the base layer: {why}"
                for n, why in problem.timing.unserved.items()
            ),
        ),
    )
