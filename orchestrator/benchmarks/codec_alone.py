"""The coding of a run, with no network around it.

The run's plan gives each node's duty: the heights and counts of the packets that it takes in and
sends, and the layers that it decodes. One generation passes through the nodes in order, so each
works on real packets of the ranks that it gets in the run. A node repeats its turn on warm caches,
and its median time counts. A machine's pace drifts, so generations follow one another for half as
long as the run's transfer took, and their mean is given.

Time and bytes are charged as `nodes/transport/coder.py` charges them. Elimination is decoding at a
node that decodes, and recoding elsewhere. Packets made from decoded layers are encoded ones.
"""

from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from itertools import count
from operator import ge
from statistics import fmean, median
from time import monotonic, perf_counter_ns
from typing import Any, NamedTuple

import numpy as np

from ...nodes.coding import kernels
from ...nodes.coding.coefficients import coefficients_for
from ...nodes.coding.field import Field
from ...nodes.coding.interface import Rows
from ...nodes.coding.layout import Layout, polynomial
from ...nodes.coding.span import Originals, Span
from ...nodes.duty import Duty
from ...topologies import Topology
from ..planning.schemes import optimal
from ..planning.schemes.problem import Assignment, Carried, Problem
from .result import DECODE, ENCODE, RECODE, WrongResult

_TURNS = 31
_SHARE_OF_A_RUN = 0.5
_MOST_DRAWS = 20  # in GF(2^8), about one draw in ten leaves some node of 25 short of rank


class Cost(NamedTuple):
    """Of one generation, in all nodes, by operation."""

    link_packets: int
    sizes: Mapping[str, int]
    nanoseconds: Mapping[str, float]

    def mb_s(self, operation: str) -> float:
        return 1000 * self.sizes[operation] / self.nanoseconds[operation]

    @property
    def packets_cpu_s(self) -> float:
        return 1e9 * self.link_packets / sum(self.nanoseconds.values())


class _ShortOfRank(Exception):
    """Unlucky coefficients. A run would ask for more packets; we draw again."""


def measure(topology: Topology, result: Mapping[str, Any]) -> Cost:
    """`result` is the JSON of a run on this network."""
    settings = result["settings"]
    layout = Layout(settings["field"], settings["symbols"], settings["symbol_size"])
    plan = Assignment(
        layers={name: receiver["planned"] for name, receiver in result["receivers"].items()},
        carried={
            number: tuple(Carried(**part) for part in link["carries"])
            for number, link in enumerate(result["links"])
            if link["carries"]
        },
    )
    duties = optimal.duties(Problem(topology), plan, layout.symbols)
    in_order = [duty for node in topology.order() for duty in duties.get(node, ())]
    until = monotonic() + _SHARE_OF_A_RUN * result["seconds"]["transfer"]
    costs: list[Cost] = []
    for seed in count():
        with suppress(_ShortOfRank):
            costs.append(_Generation(layout, topology.layers, seed).pass_through(in_order))
        if costs and monotonic() >= until:
            break
        if not costs and seed == _MOST_DRAWS:
            raise WrongResult("the codec alone did not reach the ranks of the run's plan")
    means = {name: fmean(cost.nanoseconds[name] for cost in costs) for name in costs[0].nanoseconds}
    return costs[0]._replace(nanoseconds=means)


class _Generation:
    def __init__(self, layout: Layout, layers: int, seed: int) -> None:
        field = Field(layout.bits, polynomial(layout.bits))
        self._layout = layout
        self._kernel = kernels.select(field, None)
        self._coefficients = coefficients_for(field.bits, (seed,))
        shape = (layers * layout.symbols, layout.symbol_size)
        self._data = np.random.default_rng(seed).integers(0, 256, shape, np.uint8)
        self._source = Originals(self._kernel, layout, self._data)
        self._links: dict[int, Rows] = {}
        self._decoding: dict[int, Rows] = {}

    def pass_through(self, duties: list[Duty]) -> Cost:
        layout = self._layout
        sizes: Counter[str] = Counter()
        nanoseconds = dict.fromkeys((ENCODE, RECODE, DECODE), 0.0)
        for duty in duties:
            for flow in duty.outflows:
                shape = (flow.packets, layout.body_size(flow.height))
                self._links[flow.link] = np.empty(shape, np.uint8)
                is_recoded = duty.inflows and not flow.reencoded
                sizes[RECODE if is_recoded else ENCODE] += flow.packets * layout.symbol_size
            decoded = max([duty.deliver, *(f.height for f in duty.outflows if f.reencoded)])
            sizes[DECODE] += decoded * layout.symbols * layout.symbol_size
            spans = [Span(self._kernel, layout, pool.ceiling) for pool in duty.pools]
            turns = [self._turn(duty, spans) for _ in range(_TURNS)]
            for operation in nanoseconds:
                nanoseconds[operation] += median(turn[operation] for turn in turns)
        return Cost(sum(map(len, self._links.values())), sizes, nanoseconds)

    def _turn(self, duty: Duty, spans: list[Span]) -> Counter[str]:
        spent: Counter[str] = Counter()
        if duty.inflows:
            spent[DECODE if duty.decodes else RECODE] += self._absorb(duty, spans)
        for flow in duty.outflows:
            held = spans[flow.pool] if duty.inflows else self._source
            bodies = self._links[flow.link]
            if flow.reencoded:
                spent[DECODE] += self._decode(spans[0], flow.height, keep=True)
            start = perf_counter_ns()
            held.mix(bodies, flow.height, self._coefficients)
            taken = perf_counter_ns() - start
            spent[RECODE if duty.inflows and not flow.reencoded else ENCODE] += taken
        if duty.deliver:
            spent[DECODE] += self._decode(spans[0], duty.deliver, keep=duty.reencodes)
        return spent

    def _absorb(self, duty: Duty, spans: list[Span]) -> int:
        """Like a node, it takes in nothing once every pool has its goal."""
        for span in spans:
            span.reset()
        taken, pools = 0, list(zip(spans, duty.pools, strict=True))
        for flow in duty.inflows:
            takers = [span for span, pool in pools if flow.height <= pool.ceiling]
            bodies = self._links[flow.link]
            start = perf_counter_ns()
            for span in takers:
                span.absorb(bodies, flow.height)
            taken += perf_counter_ns() - start
            if all(all(map(ge, span.ranks, pool.goal)) for span, pool in pools):
                return taken
        raise _ShortOfRank

    def _decode(self, span: Span, height: int, keep: bool) -> int:
        if height not in self._decoding:
            self._decoding[height] = span.room_to_decode(height)
        memory = self._decoding[height]
        memory[:, 0] = ~self._data[: len(memory), 0]  # or an earlier result could pass for this one
        start = perf_counter_ns()
        symbols = span.decode(height) if keep else span.decode_copy(height, memory)
        taken = perf_counter_ns() - start
        if not np.array_equal(symbols, self._data[: len(symbols)]):
            raise WrongResult("the codec alone decoded wrong bytes")
        return taken
