"""A network whose layers have rates, as the same network with whole units of capacity.

Schemes plan on that one. Each of its links keeps its whole rate, spread over its new units, and a
trace stands as its mean. So it has the right timescales, but a run emulates the original.
"""

from collections.abc import Iterator
from dataclasses import replace

from .events import Event, Situation
from .links import Link
from .rates import units_in
from .topology import Topology


def in_units(topology: Topology) -> Topology:
    if not topology.layer_rates:
        return topology
    links = tuple(_link(link, topology) for link in topology.links)
    return replace(topology, links=links, events=tuple(_events(topology)))


def _link(link: Link, topology: Topology) -> Link:
    units = units_in(link, topology.layer_rates, topology.layer_units)
    scale = (link.capacity or 1) / (units or 1)
    there, back = (
        replace(way, rate=way.mean_rate and way.mean_rate * scale, trace=None, back=None)
        for way in (link.conditions, link.conditions.way_back)
    )
    return replace(link, capacity=units, conditions=there.with_way_back(back))


def _events(topology: Topology) -> Iterator[Event]:
    situation = Situation(topology.links, topology.receivers)
    for event in topology.events:
        situation.apply(event)
        if event.link is None or (event.rate is None and event.capacity is None):
            yield event
        elif not topology.duplex:
            link = _link(situation.links[event.link], topology)
            yield replace(event, capacity=link.capacity, rate=link.conditions.rate)
        else:  # its routes are found beforehand, and must not foresee a rate
            loss = situation.links[event.link].conditions.loss or 0.0
            yield replace(event, capacity=None, rate=None, loss=loss)
