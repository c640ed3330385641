"""The field and the sizes of a generation and of its packet bodies. None of it needs numpy.

A body is the coded symbol, and then the coefficients of each layer that it mixes. Each part is
padded to whole bytes. So a body's size gives its height, and a body that is extended with zeros is
a valid body of more layers.
"""

from dataclasses import dataclass, replace
from functools import cache
from typing import ClassVar

MAX_BITS = 16
MAX_SYMBOLS = 256
MAX_LAYERS = 16
_SIZE_STEPS = 32


@dataclass(frozen=True)
class Layout:
    """Each layer holds `symbols` symbols of `symbol_size` bytes, coded over GF(2^bits).

    A body is [payload | coefficients of layer 1 | of layer 2 | ...]. Each part is bit-packed and
    padded to a whole byte, so a lower body is a prefix of a higher one.
    """

    bits: int
    symbols: int
    symbol_size: int

    names_symbols: ClassVar[bool] = False  # so that a lost packet can be replaced only by itself

    def __post_init__(self) -> None:
        check_bits(self.bits)
        if not 1 <= self.symbols <= MAX_SYMBOLS:
            raise ValueError(f"a layer holds 1 to {MAX_SYMBOLS} symbols, not {self.symbols}")
        if self.symbol_size < 1:
            raise ValueError(f"a symbol holds at least 1 byte, not {self.symbol_size}")

    @property
    def elements(self) -> int:
        """Field elements in one symbol, the last of them padded with zeros."""
        return (8 * self.symbol_size + self.bits - 1) // self.bits

    @property
    def payload_size(self) -> int:
        """Bytes of one coded symbol: mixing fills the padding, so that has to travel too."""
        return (self.elements * self.bits + 7) // 8

    @property
    def coefficients_size(self) -> int:
        """Bytes of one layer's coefficients."""
        return (self.symbols * self.bits + 7) // 8

    def body_size(self, height: int) -> int:
        """Bytes of a body that mixes layers 1 to `height`."""
        return self.payload_size + height * self.coefficients_size

    @property
    def stride(self) -> int:
        """Bytes of one layer in a generation."""
        return self.symbols * self.symbol_size

    def shorter(self, fewest: int, any_shape: bool = False) -> tuple["Layout", ...]:
        """For generations that are not full. Their symbols double from `fewest`.

        Each holds more than the last, unless they are wanted in any shape.
        """
        counts = [n for k in range(MAX_SYMBOLS.bit_length()) if (n := fewest << k) < self.symbols]
        step = max(_SIZE_STEPS, self.symbol_size // _SIZE_STEPS)
        found: list[Layout] = []
        for symbols in (*counts, self.symbols):
            for size in (*range(step, self.symbol_size - step // 2, step), self.symbol_size):
                if any_shape or not found or symbols * size > found[-1].stride:
                    found.append(replace(self, symbols=symbols, symbol_size=size))
        return tuple(found[:-1])


class PlainLayout(Layout):
    """For routing, where a body is one symbol as it is, and a byte for its place in the layer."""

    names_symbols: ClassVar[bool] = True

    def body_size(self, height: int) -> int:
        return self.symbol_size + 1


def check_bits(bits: int) -> None:
    if not 1 <= bits <= MAX_BITS:
        raise ValueError(f"a field has 1 to {MAX_BITS} bits, not {bits}")


def check_layers(layers: int) -> None:
    if not 1 <= layers <= MAX_LAYERS:
        raise ValueError(f"a generation holds 1 to {MAX_LAYERS} layers, not {layers}")


# What galois gives for GF(2^8). It is written out because galois takes seconds to import.
_DEFAULT_POLYNOMIAL = 0x11D


@cache
def polynomial(bits: int) -> int:
    """The polynomial by which galois defines GF(2^bits), with bit i for x^i."""
    check_bits(bits)
    if bits == 8:
        return _DEFAULT_POLYNOMIAL
    import galois

    # A database look-up, where galois.GF would compile the field's arithmetic.
    return int(galois.conway_poly(2, bits))
