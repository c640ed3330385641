"""The pushback algorithm in memory: the nodes' own rules, applied in topological order."""

from random import Random

from ...nodes.pushback import rules
from ...nodes.pushback.rules import Code, Criterion, Holding
from ...nodes.pushback.subspace import INFINITE
from .problem import Carried, Problem, Solution


def solve(problem: Problem, criterion: Criterion) -> Solution:
    topology, links = problem.topology, problem.links
    order, receivers = topology.order(), set(topology.receivers)

    requests = {topology.source: 0}
    for node in reversed(order):
        if node != topology.source:
            asked = (requests[links[number].head] for number in problem.links_out[node])
            min_cut = problem.min_cuts[node]
            requests[node] = rules.request(criterion, min_cut, node in receivers, asked)

    random = Random(problem.seed)
    codes: dict[int, Code] = {}
    holdings: dict[str, Holding] = {}
    for node in order:
        holdings[node] = holding = (
            Holding.of_source(INFINITE, topology.layers)
            if node == topology.source
            else Holding(INFINITE, topology.layers, [codes[n] for n in problem.links_in[node]])
        )
        for number in problem.links_out[node]:
            link = links[number]
            codes[number] = holding.assign(requests[link.head], link.capacity, random)

    used = {number: code for number, code in codes.items() if code.vectors}
    return Solution(
        layers={name: holdings[name].space.decodable for name in topology.receivers},
        carried={n: (Carried(1, code.height, len(code.vectors)),) for n, code in used.items()},
        requests={node: requests[node] for node in topology.nodes if node != topology.source},
        secondary_sources=frozenset(
            links[n].tail
            for n, code in used.items()
            if holdings[links[n].tail].must_decode(code.height)
        ),
    )
