"""Carries out one duty: a window of generations moving from the links in to the links out."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from .. import wire
from ..coding.framing import seal
from ..coding.interface import Rows
from ..config import Session
from ..link.port import Burst, Port
from . import repair
from .coder import Coder
from .duty import Duty, Outflow
from .generation import Generation
from .receiver import Receiver
from .sender import Sender

# Linux takes at most this much in one segmented send.
_BURST_BYTES = 65_000
_BURST_DATAGRAMS = 64

# Bursts to send before listening again. Fewer with an emulator, as it times packets from `now`,
# which grows stale while we work.
_BURSTS = 128
_TIMED_BURSTS = 4


class Flow:
    def __init__(
        self,
        duty: Duty,
        session: Session,
        coder: Coder,
        ports: Mapping[int, Port],
        credits: Mapping[int, int],
        now: float,
    ) -> None:
        self.duty = duty
        self.receivers = {
            i.link: Receiver(i, ports[i.link], credits[i.link], now) for i in duty.inflows
        }
        self.senders = {
            o.link: Sender(o, ports[o.link], session.is_coded, 0, now) for o in duty.outflows
        }
        self.delivered = 0  # generations
        self.first_sent: float | None = None
        self.last_delivered: float | None = None
        self.deadline = now
        self._session = session
        self._coder = coder
        self._epoch = 0
        self._outputs = list(self.senders.values())
        is_timed = any(port.emulator for port in ports.values())
        self._rounds = -(-(_TIMED_BURSTS if is_timed else _BURSTS) // max(1, len(self._outputs)))
        self._open: dict[int, Generation] = {}
        self._base = self._limit = self._released = 0
        self._buffer = np.empty(_BURST_BYTES + session.max_datagram, np.uint8)
        # A node that decodes all it needs never escalates, so its parents need not wait for
        # its children.
        symbols = session.layout.symbols
        self._is_self_sufficient = all(
            not pool.goal or pool.goal[-1] == len(pool.goal) * symbols for pool in duty.pools
        )
        self._slide(now)

    @property
    def is_finished(self) -> bool:
        return self._base == self._session.generations and all(s.is_idle for s in self._outputs)

    def take_data(self, link: int, first: wire.Data, bodies: Rows, now: float) -> None:
        """Absorb a run of packets with consecutive sequence numbers."""
        receiver, number = self.receivers[link], first.generation
        height, counters = receiver.inflow.height, receiver.port.counters
        if len(first.body) != self._session.body_size(height):
            raise wire.Rejected("malformed")
        if number >= self._limit:
            raise wire.Rejected("outside_window")
        fresh = receiver.arrived(number, first.sequence, len(bodies), now)
        if fresh is not None and len(fresh) < len(bodies):
            counters.rejected["duplicate"] += len(bodies) - len(fresh)
            bodies = bodies[fresh]
        counters.received += len(bodies)
        generation = self._open.get(number)
        if generation is None or generation.is_complete or not len(bodies):
            return
        counters.innovative += self._coder.absorb(self.duty, generation, bodies, height)
        receiver.count_off(number, len(bodies))
        self._review(generation, now)

    def take_feedback(self, link: int, feedback: wire.Feedback, now: float) -> None:
        sender, symbols = self.senders[link], self._session.layout.symbols
        for number, missing, *_ in sender.hear(feedback, now):
            generation = self._open[number]
            if generation.spans and generation.raise_goal(sender.outflow, missing, symbols):
                self._review(generation, now)

    def transmit(self, now: float) -> Iterator[Burst]:
        """Everything that is due. Afterwards, `deadline` says when more will be."""
        for _ in range(self._rounds):
            self._slide(now)
            moved = False
            # One burst a link in turn, so that each generation is mixed while it is in the cache.
            for sender in self._outputs:
                if (bursts := self._send_burst(sender, now)) is not None:
                    moved = True
                    yield from bursts
            if not moved:
                break
        deadline = now if moved else math.inf
        for sender in self._outputs:
            if sender.next_burst(self._can_serve):
                emulator, size = sender.port.emulator, self._datagram_size(sender.outflow)
                deadline = min(deadline, emulator.next_room(size) if emulator else now)
                continue
            if now >= sender.next_poll:
                flow = self.duty.first_layer
                poll = wire.Poll(self._epoch, flow, sender.frontier, sender.sequence)
                sender.polled(now)
                yield from sender.port.control(poll, now)
            deadline = min(deadline, sender.next_poll)
        for receiver in self.receivers.values():
            if now >= receiver.next_feedback:
                shortfalls = receiver.shortfalls(None if self._session.is_coded else self._lacking)
                window = range(self._released, self._limit)
                feedback = receiver.feedback(
                    self._epoch, self.duty.first_layer, window, shortfalls, now
                )
                yield from receiver.port.control(feedback, now)
            deadline = min(deadline, receiver.next_feedback)
        self.deadline = deadline

    def _review(self, generation: Generation, now: float) -> None:
        number, receivers = generation.number, self.receivers.values()
        if generation.meets_every_goal():
            generation.is_complete = True
            for receiver in receivers:
                receiver.satisfied(number)
        elif not any(number in receiver.missing for receiver in receivers):
            repair.ask_for_more(generation, [*receivers], self._session.layout.bits, now)
        deliver = self.duty.deliver
        if deliver and not generation.is_delivered and generation.meets(0, deliver):
            generation.is_delivered = True
            self._coder.deliver(self.duty, generation)
            self.delivered += 1
            self.last_delivered = now
        for index in generation.unoffered[:]:
            if generation.can_serve(self._outputs[index].outflow):
                generation.unoffered.remove(index)
                self._outputs[index].offer(number)

    def _lacking(self, number: int) -> bytes:
        return self._coder.lacking(self._open[number])

    def _can_serve(self, number: int, outflow: Outflow) -> bool:
        return self._open[number].can_serve(outflow)

    def _datagram_size(self, outflow: Outflow) -> int:
        return self._session.body_size(outflow.height) + wire.DATA_OVERHEAD

    def _send_burst(self, sender: Sender, now: float) -> tuple[Burst, ...] | None:
        """Put one burst on the link, or return None if none may go now."""
        job = sender.next_burst(self._can_serve)
        if job is None:
            return None
        (number, count), outflow, port = job, sender.outflow, sender.port
        room = port.emulator.room(self._datagram_size(outflow), now) if port.emulator else None
        if room == 0:
            return None
        flow = self.duty.first_layer
        prefix = wire.data_prefix(self._session.run_id, outflow.link, self._epoch, flow, number)
        body_size = self._session.body_size(outflow.height)
        size = len(prefix) + body_size + wire.DATA_TAIL
        count = min(count, room or count, _BURST_DATAGRAMS, max(1, _BURST_BYTES // size))
        data = self._buffer[: count * size]
        rows = data.reshape(count, size)
        bodies = rows[:, -wire.CHECK_SIZE - body_size : -wire.CHECK_SIZE]
        self._coder.fill(self.duty, self._open[number], sender, bodies)
        seal(rows, prefix, sender.sequence)
        sender.sent(number, count, now)
        if self.first_sent is None:
            self.first_sent = now
        return port.send(data.data, size, now)

    def _slide(self, now: float) -> None:
        """Forget the generations that nobody can ask for again, and open as many new ones."""
        before = self._released, self._limit
        while True:
            while self._limit < min(self._base + self._session.window, self._session.generations):
                self._open_generation(self._limit)
                self._limit += 1
            oldest = self._open.get(self._base)
            if oldest is None or not oldest.is_complete:
                break
            if not all(sender.is_done_with(self._base) for sender in self._outputs):
                break
            self._coder.recycle(self.duty, oldest)
            del self._open[self._base]
            self._base += 1
        self._released = max(self._released, self._base)
        if self._is_self_sufficient:
            while self._released < self._limit and self._open[self._released].is_complete:
                self._released += 1
        if before != (self._released, self._limit):
            for receiver in self.receivers.values():
                receiver.feedback_soon(now)

    def _open_generation(self, number: int) -> None:
        self._open[number] = generation = Generation(number, self.duty)
        if self.receivers and (self.duty.deliver or self._outputs):
            for receiver in self.receivers.values():
                receiver.missing[number] = receiver.inflow.packets
        else:
            generation.is_complete = True
            for sender in self._outputs:
                sender.offer(number)
