"""What each node is told. For pushback that is its own links and wishes, and nothing else."""

import math
import os
from collections.abc import Sequence
from itertools import pairwise

from ...nodes.coding.layout import Layout
from ...nodes.config import Address, LinkChange, LinkEnd, NodeConfig, Session
from ...nodes.pushback.budgets import microseconds
from ...nodes.pushback.survey import Role
from ...topologies import Constraints
from ...topologies.model.phases import phases
from ..schemes.problem import Problem, layers_wanted
from ..schemes.pushback import terms_of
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


def session_for(
    design: Design, lengths: Sequence[int], polynomial: int, machines: int = 1
) -> Session:
    problem, settings = design.problem, design.settings
    layout, scheme = settings.layout, scheme_named(settings.scheme)
    crowd = -(-len(problem.topology.nodes) // machines)
    generations = -(-max(lengths) // (layout.symbols * layout.symbol_size))
    # A stream's last generation leaves at the end of its time, so after every event.
    first_release = (settings.duration or 0.0) / (generations or 1)
    window = _window(problem, layout, crowd)
    return Session(
        run_id=int.from_bytes(os.urandom(4)) | 1 << 31,  # always five bytes on the wire
        seed=settings.seed,
        crowd=crowd,
        generations=generations,
        layout=layout,
        polynomial=polynomial,
        kernel=settings.kernel,
        window=window,
        block=_block(design, window, crowd),
        max_datagram=settings.max_datagram,
        is_coded=scheme.is_coded,
        terms=terms_of(problem, scheme.criterion, scheme.complains) if scheme.criterion else None,
        key=os.urandom(32) if settings.authenticated else None,
        has_budgets=any(c.delay_budget is not None for c in problem.topology.constraints.values()),
        is_dynamic=bool(problem.topology.events),
        duration=settings.duration or 0.0,
        lead=lead(problem.topology) if settings.deadline else first_release,
        deadline=settings.deadline or 0.0,
        rescue_after=_rescue_after(design),
    )


def node_configs(
    design: Design, session: Session, addresses: Sequence[Address]
) -> list[NodeConfig]:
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
            session=session,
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


def _block(design: Design, window: int, crowd: int) -> int:
    """Each hop of a deep network would split its batches further, and each batch is a wake-up."""
    if crowd < _CROWDED or design.settings.duration:
        return 1
    is_ideal = all(impairments_of(link).is_ideal for link in design.problem.topology.links)
    return max(1, window // 4) if is_ideal else 1


def _rescue_after(design: Design) -> float:
    """Halfway between when a frame should have crossed the network and its deadline."""
    settings = design.settings
    if not settings.deadline:
        return 0.0
    frame = settings.symbols * settings.layout.body_size(1)
    crossing = longest_path(
        design.problem.topology, lambda link: link.round_trip / 2 + link.seconds_for(frame)
    )
    return (min(crossing, settings.deadline) + settings.deadline) / 2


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
