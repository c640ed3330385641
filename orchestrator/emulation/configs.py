"""What each node is told. For pushback that is its own links and wishes, and nothing else."""

import math
import os
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from ...nodes.coding.layout import Layout
from ...nodes.config import (
    BRISK,
    PATIENT,
    Address,
    LinkChange,
    LinkEnd,
    NodeConfig,
    Role,
    RunConfig,
)
from ...nodes.delivery import Delivery, Frames, Stream
from ...nodes.pushback.budgets import microseconds
from ...topologies import Constraints
from ...topologies.phases import phases
from ..schemes.problem import Problem, layers_wanted
from ..schemes.pushback import pushback_config
from ..schemes.table import scheme_named
from .design import Design
from .pacing import impairments_of, lead, longest_path

_USUAL_WINDOW = 64
_CROWDED = 50  # nodes on one machine
_LARGEST_WINDOW = 1024
_NODE_MEMORY = 40 << 20
_MACHINE_MEMORY = 3 << 30
# A generation stays open for its own round trip, and one for each round of repair.
_ROUND_TRIPS_IN_A_WINDOW = 4


def run_config(
    design: Design, lengths: Sequence[int], polynomial: int, machines: int = 1
) -> RunConfig:
    problem, settings = design.problem, design.settings
    scheme, changes = scheme_named(settings.scheme), bool(problem.topology.events)
    crowd = -(-len(problem.topology.nodes) // machines)
    window = _window(problem, settings.layout, crowd)
    delivery = _delivery(design, max(lengths))
    pushback = None
    if scheme.criterion:
        pushback = replace(
            pushback_config(problem, scheme.criterion, scheme.complains),
            surveys_paths=changes or _has_budgets(problem),
            renegotiates=changes,
        )
    return RunConfig(
        run_id=int.from_bytes(os.urandom(4)) | 1 << 31,  # always five bytes on the wire
        seed=settings.seed,
        crowd=crowd,
        delivery=delivery,
        layout=scheme.layout(settings.field, settings.symbols, settings.symbol_size),
        polynomial=polynomial,
        kernel=settings.kernel,
        window=window,
        block=1 if delivery.is_timed else _block(problem, window, crowd),
        max_datagram=settings.max_datagram,
        pushback=pushback,
        key=os.urandom(32) if settings.authenticated else None,
        patience=BRISK if changes else PATIENT,
    )


def node_configs(design: Design, run: RunConfig, addresses: Sequence[Address]) -> list[NodeConfig]:
    topology = design.problem.topology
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
            run=run,
            index=index,
            role=_role(design.problem, node),
            links=tuple(ends[node]),
            duties=design.duties.get(node, ()),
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


def _has_budgets(problem: Problem) -> bool:
    return any(each.delay_budget is not None for each in problem.topology.constraints.values())


def _delivery(design: Design, length: int) -> Delivery:
    problem, settings = design.problem, design.settings
    generations = -(-length // (settings.symbols * settings.symbol_size))
    if not settings.duration:
        return Delivery(generations)
    if not settings.deadline:
        # A stream's last generation leaves at the end of its time, so after every event.
        return Stream(generations, settings.duration, settings.duration / (generations or 1))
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
        pleads=scheme_named(settings.scheme).layout is Layout and not _has_budgets(problem),
    )


def _block(problem: Problem, window: int, crowd: int) -> int:
    """Each hop of a deep network would split its batches further, and each batch is a wake-up."""
    is_ideal = all(impairments_of(link).is_ideal for link in problem.topology.links)
    return max(1, window // 4) if is_ideal and crowd >= _CROWDED else 1


def _window(problem: Problem, layout: Layout, crowd: int) -> int:
    """Enough generations to fill the longest path, as far as memory allows."""
    topology = problem.topology
    wanted: float = _USUAL_WINDOW
    if round_trip := longest_path(topology, lambda link: link.round_trip):
        rate = max(link.conditions.rate or math.inf for link in problem.links.values())
        generations_a_second = rate / (8 * layout.symbols * layout.symbol_size)
        wanted += _ROUND_TRIPS_IN_A_WINDOW * round_trip * generations_a_second
    # A node keeps the packets of each generation, and may keep them decoded too.
    held = 2 * topology.layers * layout.symbols * layout.body_size(topology.layers)
    affordable = min(_NODE_MEMORY, _MACHINE_MEMORY // crowd) // held
    return max(2, int(min(wanted, affordable, _LARGEST_WINDOW)))
