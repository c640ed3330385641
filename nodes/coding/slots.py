"""One generation of one layer, held as plain symbols. Routing uses it in place of a Span."""

from collections.abc import Sequence

import numpy as np

from .interface import Rows
from .layout import Layout


class Slots:
    def __init__(self, layout: Layout) -> None:
        self.symbols = np.empty((layout.symbols, layout.symbol_size), np.uint8)
        self._is_empty = np.ones(layout.symbols, bool)
        self.rank = 0

    @property
    def ranks(self) -> tuple[int, ...]:
        return (self.rank,)

    def absorb(self, bodies: Rows, height: int) -> int:
        """Keep the symbols, and count those that are new."""
        if bodies[:, -1].max() >= len(self.symbols):
            bodies = bodies[bodies[:, -1] < len(self.symbols)]
        self.symbols[bodies[:, -1]] = bodies[:, :-1]
        self._is_empty[bodies[:, -1]] = False
        before, self.rank = self.rank, len(self.symbols) - int(np.count_nonzero(self._is_empty))
        return self.rank - before

    def lacking(self) -> bytes:
        return np.packbits(self._is_empty, bitorder="little").tobytes()

    def reset(self) -> None:
        self._is_empty[:] = True
        self.rank = 0


def forward(symbols: Rows, which: Sequence[int], bodies: Rows) -> None:
    bodies[:, :-1] = symbols[list(which)]
    bodies[:, -1] = which
