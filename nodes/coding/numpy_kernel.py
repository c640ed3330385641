"""The kernel that needs no compiler. It gives the same bytes as the C kernels."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .coefficients import Coefficients
from .field import Field
from .interface import Bodies, Rows

Elements = NDArray[np.unsignedinteger[Any]]


class NumpyArithmetic:
    """Multiplies by table look-ups."""

    def __init__(self, field: Field) -> None:
        self.field = field
        self.lane: np.dtype[np.unsignedinteger[Any]] = np.dtype(f"<u{field.lane}")
        self._byte_products = _byte_products(field) if field.lane == 1 else None

    def product(self, factors: Elements, sources: Elements) -> Elements:
        """The matrix product of two arrays of lanes."""
        exp, log, _ = self.field.tables
        total = np.zeros((len(factors), sources.shape[1]), self.lane)
        for index in np.flatnonzero(factors.any(axis=0)):
            column, source = factors[:, index], sources[index]
            if self._byte_products is None:
                total ^= exp.take(log[column][:, None] + log[source])
            else:
                total ^= self._byte_products[column].take(source, axis=1)
        return total

    def multiply(self, out: Rows, factors: Rows, sources: Rows, /) -> None:
        out.view(self.lane)[:] = self.product(factors.view(self.lane), sources.view(self.lane))

    def encode(self, out: Rows, sources: Rows, count: int, factors: bytes, /) -> None:
        size, width = sources.shape[1], count * self.field.lane
        check_width(out, size + width)
        matrix = np.frombuffer(factors, np.uint8).reshape(len(out), width)
        self.multiply(out[:, :size], matrix, sources[:count])
        out[:, size:] = matrix

    def encode_random(self, out: Rows, sources: Rows, count: int, stream: Coefficients, /) -> None:
        self.encode(out, sources, count, stream.draw(len(out) * count))

    def pack(self, packed: Rows, lanes: Rows, /) -> None:
        _regroup(packed, 8, 8, lanes, self.field.bits, 8 * self.field.lane)

    def unpack(self, lanes: Rows, packed: Rows, /) -> None:
        _regroup(lanes, self.field.bits, 8 * self.field.lane, packed, 8, 8)

    def basis(self, layers: int, symbols: int, payload_size: int, /) -> "NumpyBasis":
        return NumpyBasis(self, layers, symbols, payload_size)


class NumpyBasis:
    """The twin of native/basis.c, which explains the method, taking one row at a time."""

    def __init__(self, arithmetic: NumpyArithmetic, layers: int, symbols: int, size: int) -> None:
        self._field = arithmetic.field
        self._product = arithmetic.product
        self._lane = arithmetic.lane
        self._symbols = symbols
        self._payload = size // self._field.lane
        columns = layers * symbols
        self._kept = np.empty((columns, self._payload + columns), self._lane)
        self._matrix = np.empty((columns, columns), self._lane)
        self._heights = np.zeros(columns, np.uint8)
        self._order: list[int] = []  # the pivots, as their rows came
        self.ranks: tuple[int, ...] = (0,) * layers
        self.decodable = 0

    def absorb(self, bodies: Bodies, height: int, /) -> int:
        self._check(rows := np.asarray(bodies), height)
        innovative = 0
        for row in rows.view(self._lane):
            if height <= self.decodable:
                break
            innovative += self._insert(row, height)
        return innovative

    def must_reduce(self, height: int, /) -> bool:
        return len(self._within(height)) < self.ranks[height - 1]

    def mix(self, out: Rows, height: int, factors: bytes, /) -> None:
        self._check(out, height)
        rank = self.ranks[height - 1]
        weights: Elements = np.frombuffer(factors, self._lane).reshape(len(out), rank)
        slots = self._within(height)
        if len(slots) < rank:
            slots = np.flatnonzero(self._heights)
            weights = self._product(weights, self._matrix[np.ix_(slots[:rank], slots)])
        lanes = out.view(self._lane)
        lanes[:] = self._product(weights, self._kept[slots, : lanes.shape[1]])

    def solve(self, out: Rows, low: int, high: int, /) -> None:
        slots = np.flatnonzero(self._heights)
        transform = self._matrix[low * self._symbols : high * self._symbols, slots]
        out.view(self._lane)[:] = self._product(transform, self._kept[slots, : self._payload])

    def recover(self, out: Rows, column: int, /) -> bool:
        slots, row = np.flatnonzero(self._heights), self._matrix[column]
        if not self._heights[column] or row[self._heights == 0].any():
            return False
        if len(out):
            out.view(self._lane)[:] = self._product(
                row[None, slots], self._kept[slots, : self._payload]
            )
        return True

    def map(self, height: int, rows: int, /) -> None:
        self._kept[height * self._symbols - rows : height * self._symbols] = 0

    def reset(self) -> None:
        self._heights[:] = 0
        self._order.clear()
        self.ranks = (0,) * len(self.ranks)
        self.decodable = 0

    def _insert(self, row: Elements, height: int) -> bool:
        slots = np.flatnonzero(self._heights)
        fresh = np.zeros((1, len(self._matrix)), self._lane)
        fresh[0, : height * self._symbols] = row[self._payload :]
        self._cancel(fresh, slots)
        free = np.flatnonzero((fresh[0] != 0) & (self._heights == 0))
        if not len(free):
            return False
        pivot = int(free[-1])
        scale = np.array([[self._field.inverse(int(fresh[0, pivot]))]], self._lane)
        fresh[0, pivot] = 1
        self._matrix[pivot] = self._product(scale, fresh)[0]
        others = self._matrix[slots]
        self._cancel(others, free[-1:])
        self._matrix[slots] = others

        self._kept[pivot, : len(row)] = row
        self._kept[pivot, len(row) :] = 0
        self._heights[pivot] = height
        self._order.append(pivot)
        layer = pivot // self._symbols
        self.ranks = tuple(rank + (index >= layer) for index, rank in enumerate(self.ranks))
        self.decodable = sum(rank == h * self._symbols for h, rank in enumerate(self.ranks, 1))
        return True

    def _cancel(self, rows: Elements, pivots: NDArray[np.intp]) -> None:
        factors = rows[:, pivots]
        rows[:, pivots] = 0
        rows ^= self._product(factors, self._matrix[pivots])

    def _within(self, height: int) -> NDArray[np.intp]:
        pivots = (pivot for pivot in self._order if self._heights[pivot] <= height)
        return np.array(sorted(pivots, key=self._heights.__getitem__), np.intp)

    def _check(self, rows: Rows, height: int) -> None:
        check_width(rows, (self._payload + height * self._symbols) * self._field.lane)


def check_width(rows: Rows, width: int) -> None:
    if rows.ndim != 2 or rows.dtype != np.uint8 or rows.shape[1] != width:
        raise ValueError(f"expected rows of {width} bytes, not {rows.dtype} of shape {rows.shape}")


def _byte_products(field: Field) -> Rows:
    """Each element times each byte, the byte read as all the elements that fit in it."""
    exp, log, _ = field.tables
    table = np.zeros((len(log), 256), np.uint8)
    for shift in range(0, 9 - field.bits, field.bits):
        elements = np.arange(256) >> shift & len(log) - 1
        table |= (exp[log[:, None] + log[elements]] << shift).astype(np.uint8)
    return table


def _regroup(out: Rows, out_bits: int, out_cell: int, rows: Rows, bits: int, cell: int) -> None:
    """Move the low `bits` of each cell of `rows` into the low `out_bits` of each cell of `out`."""
    count, cells, out_cells = len(rows), 8 * rows.shape[1] // cell, 8 * out.shape[1] // out_cell
    source = np.unpackbits(rows, axis=1, bitorder="little").reshape(count, cells, cell)
    stream = np.zeros((count, max(cells * bits, out_cells * out_bits)), np.uint8)
    stream[:, : cells * bits] = source[:, :, :bits].reshape(count, cells * bits)
    target = np.zeros((count, out_cells, out_cell), np.uint8)
    target[:, :, :out_bits] = stream[:, : out_cells * out_bits].reshape(count, out_cells, out_bits)
    out[:] = np.packbits(target.reshape(count, out_cells * out_cell), axis=1, bitorder="little")
