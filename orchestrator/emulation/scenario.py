"""Everything that is fixed before a run's nodes start, and what each of them is told of it.

Under pushback a node is told its own links and wishes, and the settings that all share. It is never
told the plan, which is therefore a check on what the nodes agree.
"""

import math
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import pairwise

from ...nodes.coding.layout import MAX_SYMBOLS, Layout, polynomial
from ...nodes.config import (
    BRISK,
    PATIENT,
    Address,
    LinkChange,
    LinkEnd,
    NodeConfig,
    Renegotiation,
    Role,
    RunConfig,
)
from ...nodes.delivery import Delivery, Frames, Stream
from ...nodes.pushback.budgets import microseconds
from ...topologies import Constraints, Topology
from ...topologies.model.phases import link_versions, phases
from ..errors import InputError
from ..pacing import every_state, grain, impairments_of, lead, longest_path
from ..planning import CUT_OFF, Plan, PlannedReceiver, describe
from ..results.ranges import Ranges
from ..schemes.problem import Duties, Problem, Scheme, layers_wanted
from ..schemes.pushback import pushback_config
from ..schemes.table import SCHEMES
from ..settings import DEFAULT_SYMBOLS, Settings
from ..settling import allowances
from ..verification.owed import Stretch, owed_bytes, stretches, unchecked_phases

_USUAL_WINDOW = 64
_CROWDED = 50  # nodes on one machine
_LARGEST_WINDOW = 1024
_NODE_MEMORY = 40 << 20
_MACHINE_MEMORY = 3 << 30
# A generation stays open for its own round trip, and one for each round of repair.
_ROUND_TRIPS_IN_A_WINDOW = 4
_GRAINS_IN_A_ROUND_TRIP = 4  # spent in the link's queue, and by resting nodes


@dataclass(frozen=True)
class Scenario:
    problem: Problem
    scheme: Scheme
    settings: Settings
    plan: Plan
    duties: Duties  # empty when the nodes negotiate their own
    config: RunConfig
    due: Mapping[str, Sequence[Stretch]]  # by receiver

    @property
    def topology(self) -> Topology:
        return self.problem.topology

    @cached_property
    def receivers(self) -> Mapping[str, PlannedReceiver]:
        """Every node that is ever a receiver, and what it should end with."""
        if not self.plan.phases:
            return self.plan.receivers
        ever = (name for phase in self.plan.phases for name in phase.receivers)
        return {name: self.plan.phases[-1].receivers.get(name, CUT_OFF) for name in ever}

    def owed(self, receiver: str, lengths: Sequence[int]) -> tuple[Ranges, ...]:
        return owed_bytes(self.due[receiver], self.config.delivery, lengths, self.stride)

    @property
    def stride(self) -> int:
        """The bytes of each layer in a generation."""
        return self.settings.symbols * self.settings.symbol_size


def prepare(
    topology: Topology,
    scheme: Scheme,
    settings: Settings,
    lengths: Sequence[int],
    machines: int = 1,
) -> Scenario:
    """`lengths` are the layers', in bytes."""
    problem = Problem(
        topology,
        settings.seed,
        schedule=settings.schedule,
        time_limit=settings.time_limit,
        tie_break=settings.tie_break,
    )
    settings = replace(settings, scheme=scheme.name)
    if topology.events and scheme.criterion is None:
        adaptive = ", ".join(name for name, each in SCHEMES.items() if each.criterion)
        raise InputError(
            f"--scheme {settings.scheme} is decided before the run, so it cannot follow the "
            f"events of {topology.name}; use {adaptive} or a request rule"
        )
    assignment = scheme.solve(problem)
    plan = describe(problem, scheme, assignment)
    duties: Duties = {}
    if scheme.duties:
        symbols, duties = _fitting_duties(partial(scheme.duties, problem, assignment), settings)
        if symbols != settings.symbols:
            note = f"{_misfit(settings)}, so they hold {symbols} symbols"
            plan = replace(plan, notes=(*plan.notes, note))
            settings = replace(settings, symbols=symbols)
    if scheme.layout.names_symbols and settings.redundancy not in (None, "0%"):
        note = f"{settings.scheme} does not code, so it can send nothing ahead of a loss"
        plan = replace(plan, notes=(*plan.notes, note))
    settings = replace(
        settings, redundancy=settings.redundancy or ("auto" if settings.duration else "0%")
    )
    config = _run_config(problem, scheme, settings, max(lengths), machines)
    allowed = allowances(topology, plan.phases, config) if plan.phases else []
    if allowed:
        news, last = max(a.news for a in allowed), max(a.at + a.news for a in allowed)
        config = replace(config, renegotiation=Renegotiation(news, last, _has_budgets(problem)))
    plan = replace(plan, notes=(*plan.notes, *unchecked_phases(plan, allowed, config.delivery)))
    due = stretches(plan, allowed, config.delivery)
    return Scenario(problem, scheme, settings, plan, duties, config, due)


def _fitting_duties(
    duties_for: Callable[[int], Duties | None], settings: Settings
) -> tuple[int, Duties]:
    """The duties, and the symbols in a generation for which they are whole packets."""
    asked = settings.symbols
    # Smaller generations first, as their packets are sure to fit the datagram.
    for symbols in (*range(asked, 0, -1), *range(asked + 1, MAX_SYMBOLS + 1)):
        if (duties := duties_for(symbols)) is None:
            continue
        is_fixed = asked != DEFAULT_SYMBOLS or settings.deadline
        if symbols > asked or (symbols < asked and is_fixed):
            raise InputError(f"--symbols: {_misfit(settings)}; use --symbols {symbols}")
        return symbols, duties
    raise InputError(f"--scheme {settings.scheme}: no generation size fits its fractional rates")


def _misfit(settings: Settings) -> str:
    return f"{settings.scheme}'s fractional rates do not fit generations of {settings.symbols}"


def _run_config(
    problem: Problem, scheme: Scheme, settings: Settings, length: int, machines: int
) -> RunConfig:
    changes = bool(problem.topology.events)
    crowd = -(-len(problem.topology.nodes) // machines)
    delivery = _delivery(problem, settings, length)
    coarseness = grain(problem.topology, 0 if delivery.is_timed else length)
    window = _window(problem, settings.layout, crowd, coarseness)
    pushback = None
    if scheme.criterion:
        pushback = replace(
            pushback_config(problem, scheme.criterion, scheme.complains),
            surveys_paths=changes or _has_budgets(problem),
        )
    return RunConfig(
        run_id=_run_id(settings) | 1 << 31,  # always five bytes on the wire
        seed=settings.seed,
        crowd=crowd,
        delivery=delivery,
        layout=scheme.layout(settings.field, settings.symbols, settings.symbol_size),
        polynomial=polynomial(settings.field),
        kernel=settings.kernel,
        window=window,
        block=1 if delivery.is_timed else _block(problem, window, crowd),
        max_datagram=settings.max_datagram,
        recodes_early=_recodes_early(problem.topology, delivery, window),
        redundancy=0.0 if scheme.layout.names_symbols else _share(settings.redundancy),
        grain=coarseness,
        pushback=pushback,
        key=os.urandom(32) if settings.authenticated else None,
        patience=BRISK if changes else PATIENT,
    )


def node_configs(scenario: Scenario, addresses: Sequence[Address]) -> list[NodeConfig]:
    topology = scenario.topology
    address = dict(zip(topology.nodes, addresses, strict=True))
    history = phases(topology) if topology.events else ()
    ends: dict[str, list[LinkEnd]] = {node: [] for node in topology.nodes}
    for number, link in enumerate(topology.links):
        changes = tuple(
            LinkChange(now.at, now.links[number].capacity, impairments_of(now.links[number]))
            for before, now in pairwise(history)
            if now.links[number] != before.links[number]
        )
        if link.capacity or changes:
            state = link.capacity, impairments_of(link), changes
            ends[link.head].append(LinkEnd(number, False, address[link.tail], *state))
            ends[link.tail].append(LinkEnd(number, True, address[link.head], *state))
    return [
        NodeConfig(
            run=scenario.config,
            index=index,
            role=_role(scenario.problem, node),
            links=tuple(ends[node]),
            duties=scenario.duties.get(node, ()),
            wants=tuple(
                (now.at, layers_wanted(topology, node) if node in now.receivers else 0)
                for before, now in pairwise(history)
                if (node in now.receivers) != (node in before.receivers)
            ),
            killed_at=next((phase.at for phase in history if node in phase.killed), math.inf),
        )
        for index, node in enumerate(topology.nodes)
    ]


def _role(problem: Problem, node: str) -> Role:
    topology = problem.topology
    budget = topology.constraints.get(node, Constraints()).delay_budget
    return Role(
        is_source=node == topology.source,
        wanted=layers_wanted(topology, node) if node in topology.receivers else 0,
        may_decode=problem.may_decode(node),
        budget=None if budget is None else microseconds(budget),
    )


def _recodes_early(topology: Topology, delivery: Delivery, window: int) -> bool:
    """A burst on a link with no rate comes all at once, so a long file gains nothing there."""
    states = every_state(topology)
    is_hurried = delivery.is_timed or delivery.generations <= window
    return any(link.rate or (is_hurried and not link.is_ideal) for link in states)


def _share(redundancy: str | None) -> float | None:
    return None if redundancy in (None, "auto") else float(str(redundancy)[:-1]) / 100


def _run_id(settings: Settings) -> int:
    """Runs that share sockets must differ in it. A virtual one must be the same every time."""
    return settings.seed % 2**32 if settings.clock == "virtual" else int.from_bytes(os.urandom(4))


def _has_budgets(problem: Problem) -> bool:
    return any(each.delay_budget is not None for each in problem.topology.constraints.values())


def _delivery(problem: Problem, settings: Settings, length: int) -> Delivery:
    generations = -(-length // (settings.symbols * settings.symbol_size))
    if not settings.duration:
        return Delivery(generations)
    if not settings.deadline:
        # With events, the last generation leaves at the end of its time, so after all of them.
        # Without, the first waits for the nodes to agree, or its backlog would colour all latency.
        interval = settings.duration / (generations or 1)
        first = interval if problem.topology.events else lead(problem.topology)
        return Stream(generations, settings.duration, first)
    frame = settings.symbols * settings.layout.body_size(1)
    crossing = longest_path(
        problem.topology, lambda link: link.round_trip / 2 + link.seconds_for(frame)
    )
    return Frames(
        generations,
        settings.duration,
        lead(problem.topology),
        settings.deadline,
        # Halfway between when a frame should have crossed the network and its deadline.
        late_after=(min(crossing, settings.deadline) + settings.deadline) / 2,
        has_budgets=_has_budgets(problem),
    )


def _block(problem: Problem, window: int, crowd: int) -> int:
    """Each hop of a deep network would split its batches further, and each batch is a wake-up."""
    is_ideal = all(link.is_ideal for link in every_state(problem.topology))
    return max(1, window // 4) if is_ideal and crowd >= _CROWDED else 1


def _window(problem: Problem, layout: Layout, crowd: int, coarseness: float) -> int:
    """Enough generations to fill the longest path, as far as memory allows."""
    topology = problem.topology
    wanted: float = _USUAL_WINDOW
    waits = _GRAINS_IN_A_ROUND_TRIP * coarseness
    links = link_versions(topology)
    if round_trip := longest_path(topology, lambda k: k.round_trip + waits * bool(k.rate), links):
        used = (*problem.links.values(), *links[len(topology.links) :])
        rate = max(link.conditions.mean_rate or math.inf for link in used)
        generations_a_second = rate / (8 * layout.symbols * layout.symbol_size)
        wanted += _ROUND_TRIPS_IN_A_WINDOW * round_trip * generations_a_second
    # A node keeps the packets of each generation, and may keep them decoded too.
    held = 2 * topology.layers * layout.symbols * layout.body_size(topology.layers)
    affordable = min(_NODE_MEMORY, _MACHINE_MEMORY // crowd) // held
    return max(2, int(min(wanted, affordable, _LARGEST_WINDOW)))
