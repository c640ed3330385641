"""The fields GF(2^1) to GF(2^16), as tables."""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .layout import check_bits


class Tables(NamedTuple):
    """`exp[log[a] + log[b]]` is a times b, for zero too."""

    exp: NDArray[np.uint16]
    log: NDArray[np.int32]
    inverses: NDArray[np.uint16]


@dataclass(frozen=True)
class Field:
    """GF(2^bits) modulo an irreducible polynomial. Equal fields share their tables."""

    bits: int
    polynomial: int

    def __post_init__(self) -> None:
        _tables(self.bits, self.polynomial)

    @property
    def lane(self) -> int:
        """Bytes that the kernels give to one element."""
        return 1 if self.bits <= 8 else 2

    @property
    def tables(self) -> Tables:
        return _tables(self.bits, self.polynomial)

    def multiply(self, a: int, b: int) -> int:
        exp, log, _ = self.tables
        return int(exp[log[a] + log[b]])

    def inverse(self, a: int) -> int:
        if a == 0:
            raise ZeroDivisionError("zero has no inverse")
        return int(self.tables.inverses[a])


@cache
def _tables(bits: int, modulus: int) -> Tables:
    check_bits(bits)
    if modulus >> bits != 1 or not _is_irreducible(modulus, bits):
        raise ValueError(f"{modulus:#x} is not an irreducible polynomial of degree {bits}")
    period = (1 << bits) - 1
    for generator in range(min(2, period), period + 1):
        powers = _powers(generator, bits, modulus)
        if np.count_nonzero(powers == 1) == 1:
            break
    # The logarithm of zero lands every sum in the zeros that follow two periods of powers.
    log = np.full(period + 1, 2 * period, np.int32)
    log[powers] = np.arange(period)
    exp = np.zeros(4 * period + 1, np.uint16)
    exp[:period] = exp[period : 2 * period] = powers
    inverses = np.zeros(period + 1, np.uint16)
    inverses[1:] = exp[period - log[1:]]
    return Tables(exp, log, inverses)


def _powers(base: int, bits: int, modulus: int) -> NDArray[np.int64]:
    """The first 2^bits - 1 powers of `base`, doubling their number at each step."""
    powers = np.array([1, base], np.int64)
    while len(powers) < 1 << bits:
        factor = int(powers[-1])
        products = np.zeros(len(powers) - 1, np.int64)
        for bit in range(bits):
            products ^= (powers[1:] >> bit & 1) * factor
            factor = _remainder(factor << 1, modulus)
        powers = np.concatenate([powers, products])
    return powers[: (1 << bits) - 1]


def _is_irreducible(modulus: int, bits: int) -> bool:
    return all(_remainder(modulus, divisor) for divisor in range(2, 2 << bits // 2))


def _remainder(value: int, divisor: int) -> int:
    while (shift := value.bit_length() - divisor.bit_length()) >= 0:
        value ^= divisor << shift
    return value
