"""The protocol core of one node. It does no I/O, has no clock, and never sees an emulated link.

A driver gives it datagrams and the time through `receive`, sends each burst that `transmit` yields,
and calls `transmit` again no later than `deadline`. Nothing is sent from `receive`, so a driver may
hand over many datagrams and have them all answered at once. A link whose scheduler has a
`low_water` is waiting for its queue to drain, and the driver calls `writable` when it has.

A node is one agent, or in a duplex network one for each route that passes it. They share the
node's store and the scheduler of each link. A datagram between two of them never leaves.

Data packets are nearly all of the traffic, so they skip msgpack: their first bytes are looked up
among the intakes, and a whole run of them goes to its flow at once. Whatever does not match
is unpacked, and is either a control packet or counted under the reason that it was dropped.
"""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Final

from . import wire
from .agent import Agent, Intakes
from .config import INSIDE_HEAD, INSIDE_TAIL, Address, CopyConfig, LinkEnd, RunConfig
from .guard import guard_for
from .report import NodeReport, Stopwatch
from .transport.coder import Store, coder_for
from .transport.credit import SocketBuffer
from .transport.flow import Flow
from .transport.path import Path, Queue
from .transport.port import Port
from .transport.scheduler import Outgoing, Scheduler
from .transport.unpaced import UnpacedPath
from .wire import DATA_PREFIX_SIZE

# Bursts to send before listening again. Fewer where times matter, since packets are timed from
# `now`, which grows stale while the node works.
_BURSTS, _TIMED_BURSTS = 128, 24

_read_header: Final = wire.DATA_PREFIX_FIELDS.unpack_from


class Node:
    """One node's protocol. `queues` are by link, and a link without one sends at once."""

    def __init__(
        self,
        run: RunConfig,
        copies: Sequence[CopyConfig],
        store: Store,
        stopwatch: Stopwatch,
        buffer: SocketBuffer,
        queues: Mapping[int, Queue],
        now: float,
    ) -> None:
        self._run, self._guard = run, guard_for(run.key)
        self._read_run = self._guard.read_run
        self._overhead = wire.data_overhead(run.key is not None)
        self.schedulers: dict[int, Scheduler] = {}  # by link
        self._all_schedulers: list[Scheduler] = []  # with those of the lanes inside the node
        self._intakes: Intakes = {end.peer: {} for copy in copies for end in copy.links}
        self._ports: dict[tuple[int, Address], tuple[Agent, Port]] = {}  # by lane and sender
        self._rejected: Counter[str] = Counter()  # datagrams that name no link of ours
        self._most_bursts = _TIMED_BURSTS if run.recodes_early else _BURSTS
        self.agents: list[Agent] = []
        for copy in copies:
            ports = {end.number: self._new_port(end, queues, now) for end in copy.links}
            coder, share = coder_for(run, copy.index, store, stopwatch), buffer.divided(len(copies))
            agent = Agent(run, copy, ports, coder, store, share, self._intakes, now)
            self.agents.append(agent)
            self._ports |= {(n, port.end.peer): (agent, port) for n, port in ports.items()}
        self.deadline = now

    def _new_port(self, end: LinkEnd, queues: Mapping[int, Queue], now: float) -> Port:
        if end.carrier in self.schedulers:
            return Port(end, self._run.run_id, self._guard, self.schedulers[end.carrier])
        queue = None if end.carrier is None else queues.get(end.carrier)
        path = Path(end.sending_rate, queue)
        if self._run.adapts and end.outgoing and not end.rate:
            path = UnpacedPath(queue)
        scheduler = Scheduler(path, self._run, now)
        self._all_schedulers.append(scheduler)
        if end.carrier is not None:
            self.schedulers[end.carrier] = scheduler
        return Port(end, self._run.run_id, self._guard, scheduler)

    def receive(self, data: bytes | memoryview, size: int, sender: Address, now: float) -> None:
        """Take datagrams of `size` bytes, end to end. The last may be shorter."""
        intakes, offset, end = self._intakes.get(sender), 0, len(data)
        if intakes is None or not end or size > self._run.max_datagram:
            reason = "oversized" if end else self._guard.fault
            count = -(-end // size) if end else 1
            self._rejected["stranger" if intakes is None else reason] += count
            return
        while offset < end:
            if size > end - offset:
                size = end - offset
            if size > self._overhead:
                header = _read_header(data, offset)
                intake = intakes.get((header[0], size))
                if intake and (run := self._read_run(data, offset, size, DATA_PREFIX_SIZE)):
                    numbers, bodies = run
                    intake.flow.take_data(intake, header, numbers, bodies, now)
                    offset += size * len(bodies)
                    continue
            self._receive_other(data[offset : offset + size], sender, now)
            offset += size

    def _receive_other(self, datagram: bytes | memoryview, sender: Address, now: float) -> None:
        tally = self._rejected
        try:
            link, packet = wire.unpack(self._run.run_id, self._guard, datagram)
            if (link, sender) not in self._ports:
                raise wire.Rejected("stranger")
            agent, port = self._ports[link, sender]
            tally = port.counters.rejected
            agent.hear(port, packet, now)
        except wire.Rejected as rejection:
            tally[rejection.args[0]] += 1

    def writable(self, link: int) -> None:
        self.schedulers[link].deadline = 0.0

    def transmit(self, now: float) -> Iterator[Outgoing]:
        """Yield all that may go now. Each burst must be in its queue before the next is taken."""
        deadline = math.inf
        for agent in self.agents:
            if (due := agent.advance(now)) < deadline:
                deadline = due
        # One burst a link in turn, so that each generation is mixed while it is in the cache.
        busy, bursts = self._all_schedulers, 0
        while busy and bursts < self._most_bursts:
            turn, busy = busy, []
            for scheduler in turn:
                if scheduler.deadline > now or (outgoing := scheduler.next_burst(now)) is None:
                    continue
                busy.append(scheduler)
                bursts += 1
                end, _, data, size, _ = outgoing
                if end.carrier is not None:
                    yield outgoing
                    continue
                sender = INSIDE_TAIL if end.outgoing else INSIDE_HEAD
                self.receive(data, size, sender, now)
                deadline = now
        for scheduler in self._all_schedulers:
            if scheduler.deadline < deadline:
                deadline = scheduler.deadline
        self.deadline = deadline if deadline > now else now

    @property
    def flows(self) -> list[Flow]:
        return [flow for agent in self.agents for flow in agent.flows.values()]

    @property
    def is_finished(self) -> bool:
        """Whether this node has done its part. It must still answer until all the others have."""
        for agent in self.agents:
            if agent.epoch is None:
                return False
            for flow in agent.flows.values():
                if not flow.is_finished:
                    return False
        return True

    @property
    def fraction_done(self) -> float:
        flows = self.flows
        done = sum(flow.base - flow.stretch.start for flow in flows)
        return done / (sum(len(flow.stretch) for flow in flows) or 1)

    def dead_links(self) -> tuple[int, ...]:
        return tuple({number for agent in self.agents for number in agent.steering.dead_links()})

    def report(self) -> NodeReport:
        own, *others = self.agents
        copies = tuple(agent.report(Counter()) for agent in others)
        return replace(own.report(self._rejected), copies=copies)
