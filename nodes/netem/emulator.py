"""One direction of an imperfect link, applied by the sending end before the socket.

A datagram waits in a bounded queue for its turn at the link's rate, and only then meets loss, so a
lost datagram has used the link's time, as it would on a wire. Its whole fate is known as soon as it
is sent. So the emulator holds nothing and has no timer: it answers with the survivors and the time
at which each is due at the far end, and the driver keeps them until then.

Whole bursts are handled at once. Losses are drawn as the gaps between them, and datagrams that
arrive within one grain of each other are handed over together, when the last of them is due.
"""

import math
from collections import deque
from random import Random
from typing import Final, get_args

from ..report import LinkCounters
from ..wire import Purpose
from .conditions import Impairments

_ROUNDING: Final = 1e-6  # of a datagram's time
_JUST_AFTER: Final = 1e-9
_EMPTY_PLACES: Final = 1 << 30

Timed = list[tuple[float, bytes]]  # when datagrams are due, and those datagrams end to end


class _Losses:
    """Draws losses independently, or by Gilbert-Elliott with all lost in the bad state only."""

    def __init__(self, link: Impairments, random: Random) -> None:
        self._random = random.random
        self._enter, self._recover, self._least = link.loss, 1.0, 0
        if link.burst and link.loss < 1:
            self._recover, self._least = 1 / link.burst, 1
            self._enter = self._recover * link.loss / (1 - link.loss)
        self._good: float = 0 if self._random() < link.loss else 1 + self._failures(self._enter)
        self._bad = 1 + self._failures(self._recover)

    def among(self, count: int) -> list[int]:
        """Return the places of the lost datagrams among the next `count`."""
        lost: list[int] = []
        place = self._good
        while place < count:
            lost.append(int(place))
            place += 1
            self._bad -= 1
            if not self._bad:
                place += self._least + self._failures(self._enter)
                self._bad = 1 + self._failures(self._recover) if self._least else 1
        self._good = place - count
        return lost

    def _failures(self, chance: float) -> float:
        """Draw the number of failures before the first success, which has this chance."""
        if not 0 < chance < 1:
            return 0 if chance else math.inf
        return math.log(1 - self._random()) // math.log1p(-chance)


class Emulator:
    def __init__(self, link: Impairments, grain: float, seed: str) -> None:
        self._grain = grain
        # Each purpose draws apart, so the same data is lost however much else is sent between it.
        self._streams = {purpose: Random(f"{seed}/{purpose}") for purpose in get_args(Purpose)}
        self._random = Random(seed).random
        self.counters = LinkCounters()  # a driver puts those of the lane that is sending here
        self._queue: deque[tuple[float, int, float]] = deque()  # end, datagrams, and time of each
        self._queued = 0
        self.busy_until = -math.inf
        self.drained_at = -math.inf  # when all that was sent under a longer delay has arrived
        self._become(link)

    def change(self, link: Impairments, now: float) -> None:
        if link.delay < self.impairments.delay:
            last = max(now, self.busy_until) + self.impairments.delay + _JUST_AFTER
            self.drained_at = max(self.drained_at, last)
        self._become(link)

    def _become(self, link: Impairments) -> None:
        self.impairments = link
        self._byte_seconds = link.seconds_for(1)
        self._losses = {each: _Losses(link, random) for each, random in self._streams.items()}
        if link.burst:  # which takes whatever is on the link
            self._losses = dict.fromkeys(self._losses, self._losses["data"])
        self._is_orderly = link.is_orderly

    def send(self, data: bytes | memoryview, size: int, now: float, purpose: Purpose) -> Timed:
        link, count = self.impairments, len(data) // size
        each, step = size * self._byte_seconds, count
        if each:
            count, now = self._enqueue(count, each, now)
            step = int(self._grain / each) or 1
        lost = self._losses[purpose].among(count) if link.loss else []
        if lost:
            self.counters.emulated["lost"] += len(lost)
        if not self._is_orderly:
            return [
                timed
                for place in sorted(set(range(count)).difference(lost))
                for timed in self._mistreat(
                    bytes(data[place * size : (place + 1) * size]), now + (place + 1) * each
                )
            ]
        now += link.delay
        if not lost and count <= step and count * size == len(data):
            return [(now + count * each, data if isinstance(data, bytes) else data.tobytes())]
        found = []
        lost.reverse()
        for start in range(0, count, step):
            end, parts = min(start + step, count), []
            while lost and lost[-1] < end:
                parts.append(data[start * size : lost[-1] * size])
                start = lost.pop() + 1
            parts.append(data[start * size : end * size])
            if survivors := b"".join(parts):
                found.append((now + end * each, survivors))
        return found

    def waiting(self, now: float) -> tuple[int, int]:
        """The bytes in the queue, and the datagrams that it has room for.

        This is all that a node may see of its link.
        """
        if not self._byte_seconds:
            return 0, _EMPTY_PLACES
        if self.busy_until <= now:
            return 0, self.impairments.queue
        size = math.ceil((self.busy_until - now) / self._byte_seconds - _ROUNDING)
        return size, self.impairments.queue - self._datagrams_waiting(now)

    def time_of_room(self, size: int, now: float) -> float:
        """Return when at most `size` bytes will be waiting, with room for another datagram."""
        when = self.busy_until - size * self._byte_seconds
        if self._datagrams_waiting(now) >= self.impairments.queue:
            end, _, each = self._queue[0]
            when = max(when, end - each * (math.ceil((end - now) / each - _ROUNDING) - 1))
        return when

    def _datagrams_waiting(self, now: float) -> int:
        queue = self._queue
        while queue and queue[0][0] <= now:
            self._queued -= queue.popleft()[1]
        if not queue:
            return 0
        end, datagrams, each = queue[0]
        gone = datagrams - math.ceil((end - now) / each - _ROUNDING)
        return self._queued - gone if gone > 0 else self._queued

    def _enqueue(self, count: int, each: float, now: float) -> tuple[int, float]:
        """Queue the datagrams that fit. Return how many, and when the first starts to leave."""
        if now >= self.busy_until:
            self._queue.clear()
            self._queued = waiting = 0
        else:
            waiting = self._datagrams_waiting(now)
        if (excess := waiting + count - self.impairments.queue) > 0:
            self.counters.emulated["queue_full"] += min(excess, count)
            count = max(0, count - excess)
        start = now if now > self.busy_until else self.busy_until
        self.busy_until = start + count * each
        self.counters.busy_seconds += count * each
        if count:
            self._queue.append((self.busy_until, count, each))
            self._queued += count
        return count, start

    def _mistreat(self, datagram: bytes, departure: float) -> Timed:
        link, chance, tally = self.impairments, self._random, self.counters.emulated
        if link.corrupt and chance() < link.corrupt:
            tally["corrupted"] += 1
            datagram = _flip_bit(datagram, int(chance() * 8 * len(datagram)))
        copies = 1
        if link.duplicate and chance() < link.duplicate:
            tally["duplicated"] += 1
            copies = 2
        found = []
        for _ in range(copies):
            delay = max(0.0, link.delay + link.jitter * (2 * chance() - 1))
            if link.reorder and chance() < link.reorder:
                tally["reordered"] += 1
                delay += link.reorder_hold(len(datagram))
            found.append((departure + delay, datagram))
        return found


def _flip_bit(datagram: bytes, bit: int) -> bytes:
    damaged = bytearray(datagram)
    damaged[bit // 8] ^= 1 << bit % 8
    return bytes(damaged)
