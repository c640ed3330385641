"""Which polynomial defines each field. The orchestrator asks this without loading numpy."""

from functools import cache

from .layout import check_bits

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
