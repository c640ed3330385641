"""The note that says when `--duplex` would give more."""

from collections.abc import Iterator
from dataclasses import replace

from ...errors import InputError
from ..schemes.problem import Problem, Scheme, layers_possible
from ..schemes.table import SCHEMES
from ..solve import at_the_start, solve

_MOST_LINKS = 2000  # beyond which the min-cuts must do, as a note should not keep a plan waiting
_DEFAULT = SCHEMES["min-cut"]


def gain_from_duplex(scheme: Scheme, problem: Problem, achieved: int) -> Iterator[str]:
    topology = problem.topology
    cuts = topology.min_cuts_before_orientation
    if topology.duplex or not topology.two_way or not cuts:
        return
    total = sum(layers_possible(topology, name, cuts.get(name, 0)) for name in topology.receivers)
    is_sure = len(topology.links) <= _MOST_LINKS
    if total > achieved and is_sure:
        both_ways = replace(problem, topology=replace(topology, duplex=True))
        try:
            total = solve(_DEFAULT, at_the_start(both_ways)).total
        except InputError:  # no link is fast enough
            return
    if total > achieved and is_sure and scheme is not _DEFAULT:  # the gain may be the scheme's
        achieved = solve(_DEFAULT, problem).total
    if total > achieved:
        yield (
            "each two-way link is used in one direction; with --duplex the receivers "
            f"{'can' if is_sure else 'may'} get {total:,} layers in all under the default scheme"
        )
