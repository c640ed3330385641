"""Does a node's coding, and measures it."""

from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from ..coding import kernels
from ..coding.coefficients import Coefficients
from ..coding.field import Field
from ..coding.span import Originals, Span
from ..config import NodeConfig
from ..counters import CodingWork, Stopwatch, Work

Rows = NDArray[np.uint8]


class Store(Protocol):
    """Where the source finds its layers and a receiver puts them: one row for each symbol."""

    def read(self, generation: int, first_layer: int, symbols: Rows) -> None: ...

    def write(self, generation: int, first_layer: int, symbols: Rows) -> None: ...


class Coder:
    def __init__(self, config: NodeConfig, store: Store, stopwatch: Stopwatch) -> None:
        session = config.session
        field = Field(session.layout.bits, session.polynomial)
        self.kernel = kernels.select(field, session.kernel)
        self.layout = session.layout
        self.store = store
        self.work = CodingWork()
        self._coefficients = Coefficients(field, (session.seed, config.index))
        self._stopwatch = stopwatch
        self._spare: dict[int, list[Span]] = {}
        self._loaded: tuple[tuple[int, int, int], Originals] | None = None
        self._symbols: Rows = np.empty((0, 0), np.uint8)

    def new_span(self, layers: int) -> Span:
        spare = self._spare.get(layers)
        return spare.pop() if spare else Span(self.kernel, self.layout, layers)

    def recycle(self, span: Span, layers: int) -> None:
        span.reset()
        self._spare.setdefault(layers, []).append(span)

    def originals(self, generation: int, first_layer: int, layers: int) -> Originals:
        """The source keeps one generation in memory, and reads another when it must."""
        key = (generation, first_layer, layers)
        if self._loaded is None or self._loaded[0] != key:
            shape = (layers * self.layout.symbols, self.layout.symbol_size)
            if self._symbols.shape != shape:
                self._symbols = np.empty(shape, np.uint8)
            self.store.read(generation, first_layer, self._symbols)
            self._loaded = key, Originals(self.kernel, self.layout, self._symbols)
        return self._loaded[1]

    def absorb(self, span: Span, bodies: Rows, height: int, work: Work) -> int:
        start = self._stopwatch()
        innovative = span.absorb(bodies, height)
        work.nanoseconds += self._stopwatch() - start
        return innovative

    def mix(self, held: Span | Originals, out: Rows, height: int, work: Work) -> None:
        start = self._stopwatch()
        held.mix(out, height, self._coefficients)
        work.nanoseconds += self._stopwatch() - start
        work.size += len(out) * self.layout.symbol_size

    def decode(self, span: Span, height: int, already: int) -> Rows:
        """Decode `height` layers, of which the first `already` have been counted before."""
        start = self._stopwatch()
        symbols = span.decode(height)
        self.work.decode.nanoseconds += self._stopwatch() - start
        self.work.decode.size += symbols.size * max(0, height - already) // height
        return symbols
