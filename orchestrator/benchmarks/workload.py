"""What a contender is, the generation that each must code, and the checks of what it makes.

The checks multiply by shifting and adding, so they share no arithmetic with anything timed.
"""

from collections.abc import Callable, Mapping
from math import ceil
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ...nodes import Decoder, Encoder
from ...nodes.coding.coefficients import Coefficients, coefficients_for
from ...nodes.coding.field import Field
from ...nodes.coding.interface import Rows
from ...nodes.coding.lanes import aligned_rows
from ...nodes.coding.layout import Layout, polynomial

Elements: TypeAlias = NDArray[Any]

_CERTAINTY = 24  # bits: a wrong product passes once in 2^24
_CACHE_LINE = 64


class Task(NamedTuple):
    """`run` codes one generation and is timed. `check` judges what it returned, and is not."""

    run: Callable[[], Any]
    check: Callable[[Any], bool]


Tasks: TypeAlias = Mapping[str, Task]  # by operation


class Contender(NamedTuple):
    """A coding library. `prepare` takes a workload and packets of full rank, and gives its tasks.

    It is called afresh for each sample, and gives no tasks for a workload that it cannot code.
    """

    library: str
    variant: str
    prepare: Callable[["Workload", Rows], Tasks]
    is_slow: bool = False


class Workload:
    def __init__(self, layout: Layout, seed: int) -> None:
        self.layout = layout
        self.field = Field(layout.bits, polynomial(layout.bits))
        self.options: dict[str, Any] = {
            "field": layout.bits,
            "symbols": layout.symbols,
            "symbol_size": layout.symbol_size,
        }
        self._random = np.random.default_rng(seed)
        self.data = self._random.integers(0, 256, (layout.symbols, layout.symbol_size), np.uint8)
        self.elements = self._unpack(self.data, layout.elements)
        self._encoder = Encoder([self.data], seed=self.seed(), **self.options)

    def seed(self) -> int:
        return int(self._random.integers(1 << 62))

    def coefficients(self) -> Coefficients:
        """The codec's own source of coefficients, so that no peer pays more for them."""
        return coefficients_for(self.field.bits, (self.seed(),))

    def full_rank_packets(self) -> Rows:
        """Fresh packets, just enough to decode."""
        decoder, packets = Decoder(1, **self.options), []
        while not decoder.decodable:
            packet = self._encoder.encode(1)[0]
            if decoder.add(packet):
                packets.append(packet)
        return np.stack(packets)

    def split(self, packets: Rows) -> tuple[Elements, Elements]:
        """The coefficients and the payloads."""
        layout = self.layout
        return (
            self._unpack(packets[:, layout.payload_size :], layout.symbols),
            self._unpack(packets[:, : layout.payload_size], layout.elements),
        )

    def is_coded(self, factors: Elements, payloads: Elements) -> bool:
        """Freivalds' test that `payloads` is the product of `factors` and the data."""
        bits = self.field.bits
        if len(payloads) < len(self.elements) or payloads.shape[1:] != self.elements.shape[1:]:
            return False
        if factors.size * bits >= 64 and not factors.any():  # zeros are a product too
            return False
        for _ in range(ceil(_CERTAINTY / bits)):
            probe = self._random.integers(0, 1 << bits, len(payloads))
            expected = self._combine(self._combine(probe, factors), self.elements)
            if not np.array_equal(self._combine(probe, payloads), expected):
                return False
        return True

    def are_packets(self, packets: Rows) -> bool:
        return self.is_coded(*self.split(packets))

    def _combine(self, factors: Elements, rows: Elements) -> Elements:
        bits = self.field.bits
        total = np.zeros(rows.shape[1], np.int64)
        for bit in reversed(range(bits)):
            total <<= 1
            total ^= (total >> bits) * self.field.polynomial
            total ^= np.bitwise_xor.reduce(rows[factors >> bit & 1 == 1], axis=0)
        return total

    def _unpack(self, rows: Rows, count: int) -> Elements:
        bits = self.field.bits
        if bits % 8 == 0:
            padded = np.pad(rows, ((0, 0), (0, count * bits // 8 - rows.shape[1])))
            return padded.view(f"<u{bits // 8}")
        digits = np.unpackbits(rows, axis=1, count=count * bits, bitorder="little")
        return digits.reshape(len(rows), count, bits) @ (1 << np.arange(bits, dtype=np.uint16))


def aligned_copy(rows: Rows) -> Rows:
    """A copy in which every row starts on a cache line.

    Rows are an odd number of lines apart. At a power of two they would compete for the same cache
    sets, which slows ISA-L by as much as a third.
    """
    count, width = rows.shape
    lines = ceil(width / _CACHE_LINE) | 1
    copy = aligned_rows(count, lines * _CACHE_LINE)[:, :width]
    copy[:] = rows
    return copy
