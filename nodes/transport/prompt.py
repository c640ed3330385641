"""Live data under the systematic code: each symbol crosses before its generation has closed.

The source sends a symbol as soon as it has read it, with no padding and no coefficients. Each relay
passes it on at once, over every link that carries its layer whole and has room for it now. When the
generation closes, a small packet gives its layout and the number of symbols in each layer. The rest
are zeros, which nobody sends. All these symbols then count as the generation's first packets, and
the ordinary flow sends what is left: redundancy, repairs, and any symbol that found no room.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..coding.interface import Bodies, Rows
from ..coding.layout import Layout
from ..wire import Closing, Rejected, Uncoded
from . import redundancy
from .flow import Flow, Header
from .generation import Generation
from .jobs import Portion
from .receiver import Expected, Receiver
from .sender import Sender
from .tier import Tier

_Symbol = tuple[int, int, bytes]  # its layer, its place in that layer's slot, and its bytes


@dataclass
class _Prompted:
    """What has come and gone of one generation in this way."""

    seen: set[tuple[int, int]] = field(default_factory=set)
    unabsorbed: defaultdict[Receiver, list[_Symbol]] = field(
        default_factory=lambda: defaultdict(list)
    )
    closed_by: set[Receiver] = field(default_factory=set)
    sent: Counter[Tier] = field(default_factory=Counter)


class PromptFlow(Flow):
    @cached_property
    def _prompted(self) -> defaultdict[int, _Prompted]:
        return defaultdict(_Prompted)

    def send_symbol(self, number: int, layer: int, place: int, data: bytes, now: float) -> None:
        if number not in self.stretch:
            return
        for _, sender, tier in self._whole_tiers():
            if layer in self._layers_of(tier) and sender.is_clear(tier, number, len(data), now):
                sequence = sender.take_number(now)
                sender.port.send(Uncoded(*self.name, number, layer, place, sequence, data), "data")
                self._prompted[number].sent[tier] += 1
                self._note_sending(now)

    def send_closing(self, number: int, layout: Layout, counts: Sequence[int], now: float) -> None:
        if number not in self.stretch:
            return
        portions = self._shape_of(layout).portions
        closed: dict[Sender, None] = {}
        for place, sender, tier in self._whole_tiers():
            if number in tier.jobs:
                continue
            portion = Portion(portions[place].packets, portions[place].buffer)
            real = sum(counts[layer] for layer in self._layers_of(tier))
            portion.redundancy = redundancy.planned(
                self._run.redundancy, real, sender.port.path.losses
            )
            ahead = self._prompted[number].sent[tier] + portion.packets - real  # with the zeros
            if job := sender.begin(tier, number, portion, now, ahead):
                tier.count_as_sent(job, ahead)
                closed[sender] = None
        about = self._delivery.stamp(number), layout.symbols, layout.symbol_size
        for sender in closed:
            for _ in range(1 + sender.port.path.is_lossy):  # its loss costs a packet for each zero
                sequence = sender.take_number(now)
                sender.port.send(Closing(*self.name, number, *about, sequence, tuple(counts)))

    def take_prompt(self, link: int, packet: Uncoded | Closing, now: float) -> None:
        receiver, number = self.receivers[link], packet.generation
        is_closing = isinstance(packet, Closing)
        # Until a generation has closed, feedback must not say what it lacks.
        begun = number if is_closing and number < self._window.limit else -1
        is_copy = receiver.arrived(begun, [(packet.sequence, packet.sequence + 1)], now) == []
        self.deadline = min(self.deadline, receiver.next_feedback)
        if is_copy or (generation := self._open.get(number)) is None:
            return
        if isinstance(packet, Closing):
            self._take_closing(receiver, generation, packet, now)
        else:
            self._take_symbol(receiver, packet, now)
        if generation.spans or is_closing:
            self._absorb_symbols(generation, now)

    def _take_symbol(self, receiver: Receiver, packet: Uncoded, now: float) -> None:
        _, _, number, layer, place, _, data = packet
        if layer >= self._run.layering.layers:
            raise Rejected("malformed")
        prompted = self._prompted[number]
        receiver.port.counters.received += 1
        receiver.port.path.heard += len(data)
        prompted.unabsorbed[receiver].append((layer, place, data))
        if (layer, place) not in prompted.seen:
            prompted.seen.add((layer, place))
            receiver.port.counters.innovative += not self._open[number].is_complete
            if self._top_of(layer) <= self.duty.deliver:
                self._coder.store.write_symbol(number, layer, place, data)
            if not prompted.closed_by:
                self.send_symbol(number, layer, place, data, now)

    def _take_closing(
        self, receiver: Receiver, generation: Generation, closing: Closing, now: float
    ) -> None:
        run, counts, prompted = self._run, closing.counts, self._prompted[generation.number]
        layout = self._layouts.get((closing.symbols, closing.symbol_size))
        if layout is None or len(counts) != run.layering.layers:
            raise Rejected("malformed")
        if receiver in prompted.closed_by or (generation.spans and generation.layout is not layout):
            return
        if not generation.spans:
            self._begin(generation, layout, closing.stamp, now, run.layering.rows(counts))
            self._coder.prepare(self.duty, generation)
        if not prompted.closed_by:
            self.send_closing(generation.number, layout, counts, now)
        prompted.closed_by.add(receiver)
        for layer, (count, units) in enumerate(zip(counts, run.layering.units, strict=True)):
            zeros = range(count, units * layout.symbols)
            prompted.unabsorbed[receiver] += [(layer, place, b"") for place in zeros]

    def _accept(
        self, tier: Expected, layout: Layout, header: Header, bodies: Bodies, now: float
    ) -> None:
        super()._accept(tier, layout, header, bodies, now)
        if (generation := self._open.get(header[1])) and generation.spans:
            self._absorb_symbols(generation, now)  # if the closing was lost, this gave the layout

    def _absorb_symbols(self, generation: Generation, now: float) -> None:
        prompted = self._prompted.get(generation.number)
        if (
            not prompted
            or not prompted.unabsorbed
            or not generation.spans
            or generation.is_complete
        ):
            return
        while prompted.unabsorbed:
            receiver, symbols = prompted.unabsorbed.popitem()
            for tier in (each for each in receiver.tiers if each.inflow.packets):
                if own := [each for each in symbols if each[0] in self._layers_of(tier)]:
                    bodies = self._as_packets(own, generation.layout, tier.inflow.height)
                    self._coder.absorb(self.duty, generation, bodies, tier.inflow.height)
                    tier.count_off(generation.number, len(own), 0)
        self._review(generation, now)

    def _as_packets(self, symbols: Sequence[_Symbol], layout: Layout, height: int) -> Rows:
        bodies = np.zeros((len(symbols), layout.body_size(height)), np.uint8)
        for body, (layer, place, data) in zip(bodies, symbols, strict=True):
            unit, row = divmod(place, layout.symbols)
            if unit >= self._run.layering.units[layer] or len(data) > layout.symbol_size:
                raise Rejected("malformed")
            unit += self._run.layering.edges[layer] - self.duty.first_unit
            byte, bit = divmod(row * layout.bits, 8)
            body[: len(data)] = np.frombuffer(data, np.uint8)
            body[layout.body_size(unit) + byte] = 1 << bit
        return bodies

    def _forget(self, numbers: Sequence[int]) -> None:
        super()._forget(numbers)
        for number in numbers:
            self._prompted.pop(number, None)

    @cached_property
    def _layouts(self) -> dict[tuple[int, int], Layout]:
        every = (*self._run.short_layouts, self._run.layout)
        return {(each.symbols, each.symbol_size): each for each in every}

    def _whole_tiers(self) -> Iterator[tuple[int, Sender, Tier]]:
        return (
            (place, sender, tier)
            for place, (sender, tier) in self._planned
            if sender.tiers[-1].is_whole
        )

    def _top_of(self, layer: int) -> float:
        """Give the height at which a layer ends, or infinity if it lies below this flow."""
        height = self._run.layering.edges[layer + 1] - self.duty.first_unit
        return height if height > 0 else float("inf")

    def _layers_of(self, tier: Tier | Expected) -> range:
        """The layers that a tier adds, on a link that carries its layers whole."""
        flow = tier.outflow if isinstance(tier, Tier) else tier.inflow
        within, first = self._run.layering.within, self.duty.first_unit
        return range(
            within(first + flow.below // self._run.layout.symbols), within(first + flow.height)
        )
