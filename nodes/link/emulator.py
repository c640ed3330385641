"""One direction of an imperfect link, applied by the sending end before the socket.

A datagram waits in a bounded queue for its turn at the link's rate, and only then meets loss,
so a lost datagram has used the link's time, as it would on a wire.
"""

import math
from collections import Counter, deque
from collections.abc import Iterator
from heapq import heappop, heappush
from itertools import count, groupby
from random import Random

from ..config import Impairments

# Senders keep this much queued: enough to ride out a late wake-up, little enough that a repair
# packet does not wait long.
_BACKLOG_SECONDS = 0.02
_BACKLOG_DATAGRAMS = 4


class Emulator:
    def __init__(self, impairments: Impairments, random: Random, tally: Counter[str]) -> None:
        self.impairments = impairments
        self._random = random.random
        self._tally = tally
        self._in_burst = self._random() < impairments.loss
        self._departures: deque[float] = deque()
        self._in_flight: list[tuple[float, int, bytes]] = []
        self._order = count()

    def send(self, datagram: bytes, now: float) -> None:
        link, chance = self.impairments, self._random
        if link.rate:
            if self._backlog(now) >= link.queue:
                self._tally["queue_full"] += 1
                return
            start = self._departures[-1] if self._departures else now
            now = start + link.seconds_for(len(datagram))
            self._departures.append(now)
        if link.loss and self._loses():
            self._tally["lost"] += 1
            return
        if link.corrupt and chance() < link.corrupt:
            self._tally["corrupted"] += 1
            datagram = _flip_bit(datagram, int(chance() * 8 * len(datagram)))
        if link.duplicate and chance() < link.duplicate:
            self._tally["duplicated"] += 1
            self._launch(datagram, now)
        self._launch(datagram, now)

    def arrivals(self, now: float) -> Iterator[tuple[bytes, int]]:
        """The datagrams that reach the far end by now: runs of one size, joined, and that size."""
        due = []
        while self._in_flight and self._in_flight[0][0] <= now:
            due.append(heappop(self._in_flight)[2])
        for size, run in groupby(due, len):
            yield b"".join(run), size

    @property
    def next_arrival(self) -> float:
        return self._in_flight[0][0] if self._in_flight else math.inf

    def room(self, count: int, size: int, now: float) -> int:
        """How many of `count` datagrams of this size a sender should add now."""
        if not self.impairments.rate:
            return count
        wanted, backlog = self._wanted_backlog(size), self._backlog(now)
        return min(count, wanted - backlog) if backlog <= wanted // 2 else 0

    def next_room(self, size: int) -> float:
        """When `room` will next be above zero."""
        if not self.impairments.rate:
            return -math.inf
        excess = len(self._departures) - self._wanted_backlog(size) // 2
        return self._departures[excess - 1] if excess > 0 else -math.inf

    def busy_until(self, now: float) -> float:
        return max(now, self._departures[-1]) if self._departures else now

    def _wanted_backlog(self, size: int) -> int:
        link = self.impairments
        wanted = max(_BACKLOG_DATAGRAMS, int(_BACKLOG_SECONDS / link.seconds_for(size)))
        return max(1, min(wanted, link.queue - 1))  # one place is left for a control packet

    def _backlog(self, now: float) -> int:
        while self._departures and self._departures[0] <= now:
            self._departures.popleft()
        return len(self._departures)

    def _loses(self) -> bool:
        loss, burst = self.impairments.loss, self.impairments.burst
        if burst is None or loss == 1:
            return self._random() < loss
        # Gilbert-Elliott, losing everything in the bad state and nothing in the good one.
        recover = 1 / burst
        stay_or_enter = 1 - recover if self._in_burst else recover * loss / (1 - loss)
        self._in_burst = self._random() < stay_or_enter
        return self._in_burst

    def _launch(self, datagram: bytes, departure: float) -> None:
        link = self.impairments
        delay = link.delay
        if link.jitter:
            delay = max(0.0, delay + link.jitter * (2 * self._random() - 1))
        if link.reorder and self._random() < link.reorder:
            self._tally["reordered"] += 1
            delay += link.reorder_hold(len(datagram))
        heappush(self._in_flight, (departure + delay, next(self._order), datagram))


def _flip_bit(datagram: bytes, bit: int) -> bytes:
    damaged = bytearray(datagram)
    damaged[bit // 8] ^= 1 << bit % 8
    return bytes(damaged)
