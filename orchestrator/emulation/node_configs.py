"""What each node's driver is given of a scenario.

A node itself is told its own links and wishes, and the settings that all share. Under pushback it
is never told the plan, which is therefore a check on what the nodes agree. The links' conditions
and the events are for its driver, which emulates them.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

from ...nodes.config import (
    INSIDE_HEAD,
    INSIDE_TAIL,
    Address,
    CopyConfig,
    LinkChanged,
    LinkEnd,
    Notice,
    Rerouted,
    Role,
    WishChanged,
)
from ...nodes.drivers.control import Configure
from ...nodes.negotiation.pushback.budgets import microseconds
from ...nodes.netem.conditions import Way
from ...topologies import Constraints, Link
from ...topologies.model.links import turned
from ...topologies.model.phases import failed, phases
from ..planning.duplex.unfolding import link_numbers
from ..planning.duplex.ways_back import shared_ways
from ..planning.schemes.problem import layers_wanted
from ..planning.timescales import impairments_of
from .scenario import Scenario


def node_configs(scenario: Scenario, addresses: Sequence[Address]) -> list[Configure]:
    """One for each of the user's nodes, with all its copies."""
    return _Wiring(scenario, dict(zip(scenario.topology.nodes, addresses, strict=True))).orders()


class _Wiring:
    def __init__(self, scenario: Scenario, address: Mapping[str, Address]) -> None:
        self._scenario, self._address = scenario, address
        topology, self._inner = scenario.topology, scenario.inner
        if scenario.config.adapts:  # the nodes work out their own capacities
            self._inner = topology
        inner = self._inner
        self._history = phases(inner) if inner.events else ()  # that the nodes follow
        self._happenings = phases(topology) if topology.events else ()
        self._times = [phase.at for phase in self._happenings] or [0.0]
        # The links, and the lanes of the network that the copies make up, in each phase.
        self._links = [phase.links for phase in self._happenings] or [topology.links]
        self._lanes = [phase.links for phase in self._history] or [inner.links]
        self._shared = shared_ways(topology)
        self._ends: dict[str, list[LinkEnd]] = {copy: [] for copy in inner.nodes}
        self._ways: dict[str, dict[int, Way]] = {node: {} for node in topology.nodes}
        numbers = link_numbers(topology)
        for lane, arc in enumerate(scenario.solved.unfolding.arcs):
            if arc is None:
                self._join_inside(lane)
            elif inner.links[lane].capacity or inner.events:
                self._join(lane, numbers[arc])

    def _join_inside(self, number: int) -> None:
        lane = self._scenario.inner.links[number]
        for copy, peer in ((lane.tail, INSIDE_HEAD), (lane.head, INSIDE_TAIL)):
            end = LinkEnd(
                number=number,
                outgoing=copy == lane.tail,
                peer=peer,
                capacity=lane.capacity or 1,
                carrier=None,
            )
            self._ends[copy].append(end)

    def _join(self, number: int, link: int) -> None:
        """A lane has its own capacity, and the conditions of the whole link that carries it."""
        scenario, lane = self._scenario, self._inner.links[number]
        tail, head = map(scenario.solved.unfolding.home, (lane.tail, lane.head))
        carrier = min(link, self._shared.get(link, link))
        there, back = self._way(link, tail, carrier), self._way(link, head, carrier)
        for copy, node, peer, way in (
            (lane.head, head, tail, back),
            (lane.tail, tail, head, there),
        ):
            end = LinkEnd(
                number=number,
                outgoing=node == tail,
                peer=self._address[peer],
                capacity=lane.capacity,
                carrier=carrier,
                rate=there.impairments.rate,
                back_rate=back.impairments.rate,
                delay=self._counted_delay(lane),
            )
            self._ends[copy].append(end)
            if way.changes or not way.impairments.is_ideal:
                self._ways[node][carrier] = way

    def _way(self, link: int, sender: str, carrier: int) -> Way:
        """The direction of a link that starts at this node."""
        start = self._links[0]
        if link in self._shared and start[link].tail != sender:
            link = self._shared[link]
        versions = [k[link] if k[link].tail == sender else turned(k[link]) for k in self._links]
        if self._scenario.topology.layer_rates:  # a link's rate is then all that limits it
            versions = [version if version.capacity else failed(version) for version in versions]
        states = [replace(impairments_of(version), back=None) for version in versions]
        changes = zip(self._times[1:], pairwise(states), strict=True)
        return Way(
            f"{self._scenario.config.seed}/{carrier}/{start[carrier].tail == sender}",
            states[0],
            tuple((at, new) for at, (old, new) in changes if new != old),
        )

    def _counted_delay(self, lane: Link) -> float:
        return (lane.conditions.delay or 0.0) if self._scenario.has_budgets else 0.0

    def orders(self) -> list[Configure]:
        scenario = self._scenario
        names = {node: [node] for node in scenario.topology.nodes}
        for copy, home in scenario.solved.unfolding.homes.items():
            names[home].append(copy)
        index = {copy: place for place, copy in enumerate(scenario.inner.nodes)}
        return [
            Configure(
                run=scenario.config,
                copies=tuple(self._copy(copy, index[copy]) for copy in copies),
                ways=self._ways[node],
                notices=tuple(
                    (at, place, notice)
                    for place, copy in enumerate(copies)
                    for at, notice in self._notices(copy)
                ),
                killed_at=next((p.at for p in self._happenings if node in p.killed), math.inf),
                quiet_from=scenario.quiet_from,
            )
            for node, copies in names.items()
        ]

    def _copy(self, copy: str, index: int) -> CopyConfig:
        problem, inner = self._scenario.solved.inner, self._scenario.inner
        budget = inner.constraints.get(copy, Constraints()).delay_budget
        role = Role(
            is_source=copy == inner.source,
            wanted=layers_wanted(inner, copy) if copy in inner.receivers else 0,
            may_decode=problem.may_decode(copy),
            budget=None if budget is None else microseconds(budget),
        )
        return CopyConfig(
            index=index,
            role=role,
            links=tuple(self._ends[copy]),
            duties=self._scenario.duties.get(copy, ()),
            ignored=self._ignored(copy, 0),
        )

    def _ignored(self, copy: str, phase: int) -> frozenset[int]:
        """The lanes by which routes of other phases would feed a receiver."""
        feeds = (end.number for end in self._ends[copy] if end.peer == INSIDE_TAIL)
        return frozenset(lane for lane in feeds if not self._lanes[phase][lane].capacity)

    def _notices(self, copy: str) -> Iterator[tuple[float, Notice]]:
        for phase, (before, now) in enumerate(pairwise(self._history), 1):
            if (copy in now.receivers) != (copy in before.receivers):
                wanted = layers_wanted(self._scenario.inner, copy) if copy in now.receivers else 0
                yield now.at, WishChanged(wanted)
            if (ignored := self._ignored(copy, phase)) != self._ignored(copy, phase - 1):
                yield now.at, Rerouted(now.at + self._scenario.allowances[phase].noticing, ignored)
            for lane in (end.number for end in self._ends[copy] if end.carrier is not None):
                old, new = (
                    LinkChanged(lane, each.capacity, self._counted_delay(each))
                    for each in (before.links[lane], now.links[lane])
                )
                if new != old:
                    yield now.at, new
