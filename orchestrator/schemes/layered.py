"""What the paper's three rival schemes share: they serve one layer at a time, on what is left."""

from collections.abc import Callable, Iterable, Mapping

from ...topologies.cuts import FlowNetwork
from .problem import Assignment, Carried, Problem

Loads = Mapping[int, float]  # units of capacity, by link number

TOLERANCE = 1e-6
SCALE = 10**9  # max-flow counts in whole numbers


def layer_by_layer(
    problem: Problem, serve: Callable[[Problem, Loads, list[str]], Loads]
) -> Assignment:
    """`serve` takes the capacity left and the receivers that it admits, and carries one layer."""
    topology = problem.topology
    left: dict[int, float] = {number: link.capacity for number, link in problem.links.items()}
    layers = dict.fromkeys(topology.receivers, 0)
    carried: dict[int, tuple[Carried, ...]] = {}
    receivers = list(problem.wanted)
    for layer in range(1, topology.layers + 1):
        network = flow_network(problem, {n: round(room * SCALE) for n, room in left.items()})
        enough = SCALE * (1 - TOLERANCE / 100)
        receivers = [r for r in receivers if problem.wanted[r] >= layer]
        receivers = [r for r in receivers if network.max_flow(topology.source, r, SCALE) >= enough]
        if not receivers:
            break
        layers.update(dict.fromkeys(receivers, layer))
        for number, load in serve(problem, left, receivers).items():
            carried[number] = (*carried.get(number, ()), Carried(layer, layer, load))
            left[number] -= load
            if left[number] < TOLERANCE:
                del left[number]
    return Assignment(layers=layers, carried=carried)


def flow_network(problem: Problem, capacities: Mapping[int, int]) -> FlowNetwork[str]:
    links = problem.links
    return FlowNetwork((links[n].tail, links[n].head, room) for n, room in capacities.items())


def breadth_first(problem: Problem, usable: Iterable[int]) -> dict[str, int]:
    """For each node that the source reaches, the last link of a shortest path to it.

    A node's links are tried in the order of `usable`.
    """
    links_out: dict[str, list[int]] = {}
    for number in usable:
        links_out.setdefault(problem.links[number].tail, []).append(number)
    way_in: dict[str, int] = {}
    queue = [problem.topology.source]
    for node in queue:
        for number in links_out.get(node, ()):
            head = problem.links[number].head
            if head not in way_in:
                way_in[head] = number
                queue.append(head)
    return way_in


def links_towards(problem: Problem, usable: Iterable[int], targets: Iterable[str]) -> list[int]:
    """The usable links that lie on some path from the source to one of the targets."""
    usable = set(usable)
    reached = {problem.topology.source, *breadth_first(problem, usable)}
    queue, found = list(targets), []
    seen = set(queue)
    for node in queue:
        for number in problem.links_in[node]:
            tail = problem.links[number].tail
            if number in usable and tail in reached:
                found.append(number)
                if tail not in seen:
                    seen.add(tail)
                    queue.append(tail)
    return sorted(found)
