"""A node's work on payloads: RLNC, of which it measures the cost, or plain forwarding."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Protocol

import numpy as np

from ..coding import kernels
from ..coding.codes import Order
from ..coding.coefficients import coefficients_for
from ..coding.field import Field
from ..coding.interface import Bodies, Rows
from ..coding.slots import Slots, forward
from ..coding.span import Inputs, Originals, Span
from ..config import RunConfig
from ..duty import Duty, Outflow, Pool
from ..report import CodingWork, Stopwatch
from .generation import LEAST_BITS_IN_STEP, Generation, Held
from .jobs import Job, RoutedJob


class Store(Protocol):
    """Where the source finds its layers and a receiver puts them: one row for each unit."""

    def begin(self, layers: int, first_generation: int) -> None:
        """The node has a new code, which delivers so many layers from that generation on."""

    def read(self, generation: int, first_unit: int, units: Rows) -> None: ...

    def write(self, generation: int, first_unit: int, units: Rows) -> None: ...

    def write_symbol(self, generation: int, layer: int, place: int, data: bytes) -> None:
        """Take a symbol of live data, whose generation may be written later, or never."""

    def give_up(self, generation: int, units: range) -> None:
        """No more will come of these units, in this generation or in any before it."""

    def next_missing(self, layer: int, start: int) -> int:
        """The first generation from `start` on that has not been written."""


class Coder:
    def __init__(self, run: RunConfig, index: int, store: Store, stopwatch: Stopwatch) -> None:
        field = Field(run.layout.bits, run.polynomial)
        self.kernel = kernels.select(field, run.kernel)
        self.work = CodingWork()
        self._layout = run.layout
        self.store = store
        self._coefficients = coefficients_for(field.bits, (run.seed, index))
        self._recoding = self._coefficients
        if run.recodes_early and field.bits >= LEAST_BITS_IN_STEP:
            self._recoding = coefficients_for(field.bits, (run.seed, index, 1), avoids_zero=True)
        self._choose = run.code.start(field.bits, (run.seed, index), self._coefficients)
        self._stopwatch = stopwatch
        self._spare: defaultdict[int, list[Held]] = defaultdict(list)  # by height
        self._decoding: dict[int, Rows] = {}  # by height
        # The source keeps one generation in memory, and reads another when it must.
        self._loaded: tuple[int, int] | None = None
        self._symbols: Rows = np.empty((0, 0), np.uint8)
        self._originals: Originals | None = None
        self._shape = (0, 0)

    def prepare(self, duty: Duty, generation: Generation) -> list[Held]:
        """Give a generation an empty span for each pool, once its layout is known."""
        generation.spans = [self._empty(duty, generation, pool) for pool in duty.pools]
        return generation.spans

    def absorb(self, duty: Duty, generation: Generation, bodies: Bodies, height: int) -> int:
        """Add packets to each pool that takes them, and count the innovative ones."""
        spans, stopwatch = generation.spans or self.prepare(duty, generation), self._stopwatch
        work = self.work.decode if duty.decodes else self.work.recode
        start = stopwatch()
        innovative = spans[0].absorb(bodies, height)
        if len(spans) > 1:
            for side, pool in zip(spans[1:], duty.pools[1:], strict=True):
                if height <= pool.ceiling:
                    side.absorb(bodies, height)
        work.nanoseconds += stopwatch() - start
        return innovative

    def fill(
        self, duty: Duty, generation: Generation, outflow: Outflow, job: Job, bodies: Rows
    ) -> None:
        """Make the bodies of a job's next packets."""
        stopwatch = self._stopwatch
        height, work, coefficients = outflow.height, self.work.encode, self._recoding
        held: Held | Originals
        if not duty.inflows:
            held, coefficients = self._load(duty, generation), self._coefficients
        else:
            held = generation.spans[outflow.pool]
            if not outflow.reencoded:
                work = self.work.recode
            elif generation.decoded < height <= generation.units_whole:
                self._decode(generation, height, keep=True)
        assert not isinstance(held, Slots)
        start = stopwatch()
        if self._choose:
            below = outflow.below * generation.layout.symbols // self._layout.symbols
            may_be_uncoded = duty.carries_all(outflow)
            coefficients = self._choose(
                _order(job, len(bodies), held.inputs(height), below, may_be_uncoded)
            )
        held.mix(bodies, height, coefficients)
        work.nanoseconds += stopwatch() - start
        work.size += len(bodies) * generation.layout.symbol_size

    def deliver(self, duty: Duty, generation: Generation, height: int) -> None:
        symbols = self._decode(generation, height, keep=duty.reencodes)
        self.store.write(generation.number, duty.first_unit, symbols.reshape(height, -1))

    def lacking(self, generation: Generation) -> bytes:
        """Return a bitmap of missing symbols. It is empty here, as coded packets are all alike."""
        return b""

    def recycle(self, generation: Generation) -> None:
        if generation.layout is not self._layout:  # spares of every size would fill the memory
            return
        for held in generation.spans:
            held.reset()
            self._spare[len(held.ranks)].append(held)

    def _empty(self, duty: Duty, generation: Generation, pool: Pool) -> Held:
        spare = self._spare[pool.ceiling] if generation.layout is self._layout else None
        return spare.pop() if spare else self._new(duty, generation, pool)

    def _new(self, duty: Duty, generation: Generation, pool: Pool) -> Held:
        span, place = Span(self.kernel, generation.layout, pool.ceiling), duty.pools.index(pool)
        decoded = 0
        if duty.reencodes and not place:
            decoded = max(duty.deliver, *(out.height for out in duty.outflows if out.reencoded))
        span.map_memory(generation.goals[place], decoded)
        return span

    def _load(self, duty: Duty, generation: Generation) -> Originals:
        key, layout, units = (
            (generation.number, duty.first_unit),
            generation.layout,
            duty.pools[0].ceiling,
        )
        if self._originals is None or self._shape != (id(layout), units):
            self._symbols = np.zeros((units * layout.symbols, layout.symbol_size), np.uint8)
            self._originals = Originals(self.kernel, layout, self._symbols)
            self._shape, self._loaded = (id(layout), units), None
        if self._loaded != key:
            self.store.read(*key, self._symbols.reshape(units, -1))
            self._originals.load(self._symbols)
            self._loaded = key
        return self._originals

    def _decode(self, generation: Generation, height: int, keep: bool) -> Rows:
        """Decode up to `height`. Symbols that are not kept go to memory that is still cached."""
        held = generation.spans[0]
        assert isinstance(held, Span)
        fresh = max(0, height - generation.decoded)
        memory, stopwatch = None, self._stopwatch
        if not keep and generation.layout is self._layout:
            if height not in self._decoding:
                self._decoding[height] = held.room_to_decode(height)
                self._decoding[height].fill(0)  # as in `Span.map_memory`
            memory = self._decoding[height]
        start = stopwatch()
        symbols = held.decode(height) if keep else held.decode_copy(height, memory)
        taken = stopwatch() - start
        self.work.decode.add(taken, fresh * generation.layout.stride)
        generation.decoded += fresh
        return symbols


class Router(Coder):
    """Forwards symbols as they are. Each of its flows has one layer and one pool."""

    def absorb(self, duty: Duty, generation: Generation, bodies: Bodies, height: int) -> int:
        return (generation.spans or self.prepare(duty, generation))[0].absorb(bodies, height)

    def fill(
        self, duty: Duty, generation: Generation, outflow: Outflow, job: Job, bodies: Rows
    ) -> None:
        assert isinstance(job, RoutedJob)
        order: Sequence[int] = range(generation.layout.symbols)
        if duty.inflows:
            symbols, order = _slots(generation).symbols, _slots(generation).order
        else:
            self._load(duty, generation)
            symbols = self._symbols
        forward(symbols, job.next_symbols(len(bodies), order), bodies)

    def lacking(self, generation: Generation) -> bytes:
        if generation.spans:
            return _slots(generation).lacking()
        return b"\xff" * -(-self._layout.symbols // 8)

    def _new(self, duty: Duty, generation: Generation, pool: Pool) -> Held:
        return Slots(generation.layout)

    def _decode(self, generation: Generation, height: int, keep: bool) -> Rows:
        return _slots(generation).symbols


def _order(job: Job, count: int, inputs: Inputs, below: int, may_be_uncoded: bool) -> Order:
    """`below` are the packets of the link's lower tiers, whose inputs come first."""
    fresh = range(0)
    if may_be_uncoded and inputs.are_stable and job.is_in_order and not job.repairs:
        fresh = range(below + job.sent, min(below + job.allowed, inputs.size))[:count]
    index = below + sum(packets for _, packets, _ in job.bursts)
    return Order(index, count, inputs.size, inputs.are_symbols, fresh)


def _slots(generation: Generation) -> Slots:
    slots = generation.spans[0]
    assert isinstance(slots, Slots)
    return slots


def coder_for(run: RunConfig, index: int, store: Store, stopwatch: Stopwatch) -> Coder:
    kind = Router if run.layout.names_symbols else Coder
    return kind(run, index, store, stopwatch)
