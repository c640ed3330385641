"""The source of live layers: it queues the input, and makes generations of it.

A generation closes when it is full, or when its oldest byte has waited. It has a slot for each
layer, and gets the smallest layout that holds it. A layer may fill what those below it leave empty,
since whoever gets its slot gets theirs.

With a deadline, the links drop what they cannot carry in time. They cannot look inside a slot, so
the source sees to it that refinements never swell the slots beyond its own links' rates.

With none, a generation is carried reliably and kept until every node has acknowledged it. The
source then limits what is unacknowledged, and lowers that limit in proportion when an
acknowledgement takes too long, so that queues form here and not inside the network. A pipe is then
simply not read. Datagrams cannot wait, so their queue overflows. Before that they take the slots of
the layers above them, so refinements are lost before the base layer is.
"""

import math
from bisect import bisect_left
from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from ...coding.interface import Rows
from ...coding.layout import Layout
from ...config import RunConfig
from ...delivery import Live
from ...transport.scheduler import HEADROOM
from ..tally import News
from .backlog import MOST_QUEUED, Backlog
from .records import HEADER, digest_of

_PATIENCE = 1.0  # seconds for which a datagram waits for room, where there is no deadline
_GENERATION_SECONDS = 0.02  # that one may take of the source's slowest link, or the next would wait
_LEAST_GENERATIONS = 4  # in flight, so that one does not take a slow link for a whole round trip
_QUEUEING_SECONDS = 0.25  # that acknowledgements may take beyond the quickest: rounds of repair
_QUEUEING_SHARE = 0.25  # of a deadline, for which refinements may hold up the base layer
_FIRST_IN_FLIGHT = 1 << 18  # bytes of a unit, where no link has a rate: 100 ms at 20 Mbit/s
_LEAST_IN_FLIGHT = 2048  # two packets
_MOST_SYMBOLS = 1 << 31  # so that no link runs out of sequence numbers


class _Closed(NamedTuple):
    data: bytes
    at: float
    in_flight: int  # with it


class Source:
    """Makes generations from queued input.

    `links` has the nominal bits a second of a unit, and the capacity, of each of its own links.
    """

    def __init__(
        self,
        run: RunConfig,
        live: Live,
        have_datagrams: Sequence[bool],
        links: Sequence[tuple[float, int]],
    ) -> None:
        self._run, self._live, self._known = run, live, live.known
        self._layouts = (*run.short_layouts, run.layout)
        self._strides = [layout.stride for layout in self._layouts]
        patience = live.deadline or live.wait + _PATIENCE
        self.queues = [
            Backlog(layer, has, patience if has or live.deadline else math.inf)
            for layer, has in enumerate(have_datagrams)
        ]
        self._closed: dict[int, _Closed] = {}
        self.settled = self._known.settled = self._symbols = self._in_flight = 0
        bytes_a_second = min((rate for rate, _ in links), default=math.inf) / 8
        # For each layer: the bytes a second of a unit at which the links can carry all up to it,
        # and when they would have sent all that was released.
        self._slot_rates = [_slot_rate(links, units, run) for units in run.layering.edges[1:]]
        self._busy_until = [0.0] * len(self.queues)
        largest = max(_GENERATION_SECONDS * bytes_a_second, run.layout.symbol_size)
        self._largest = min(largest, self._strides[-1])
        self._most_in_flight = math.inf
        if not live.deadline:
            is_paced = bytes_a_second < math.inf
            first = _QUEUEING_SECONDS * bytes_a_second if is_paced else _FIRST_IN_FLIGHT
            self._most_in_flight = max(first, _LEAST_IN_FLIGHT)
        self._quickest, self._measures_from = math.inf, 0
        self.news = News()

    @property
    def released(self) -> int:
        return self._known.released

    def room(self, layer: int) -> int:
        """Return how many bytes should be read from a layer's input now."""
        queue = self.queues[layer]
        if queue.patience < math.inf:
            return MOST_QUEUED
        return max(0, 2 * self._run.layering.units[layer] * self._strides[-1] - queue.size)

    @property
    def is_empty(self) -> bool:
        return not self._closed and not any(queue.size for queue in self.queues)

    @property
    def is_spent(self) -> bool:
        return self._symbols >= _MOST_SYMBOLS

    def restart(self) -> None:
        """Measure acknowledgement times afresh, as a new code has other round trips."""
        self._quickest, self._measures_from = math.inf, self.released

    def settle(self, generations: int, now: float) -> None:
        """Forget the generations before `generations`, which no node needs any more."""
        for number in range(self.settled, min(generations, self.released)):
            closed = self._closed.pop(number)
            self._in_flight -= self._known.layouts.pop(number).stride
            if number >= self._measures_from and not self._live.deadline:
                self._adapt(closed.in_flight, now - closed.at)
            self.settled = self._known.settled = number + 1

    def _adapt(self, in_flight: int, seconds: float) -> None:
        self._quickest = min(self._quickest, seconds)
        allowed = self._quickest + max(_QUEUEING_SECONDS, 2 * self._quickest)
        share = allowed / max(seconds, 1e-6)
        if share < 1:
            self._most_in_flight = max(share * in_flight, _LEAST_IN_FLIGHT)
        else:
            self._most_in_flight = max(min(share, 2) * in_flight, self._most_in_flight)

    def release(self, now: float, has_ended: bool) -> bool:
        """Close the generations that are due and have room. Return whether there were any."""
        before = self.released
        for queue in self.queues:
            queue.drop_stale(now)
        if self._live.deadline:
            self._trim_refinements(self._live.deadline, now)
        largest = self._largest_now
        while self._has_room and (needed := self._needed_by(self.queues)):
            if needed < largest and not has_ended and now < self._oldest + self._live.wait:
                break
            # Links drop whole generations, so a datagram in two of them is lost twice as often.
            if needed > largest + max(queue.newest_size for queue in self.queues):
                needed = math.ceil(largest)
            place = min(bisect_left(self._strides, needed), len(self._layouts) - 1)
            self._close(self._layouts[place], now)
        return self.released > before

    def _trim_refinements(self, deadline: float, now: float) -> None:
        """Drop what would make the slots larger than lower layers need and the links can carry."""
        for layer, queue in enumerate(self.queues[1:], 1):
            busy = self._busy_until[layer] = min(max(self._busy_until[layer], now), now + deadline)
            room = max(now + _QUEUEING_SHARE * deadline - busy, 1e-9) * self._slot_rates[layer]
            allowed = max(room, self._needed_by(self.queues[:layer]))
            while queue.size and self._needed_by(self.queues[: layer + 1]) > allowed:
                queue.drop_newest()

    @property
    def deadline(self) -> float:
        stale = min(queue.next_drop()[0] for queue in self.queues)
        return min(stale, self._oldest + self._live.wait) if self._has_room else stale

    @property
    def _largest_now(self) -> float:
        return min(self._largest, self._most_in_flight / _LEAST_GENERATIONS)

    @property
    def _has_room(self) -> bool:
        return self._in_flight < self._most_in_flight and len(self._closed) < self._run.window

    @property
    def _oldest(self) -> float:
        return min(queue.oldest for queue in self.queues)

    def _needed_by(self, queues: Sequence[Backlog]) -> int:
        """The bytes that each unit needs, for every layer to fit in the slots up to its own."""
        sizes = list(accumulate(queue.size for queue in queues))
        if not sizes[-1]:
            return 0
        # A record that is cut at the end of a slot takes another header.
        pairs = enumerate(zip(sizes, self._run.layering.edges[1:], strict=False))
        return max(-(-(size + 1 + 2 * n * HEADER.size) // units) for n, (size, units) in pairs)

    def _close(self, layout: Layout, now: float) -> None:
        slots, oldest = [], self._oldest
        for layer, units in enumerate(self._run.layering.units):
            slot, room = bytearray(), units * layout.stride
            if not self._live.deadline:
                for lower in self.queues[:layer]:
                    lower.fill(slot, room, lower.urgent_by(now))
            for queue in self.queues[layer:]:
                queue.fill(slot, room, now)
            slots.append(bytes(slot).ljust(room, b"\0"))
        self._publish(layout, slots, oldest, layout.symbols, now)

    def _publish(
        self, layout: Layout, slots: Sequence[bytes], oldest: float, rows: int, now: float
    ) -> None:
        """Release a generation, of which a link sends `rows` packets for each unit."""
        number = self.released
        self._in_flight += layout.stride
        size = self._run.datagram_size(self._run.layering.total, layout)
        for layer, rate in enumerate(self._slot_rates):
            self._busy_until[layer] += layout.symbols * size / rate
        self._closed[number] = _Closed(b"".join(slots), now, self._in_flight)
        self.news.digests.append((number, tuple(map(digest_of, slots))))
        self.news.releases.append(oldest)
        self._symbols += layout.symbols * self._run.layering.total
        self._known.layouts[number], self._known.released = layout, number + 1
        self._live.note(number, oldest, rows * layout.symbol_size / self._strides[-1], now)

    def read(self, generation: int, first_unit: int, units: Rows) -> None:
        data, start = (
            self._closed[generation].data,
            first_unit * self._known.layouts[generation].stride,
        )
        units[:] = np.frombuffer(data, np.uint8, units.size, start).reshape(units.shape)


def _slot_rate(links: Sequence[tuple[float, int]], units: int, run: RunConfig) -> float:
    """The fastest link must have room for so many units, and every link for the base layer's."""
    base = run.base_height
    fastest = max((rate * max(1, capacity / units) for rate, capacity in links), default=math.inf)
    thinnest = min((rate * max(1, capacity / base) for rate, capacity in links), default=math.inf)
    return min(fastest, HEADROOM * thinnest) / 8
