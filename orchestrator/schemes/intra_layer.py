"""Intra-layer coding: each layer takes the cheapest subgraph that network coding can serve.

With coding, the receivers' flows share a link instead of adding up, so the linear program gives
each link a load that covers the largest of them, and minimises the total load.
"""

from collections import defaultdict
from collections.abc import Mapping

from .highs import Program
from .layered import TOLERANCE, Loads, layer_by_layer, links_towards
from .problem import Assignment, Problem

_NUDGE = 1e-5  # breaks ties, and is too small to prefer a costlier subgraph


def solve(problem: Problem) -> Assignment:
    return layer_by_layer(problem, cheapest_subgraph)


def cheapest_subgraph(problem: Problem, left: Loads, receivers: list[str]) -> Loads:
    program = Program()
    useful = links_towards(problem, left, receivers)
    costs = {number: 1 + _NUDGE * problem.ranks[number] for number in useful}
    loads = {number: program.variable(min(left[number], 1), costs[number]) for number in useful}
    for receiver in receivers:
        require_flow(program, problem, loads, receiver, 1)
    values = program.optimum()
    return {n: round(values[v], 9) for n, v in loads.items() if values[v] > TOLERANCE}


def require_flow(
    program: Program, problem: Problem, loads: Mapping[int, int], receiver: str, amount: int
) -> None:
    """Require that the load variables leave room for this much flow to the receiver."""
    balance: defaultdict[str, list[tuple[int, float]]] = defaultdict(list)
    for number in links_towards(problem, loads, [receiver]):
        link, flow = problem.links[number], program.variable(amount)
        program.require([(flow, 1), (loads[number], -1)], most=0)
        balance[link.head].append((flow, 1))
        balance[link.tail].append((flow, -1))
    del balance[problem.topology.source]
    for node, terms in balance.items():
        gain = amount if node == receiver else 0
        program.require(terms, gain, gain)
