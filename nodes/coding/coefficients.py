"""A seeded stream of uniformly random field elements.

They come from PCG64, as a generator that is linear over GF(2) would cap the rank of its draws. The
C extension gives the same stream as numpy does here.
"""

from collections.abc import Sequence
from typing import Protocol

import numpy as np
from numpy.random import PCG64

from . import extension
from .field import Field

_BLOCK_SIZE = 1 << 16


class Coefficients(Protocol):
    def draw(self, count: int, /) -> bytes:
        """`count` elements, one to a lane."""


def coefficients_for(field: Field, seed: Sequence[int], avoids_zero: bool = False) -> Coefficients:
    """Zero must be avoided to mix in one new packet at a time, as it would leave that one out."""
    if not extension.BUILT:
        return NumpyCoefficients(field, seed, avoids_zero)
    generator = PCG64(list(seed)).state["state"]
    start = (generator["inc"] << 128 | generator["state"]).to_bytes(32, "little")
    return extension.native.Coefficients(start, field.lane, _mask(field), avoids_zero)


class NumpyCoefficients:
    def __init__(self, field: Field, seed: Sequence[int], avoids_zero: bool) -> None:
        self._generator = PCG64(list(seed))
        self._lane, self._mask, self._least = field.lane, np.uint64(_mask(field)), int(avoids_zero)
        self._block = b""
        self._used = 0

    def draw(self, count: int, /) -> bytes:
        size = count * self._lane
        if self._used + size > len(self._block):
            words = self._generator.random_raw((max(size, _BLOCK_SIZE) + 7) // 8) & self._mask
            elements = words.astype("<u8", copy=False).view(f"<u{self._lane}")
            self._block = np.maximum(elements, self._least, out=elements).tobytes()
            self._used = 0
        self._used += size
        return self._block[self._used - size : self._used]


def _mask(field: Field) -> int:
    """Of the bits of a word that belong to its elements."""
    element = (1 << field.bits) - 1
    return sum(element << shift for shift in range(0, 64, 8 * field.lane))
