"""The sending end of one flow on one link: what to send next, and when to ask for feedback.

A generation is first data: a fixed number of packets, oldest generation first. Whatever is sent for
it afterwards is repair, which goes before any data. Every packet and every poll takes the next
sequence number, and feedback names the highest that has been seen, so the difference is what is in
flight, and credit bounds it.

Feedback also lists what each generation still lacks. That list is always a little out of date, so a
shortfall is believed only when the same feedback has seen the last packet that was sent for that
generation. Nothing in flight is then repaired, and no timer ever sends data. If the last packets
are themselves lost, a poll shows it. A generation is forgotten once the child has released it.
"""

import math
from collections import deque
from collections.abc import Callable, Sequence
from heapq import heappop, heappush

import numpy as np

from .. import wire
from ..coding.interface import Rows
from ..config import RunConfig
from ..duty import Outflow
from ..guard import Guard
from ..link.emulator import Purpose
from ..link.port import BURST_BYTES, Port, most_in_a_burst
from ..wire import Feedback, Rejected, Shortfall

_REORDER_MARGIN = 1.25


def burst_memory(largest_datagram: int) -> Rows:
    """One for all of a node's outflows, so that it stays in the cache."""
    return np.empty(max(BURST_BYTES, largest_datagram), np.uint8)


class BurstBuffer:
    """Where one outflow's bursts are built."""

    def __init__(self, key: bytes, size: int, guard: Guard, buffer: Rows) -> None:
        self._key = key
        self._guard = guard
        self.size = size
        self.most = most_in_a_burst(size)
        self._buffer = buffer
        self._views: dict[int, tuple[memoryview, Rows, Rows]] = {}

    def views(self, count: int) -> tuple[memoryview, Rows, Rows]:
        """`count` datagrams as plain bytes, as rows, and as the rows' bodies."""
        views = self._views.get(count)
        if views is None:
            data = self._buffer[: count * self.size]
            rows = data.reshape(count, self.size)
            bodies = rows[:, wire.DATA_HEADER.size : -self._guard.size]
            views = self._views[count] = data.data, rows, bodies
        return views

    def seal(self, rows: Rows, generation: int, sequence: int) -> None:
        """Write all but the bodies."""
        self._guard.seal(rows, wire.data_prefix(self._key, generation), sequence)


class Sender:
    def __init__(
        self,
        outflow: Outflow,
        port: Port,
        buffer: BurstBuffer,
        run: RunConfig,
        first_generation: int,
        now: float,
    ) -> None:
        self.buffer = buffer
        self._is_lossy = port.is_lossy
        self.outflow = outflow
        self.port = port
        self._run = run
        self._block_end = 0
        self._unwanted = -1
        self.sequence = 0
        self.is_waiting = False  # it has something to send, and waits only for room on the link
        self.frontier = first_generation
        self._released = self._limit = first_generation
        self._seen = self._credit = 0
        self._feedback_number = -1
        self._data: dict[int, int] = {}  # packets still to send, by generation
        self._data_order: list[int] = []  # the same generations, as a heap
        self._repairs: dict[int, int] = {}
        self._named: dict[int, list[int]] = {}  # the symbols to repair, in an uncoded flow
        self._escalations: dict[int, int] = {}
        self._last_burst: dict[int, tuple[int, float]] = {}  # its end, and when it left
        self._unseen: deque[tuple[int, float]] = deque()
        self._newest_seen_left = now
        self._last_packet = self._last_poll = now
        self._tail_is_unpolled = False

    def offer(self, generation: int) -> None:
        """The node now holds enough of this generation to serve the link."""
        if self._unwanted - 2 < generation <= self._unwanted:
            return
        self._data[generation] = self.outflow.packets
        heappush(self._data_order, generation)

    def next_burst(self, is_ready: Callable[[int, Outflow], bool]) -> tuple[int, int] | None:
        """The generation and the number of packets that credit allows next, repairs first."""
        credit = self._credit - (self.sequence - self._seen)
        if credit <= 0:
            return None
        most = self.buffer.most if self.buffer.most < credit else credit
        if self._repairs:
            for generation, count in self._repairs.items():
                if is_ready(generation, self.outflow):
                    return generation, min(count, most)
        if self._data_order and (generation := self._data_order[0]) < self._limit:
            if generation >= self._block_end and not self._open_block(generation):
                return None
            count = self._data[generation]
            if count <= most:
                return generation, count
            # Half-sent generations cost two bursts, so wait if feedback will soon bring more.
            if most < credit or 2 * credit >= self._credit:
                return generation, most
        return None

    def _open_block(self, first: int) -> bool:
        """Whether all of this generation's block has been offered, so that it may start."""
        size = self._run.block
        end = min(self._run.delivery.generations, first - first % size + size)
        if not all(generation in self._data for generation in range(first, end)):
            return False
        self._block_end = end
        return True

    def symbols_due(self, generation: int, count: int) -> Sequence[int]:
        """Which symbols the next burst of an uncoded flow holds."""
        if generation in self._data:
            return range(self.outflow.packets)[-self._data[generation] :][:count]
        return self._named[generation][-self._repairs[generation] :][:count]

    def sent(self, generation: int, count: int, now: float) -> Purpose:
        purpose: Purpose = "data" if generation in self._data else "repair"
        if purpose == "data":
            self.port.counters.data += count
            if left := self._data.pop(generation) - count:
                self._data[generation] = left
            else:
                heappop(self._data_order)
        else:
            self.port.counters.repair += count
            if left := self._repairs.pop(generation) - count:
                self._repairs[generation] = left
        self.sequence += count
        if generation >= self.frontier:
            self.frontier = generation + 1
        self._last_burst[generation] = mark = (self.sequence, now)
        self._unseen.append(mark)
        self._last_packet = self._last_poll = now
        self._tail_is_unpolled = self._is_lossy
        return purpose

    def skip(self, generation: int) -> None:
        """Unless it has been started. The next two are skipped too, if they are yet to be offered:
        their pleas would come an instant after they had taken the room."""
        self._unwanted = max(self._unwanted, generation + 2)
        if generation in self._data and generation not in self._last_burst:
            del self._data[generation]
            self._data_order = sorted(self._data)

    def abandon(self, expired: int, late: int) -> None:
        """Forget the generations before `expired`, and start none before `late`."""
        self._released = max(self._released, expired)
        for table in (self._data, self._repairs, self._last_burst, self._escalations, self._named):
            for generation in [number for number in table if number < expired]:
                del table[generation]
        self._data = {n: c for n, c in self._data.items() if n >= late or n in self._last_burst}
        self._data_order = sorted(self._data)

    def polled(self, now: float) -> None:
        self.sequence += 1
        self._unseen.append((self.sequence, now))
        self._last_poll = now
        self._tail_is_unpolled = False

    @property
    def next_poll(self) -> float:
        """When to ask for feedback, if there is nothing to send before then."""
        if self.is_idle:
            return math.inf
        if self._tail_is_unpolled:  # nothing else would reveal the loss of a burst's last packets
            return self._last_packet
        return self._last_poll + self.port.round_trip.timeout(self._last_poll - self._last_packet)

    @property
    def is_idle(self) -> bool:
        return not self._data and not self._last_burst

    def done_before(self) -> int:
        """This link has no more use for any generation, before this one, that it was offered."""
        return min(self._released, self._data_order[0]) if self._data_order else self._released

    def hear(self, feedback: Feedback, now: float) -> list[Shortfall]:
        """Take feedback, and return the shortfalls that must be passed upstream."""
        if feedback.seen > self.sequence:
            raise Rejected("malformed")
        if feedback.number <= self._feedback_number:
            return []
        self._feedback_number = feedback.number
        self._limit, self._credit = feedback.limit, feedback.credit
        self._released = max(self._released, feedback.released)
        if feedback.seen > self._seen:
            self._note_seen(feedback.seen, now - feedback.held / 1e6)
        for generation, (end, _) in list(self._last_burst.items()):
            if generation < self._released and end <= self._seen:
                del self._last_burst[generation]
                self._escalations.pop(generation, None)
                self._named.pop(generation, None)
        return self._plan_repairs(feedback) if feedback.shortfalls or self._repairs else []

    def _note_seen(self, seen: int, answered: float) -> None:
        unseen = self._unseen
        while unseen[0][0] < seen:
            unseen.popleft()
        self._seen, self._newest_seen_left = seen, unseen[0][1]
        self.port.round_trip.measured(answered - self._newest_seen_left)

    def _plan_repairs(self, feedback: Feedback) -> list[Shortfall]:
        # A shortfall counts only once all that we sent for it has had time to arrive.
        settled = self._newest_seen_left - _REORDER_MARGIN * feedback.lateness / 1e6
        repairs, escalated = {}, []
        for shortfall in feedback.shortfalls:
            generation = shortfall.generation
            if generation in self._data or generation < self._released or not shortfall.missing:
                continue
            end, left = self._last_burst.get(generation, (math.inf, 0.0))
            if generation in self._repairs:
                repairs[generation] = self._repairs[generation]
            elif end <= self._seen and left <= settled:
                if count := self._repair_count(shortfall):
                    repairs[generation] = count
                if shortfall.escalation > self._escalations.get(generation, 0):
                    self._escalations[generation] = shortfall.escalation
                    escalated.append(shortfall)
        self._repairs = repairs
        return escalated

    def _repair_count(self, shortfall: Shortfall) -> int:
        if not shortfall.symbols:  # any coded packet will do
            return min(shortfall.missing, self.outflow.packets)
        bitmap = int.from_bytes(shortfall.symbols, "little")
        named = [symbol for symbol in range(self.outflow.packets) if bitmap >> symbol & 1]
        self._named[shortfall.generation] = named
        return len(named)
