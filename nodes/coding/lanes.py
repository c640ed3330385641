"""Conversion between bit-packed bodies and the rows of lanes that kernels work on."""

from collections.abc import Iterator

import numpy as np

from .interface import Rows
from .kernels import Kernel
from .layout import Layout
from .numpy_kernel import check_width

_CACHE_LINE = 64


class Lanes:
    """How one layout sits in lanes. Where `direct` is true, a body already is such a row."""

    def __init__(self, kernel: Kernel, layout: Layout) -> None:
        if kernel.field.bits != layout.bits:
            raise ValueError(f"a kernel for {kernel.field.bits} bits cannot code {layout.bits}")
        self._arithmetic = kernel.arithmetic
        self._layout = layout
        lane = kernel.field.lane
        # Where elements fill a lane exactly, the kernels multiply them as they lie.
        self._payload_direct = 8 * lane % layout.bits == 0
        self._layer_size = layout.symbols * lane
        self.direct = layout.bits == 8 * lane
        self.payload_size = layout.payload_size if self._payload_direct else layout.elements * lane
        self._symbols_direct = self._payload_direct and self.payload_size == layout.symbol_size

    def blank_rows(self, count: int, height: int) -> Rows:
        return np.empty((count, self.payload_size + height * self._layer_size), np.uint8)

    def unpack_symbols(self, symbols: Rows) -> Rows:
        """Original symbols as payload lanes, which may be the same array."""
        if self._symbols_direct:
            return symbols
        lanes = self.blank_rows(len(symbols), 0)
        self._arithmetic.unpack(lanes, symbols)
        return lanes

    def pack_symbols(self, lanes: Rows) -> Rows:
        """Payload lanes as original symbols, which may be the same array."""
        if self._symbols_direct:
            return lanes
        symbols = np.empty((len(lanes), self._layout.symbol_size), np.uint8)
        self._arithmetic.pack(symbols, lanes)
        return symbols

    def unpack_bodies(self, bodies: Rows, height: int) -> Rows:
        check_width(bodies, self._layout.body_size(height))
        rows = self.blank_rows(len(bodies), height)
        if self._payload_direct:
            rows[:, : self.payload_size] = bodies[:, : self.payload_size]
        for lanes, packed in self._packed_parts(rows, bodies, height):
            self._arithmetic.unpack(lanes, packed)
        return rows

    def pack_bodies(self, bodies: Rows, rows: Rows, height: int) -> None:
        check_width(bodies, self._layout.body_size(height))
        if self._payload_direct:
            bodies[:, : self.payload_size] = rows[:, : self.payload_size]
        for lanes, packed in self._packed_parts(rows, bodies, height):
            self._arithmetic.pack(packed, lanes)

    def _packed_parts(self, rows: Rows, bodies: Rows, height: int) -> Iterator[tuple[Rows, Rows]]:
        start, packed_start = self.payload_size, self._layout.payload_size
        size, packed_size = self._layer_size, self._layout.coefficients_size
        if not self._payload_direct:
            yield rows[:, :start], bodies[:, :packed_start]
        for layer in range(height):
            at, packed_at = start + layer * size, packed_start + layer * packed_size
            yield rows[:, at : at + size], bodies[:, packed_at : packed_at + packed_size]


def aligned_rows(count: int, width: int) -> Rows:
    """An uninitialised contiguous array that starts on a cache line."""
    memory = np.empty(count * width + _CACHE_LINE, np.uint8)
    start = -memory.__array_interface__["data"][0] % _CACHE_LINE
    return memory[start : start + count * width].reshape(count, width)
