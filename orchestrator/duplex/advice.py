"""The note that says when `--duplex` would give more."""

from collections.abc import Iterator
from dataclasses import replace

from ..schemes.problem import Problem, layers_possible
from .routing import routes_for

_MOST_LINKS = 2000  # beyond which the min-cuts must do, as a note should not keep a plan waiting


def gain_from_duplex(problem: Problem, achieved: int) -> Iterator[str]:
    topology = problem.topology
    cuts = topology.min_cuts_before_orientation
    if topology.duplex or not topology.two_way or not cuts:
        return
    total = sum(layers_possible(topology, name, cuts.get(name, 0)) for name in topology.receivers)
    is_sure = len(topology.links) <= _MOST_LINKS and not problem.timing.late_links
    if total > achieved and is_sure:
        routes = routes_for(replace(problem, topology=replace(topology, duplex=True)))
        total = sum(len(r.receivers) for r in routes if r.first_unit in problem.layering.edges)
    if total > achieved:
        yield (
            "each two-way link is used in one direction; with --duplex the receivers "
            f"{'can' if is_sure else 'may'} get {total:,} layers in all under the default scheme"
        )
