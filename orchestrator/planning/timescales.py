"""How long things take in a network, for the settings that depend on that."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from ...nodes.netem.conditions import Impairments
from ...nodes.netem.opportunities import Opportunities
from ...topologies import Conditions, Link, Topology
from ...topologies.model.phases import link_versions
from ...topologies.model.trace import OPPORTUNITY_BYTES
from ..errors import InputError
from ..options.declared import DEFAULT_RATES_DURATION

LARGEST_WINDOW = 1024  # generations that a node may hold at once
_FINEST_GRAIN, _STREAM_GRAIN, _COARSEST_GRAIN = 0.00025, 0.001, 0.02
_WITHOUT_A_RATE = 1e8  # about what a machine gives each link of a large network
_FEW_LINKS, _GRAIN_FOR_A_LINK = 10, 0.0004
_UNSEEN_SHARE, _MOST_SHARE = 0.002, 0.03  # of a file's transfer, over all hops
_NOTICING_SECONDS = 1.0
_NOTICING_DELAYS = 8
_NEGOTIATION_SECONDS = 0.5
_NEGOTIATION_SECONDS_A_NODE = 0.01
_NEGOTIATION_ROUND_TRIPS = 4
_MESSAGE_BYTES_A_UNIT = 30  # in a usual message that holds vectors


def impairments_of(link: Link) -> Impairments:
    there = _one_way(link.conditions, link.capacity or 1)
    if link.conditions.back is None:
        return there
    return replace(there, back=_one_way(link.conditions.way_back, link.capacity or 1))


def _one_way(conditions: Conditions, units: int) -> Impairments:
    given: dict[str, Any] = conditions.given()
    if rate := conditions.mean_rate:
        given["rate"] = rate * units
    if trace := conditions.trace:
        given["trace"] = Opportunities(trace.milliseconds, OPPORTUNITY_BYTES * units)
    return Impairments(**given)


def every_state(topology: Topology) -> list[Impairments]:
    """Of every link, at the start and after each change."""
    return [impairments_of(link) for link in link_versions(topology)]


def longest_path(topology: Topology, seconds: Callable[[Impairments], float]) -> float:
    """Of the links as they start."""
    if topology.duplex:  # its routes are not known yet, and a later one goes the long way round
        place = {node: number for number, node in enumerate(topology.order())}
        outwards = (k for k in topology.arcs if place[k.tail] < place[k.head])
        return 2 * longest_path(
            replace(topology, links=tuple(outwards), duplex=False, events=(), constraints={}),
            seconds,
        )
    links_out: dict[str, list[Link]] = {node: [] for node in topology.order()}
    for link in topology.links:
        links_out[link.tail].append(link)
    reach = dict.fromkeys(links_out, 0.0)
    for node, links in links_out.items():
        for link in links:
            reach[link.head] = max(reach[link.head], reach[node] + seconds(impairments_of(link)))
    return max(reach.values())


def grain(topology: Topology, length: int) -> float:
    """How long a datagram may wait for those behind it on a link, to be handed over with them.

    Each handing over wakes two processes, so it is coarser where there are more links. `length` is
    the bytes in a layer of a file, or 0 for a stream, whose latency counts.
    """
    fastest = max(link.conditions.mean_rate or 0.0 for link in topology.links)
    hops = longest_path(topology, lambda link: 1)
    for_each_hop = 8 * length / (fastest or _WITHOUT_A_RATE) / hops
    wanted = _GRAIN_FOR_A_LINK * max(0, len(topology.links) - _FEW_LINKS)
    least = max(_FINEST_GRAIN, _UNSEEN_SHARE * for_each_hop)
    most = max(_STREAM_GRAIN, _MOST_SHARE * for_each_hop)
    return min(max(wanted, least), most, _COARSEST_GRAIN)


def lead(topology: Topology) -> float:
    """When a stream starts: late enough for the nodes to have agreed."""
    round_trip = longest_path(topology, lambda link: link.round_trip)
    nodes = _NEGOTIATION_SECONDS_A_NODE * len(topology.nodes)
    agreed = _NEGOTIATION_SECONDS + nodes + _NEGOTIATION_ROUND_TRIPS * round_trip
    if topology.layer_rates:  # its links may be slow, and its codes have many units
        size = _MESSAGE_BYTES_A_UNIT * sum(topology.layer_units)
        agreed += _NEGOTIATION_ROUND_TRIPS * longest_path(topology, lambda k: k.seconds_for(size))
        agreed += 2 * round_trip  # for the hand-over
    return round(agreed + _silent_start(topology), 2)


def _silent_start(topology: Topology) -> float:
    """Until every trace has had its first opportunity."""
    traces = (Opportunities(each.milliseconds, OPPORTUNITY_BYTES) for each in topology.traces)
    return max((trace.time_of(0) for trace in traces), default=0.0)


def stream_duration(topology: Topology, asked: float | None) -> float | None:
    """A changing network is sent a stream that outlasts its events."""
    if asked is None:
        usual = DEFAULT_RATES_DURATION if topology.layer_rates else None
        if not topology.events:
            return usual
        return max(usual or 0.0, _noticed_by(topology) + _NOTICING_SECONDS)
    check_events_fit(topology, asked, "--duration")
    return asked


def check_events_fit(topology: Topology, end: float, option: str) -> None:
    if topology.events and end < _noticed_by(topology):
        raise InputError(
            f"{option}: the last event is at {topology.events[-1].at:g} s, and the nodes need time "
            f"to notice it, so the stream must last until {_noticed_by(topology):g} s, not {end:g}"
        )


def _noticed_by(topology: Topology) -> float:
    longest = max(max(link.delay, link.way_back.delay) for link in every_state(topology))
    return topology.events[-1].at + _NOTICING_SECONDS + _NOTICING_DELAYS * longest
