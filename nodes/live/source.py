"""The source of live layers: it queues the input, and makes generations as the network has room.

A generation closes when some layer can fill its slot, or when its oldest byte has waited. It gets
the smallest layout that holds it. Once closed it is carried reliably, and kept until every node has
acknowledged it, so all giving up happens here, in the queues.

Two limits make queues form here and not inside the network. The source keeps to the pace of the
slowest link. And for what no rate foretells, such as a trace or a busy machine, it limits what is
unacknowledged: when an acknowledgement takes too long it lowers that limit in proportion. A pipe
is then simply not read. Input that cannot wait is dropped when it has waited too long. Before
that, it takes the slots of the layers above it, so refinements are lost before the base layer is.
"""

import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from typing import NamedTuple

import numpy as np

from ..coding.interface import Rows
from ..coding.layout import Layout
from ..config import RunConfig
from ..delivery import Live
from .backlog import MOST_QUEUED, Backlog
from .records import digest_of
from .tally import News

_GENERATION_SECONDS = 0.02  # of the slowest link, at most
_LEAST_GENERATIONS = 4  # in flight, so that one does not take a slow link for a whole round trip
_MOST_SYMBOLS = 1 << 31  # so that no link runs out of sequence numbers


class _Closed(NamedTuple):
    layout: Layout
    data: bytes
    at: float
    in_flight: int  # with it


class Source:
    """It is the source's store too."""

    def __init__(self, run: RunConfig, live: Live, have_datagrams: Sequence[bool]) -> None:
        self._live, self._layering, self._window = live, run.layering, run.window
        self._layouts = (*run.short_layouts, run.layout)
        self._strides = [layout.stride for layout in self._layouts]
        self.queues = [
            Backlog(layer, has, live.patience if has or live.deadline else math.inf)
            for layer, has in enumerate(have_datagrams)
        ]
        self._closed: dict[int, _Closed] = {}
        self.released = self.settled = self._symbols = 0
        self._in_flight, self._most_in_flight = 0, math.inf
        self._quickest, self._measures_from = math.inf, 0
        self._run, self._paced_until = run, -math.inf
        self._looked_at = 0.0
        self.news = News()
        self.delivery = _AtTheSource(
            **{f.name: getattr(live, f.name) for f in fields(live)}, source=self
        )

    def room(self, layer: int) -> int:
        """The bytes that should be read from a layer's input now."""
        queue = self.queues[layer]
        if queue.patience < math.inf:
            return MOST_QUEUED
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
        before, self._looked_at = self.released, now
        for queue in self.queues:
            queue.drop_stale(now)
        pace = min(
            self._live.paces, key=lambda each: now - each[0] if each[0] <= now else math.inf
        )[1]
        # Where the network is slow, one generation must not keep the next waiting for long.
        largest = min(
            self._strides[-1],
            self._most_in_flight / _LEAST_GENERATIONS,
            max(_GENERATION_SECONDS * pace, self._run.layout.symbol_size),
        )
        while self._has_room and now >= self._paced_until and (needed := self._needed):
            if needed < largest and not has_ended and now < self._oldest + self._live.wait:
                break
            layout = self._layouts[bisect_left(self._strides, min(needed, largest))]
            self._close(layout, now)
            sent = layout.symbols * self._run.datagram_size(self._layering.total, layout)
            self._paced_until = max(self._paced_until, now - _GENERATION_SECONDS) + sent / pace
        return self.released > before

    @property
    def deadline(self) -> float:
        stale = min(queue.next_drop()[0] for queue in self.queues)
        if not self._has_room:
            return stale
        is_held = self._paced_until > self._looked_at and self._needed
        return min(stale, self._paced_until if is_held else self._oldest + self._live.wait)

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
                lower.fill(slot, room, lower.urgent_by(now))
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
