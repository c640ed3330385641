"""A scheme's answer on the network that the nodes run, and the same in the user's own nodes.

The two differ only under `--duplex`. There a scheme that serves layer by layer finds its own routes
over both directions. For any other, a tree is found for each unit, and the scheme runs on what they
unfold into. Trees can fall short of the min-cuts, chiefly where some links are one-way. The scheme
is then also tried with one direction for each link, where it can code, and the better is kept.
"""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial

from ...topologies import Topology, TopologyError
from ...topologies.loading import reshaped
from ...topologies.model.links import reachable, turned
from ...topologies.model.phases import phases
from ..errors import InputError
from .duplex.routing import idle_route, routes_for, units_possible
from .duplex.unfolding import Unfolding, unfold
from .schemes.layer_by_layer import carried_on
from .schemes.problem import Assignment, Problem, Route, Scheme, summed_by_link

_UNPROVED = "not proved optimal: under --duplex only the routes that were found are searched"


@dataclass(frozen=True)
class Solved:
    problem: Problem  # as the user gave it
    unfolding: Unfolding
    inner: Problem  # on the unfolding
    assignment: Assignment  # of that

    @cached_property
    def folded(self) -> Assignment:
        """The assignment by the user's nodes and arcs. A relay has its copies' highest request."""
        found, home = self.assignment, self.unfolding.home
        if self.inner is self.problem:
            return found
        on_arcs = []
        for lane, parts in found.carried.items():
            if (arc := self.unfolding.arcs[lane]) is not None:
                on_arcs += [(arc, part) for part in parts]
        requests: Counter[str] = Counter()
        for copy, q in (found.requests or {}).items():
            if copy == home(copy) or home(copy) not in self.problem.topology.receivers:
                requests[home(copy)] = max(requests[home(copy)], q)
        return replace(
            self._with_bound(),
            carried=summed_by_link(on_arcs),
            routes=(),
            requests=found.requests and dict(requests),
            decodable=None,
            secondary_sources=frozenset(map(home, found.secondary_sources)),
        )

    @property
    def total(self) -> int:
        return sum(self.assignment.layers.values())

    def by_phase(self, scheme: Scheme) -> Iterator["Solved | None"]:
        """A fresh answer for what events make of the network, or None where nobody is reached."""
        whole = [phase.topology for phase in phases(self.problem.topology)]
        if self.problem.topology.duplex and scheme.criterion is None:
            for each in whole:
                yield solve(scheme, replace(self.problem, topology=each)) if each else None
            return
        for topology, phase in zip(whole, phases(self.inner.topology), strict=True):
            if topology and phase.topology:
                inner = replace(self.inner, topology=phase.topology)
                problem = replace(self.problem, topology=topology) if topology.duplex else inner
                yield Solved(problem, self.unfolding, inner, scheme.solve(inner))
            else:
                yield None

    def _with_bound(self) -> Assignment:
        """Other routes might have given more, so only the two-way min-cuts bound the total."""
        found, within = self.assignment, self.problem.layering.within
        if found.bound is None or self.unfolding.topology.links == self.problem.topology.arcs:
            return found
        possible = units_possible(self.problem)
        bound = sum(
            within(n) for name, n in possible.items() if name not in self.inner.timing.unserved
        )
        notes = (_UNPROVED,) if self.total < bound else ()
        return replace(found, bound=bound, is_optimal=self.total >= bound, notes=notes)


def solve(scheme: Scheme, problem: Problem) -> Solved:
    topology = problem.topology
    if not topology.duplex:
        return Solved(problem, Unfolding.plain(topology), problem, scheme.solve(problem))
    if (within_reach := _within_reach(problem)) is not problem:
        return replace(solve(scheme, within_reach), problem=problem)
    if topology.events and scheme.criterion is None:  # it cannot follow them, so it starts afresh
        return replace(solve(scheme, at_the_start(problem)), problem=problem)
    one_way = None if topology.two_way else _one_way(topology)
    if one_way and one_way.topology.links == topology.links:
        return _on(one_way, scheme, problem)
    has_budgets = any(each.delay_budget is not None for each in topology.constraints.values())
    if scheme.is_layered and not has_budgets:
        return _by_its_own_routes(scheme, problem)
    later = [phase.topology for phase in phases(topology)] if topology.events else [topology]
    problems = [replace(problem, topology=each) if each else None for each in later]
    routes = [routes_for(each) if each else () for each in problems]
    is_short = any(
        sum(len(route.receivers) for route in found) < sum(units_possible(each).values())
        for each, found in zip(problems, routes, strict=True)
        if each
    )
    routes[0] = _reaching_all(problem, routes[0])
    best = _on(unfold(topology, routes), scheme, problem)
    # Trees that reach everyone may still come too late.
    if (is_short or has_budgets) and (one_way := one_way or _one_way(topology)):
        best = max(best, _on(one_way, scheme, problem), key=partial(_merit, scheme))
    return best


def _within_reach(problem: Problem) -> Problem:
    """Leave out the receivers whose links are too slow for any part of layers that have rates."""
    topology = problem.topology
    reached = reachable(topology.source, topology.arcs)
    if not (beyond := [name for name in topology.receivers if name not in reached]):
        return problem
    if topology.events or len(beyond) == len(topology.receivers):
        raise InputError(
            f"--duplex: every path to {beyond[0]} has a link that is too slow for any part of the "
            "layers; leave that receiver out, or lower --layer-rates"
        )
    receivers = tuple(name for name in topology.receivers if name in reached)
    constraints = {n: each for n, each in topology.constraints.items() if n not in beyond}
    return replace(
        problem, topology=replace(topology, receivers=receivers, constraints=constraints)
    )


def at_the_start(problem: Problem) -> Problem:
    """Return the problem as it stands at the start, with no events to come."""
    topology = problem.topology
    first = phases(topology)[0].topology if topology.events else None
    return replace(problem, topology=first) if first else problem


def _inner(problem: Problem, unfolding: Unfolding) -> Problem:
    return replace(
        problem, topology=unfolding.topology, inside=unfolding.inside, home=unfolding.home
    )


def _on(unfolding: Unfolding, scheme: Scheme, problem: Problem) -> Solved:
    inner = _inner(problem, unfolding)
    return Solved(problem, unfolding, inner, scheme.solve(inner))


def _merit(scheme: Scheme, solved: Solved) -> tuple[int, int]:
    """Judge by all phases, since one direction for each link may leave no way round a failure."""
    answers = solved.by_phase(scheme) if solved.problem.topology.events else [solved]
    layers = [n for each in answers if each for n in each.assignment.layers.values()]
    return sum(map(bool, layers)), sum(layers)


def _by_its_own_routes(scheme: Scheme, problem: Problem) -> Solved:
    found = scheme.solve(problem)
    unfolding = unfold(problem.topology, [_reaching_all(problem, found.routes)])
    routes = unfolding.routes[: len(found.routes)]
    by_lanes = replace(found, routes=routes, carried=carried_on(routes, problem.layering))
    return Solved(problem, unfolding, _inner(problem, unfolding), by_lanes)


def _reaching_all(problem: Problem, routes: tuple[Route, ...]) -> tuple[Route, ...]:
    served = set(routes[0].receivers if routes else ())
    others = [name for name in problem.topology.receivers if name not in served]
    return (*routes, idle_route(problem, others)) if others else routes


def _one_way(topology: Topology) -> Unfolding | None:
    """The network as it is without `--duplex`, if it can be used so."""
    with suppress(TopologyError):
        oriented = reshaped(topology, {"duplex": False})
        back = {link: arc for arc, link in enumerate(sorted(topology.two_way), len(topology.links))}
        arcs, written = [], iter(enumerate(topology.links))
        for lane in oriented.links:  # in the same order, but some may be missing
            number, link = next(
                (n, k) for n, k in written if k == lane or (n in back and turned(k) == lane)
            )
            arcs.append(number if link == lane else back[number])
        return Unfolding(oriented, arcs)
    return None
