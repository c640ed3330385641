"""What a node holds of one generation: the original symbols, or a span of coded ones.

Bodies are the rows of 2-D uint8 arrays, at any row stride and alignment. The height of a body is
the number of layers that it mixes.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .coefficients import Coefficients
from .interface import BYTE, Bodies, Rows
from .kernels import Kernel
from .lanes import Lanes, aligned_rows
from .layout import Layout, check_layers
from .numpy_kernel import check_width

_NO_ROWS: Rows = np.empty((0, 0), BYTE)


class Inputs(NamedTuple):
    """What a mix combines: original symbols, or packets by their height and then as they came."""

    size: int
    are_symbols: bool
    are_stable: bool = True  # each keeps its place as more arrive, which reduced packets do not


class Originals:
    """The symbols of a generation, base layer first. `data` must not change while in use."""

    __slots__ = ("_encode", "_lanes", "_layers", "_layout", "_sources")

    def __init__(self, kernel: Kernel, layout: Layout, data: Rows) -> None:
        self._encode = kernel.arithmetic.encode
        self._lanes = Lanes(kernel, layout)
        self._layout = layout
        self.load(data)

    def load(self, data: Rows) -> None:
        """Move on to another generation."""
        check_width(data, self._layout.symbol_size)
        layers, extra = divmod(len(data), self._layout.symbols)
        if extra:
            raise ValueError(f"{len(data)} symbols are not whole layers of {self._layout.symbols}")
        check_layers(layers)
        self._layers = layers
        self._sources = self._lanes.unpack_symbols(data)

    def inputs(self, height: int) -> Inputs:
        return Inputs(height * self._layout.symbols, are_symbols=True)

    def mix(self, out: Rows, height: int, coefficients: Coefficients) -> None:
        """Fill `out` with combinations of layers 1 to `height`."""
        if not 0 < height <= self._layers:
            raise _bad_height(height, self._layers)
        lanes, count = self._lanes, height * self._layout.symbols
        rows = out if lanes.direct else lanes.blank_rows(len(out), height)
        self._encode(rows, self._sources, count, coefficients.draw(len(out) * count))
        if rows is not out:
            lanes.pack_bodies(out, rows, height)


class Span:
    """The space spanned by the bodies received so far.

    `ranks[h - 1]` is the dimension of the part that lies within layers 1 to h, `rank` that of the
    whole, and `decodable` the number of leading layers that are at full rank.
    """

    __slots__ = (
        "_basis",
        "_decoded",
        "_empty",
        "_encode",
        "_lanes",
        "_layers",
        "_solution",
        "_solved",
        "_symbols",
        "decodable",
        "rank",
        "ranks",
    )

    def __init__(self, kernel: Kernel, layout: Layout, layers: int) -> None:
        check_layers(layers)
        self._lanes = Lanes(kernel, layout)
        self._encode = kernel.arithmetic.encode
        self._basis = kernel.arithmetic.basis(layers, layout.symbols, self._lanes.payload_size)
        self._layers = layers
        self._symbols = layout.symbols
        self._solution = _NO_ROWS  # most spans are never solved
        self._solved = 0
        self._decoded: dict[int, Rows] = {}
        self._empty: tuple[int, ...] = (0,) * layers
        self.ranks = self._empty
        self.rank = 0
        self.decodable = 0

    def map_memory(self, ranks: Sequence[int], decoded: int) -> None:
        """Take from the system now what these ranks will need, and so many layers kept decoded.

        Otherwise the first generations would be charged for it, and a short run would report a
        third of the codec's speed.
        """
        for height, (below, rank) in enumerate(pairwise((0, *ranks)), 1):
            self._basis.map(height, max(0, min(rank - below, self._symbols)))
        if decoded:
            self._solution = self.room_to_decode(self._layers)
            self._solution[: decoded * self._symbols] = 0

    def absorb(self, bodies: Bodies, height: int) -> int:
        """Copy in the innovative bodies, and count them."""
        if not 0 < height <= self._layers:
            raise _bad_height(height, self._layers)
        if height <= self.decodable:
            return 0
        basis, lanes = self._basis, self._lanes
        rows = bodies if lanes.direct else lanes.unpack_bodies(np.asarray(bodies), height)
        innovative = basis.absorb(rows, height)
        if innovative:
            self.rank += innovative
            self.ranks = basis.ranks
            self.decodable = basis.decodable
        return innovative

    def must_reduce(self, height: int) -> bool:
        """Whether `mix` has to cancel higher layers out of what it holds."""
        if not 0 < height <= self._layers:
            raise _bad_height(height, self._layers)
        return self._basis.must_reduce(height)

    def inputs(self, height: int) -> Inputs:
        """Describe what `mix` combines at this height."""
        count = self.ranks[height - 1]
        if not self._basis.must_reduce(height):
            return Inputs(count, are_symbols=False)
        return Inputs(
            count, are_symbols=height <= self.decodable, are_stable=height <= self.decodable
        )

    def mix(self, out: Rows, height: int, coefficients: Coefficients) -> None:
        """Fill `out` with combinations of the span within layers 1 to `height`."""
        if not 0 < height <= self._layers:
            raise _bad_height(height, self._layers)
        lanes, rank = self._lanes, self.ranks[height - 1]
        rows = out if lanes.direct else lanes.blank_rows(len(out), height)
        factors = coefficients.draw(len(out) * rank)
        if height <= self.decodable and self._basis.must_reduce(height):
            self._solve(height)
            self._encode(rows, self._solution, rank, factors)
        else:
            self._basis.mix(rows, height, factors)
        if rows is not out:
            lanes.pack_bodies(out, rows, height)

    def decode(self, height: int) -> Rows:
        """The original symbols of layers 1 to `height`, valid until `reset`."""
        symbols = self._decoded.get(height)
        if symbols is None:
            self._check_decodable(height)
            self._solve(height)
            symbols = self._lanes.pack_symbols(self._solution[: height * self._symbols])
            self._decoded[height] = symbols
        return symbols

    def decode_copy(self, height: int, memory: Rows | None = None) -> Rows:
        """Like `decode`, but nothing is kept here. `memory` is from `room_to_decode`, or is new."""
        if not 0 < height <= self.decodable:
            self._check_decodable(height)
        if memory is None:
            memory = np.empty((height * self._symbols, self._lanes.payload_size), BYTE)
        self._basis.solve(memory, 0, height)
        return self._lanes.pack_symbols(memory)

    def is_solved(self, column: int) -> bool:
        """Say whether the span holds this original symbol, counted through all the layers."""
        return self._basis.recover(self._lanes.blank_rows(0, 0), column)

    def symbol(self, column: int) -> Rows | None:
        lanes = self._lanes.blank_rows(1, 0)
        return self._lanes.pack_symbols(lanes)[0] if self._basis.recover(lanes, column) else None

    def room_to_decode(self, height: int) -> Rows:
        return aligned_rows(height * self._symbols, self._lanes.payload_size)

    def reset(self) -> None:
        """Empty the span for another generation, keeping its memory."""
        self._basis.reset()
        self._decoded.clear()
        self.ranks = self._empty
        self.rank = self.decodable = self._solved = 0

    def _solve(self, height: int) -> None:
        if self._solution is _NO_ROWS:
            self._solution = self.room_to_decode(self._layers)
        if height > self._solved:
            fresh = self._solution[self._solved * self._symbols : height * self._symbols]
            self._basis.solve(fresh, self._solved, height)
            self._solved = height

    def _check_decodable(self, height: int) -> None:
        if not 0 < height <= self._layers:
            raise _bad_height(height, self._layers)
        if height > self.decodable:
            raise ValueError(
                f"cannot decode up to layer {height} yet: "
                f"the rank there is {self.ranks[height - 1]} of {height * self._symbols}"
            )


def _bad_height(height: int, layers: int) -> ValueError:
    return ValueError(f"expected 1 to {layers} layers, not {height}")
