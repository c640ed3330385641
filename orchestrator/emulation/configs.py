"""What each node is told. For pushback that is its own links and min-cut, and nothing else."""

import math
import secrets
from collections.abc import Sequence
from typing import Any

from ...nodes.coding.layout import Layout
from ...nodes.config import Address, LinkEnd, NodeConfig, Session
from ...nodes.link.impairments import Impairments
from ...topologies import Link
from ..schemes.problem import Problem
from ..schemes.pushback import position_of, terms_of
from ..schemes.table import scheme_named
from .design import Design

_USUAL_WINDOW = 64
_LARGEST_WINDOW = 1024
_NODE_MEMORY = 40 << 20
_NETWORK_MEMORY = 2 << 30
# A generation stays open for its own round trip, and one for each round of repair.
_ROUND_TRIPS_IN_A_WINDOW = 4


def impairments_of(link: Link) -> Impairments:
    given: dict[str, Any] = link.conditions.given()
    if "rate" in given:
        given["rate"] *= link.capacity
    return Impairments(**given)


def session_for(design: Design, lengths: Sequence[int], polynomial: int) -> Session:
    problem, settings = design.problem, design.settings
    layout, scheme = settings.layout, scheme_named(settings.scheme)
    return Session(
        run_id=secrets.randbits(31) | 1 << 31,  # always five bytes on the wire
        seed=settings.seed,
        nodes=len(problem.topology.nodes),
        generations=-(-max(lengths) // (layout.symbols * layout.symbol_size)),
        layout=layout,
        polynomial=polynomial,
        kernel=settings.kernel,
        window=_window(problem, layout),
        max_datagram=settings.max_datagram,
        is_coded=scheme.is_coded,
        terms=terms_of(problem, scheme.criterion, scheme.complains) if scheme.criterion else None,
    )


def node_configs(
    design: Design, session: Session, addresses: Sequence[Address]
) -> list[NodeConfig]:
    problem = design.problem
    topology = problem.topology
    address = dict(zip(topology.nodes, addresses, strict=True))

    def link_end(number: int, outgoing: bool) -> LinkEnd:
        link = problem.links[number]
        peer = address[link.head if outgoing else link.tail]
        return LinkEnd(number, outgoing, peer, impairments_of(link))

    return [
        NodeConfig(
            session=session,
            index=index,
            position=position_of(problem, node),
            duties=design.duties.get(node, ()),
            links=(
                *(link_end(number, False) for number in problem.links_in[node]),
                *(link_end(number, True) for number in problem.links_out[node]),
            ),
        )
        for index, node in enumerate(topology.nodes)
    ]


def longest_round_trip(problem: Problem) -> float:
    """From the source to the farthest node and back, in seconds."""
    reach = dict.fromkeys(problem.topology.nodes, 0.0)
    for node in problem.topology.order():
        for number in problem.links_out[node]:
            link = problem.links[number]
            reach[link.head] = max(reach[link.head], reach[node] + impairments_of(link).round_trip)
    return max(reach.values())


def _window(problem: Problem, layout: Layout) -> int:
    """Enough generations to fill the longest path, as far as memory allows."""
    topology = problem.topology
    wanted: float = _USUAL_WINDOW
    if round_trip := longest_round_trip(problem):
        rate = max(link.conditions.rate or math.inf for link in problem.links.values())
        generations_a_second = rate / (8 * layout.symbols * layout.symbol_size)
        wanted += _ROUND_TRIPS_IN_A_WINDOW * round_trip * generations_a_second
    # A node keeps the packets of each generation, and may keep them decoded too.
    held = 2 * topology.layers * layout.symbols * layout.body_size(topology.layers)
    affordable = min(_NODE_MEMORY, _NETWORK_MEMORY // len(topology.nodes)) // held
    return max(2, int(min(wanted, affordable, _LARGEST_WINDOW)))
