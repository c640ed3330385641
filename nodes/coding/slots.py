"""One generation of one layer, held as plain symbols. Routing uses it in place of a Span."""

from collections.abc import Sequence

import numpy as np

from .interface import Bodies, Rows
from .layout import Layout


class Slots:
    def __init__(self, layout: Layout) -> None:
        self.symbols = np.empty((layout.symbols, layout.symbol_size), np.uint8)
        self._empty = (1 << layout.symbols) - 1  # a bit for each
        self.order: list[int] = []  # in which the symbols came
        self.rank = 0

    @property
    def ranks(self) -> tuple[int, ...]:
        return (self.rank,)

    @property
    def decodable(self) -> int:
        return int(not self._empty)

    def absorb(self, given: Bodies, height: int) -> int:
        """Keep the symbols, and count those that are new."""
        bodies, before = np.asarray(given), self.rank
        places = bodies[:, -1].tolist()
        if max(places) >= len(self.symbols):
            bodies = bodies[bodies[:, -1] < len(self.symbols)]
            places = bodies[:, -1].tolist()
        self.symbols[places] = bodies[:, :-1]
        for place in places:
            if self._empty >> place & 1:
                self._empty ^= 1 << place
                self.order.append(place)
        self.rank = len(self.order)
        return self.rank - before

    def lacking(self) -> bytes:
        return self._empty.to_bytes(-(-len(self.symbols) // 8), "little")

    def reset(self) -> None:
        self._empty = (1 << len(self.symbols)) - 1
        self.order.clear()
        self.rank = 0


def forward(symbols: Rows, which: Sequence[int], bodies: Rows) -> None:
    bodies[:, :-1] = symbols[list(which)]
    bodies[:, -1] = which
