"""What the links' rates allow each receiver, where the layers have rates."""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ...topologies import Topology
from ...topologies.cuts import FlowNetwork
from ...topologies.model.layers import MAX_UNITS
from ...topologies.model.rates import USABLE, layers_within, unit_rate, whole_rate

_MOSTLY_PADDING = 0.5
_UNLIMITED = 1 << 80  # bits a second; more than all the rates that a network can have


class Bandwidth(NamedTuple):
    max_flow: float  # bits a second
    layers: int  # that fit in the usable part of it

    @property
    def mbit_s(self) -> float | None:
        return None if self.max_flow == math.inf else self.max_flow / 1e6


def bandwidths(topology: Topology) -> dict[str, Bandwidth]:
    """By receiver. Empty unless the layers have rates."""
    if not topology.layer_rates:
        return {}
    arcs = ((link.tail, link.head, whole_rate(link)) for link in topology.arcs)
    flows = max_flows(arcs, topology.source, topology.receivers)
    return {
        n: Bandwidth(flow, layers_within(flow, topology.layer_rates)) for n, flow in flows.items()
    }


def max_flows(
    arcs: Iterable[tuple[str, str, float]], source: str, receivers: Iterable[str]
) -> dict[str, float]:
    """Each arc has its bits a second, which may be infinite, as a flow then may."""
    network = FlowNetwork((tail, head, round(min(rate, _UNLIMITED))) for tail, head, rate in arcs)
    flows = {name: network.max_flow(source, name, _UNLIMITED) for name in receivers}
    return {name: math.inf if flow == _UNLIMITED else flow for name, flow in flows.items()}


def in_mbit(rate: float) -> str:
    return f"{float(f'{rate / 1e6:.3g}'):,g} Mbit/s"


def why_no_base(bandwidth: Bandwidth, topology: Topology) -> str:
    if bandwidth.layers:
        return why_rounded_down(topology)
    return (
        f"it takes {in_mbit(topology.layer_rates[0])}, which is over {USABLE:.0%} of the "
        f"max-flow of {in_mbit(bandwidth.max_flow)}"
    )


def why_rounded_down(topology: Topology) -> str:
    unit = in_mbit(unit_rate(topology.layer_rates, topology.layer_units))
    return (
        f"links and layers are shared out in whole units of {unit}, "
        "and the rounding leaves it short"
    )


def notes_on_rates(topology: Topology) -> Iterator[str]:
    if topology.layer_rates:
        unit = unit_rate(topology.layer_rates, topology.layer_units)
        for layer, rate in enumerate(topology.layer_rates, 1):
            if rate < _MOSTLY_PADDING * unit:
                yield (
                    f"layer {layer} is padded from {in_mbit(rate)} to {in_mbit(unit)}, as all the "
                    f"layers share at most {MAX_UNITS} equal units; closer rates need less"
                )
    rates = {each for link in topology.links if (each := link.conditions.mean_rate)}
    if len(rates) > 1 and not topology.layer_rates:
        yield (
            f"the links' rates range from {in_mbit(min(rates))} to {in_mbit(max(rates))}, but "
            "layers are planned by capacity alone; --layer-rates plans them by these rates"
        )
