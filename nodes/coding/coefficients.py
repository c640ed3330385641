"""A seeded stream of uniformly random field elements.

They come from PCG64, as a generator that is linear over GF(2) would cap the rank of its draws. The
C extension gives the same stream as numpy does here.
"""

from collections.abc import Sequence
from typing import Protocol

from . import extension
from .seeding import start_of

_BLOCK_SIZE = 1 << 16


class Coefficients(Protocol):
    def draw(self, count: int, /) -> bytes:
        """`count` elements, one to a lane."""


def coefficients_for(bits: int, seed: Sequence[int], avoids_zero: bool = False) -> Coefficients:
    """Zero must be avoided to mix in one new packet at a time, as it would leave that one out."""
    if not extension.BUILT:
        return NumpyCoefficients(bits, seed, avoids_zero)
    state, increment = start_of(seed)
    start = (increment << 128 | state).to_bytes(32, "little")
    return extension.native.Coefficients(start, *_lane_and_mask(bits), avoids_zero)


class NumpyCoefficients:
    def __init__(self, bits: int, seed: Sequence[int], avoids_zero: bool) -> None:
        from numpy.random import PCG64

        self._generator = PCG64(list(seed))
        self._lane, self._mask = _lane_and_mask(bits)
        self._avoids_zero = avoids_zero
        self._block = b""
        self._used = 0

    def draw(self, count: int, /) -> bytes:
        size = count * self._lane
        if self._used + size > len(self._block):
            words = self._generator.random_raw((max(size, _BLOCK_SIZE) + 7) // 8) & self._mask
            elements = words.astype("<u8", copy=False).view(f"<u{self._lane}")
            if self._avoids_zero:
                elements[elements == 0] = 1
            self._block, self._used = elements.tobytes(), 0
        self._used += size
        return self._block[self._used - size : self._used]


def _lane_and_mask(bits: int) -> tuple[int, int]:
    """The bytes that an element takes, and the bits of a word that belong to elements."""
    lane = -(-bits // 8)
    return lane, sum((1 << bits) - 1 << shift for shift in range(0, 64, 8 * lane))
