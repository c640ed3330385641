"""What a kernel provides. The C extension and the numpy code both follow this.

Kernels work on rows of lanes: an element to a byte up to GF(2^8), and to two bytes, low one first,
above that. In GF(2), GF(4) and GF(16) a payload byte may be full of elements. A coded row is
[payload | one lane for each coefficient]. All arrays are 2-D uint8 with contiguous rows.
"""

from typing import Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .coefficients import Coefficients

Rows: TypeAlias = NDArray[np.uint8]

# On hot paths this spares numpy from looking the type up at each call.
BYTE = np.dtype(np.uint8)

# Rising sequence numbers: the first of each unbroken stretch, and one past its last.
Stretches: TypeAlias = list[tuple[int, int]]


class Bodies(Protocol):
    """Rows that may not be an array yet. `np.asarray` makes them one, and copies nothing."""

    def __len__(self) -> int: ...


class Basis(Protocol):
    """The innovative rows of one generation, and how to reduce them."""

    @property
    def ranks(self) -> tuple[int, ...]:
        """For each height, the dimension of the span within the layers up to it."""

    @property
    def decodable(self) -> int:
        """The largest height at full rank."""

    def absorb(self, rows: Bodies, height: int, /) -> int:
        """Keep the innovative rows, and count them."""

    def must_reduce(self, height: int, /) -> bool:
        """Whether the kept rows of at most this height span less than its rank."""

    def mix(self, out: Rows, height: int, factors: bytes, /) -> None:
        """Combine a basis of the span within `height`, with a factor a rank for each row.

        Unless they must be reduced, that basis is the kept rows, by height and then as they came.
        """

    def solve(self, out: Rows, low: int, high: int, /) -> None:
        """Write the original symbols of the layers above `low`, up to `high`."""

    def recover(self, out: Rows, column: int, /) -> bool:
        """Say whether the span holds one original symbol. If so write it, if `out` has a row."""

    def map(self, height: int, rows: int, /) -> None:
        """Touch the memory for so many rows of this layer. The basis must be empty."""

    def reset(self) -> None:
        """Forget every row."""


class Arithmetic(Protocol):
    """Matrix arithmetic over one field. An output must not overlap an input."""

    def multiply(self, out: Rows, factors: Rows, sources: Rows, /) -> None:
        """Write the matrix product of `factors` and `sources`."""

    def encode(self, out: Rows, sources: Rows, count: int, factors: bytes, /) -> None:
        """Write coded rows of the first `count` sources, with `count` factors for each row."""

    def encode_random(self, out: Rows, sources: Rows, count: int, stream: Coefficients, /) -> None:
        """Like `encode`, with the next factors of a stream that `coefficients_for` made."""

    def pack(self, packed: Rows, lanes: Rows, /) -> None:
        """Pack the lanes' elements end to end, lowest bit first. Cut or pad with zeros to fit."""

    def unpack(self, lanes: Rows, packed: Rows, /) -> None:
        """Give each packed element a lane. Cut or pad with zeros to fit."""

    def basis(self, layers: int, symbols: int, payload_size: int, /) -> Basis:
        """An empty basis for rows whose payload lanes take `payload_size` bytes."""
