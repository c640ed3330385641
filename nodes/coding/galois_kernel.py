"""The reference kernel: galois does every multiplication."""

import galois
import numpy as np

from .field import Field
from .numpy_kernel import Elements, NumpyArithmetic


class GaloisArithmetic(NumpyArithmetic):
    def __init__(self, field: Field) -> None:
        super().__init__(field)
        modulus = field.polynomial if field.bits > 1 else None
        self._array = galois.GF(2**field.bits, irreducible_poly=modulus)
        # galois compiles on first use, for seconds. Nodes that are forked later inherit the code.
        self.product(np.ones((2, 2), self.lane), np.ones((2, 2), self.lane))

    def product(self, factors: Elements, sources: Elements) -> Elements:
        bits = self.field.bits
        total = np.zeros((len(factors), sources.shape[1]), self.lane)
        if factors.size:
            # One product for each of the elements that share a lane.
            for shift in range(0, 8 * self.field.lane - bits + 1, bits):
                elements = self._array(sources >> shift & (1 << bits) - 1)
                total |= np.asarray(self._array(factors) @ elements, self.lane) << shift
        return total
