"""A seeded stream of uniformly random field elements."""

from collections.abc import Sequence

import numpy as np
from numpy.random import PCG64

from .field import Field

_BLOCK_SIZE = 1 << 16


class Coefficients:
    """Draws from PCG64. A generator that is linear over GF(2) would cap the rank of its draws."""

    __slots__ = ("_block", "_generator", "_lane", "_mask", "_used")

    def __init__(self, field: Field, seed: Sequence[int]) -> None:
        self._generator = PCG64(list(seed))
        self._lane = field.lane
        element = (1 << field.bits) - 1
        self._mask = sum(element << shift for shift in range(0, 64, 8 * field.lane))
        self._block = memoryview(b"")
        self._used = 0

    def draw(self, count: int) -> memoryview:
        """The bytes of `count` elements, one to a lane."""
        start = self._used
        end = start + count * self._lane
        if end > len(self._block):
            start, end = 0, end - start
            self._refill(max(end, _BLOCK_SIZE))
        self._used = end
        return self._block[start:end]

    def _refill(self, size: int) -> None:
        words = self._generator.random_raw((size + 7) // 8)
        if self._mask != (1 << 64) - 1:
            words &= np.uint64(self._mask)
        self._block = words.astype("<u8", copy=False).view(np.uint8).data


class NonZeroCoefficients(Coefficients):
    """For mixing in one new packet at a time, where a zero would leave it out."""

    __slots__ = ()

    def _refill(self, size: int) -> None:
        super()._refill(size)
        elements = np.frombuffer(self._block, f"<u{self._lane}")
        self._block = np.maximum(elements, 1).view(np.uint8).data
