"""Steiner tree routing: each layer takes a tree with the fewest links, found exactly.

A tree has one link for each node but the source. In an acyclic network, a set of nodes holds a
tree from the source if each has a parent in the set. So the integer program chooses nodes.
"""

from .highs import Program
from .layered import Loads, layer_by_layer, links_towards
from .problem import Assignment, Problem


def solve(problem: Problem) -> Assignment:
    return layer_by_layer(problem, smallest_tree)


def smallest_tree(problem: Problem, left: Loads, receivers: list[str]) -> Loads:
    useful = {number: problem.links[number] for number in links_towards(problem, left, receivers)}
    parents: dict[str, dict[str, None]] = {}
    for link in useful.values():
        parents.setdefault(link.head, {})[link.tail] = None
    members = {problem.topology.source, *receivers}
    needy = {node: tails for node, tails in parents.items() if members.isdisjoint(tails)}
    if members.intersection(needy):
        program = Program()
        chosen = {n: program.variable(1, cost=1, whole=True) for n in parents if n not in members}
        for node, tails in needy.items():
            support = [(chosen[tail], 1.0) for tail in tails]
            if node in members:
                program.require(support, least=1)
            else:
                program.require([*support, (chosen[node], -1)], least=0)
        values = program.optimum()
        members |= {node for node, variable in chosen.items() if values[variable] > 0.5}
    way_in: dict[str, int] = {}
    for number in sorted(useful, key=problem.tie_break.__getitem__):
        if {useful[number].tail, useful[number].head} <= members:
            way_in.setdefault(useful[number].head, number)
    return dict.fromkeys(way_in.values(), 1)
