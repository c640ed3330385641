"""The source of live layers: it queues the input, and makes generations as the network has room.

A generation closes when some layer can fill its slot, or when its oldest byte has waited. It gets
the smallest layout that holds it. Once closed it is carried reliably, and kept until every node has
acknowledged it, so all giving up happens here, in the queues.

The source limits what is unacknowledged, so that queues form here and not inside the network. When
an acknowledgement takes too long it lowers that limit in proportion, and otherwise raises it. A
pipe is then simply not read. Input that cannot wait is dropped when it has waited too long. Before
that, it takes the slots of the layers above it, so refinements are lost before the base layer is.
"""

import math
from bisect import bisect_left
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from typing import NamedTuple

import numpy as np

from ..coding.interface import Rows
from ..coding.layout import Layout
from ..config import RunConfig
from ..delivery import Live
from .records import CONTINUES, HAS_MORE, HEADER, LONGEST, SERIALS, Record, digest_of
from .tally import Count, Meter, News

_PATIENCE = 1.0  # seconds that a datagram may wait, where there is no deadline
_OF_THE_DEADLINE = 0.4
_URGENT = 0.6  # of its patience
_MOST_QUEUED = 16 << 20
_LEAST_GENERATIONS = 4  # in flight, so that one does not take a slow link for a whole round trip
_MOST_SYMBOLS = 1 << 31  # so that no link runs out of sequence numbers


class _Closed(NamedTuple):
    layout: Layout
    data: bytes
    at: float
    in_flight: int  # with it


class _Queue:
    def __init__(self, layer: int, has_datagrams: bool, patience: float) -> None:
        self.patience = patience
        self.meter, self.dropped = Meter(has_datagrams), Count()
        self.size = 0  # with the headers
        self._layer, self._has_datagrams = layer, has_datagrams
        self._waiting: deque[tuple[float, int, bytes]] = deque()  # when read, flags, and data
        self._serial = 0

    @property
    def oldest(self) -> float:
        return self._waiting[0][0] if self._waiting else math.inf

    def add(self, data: bytes, now: float) -> None:
        self.meter.add(data)
        self._waiting.append((now, 0, data))
        self.size += HEADER.size + len(data)

    def drop_stale(self, now: float) -> None:
        while self._waiting and (now >= self.oldest + self.patience or self.size > _MOST_QUEUED):
            _, _, data = self._waiting.popleft()
            self.size -= HEADER.size + len(data)
            self.dropped = self.dropped.plus(len(data), self._has_datagrams)
            self._serial += 1

    def fill(self, slot: bytearray, room: int, read_by: float) -> None:
        """With what was read by then, up to `room` bytes in all."""
        while (
            self._waiting
            and self.oldest <= read_by
            and (space := room - len(slot) - HEADER.size) > 0
        ):
            read_at, flags, data = self._waiting.popleft()
            self.size -= HEADER.size + len(data)
            if len(data) > (space := min(space, LONGEST)):
                self._waiting.appendleft((read_at, CONTINUES * self._has_datagrams, data[space:]))
                self.size += HEADER.size + len(data) - space
                data, flags = data[:space], flags | HAS_MORE * self._has_datagrams
            slot += Record(self._layer, flags, self._serial % SERIALS, read_at, data).packed()
            self._serial += 1


class Source:
    """It is the source's store too."""

    def __init__(self, run: RunConfig, live: Live, have_datagrams: Sequence[bool]) -> None:
        self._live, self._layering, self._window = live, run.layering, run.window
        self._layouts = (*run.short_layouts, run.layout)
        self._strides = [layout.stride for layout in self._layouts]
        soonest = None if live.deadline is None else _OF_THE_DEADLINE * live.deadline
        self.queues = [
            _Queue(layer, has, max(2 * live.wait, soonest or (_PATIENCE if has else math.inf)))
            for layer, has in enumerate(have_datagrams)
        ]
        self._closed: dict[int, _Closed] = {}
        self.released = self.settled = self._symbols = 0
        self._in_flight, self._most_in_flight = 0, float(live.first_in_flight)
        self._quickest, self._measures_from = math.inf, 0
        self.news = News()
        self.delivery = _AtTheSource(
            **{f.name: getattr(live, f.name) for f in fields(live)}, source=self
        )

    def room(self, layer: int) -> int:
        """The bytes that should be read from a layer's input now."""
        queue = self.queues[layer]
        if queue.patience < math.inf:
            return _MOST_QUEUED
        return max(0, 2 * self._layering.units[layer] * self._strides[-1] - queue.size)

    @property
    def is_empty(self) -> bool:
        return not self._closed and not any(queue.size for queue in self.queues)

    @property
    def is_spent(self) -> bool:
        return self._symbols >= _MOST_SYMBOLS

    def restart(self) -> None:
        """A new code has other round trips, and what waited for it says nothing about them."""
        self._quickest, self._measures_from = math.inf, self.released

    def settle(self, generations: int, now: float) -> None:
        for number in range(self.settled, generations):
            closed = self._closed.pop(number)
            self._in_flight -= closed.layout.stride
            if number >= self._measures_from:
                self._adapt(closed.in_flight, now - closed.at)
        self.settled = max(self.settled, generations)

    def _adapt(self, in_flight: int, seconds: float) -> None:
        self._quickest = min(self._quickest, seconds)
        share = (self._quickest + self._live.queueing) / max(seconds, 1e-6)
        if share < 1:
            self._most_in_flight = max(share * in_flight, self._live.least_in_flight)
        else:
            self._most_in_flight = max(min(share, 2) * in_flight, self._most_in_flight)

    def release(self, now: float, has_ended: bool) -> bool:
        """Close all the generations that are due and have room. Whether there were any."""
        before = self.released
        for queue in self.queues:
            queue.drop_stale(now)
        while self._has_room and (needed := self._needed):
            largest = min(self._most_in_flight / _LEAST_GENERATIONS, self._strides[-1])
            if needed < largest and not has_ended and now < self._oldest + self._live.wait:
                break
            self._close(self._layouts[bisect_left(self._strides, min(needed, largest))], now)
        return self.released > before

    @property
    def deadline(self) -> float:
        stale = min(queue.oldest + queue.patience for queue in self.queues)
        return min(stale, self._oldest + self._live.wait) if self._has_room else stale

    @property
    def _has_room(self) -> bool:
        return self._in_flight < self._most_in_flight and len(self._closed) < self._window

    @property
    def _oldest(self) -> float:
        return min(queue.oldest for queue in self.queues)

    @property
    def _needed(self) -> int:
        """The bytes that each unit would need, to hold all that waits."""
        pairs = zip(self.queues, self._layering.units, strict=True)
        return max(queue.size and -(-(queue.size + 1) // units) for queue, units in pairs)

    def _close(self, layout: Layout, now: float) -> None:
        slots = []
        for layer, units in enumerate(self._layering.units):
            slot, room = bytearray(), units * layout.stride
            for lower in self.queues[:layer]:
                lower.fill(slot, room, now - _URGENT * lower.patience)
            self.queues[layer].fill(slot, room, now)
            slots.append(bytes(slot).ljust(room, b"\0"))
        self._in_flight += layout.stride
        self._closed[self.released] = _Closed(layout, b"".join(slots), now, self._in_flight)
        self.news.digests.append((self.released, tuple(map(digest_of, slots))))
        self._symbols += layout.symbols * self._layering.total
        self.released += 1

    def layout_of(self, generation: int) -> Layout:
        return self._closed[generation].layout

    def read(self, generation: int, first_unit: int, units: Rows) -> None:
        closed = self._closed[generation]
        start = first_unit * closed.layout.stride
        units[:] = np.frombuffer(closed.data, np.uint8, units.size, start).reshape(units.shape)

    def write(self, generation: int, first_unit: int, units: Rows) -> None:
        raise AssertionError("the source receives nothing")

    def next_missing(self, layer: int, start: int) -> int:
        return start


@dataclass(frozen=True)
class _AtTheSource(Live):
    source: Source = field(compare=False)

    def released_by(self, now: float) -> int:
        return self.source.released

    def layout_of(self, generation: int) -> Layout:
        return self.source.layout_of(generation)

    def live_edge(self, now: float) -> int:
        """A new code takes up all that has not been acknowledged."""
        return self.source.settled
