"""The source of live layers under the systematic code, which makes a symbol of input at once.

A symbol holds the records that were waiting, and is as long as they are. The generation's layout is
chosen when it closes, to hold the longest symbol and the fullest layer. Each layer keeps to its own
slot, whose empty symbols cost nothing on a link that carries the layer whole.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from ...coding.layout import Layout
from ...config import RunConfig
from ...delivery import Live
from .records import digest_of
from .source import Source


class Symbol(NamedTuple):
    generation: int
    layer: int
    place: int
    data: bytes


class Closed(NamedTuple):
    generation: int
    layout: Layout
    counts: tuple[int, ...]  # of each layer's symbols


class PromptSource(Source):
    def __init__(
        self,
        run: RunConfig,
        live: Live,
        have_datagrams: Sequence[bool],
        links: Sequence[tuple[float, int]],
    ) -> None:
        super().__init__(run, live, have_datagrams, links)
        self.outbox: list[Symbol | Closed] = []  # for the flows to send
        self._open: list[list[bytes]] = [[] for _ in self.queues]  # by layer
        self._opened_at = math.inf

    @property
    def is_empty(self) -> bool:
        return super().is_empty and not any(self._open)

    @property
    def _oldest(self) -> float:
        return min(self._opened_at, super()._oldest)

    def release(self, now: float, has_ended: bool) -> bool:
        before = self.released
        for queue in self.queues:
            queue.drop_stale(now)
        while self._has_room:
            is_full = self._make_symbols(now)
            is_due = has_ended or now >= self._opened_at + self._live.wait
            if not any(self._open) or not (is_full or is_due):
                break
            self._close_open(now)
        return self.released > before

    def _make_symbols(self, now: float) -> bool:
        """Fill the open generation from the queues, and return whether it is full."""
        layout, is_full = self._run.layout, False
        rows = max(1, min(int(self._largest_now // layout.symbol_size), layout.symbols))
        self._opened_at = self._oldest
        for layer, (queue, symbols) in enumerate(zip(self.queues, self._open, strict=True)):
            room = rows * self._run.layering.units[layer]
            while queue.size and len(symbols) < room:
                queue.fill(symbol := bytearray(), layout.symbol_size, now)
                self.outbox.append(Symbol(self.released, layer, len(symbols), bytes(symbol)))
                symbols.append(bytes(symbol))
            is_full |= len(symbols) >= room
        return is_full

    def _close_open(self, now: float) -> None:
        counts, layering = tuple(map(len, self._open)), self._run.layering
        every = [symbol for symbols in self._open for symbol in symbols]
        rows, size = layering.rows(counts), max(map(len, every))
        layout = next(e for e in self._layouts if e.symbols >= rows and e.symbol_size >= size)
        slots = [
            b"".join(each.ljust(layout.symbol_size, b"\0") for each in symbols).ljust(
                units * layout.stride, b"\0"
            )
            for symbols, units in zip(self._open, layering.units, strict=True)
        ]
        self.outbox.append(Closed(self.released, layout, counts))
        self.news.symbols[self.released] = tuple(map(digest_of, every))
        self._publish(layout, slots, self._opened_at, rows, now)
        self._open, self._opened_at = [[] for _ in self.queues], math.inf
