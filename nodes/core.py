"""The protocol core of one node. It does no I/O and has no clock.

A driver gives it datagrams and the time through `receive`, sends each burst that `transmit` yields
when it is due, and calls `transmit` again no later than `deadline`. Nothing is sent from `receive`,
so a driver may hand over many datagrams and have them all answered at once.

The core joins three parts. A port for each link carries all packets, and keeps the link alive and
its messages in order. The steering hears those messages and says what the node's duties are. A flow
for each duty, or for each stretch of it, moves the generations. When the duties change, the flows
are thrown away with all that they hold, and packets of the old code are counted under `no_code`.

Data packets are nearly all of the traffic, so they skip msgpack: their first bytes are looked up
among the intakes, and a whole run of them goes to its flow at once. Whatever does not match
is unpacked, and is either a control packet or counted under the reason that it was dropped.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import product

from . import wire
from .coding.interface import Bodies, Stretches
from .config import Address, NodeConfig
from .delivery import Frames
from .duty import Duty, Inflow
from .guard import guard_for
from .link.emulator import Emulator
from .link.port import Burst, Port, most_in_a_burst
from .link.room import Room
from .report import EpochReport, NodeReport, Stopwatch
from .steering import steering_for
from .transfer.coder import Store, coder_for
from .transfer.flow import Flow
from .transfer.rescue import Rescue
from .wire import DATA_PREFIX_SIZE

_REST = 0.7  # of a grain
_read_header = wire.DATA_PREFIX_FIELDS.unpack_from

# It is given the generation, what is withheld, the sequence numbers, the bodies and the time.
_Taker = Callable[[int, int, Stretches, Bodies, float], None]
_Intakes = dict[tuple[bytes, int], _Taker]  # of one neighbour, by flow key and datagram size


class NodeCore:
    def __init__(
        self,
        config: NodeConfig,
        store: Store,
        stopwatch: Stopwatch,
        room: Room,
        now: float,
        emulators: dict[str, Emulator] | None = None,
    ) -> None:
        self._run = run = config.run
        self._guard = guard_for(run.key)
        self._read_run = self._guard.read_run
        self._overhead = wire.data_overhead(run.key is not None)
        shared = {} if emulators is None else emulators
        self._ports = {end.number: Port(end, run, self._guard, shared, now) for end in config.links}
        self._coder = coder_for(config, store, stopwatch)
        self._room = room
        self._flows: dict[int, Flow] | None = None
        self.epoch: EpochReport | None = None  # of the code in use; None during a negotiation
        self._rescue: Rescue | None = None
        self._fits_base = True  # or else pleas would fetch more than its links may carry
        if isinstance(frames := run.delivery, Frames) and not run.layout.names_symbols:
            self._rescue = Rescue(run, frames, self._coder, self._ports, config.role.is_source)
        self._intakes = self._rescue_intakes()
        self._rejected: Counter[str] = Counter()  # datagrams that name no link of ours
        self._early: dict[tuple[int, int], wire.Feedback] = {}  # sent before we had our code
        self._steering = steering_for(config, self._ports, store.next_missing)
        self._epochs = self._steering.history
        self._duties: Sequence[Duty] | None = None
        self._now = self.deadline = self._next_upkeep = now
        self._end = self._steering.end
        self._is_moving_a_file = not run.delivery.is_timed and any(
            p.emulator for p in self._ports.values()
        )
        self._follow_duties(now)

    def receive(self, data: memoryview, size: int, sender: Address, now: float) -> None:
        """Take datagrams of `size` bytes, end to end. The last may be shorter."""
        intakes, offset, end = self._intakes.get(sender), 0, len(data)
        if intakes is None or not end or size > self._run.max_datagram:
            reason = "oversized" if end else self._guard.fault
            self._rejected["stranger" if intakes is None else reason] += (
                -(-end // size) if end else 1
            )
            return
        while offset < end:
            if size > end - offset:
                size = end - offset
            if size > self._overhead:
                key, generation, withheld = _read_header(data, offset)
                take, read_run = intakes.get((key, size)), self._read_run
                if take and (run := read_run(data, offset, size, DATA_PREFIX_SIZE)):
                    numbers, bodies = run
                    take(generation, withheld, numbers, bodies, now)
                    offset += size * len(bodies)
                    continue
            self._receive_other(data[offset : offset + size], sender, now)
            offset += size

    def _receive_other(self, datagram: memoryview, sender: Address, now: float) -> None:
        tally = self._rejected
        try:
            link, packet = wire.unpack(self._run.run_id, self._guard, datagram)
            port = self._ports.get(link)
            if port is None or port.end.peer != sender:
                raise wire.Rejected("stranger")
            tally = port.counters.rejected
            port.silence.heard(now)
            if isinstance(packet, wire.Data):
                self._flow_for(link, packet)
                raise wire.Rejected("malformed")  # or it would have been taken as data
            if isinstance(packet, wire.Feedback) and self._flows is None:
                self._early[link, packet.flow] = packet
            elif isinstance(packet, wire.Feedback):
                self._flow_for(link, packet).take_feedback(link, packet, now)
            elif isinstance(packet, wire.Plea | wire.Strain):
                if self._rescue is None:
                    raise wire.Rejected("no_code")
                if isinstance(packet, wire.Plea):
                    self._rescue.hear(link, packet, now)
                else:
                    self._rescue.strain.hear(link, packet, now)
            elif isinstance(packet, wire.Poll):
                if self._flows is not None:  # a parent may have its code well before we do
                    self._flow_for(link, packet).take_poll(link, packet, now)
            else:
                self._next_upkeep = now
                self._hear_messages(port, port.hear(packet, now), now)
        except wire.Rejected as rejection:
            tally[rejection.args[0]] += 1

    def _hear_messages(
        self, port: Port, messages: Sequence[tuple[object, ...]], now: float
    ) -> None:
        for message in messages:
            try:
                self._steering.hear(port.end.number, message, now)
            except wire.Rejected as rejection:
                port.counters.rejected[rejection.args[0]] += 1

    def _flow_for(self, link: int, packet: wire.Data | wire.Poll | wire.Feedback) -> Flow:
        flow = self._flows.get(packet.flow) if self._flows else None
        if flow is None or packet.epoch != flow.epoch:
            raise wire.Rejected("no_code")
        if link not in (flow.senders if isinstance(packet, wire.Feedback) else flow.receivers):
            raise wire.Rejected("no_code")
        return flow

    def transmit(self, now: float) -> Iterator[Burst]:
        """Put on the links all that may go now, and yield what will come out of them."""
        self._now = now
        if now >= self._next_upkeep:
            yield from self._upkeep(now)
        deadline = self._next_upkeep
        if self._rescue:
            is_receiver = self._steering.role.wanted > 0 and self._fits_base
            yield from self._rescue.transmit((self._flows or {}).get(0), is_receiver, now)
            deadline = min(deadline, self._rescue.deadline)
        if self._flows:
            for flow in self._flows.values():
                if now >= flow.deadline:
                    yield from flow.transmit(now)
                if flow.deadline < deadline:
                    deadline = flow.deadline
        self.deadline = deadline

    def _upkeep(self, now: float) -> Iterator[Burst]:
        """All but the flows. It is needed only when a link's own packet comes or a timer ends."""
        self._steering.step(now)
        self._follow_duties(now)
        self._end = self._steering.end
        deadline = min(self._steering.deadline, self._end if now < self._end else math.inf)
        for port in self._ports.values():
            yield from port.upkeep(now)
            deadline = min(deadline, port.deadline)
        self._next_upkeep = deadline

    @property
    def rest(self) -> float:
        """How long the driver may now leave the core alone, to serve more in one wake-up."""
        return _REST * self._run.grain if self._is_moving_a_file and self._flows else 0.0

    def _rescue_intakes(self) -> dict[Address, _Intakes]:
        intakes: dict[Address, _Intakes] = {port.end.peer: {} for port in self._ports.values()}
        if rescue := self._rescue:
            for port in rescue.parents:
                key = rescue.flow_key(port.end.number), rescue.size
                intakes[port.end.peer][key] = partial(rescue.take_data, port)
        return intakes

    def _follow_duties(self, now: float) -> None:
        if (duties := self._steering.duties) is not self._duties:
            self._duties, self._flows, self._intakes = duties, None, self._rescue_intakes()
            self.epoch = None if duties is None else self._epochs[-1]
            if duties is not None:
                self._begin(duties, now)

    def _begin(self, duties: Sequence[Duty], now: float) -> None:
        run, epoch = self._run, self._epochs[-1]
        layouts = (*run.short_layouts, run.layout)
        ends = [run.ends[layer] for layer, _ in run.layering.places]
        stretches = [each for duty in duties if not duty.is_idle for each in duty.stretches(ends)]
        inflows = sum(len(duty.inflows) for duty, _ in stretches)
        epoch.layers, self._flows = self._steering.layers, {}
        self._fits_base = epoch.layers > 0 or run.base_height == 1
        for duty, stretch in stretches:
            credits = {each.link: self._credit(each, inflows) for each in duty.inflows}
            flow = Flow(duty, stretch, run, self._coder, self._ports, credits, epoch, now)
            self._flows[duty.first_unit] = flow
            for (link, receiver), layout in product(flow.receivers.items(), layouts):
                size = run.datagram_size(receiver.inflow.height, layout)
                take = partial(flow.take_data, receiver, layout)
                self._intakes[receiver.port.end.peer][flow.flow_key(link, layout), size] = take
        while self._early:
            (link, _), feedback = self._early.popitem()
            with suppress(wire.Rejected):  # it was for an epoch that has been overtaken
                self._flow_for(link, feedback).take_feedback(link, feedback, now)

    def _credit(self, inflow: Inflow, inflows: int) -> int:
        size, room = self._run.datagram_size(inflow.height), self._room.divided(inflows)
        is_whole = not (self._run.recodes_early or self._run.delivery.is_timed)
        most = most_in_a_burst(size)
        burst = inflow.packets // -(-inflow.packets // most) if is_whole else 1
        return max(room.credit(size, burst, state) for state in self._ports[inflow.link].states)

    @property
    def is_finished(self) -> bool:
        """Whether this node has done its part. It must still answer until all the others have."""
        if self._flows is None or self._now < self._end:
            return False
        for flow in self._flows.values():  # noqa: SIM110 (it is asked at every wake-up)
            if not flow.is_finished:
                return False
        return True

    @property
    def fraction_done(self) -> float:
        flows = (self._flows or {}).values()
        return sum(f.base - f.stretch.start for f in flows) / (
            sum(len(f.stretch) for f in flows) or 1
        )

    @property
    def progress(self) -> int:
        """A number that rises whenever the node learns something or sends something new."""
        ports = self._ports.values()
        return sum(p.channel.delivered + p.counters.data + p.counters.innovative for p in ports)

    @property
    def settled(self) -> int | None:
        """The generations before this one are needed by no node below. None with no flow."""
        return min((flow.base for flow in (self._flows or {}).values()), default=None)

    def look_again(self, now: float) -> None:
        """The source has released more."""
        self.deadline = now
        for flow in (self._flows or {}).values():
            flow.look_again(now)

    def dead_links(self, now: float) -> tuple[int, ...]:
        return self._steering.dead_links(now)

    def report(self) -> NodeReport:
        return NodeReport(
            kernel=self._coder.kernel.name,
            epochs=tuple(self._epochs),
            links={number: port.counters for number, port in self._ports.items()},
            round_trips={n: port.round_trip.shortest for n, port in self._ports.items()},
            rejected=self._rejected + Counter(malformed=sum(e.malformed for e in self._epochs)),
            work=self._coder.work,
        )
