"""The protocol core of one node. It does no I/O and has no clock.

A driver gives it datagrams and the time through `receive`, sends what `transmit` yields, and
calls `transmit` again no later than `deadline`.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from . import wire
from .coding.framing import scan
from .coding.interface import BYTE
from .config import Address, NodeConfig
from .counters import Stopwatch
from .link.port import Burst, Port
from .pushback.negotiator import Negotiator
from .report import NodeReport
from .transfer.coder import Coder, Store
from .transfer.credit import packet_credit
from .transfer.duty import Duty
from .transfer.flow import Flow
from .transfer.receiver import Receiver


class _Stream(NamedTuple):
    flow: Flow
    receiver: Receiver
    size: int  # of each datagram


class NodeCore:
    def __init__(
        self, config: NodeConfig, store: Store, stopwatch: Stopwatch, buffer_bytes: int, now: float
    ) -> None:
        self._session = session = config.session
        self._ports = {end.number: Port(end, session, now) for end in config.links}
        self._neighbours = {end.peer for end in config.links}
        self._coder = Coder(config, store, stopwatch)
        self._buffer_bytes = buffer_bytes
        self._flows: dict[int, Flow] | None = None
        self._streams: dict[bytes, _Stream] = {}
        self._negotiator = Negotiator(session.terms, config.position) if session.terms else None
        self._messages = 0
        self._agreed_at: float | None = None
        self._rejected: Counter[str] = Counter()  # datagrams that name no link of ours
        self._changes, self._converged_at = 0, 0.0
        self.deadline = now
        if self._negotiator is None:
            self._begin(config.duties, now)

    def receive(self, data: memoryview, size: int, sender: Address, now: float) -> None:
        """Take datagrams of `size` bytes, end to end. The last may be shorter."""
        if not data or sender not in self._neighbours or size > self._session.max_datagram:
            reason = "oversized" if data else "checksum"
            count = -(-len(data) // size) if data else 1
            self._rejected[reason if sender in self._neighbours else "stranger"] += count
            return
        offset, end = 0, len(data)
        while offset < end:
            count = self._receive_data(data, offset, size, sender, now)
            if not count and size > end - offset:  # the shorter last one
                size = end - offset
                continue
            if not count:
                self._receive_other(data[offset : offset + size], sender, now)
            offset += size * (count or 1)

    def _receive_data(
        self, data: memoryview, offset: int, size: int, sender: Address, now: float
    ) -> int:
        """Take a run of intact data packets of a flow that we know, and return how many."""
        if size <= wire.DATA_OVERHEAD or offset + size > len(data):
            return 0
        key, generation, sequence = wire.DATA_HEADER.unpack_from(data, offset)
        stream = self._streams.get(key)
        if stream is None or size != stream.size or sender != stream.receiver.port.end.peer:
            return 0
        count = scan(data, offset, size, wire.DATA_PREFIX_SIZE)
        if count:
            shape, start = (count, size - wire.DATA_OVERHEAD), offset + wire.DATA_HEADER.size
            bodies = np.ndarray(shape, BYTE, data, start, (size, 1))
            stream.receiver.port.silence.heard(now)
            stream.flow.take_data(stream.receiver, generation, sequence, bodies, now)
        return count

    def _receive_other(self, datagram: memoryview, sender: Address, now: float) -> None:
        tally = self._rejected
        try:
            link, packet = wire.unpack(self._session.run_id, datagram)
            port = self._ports.get(link)
            if port is None or port.end.peer != sender:
                raise wire.Rejected("stranger")
            tally = port.counters.rejected
            port.silence.heard(now)
            if isinstance(packet, wire.Data):
                self._flow_for(link, packet)
                raise wire.Rejected("malformed")  # or it would have been taken as data
            if isinstance(packet, wire.Feedback):
                self._flow_for(link, packet).take_feedback(link, packet, now)
            elif isinstance(packet, wire.Poll):
                if self._flows is not None:  # a parent may have its code well before we do
                    self._flow_for(link, packet).receivers[link].polled(packet, now)
            else:
                self._hear_messages(port, port.hear(packet, now))
        except wire.Rejected as rejection:
            tally[rejection.args[0]] += 1

    def _hear_messages(self, port: Port, messages: Sequence[tuple[object, ...]]) -> None:
        for message in messages:
            try:
                if self._negotiator is None:
                    raise wire.Rejected("malformed")
                self._negotiator.hear(port.end.number, message)
            except wire.Rejected as rejection:
                port.counters.rejected[rejection.args[0]] += 1

    def _flow_for(self, link: int, packet: wire.Data | wire.Poll | wire.Feedback) -> Flow:
        flow = self._flows.get(packet.flow) if self._flows and packet.epoch == 0 else None
        is_feedback = isinstance(packet, wire.Feedback)
        if flow is None or link not in (flow.senders if is_feedback else flow.receivers):
            raise wire.Rejected("no_code")
        return flow

    def transmit(self, now: float) -> Iterator[Burst]:
        """Yield all that is due. Each burst must be sent or copied before the next is taken."""
        if self._negotiator:
            self._follow_negotiation(self._negotiator, now)
        for port in self._ports.values():
            yield from port.upkeep(now)
        deadlines = []
        for flow in (self._flows or {}).values():
            yield from flow.transmit(now)
            deadlines.append(flow.deadline)
        for port in self._ports.values():
            if port.emulator:
                yield from port.arrivals(now)
            deadlines.append(port.deadline)
        self.deadline = min(deadlines, default=float("inf"))

    def _follow_negotiation(self, negotiator: Negotiator, now: float) -> None:
        if negotiator.changes != self._changes:
            self._changes, self._converged_at = negotiator.changes, now
        for link, message in negotiator.outbox:
            self._ports[link].channel.send(message)
            self._messages += 1
        negotiator.outbox.clear()
        if self._flows is None and negotiator.agreement:
            self._agreed_at = now
            self._begin([negotiator.agreement.duty(self._session.layout.symbols)], now)

    def _begin(self, duties: Sequence[Duty], now: float) -> None:
        inflows = sum(len(duty.inflows) for duty in duties)
        self._flows = {}
        for duty in duties:
            credits = {
                inflow.link: packet_credit(
                    self._buffer_bytes,
                    inflows,
                    self._session.datagram_size(inflow.height),
                    self._ports[inflow.link].end.impairments,
                )
                for inflow in duty.inflows
            }
            if not duty.is_idle:
                flow = Flow(duty, self._session, self._coder, self._ports, credits, now)
                self._flows[duty.first_layer] = flow
                for link, receiver in flow.receivers.items():
                    size = self._session.datagram_size(receiver.inflow.height)
                    self._streams[flow.stream_key(link)] = _Stream(flow, receiver, size)

    @property
    def is_finished(self) -> bool:
        """Whether this node has done its part. It must still answer until all the others have."""
        return self._flows is not None and all(flow.is_finished for flow in self._flows.values())

    @property
    def delivered(self) -> int:
        """Generations written, counted once for each layer."""
        return sum(flow.delivered * flow.duty.deliver for flow in (self._flows or {}).values())

    @property
    def progress(self) -> int:
        """A number that rises whenever the node learns something or sends something new."""
        ports = self._ports.values()
        return sum(p.channel.delivered + p.counters.data + p.counters.innovative for p in ports)

    def dead_links(self, now: float) -> tuple[int, ...]:
        return tuple(number for number, port in self._ports.items() if port.silence.is_dead(now))

    def report(self) -> NodeReport:
        agreement = self._negotiator.agreement if self._negotiator else None
        flows = (self._flows or {}).values()
        return NodeReport(
            kernel=self._coder.kernel.name,
            request=agreement.request if agreement else None,
            layers=sum(flow.duty.deliver for flow in flows),
            delivered=self.delivered,
            messages=self._messages,
            converged_at=self._converged_at,
            agreed_at=self._agreed_at,
            first_sent=min((f.first_sent for f in flows if f.first_sent is not None), default=None),
            last_delivered=max(
                (f.last_delivered for f in flows if f.last_delivered is not None), default=None
            ),
            links={number: port.counters for number, port in self._ports.items()},
            round_trips={n: port.round_trip.shortest for n, port in self._ports.items()},
            rejected=self._rejected,
            work=self._coder.work,
        )
