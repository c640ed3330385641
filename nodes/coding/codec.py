"""The public codec: random linear network coding of one layered generation at a time."""

import secrets
from collections.abc import Callable, Sequence
from operator import index
from typing import Any, TypeAlias

import numpy as np
from numpy import empty, ndarray  # Python 3.11 is slow to look up a name such as `np.empty`

from .codes import ByFunction, Code, Order, Packet, chosen, code_named, fault_of
from .coefficients import Coefficients, coefficients_for
from .field import Field
from .interface import BYTE, Rows
from .kernels import select
from .lanes import Lanes, aligned_rows
from .layout import Layout, check_layers, polynomial
from .span import Inputs, Originals, Span

Bytes: TypeAlias = bytes | bytearray | memoryview | Rows
CodeLike: TypeAlias = str | Callable[[Packet], Sequence[int]]


class _Coder:
    """The settings that both ends of a transfer must share."""

    def __init__(
        self, layers: int, symbols: int, symbol_size: int, field: int, kernel: str | None
    ) -> None:
        # numpy's small integers would overflow in the sizes below.
        layers, symbols, symbol_size, field = map(index, (layers, symbols, symbol_size, field))
        check_layers(layers)
        self._layers = layers
        self._layout = Layout(field, symbols, symbol_size)
        self._kernel = select(Field(field, polynomial(field)), kernel)
        self._widths = {height: self._layout.body_size(height) for height in range(1, layers + 1)}

    @property
    def kernel(self) -> str:
        """The name of the kernel in use."""
        return self._kernel.name

    def _start(self, code: CodeLike, seed: int | None, role: int) -> None:
        if seed is None:
            seed = secrets.randbits(128)
        if seed < 0:
            raise ValueError(f"a seed cannot be negative, as {seed} is")
        bits, seeds = self._layout.bits, (role, index(seed))
        chosen_code: Code = ByFunction(code) if callable(code) else code_named(code)
        self._dense = coefficients_for(bits, seeds)
        self._choose = chosen_code.start(bits, seeds, self._dense)
        self._made = self._unmixed = 0  # of this generation: packets, and inputs sent as they are

    def _packets(self, held: Originals | Span, count: int | None, height: int, given: Any) -> Rows:
        coefficients = self._dense
        if given is not None:
            count, coefficients = self._given(given, count, held.inputs(height).size)
        elif count is None:
            raise ValueError("give a count of packets, or their coefficients")
        elif count < 0:
            raise ValueError(f"cannot make {count} packets")
        elif self._choose:
            coefficients = self._choose(self._order(index(count), held.inputs(height)))
        packets = empty((count, self._widths[height]), BYTE)
        held.mix(packets, height, coefficients)
        return packets

    def _height_of(self, layers: int) -> int:
        height = index(layers)
        if height not in self._widths:
            raise ValueError(f"expected 1 to {self._layers} layers, not {height}")
        return height

    def _given(self, rows: Any, count: int | None, inputs: int) -> tuple[int, Coefficients]:
        if isinstance(rows, list | tuple) and not (rows and all(map(np.iterable, rows))):
            raise ValueError("expected a row of coefficients for each packet, as in [[1, 0, …]]")
        if fault := fault_of(rows, inputs, self._layout.bits):
            raise ValueError(f"expected a row of coefficients for each packet: {fault}")
        if count not in (None, len(rows)):
            raise ValueError(f"there are coefficients for {len(rows)} packets, not {count}")
        return len(rows), chosen(rows, self._layout.bits)

    def _order(self, count: int, inputs: Inputs) -> Order:
        fresh = range(0)
        if inputs.are_stable:
            fresh = range(self._unmixed, min(self._unmixed + count, inputs.size))
        order = Order(self._made, count, inputs.size, inputs.are_symbols, fresh)
        self._made, self._unmixed = self._made + count, self._unmixed + len(fresh)
        return order


class Encoder(_Coder):
    """Makes coded packets from the layers of one generation, base layer first.

    A layer holds up to `symbols * symbol_size` bytes, and a shorter one is padded with zeros.
    `field` is the number of bits in a field element. `code` is "dense", "systematic", such as
    "sparse:20%", or a function `coefficients(packet)` as for `--code`.
    """

    def __init__(
        self,
        layers: Sequence[Bytes],
        *,
        symbols: int = 32,
        symbol_size: int = 1024,
        field: int = 8,
        seed: int | None = None,
        kernel: str | None = None,
        code: CodeLike = "dense",
    ) -> None:
        if isinstance(layers, bytes | bytearray | memoryview):
            raise ValueError("expected a sequence of layers; put a single layer in a list")
        super().__init__(len(layers), symbols, symbol_size, field, kernel)
        self._start(code, seed, role=0)
        symbols, symbol_size = self._layout.symbols, self._layout.symbol_size
        self._data = aligned_rows(len(layers) * symbols, symbol_size)
        self._memory = self._data.data.cast("B")
        self._layer_size = symbols * symbol_size
        self._copy_in(layers)
        self._originals = Originals(self._kernel, self._layout, self._data)
        self._arithmetic = self._kernel.arithmetic
        self._whole = self._shape_of(self._layers)
        # The dense code has nothing to choose, and elements that fill their lanes need no packing.
        lanes = Lanes(self._kernel, self._layout)
        needs_packing = not lanes.direct or lanes.payload_size != symbol_size
        self._is_direct = self._choose is None and not needs_packing

    def load(self, layers: Sequence[Bytes]) -> None:
        """Copy in the next generation, which has as many layers as the first."""
        self._copy_in(layers)
        self._originals.load(self._data)
        self.restart()

    def restart(self) -> None:
        """Start this generation's packets again from the first, as for another link."""
        self._made = self._unmixed = 0

    def encode(
        self, count: int | None = None, layers: int | None = None, coefficients: Any = None
    ) -> Rows:
        """`count` packets, one to a row, that mix the first `layers` layers (by default all).

        `coefficients` replace the code's. They have a row for each packet, and in it a field
        element for each symbol of those layers.
        """
        if self._is_direct and coefficients is None and count is not None and count >= 0:
            # Straight to the kernel, as the general path adds a fifth to a small generation's time.
            width, inputs = self._whole if layers is None else self._shape_of(layers)
            packets = empty((count, width), BYTE)
            self._arithmetic.encode_random(packets, self._data, inputs, self._dense)
            return packets
        height = self._layers if layers is None else self._height_of(layers)
        return self._packets(self._originals, count, height, coefficients)

    def _shape_of(self, layers: int) -> tuple[int, int]:
        """The bytes of a packet that mixes so many layers, and the symbols that it combines."""
        height = self._height_of(layers)
        return self._widths[height], height * self._layout.symbols

    def _copy_in(self, layers: Sequence[Bytes]) -> None:
        if len(layers) != self._layers:
            raise ValueError(f"expected {self._layers} layers, not {len(layers)}")
        size, start = self._layer_size, 0
        views = [_flatten(layer) for layer in layers]
        for number, view in enumerate(views, 1):
            if len(view) > size:
                raise ValueError(f"layer {number} has {len(view)} bytes, but at most {size} fit")
        for view in views:
            end = start + len(view)
            self._memory[start:end] = view
            start += size
            if end < start:
                self._memory[end:start] = bytes(start - end)


class _Collector(_Coder):
    """Gathers the packets of one generation."""

    def __init__(
        self,
        layers: int,
        *,
        symbols: int = 32,
        symbol_size: int = 1024,
        field: int = 8,
        seed: int | None = None,
        kernel: str | None = None,
        code: CodeLike = "dense",
    ) -> None:
        super().__init__(layers, symbols, symbol_size, field, kernel)
        self._start(code, seed, role=1)
        self._span = Span(self._kernel, self._layout, self._layers)
        self._heights = {width: height for height, width in self._widths.items()}

    @property
    def rank(self) -> int:
        """The number of innovative packets so far."""
        return self._span.rank

    def add(self, packets: Bytes) -> int:
        """Take one packet, or a 2-D array of them, and return how many were innovative."""
        if not isinstance(packets, ndarray):
            packets = np.asarray(memoryview(packets))
        if packets.ndim == 1:
            packets = packets[None]
        if packets.ndim != 2 or packets.dtype != BYTE:
            raise ValueError(
                f"expected a packet or a 2-D array of packets as uint8, "
                f"not {packets.dtype} of shape {packets.shape}"
            )
        height = self._heights.get(packets.shape[1])
        if height is None:
            sizes = " or ".join(map(str, self._heights))
            raise ValueError(f"a packet has {sizes} bytes here, not {packets.shape[1]}")
        if packets.strides[1] != 1:
            packets = np.ascontiguousarray(packets)
        return self._span.absorb(packets, height)

    def reset(self) -> None:
        """Forget all packets, ready for the next generation."""
        self._span.reset()
        self._made = self._unmixed = 0


class Recoder(_Collector):
    """Makes new packets from received ones. The options are those of `Encoder`."""

    def recode(
        self, count: int | None = None, layers: int | None = None, coefficients: Any = None
    ) -> Rows:
        """`count` packets from all that is known within the first `layers` layers.

        `coefficients` replace the code's. They have a row for each packet, and in it a field
        element for each innovative packet so far, by their layers and then as they came.
        """
        height = self._layers if layers is None else self._height_of(layers)
        if not self._span.ranks[height - 1]:
            raise ValueError(f"nothing is known yet within the layers up to {height}")
        return self._packets(self._span, count, height, coefficients)


class Decoder(_Collector):
    """Recovers layers from packets. The options are those of `Encoder`; any code will do."""

    @property
    def decodable(self) -> int:
        """How many layers, from the base layer up, can be decoded now."""
        return self._span.decodable

    @property
    def known(self) -> tuple[int, ...]:
        """The symbols that it already has, numbered from 0 through all the layers."""
        return tuple(filter(self._span.is_solved, range(self._layers * self._layout.symbols)))

    def symbol(self, number: int) -> Rows:
        """One of the `known` symbols, even if its layer cannot be decoded yet."""
        number = index(number)
        is_in_range = 0 <= number < self._layers * self._layout.symbols
        if not is_in_range or (symbol := self._span.symbol(number)) is None:
            raise ValueError(f"symbol {number} is not among those that are known")
        return symbol

    def decode(self, layers: int | None = None) -> Rows:
        """The first `layers` layers (by default all that are decodable), one to a row."""
        height = (self._span.decodable or 1) if layers is None else index(layers)
        return self._span.decode_copy(height).reshape(height, -1)


def _flatten(layer: Bytes) -> memoryview:
    view = layer.data if isinstance(layer, ndarray) else memoryview(layer)
    return view.cast("B") if view.c_contiguous and view.nbytes else memoryview(view.tobytes())
