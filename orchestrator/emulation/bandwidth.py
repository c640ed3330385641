"""The bandwidth that each receiver had over a stream: its max-flow at the links' rates then."""

import math
from bisect import bisect_right
from collections.abc import Iterable

from ...topologies import Link, Topology
from ...topologies.model.links import both_ways
from ...topologies.model.phases import phases
from ..planning.bandwidth import max_flows
from ..planning.timescales import impairments_of

_SHORTEST_STEP = 0.25  # seconds, over which a trace is averaged
_MOST_STEPS = 240
_MOST_WORK = 1_000_000  # links times receivers times steps

Steps = tuple[tuple[float, float | None], ...]


def bandwidth_over(topology: Topology, receivers: Iterable[str], end: float) -> dict[str, Steps]:
    """Give the seconds at which each step starts, and its Mbit/s, or None if no rate limits it."""
    names, history = list(receivers), phases(topology)
    times = {phase.at for phase in history if phase.at < end}
    if topology.traces:
        affordable = _MOST_WORK // (len(topology.links) * len(names))
        count = max(1, min(int(end / _SHORTEST_STEP), _MOST_STEPS, affordable))
        times.update(end * step / count for step in range(count))
    starts, found = sorted(times), {name: [] for name in names}  # type: ignore[var-annotated]
    for start, stop in zip(starts, [*starts[1:], end], strict=False):
        phase = history[bisect_right(history, start, key=lambda each: each.at) - 1]
        arcs = both_ways(phase.links, topology.two_way if topology.duplex else ())
        working = (k for k in arcs if phase.killed.isdisjoint((k.tail, k.head)))
        rates = ((k.tail, k.head, _rate_between(k, start, stop)) for k in working)
        for name, flow in max_flows(rates, topology.source, names).items():
            mbit_s = None if flow == math.inf else float(f"{flow / 1e6:.4g}")
            if not found[name] or found[name][-1][1] != mbit_s:
                found[name].append((round(start, 6), mbit_s))
    return {name: tuple(steps) for name, steps in found.items()}


def _rate_between(link: Link, start: float, stop: float) -> float:
    if not link.capacity or link.conditions.is_dead:
        return 0.0
    way = impairments_of(link)
    if way.trace is None:
        return way.rate or math.inf
    return 8 * way.trace.size * (way.trace.before(stop) - way.trace.before(start)) / (stop - start)
