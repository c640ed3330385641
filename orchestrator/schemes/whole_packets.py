"""Turns the loads of a layer-by-layer scheme into each node's duties, in whole packets."""

import math
from collections import Counter
from collections.abc import Mapping

from ...nodes.duty import Duty, Inflow, Outflow, Pool
from .highs import Program
from .intra_layer import require_flow
from .layered import TOLERANCE, flow_network, links_towards
from .problem import Assignment, Duties, Problem

Packets = dict[int, dict[int, int]]  # a generation, by layer and then by link number

_SOLVER_SECONDS = 10.0


def duties(problem: Problem, assignment: Assignment, symbols: int) -> Duties | None:
    """None if generations of this size cannot keep both the capacities and the planned layers."""
    packets = _rounded_up(problem, assignment, symbols)
    if packets is None:
        packets = _fitted(problem, assignment, symbols)
    if packets is None:
        return None
    by_node: dict[str, list[Duty]] = {node: [] for node in problem.topology.nodes}
    for layer, counts in packets.items():
        for node, duty in _layer_duties(problem, assignment, layer, counts, symbols).items():
            by_node[node].append(duty)
    return {node: tuple(each) for node, each in by_node.items()}


def _rounded_up(problem: Problem, assignment: Assignment, symbols: int) -> Packets | None:
    packets: Packets = {}
    totals: Counter[int] = Counter()
    for number, parts in assignment.carried.items():
        for part in parts:
            count = math.ceil((part.load - TOLERANCE) * symbols)
            packets.setdefault(part.first, {})[number] = count
            totals[number] += count
    fits = all(total <= problem.links[n].capacity * symbols for n, total in totals.items())
    return packets if fits else None


def _fitted(problem: Problem, assignment: Assignment, symbols: int) -> Packets | None:
    """Where rounding up would overfill a link, fit all the layers at once, in whole numbers."""
    program = Program()
    counts: Packets = {}
    for layer in range(1, max(assignment.layers.values()) + 1):
        receivers = [name for name, layers in assignment.layers.items() if layers >= layer]
        useful = links_towards(problem, problem.links, receivers)
        counts[layer] = {n: program.variable(symbols, cost=1, whole=True) for n in useful}
        for receiver in receivers:
            require_flow(program, problem, counts[layer], receiver, symbols)
    for number, link in problem.links.items():
        shares = [(each[number], 1.0) for each in counts.values() if number in each]
        program.require(shares, most=link.capacity * symbols)
    answer = program.solve(_SOLVER_SECONDS)
    if answer is None:
        return None
    return {
        layer: {n: count for n, v in each.items() if (count := round(answer.values[v]))}
        for layer, each in counts.items()
    }


def _layer_duties(
    problem: Problem, assignment: Assignment, layer: int, counts: Mapping[int, int], symbols: int
) -> dict[str, Duty]:
    source, network = problem.topology.source, flow_network(problem, counts)
    # Random codes bring each node the rank of its max-flow.
    rank = {
        node: symbols if node == source else network.max_flow(source, node, symbols)
        for node in problem.topology.nodes
    }
    sent = {n: min(count, rank[problem.links[n].tail]) for n, count in counts.items()}
    return {
        node: Duty(
            inflows=tuple(Inflow(n, 1, sent[n]) for n in problem.links_in[node] if sent.get(n)),
            outflows=tuple(Outflow(n, 1, sent[n]) for n in problem.links_out[node] if sent.get(n)),
            pools=(Pool(1, (rank[node],)),),
            deliver=int(assignment.layers.get(node, 0) >= layer),
            first_layer=layer - 1,
        )
        for node in problem.topology.nodes
        if rank[node]
    }
